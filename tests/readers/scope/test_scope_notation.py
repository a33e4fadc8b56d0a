"""The notations of published scopes. Each expected U is worked out by hand from its cell."""

import csv
import io
import random

import pytest

from calscope.analysis.method import FileHints
from calscope.analysis.units import convert, unit_or_scale
from calscope.errors import CalscopeError
from calscope.readers.scope.scope_file import NO_DOCUMENT_COLUMN, NO_OBJECT_COLUMN, read_scope


def scope_of(*rows, header=("Object", "Range", "CMC"), **hints):
    stream = io.StringIO()
    csv.writer(stream).writerows([header, *rows])
    return read_scope(stream.getvalue().encode(), FileHints(**hints))


def codes(row):
    return [finding.code for finding in row.findings]


def upper_u(row, unit):
    u = float(row.u_at(row.span.high))
    return convert(u, unit_or_scale(row.unit), unit_or_scale(unit), difference=True)


READABLE = [
    ("(0 to 200) mV", "6.0 µV/V + 0.5 µV", 1.7, "µV", []),
    ("(0 to 200) mV", "6.0 μV/V + 0.5 μV", 1.7, "µV", []),
    ("300 Ω to 3 kΩ", "0.002 % rdg + 4 mΩ", 64, "mΩ", []),
    ("300 Ω to 3 kΩ", "0.002 % of reading + 4 mΩ", 64, "mΩ", []),
    ("300 Ω to 3 kΩ", "0.002 % of setting + 4 mΩ", 64, "mΩ", []),
    ("300 Ω to 3 kΩ", "0.002 % + 4 mΩ", 64, "mΩ", []),
    ("Up to 10 in", "(20 + 3.5L) µin", 55, "µin", ["undefined-symbol"]),
    ("(> 1 to 100) mm", "Q[30 nm, 0.4E-6 L]", 50, "nm", ["undefined-symbol"]),
    ("1 mm to 100 mm", "Q[30, 0.4L] nm, L in mm", 50, "nm", []),
    ("(1 to 200) g", "(0.02 + 0.000 15W) mg", 0.05, "mg", ["undefined-symbol"]),
    ("от 0,5 до 150 мм", "(4,9 … 16) мкм", 16, "µm", []),
    ("(20 to 80) % RH", "0.9 % RH", 0.9, "% RH", []),
    ("(20 to 65) HRC", "0.4 HRC", 0.4, "HRC", []),
    ("10 kΩ", "2.5 parts in 10⁶", 25, "mΩ", []),
    ("(1 to 10) V", "12 ppm", 120, "µV", ["ppm"]),
    # Their like.
    ("0-200 mV", "±(6uV/V+0.5uV)", 1.7, "µV", []),
    ("−80 °C to −20 °C", "0.1 % + 20 mK", 40, "mK", []),
    ("-30 - 150 °C", "0.02 K to 0.05 K", 50, "mK", []),
    ("± 10 V DC", "15 µV", 15, "µV", []),
    ("0 to -100 kPa", "12 Pa", 12, "Pa", []),
    ("1 mm to 1 m", "(0.2 + 1.5L) µm where L is the length in metres", 1.7, "µm", []),
    ("(0 to 500) mm", "0.5 + 0.002L µm (L in mm)", 1.5, "µm", []),
    ("(0 to 500) mm", "2 µm + 3 µm/m × L", 3.5, "µm", ["undefined-symbol"]),
    ("(0 to 500) mm", "1 µm + 4 x 10-6 L", 3, "µm", ["undefined-symbol"]),
    ("(1 to 100) mm", "√(900 + 0.16L²) nm, L in mm", 50, "nm", []),
    ("1 mV bis 2 V", "5·10⁻⁶·U + 2 µV; U = Messwert", 12, "µV", []),
    ("(1 to 20 000) N·m", "0.25 %", 50, "N·m", []),
    ("10 Nm to 1,500.5 Nm", "0.2 N m", 0.2, "N·m", []),
    ("(0.5 to 20) %", "0.1 %", 0.1, "%", []),
    ("(0.5 to 20) %", "1 % of reading + 0.1 %", 0.3, "%", []),
    ("0° to 360°", "4″", 4, "″", []),
    ("(0 to 5) m/s²", "0.01 m/s²", 0.01, "m/s^2", []),
    ("(0 to 100) NTU", "2 % + 0.1 NTU", 2.1, "NTU", ["unknown-unit"]),
    ("(0 to 700) kPa", "0.01 % FS", 70, "Pa", ["full-scale"]),
    ("10 MHz", "2.0E-11", 0.2, "mHz", ["dimension"]),
    ("Up to 2 in", "8 µin + 0.6R, R = 10 µin", 14, "µin", []),
    ("(1 to 10) V @ 45 Hz to 1 kHz", "0.01 % + 1 mV", 2, "mV", []),
    ("св. 2 до 20 В включ.", "0,01 % от значения + 1 мВ", 3, "mV", []),
    ("(1 to 10) V", "7 V", 7, "V", ["typo"]),
]


@pytest.mark.parametrize(("span", "claim", "expected", "unit", "findings"), READABLE)
def test_u_at_the_upper_end(span, claim, expected, unit, findings):
    (row,) = scope_of(("A", span, claim)).rows
    assert codes(row) == findings
    assert upper_u(row, unit) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("span", "claim", "code"),
    [
        ("(1 to 10) V", "< 5 µV", "open-interval"),
        ("(1 to 10) V", "up to 5 µV", "open-interval"),
        ("(1 to 10) V", "5 mA", "dimension"),
        ("(1 to 10) V", "0.01 A", "dimension"),
        ("(1 to 10) V", "0.01A", "dimension"),
        ("(1 to 10) V", "5 µA/A", "dimension"),
        ("(1 to 10) V", "5", "dimension"),
        ("(1 to 10) V", "0.01 % + 2", "dimension"),
        ("(100 to 500) V", "0 052 % + 30 mV", "typo"),
        ("(100 to 500) V", "052 % + 30 mV", "typo"),
        ("Up to 2 in", "8 µin + 0.6R", "undefined-symbol"),
        ("Up to 2 in", "8 µin + 0.6R, R is the resolution", "resolution"),
        ("1 mm to 1 m", "(0.2 + 1.5L) µm", "undefined-symbol"),
        ("(0 to 9) mm", "(1 + 2x + 3y) µm", "undefined-symbol"),
        ("Low", "0.4 HRC", "category"),
        ("> 10 V", "5 µV", "open-interval"),
        ("10 V to 1 V", "5 µV", "typo"),
        ("1 V to 10 A", "5 µV", "dimension"),
        ("1 V 10 V", "5 µV", "unreadable"),
        ("(1 to 1,250) V", "5 µV", "unreadable"),
        ("10 V", "(5 to 9) µV", "open-interval"),
        ("0 to -100 kPa", "(5 to 9) Pa", "unreadable"),
        ("(1 to 10) V", "2 counts + 5 µV", "unreadable"),
        ("(1 to 10) V", "on request", "unreadable"),
        ("(1 to 10) V", "", "incomplete"),
        ("(1 to 10) V", "0.1 mV + 2E-6 V; V is the voltage", "unreadable"),
        ("(1 to 10) V", "9^9^9^9 V", "unreadable"),
    ],
)
def test_a_row_that_cannot_be_read_is_kept_as_text(span, claim, code):
    (row,) = scope_of(("A", span, claim)).rows
    assert (row.statement, row.range, row.uncertainty) == (None, span, claim)
    assert codes(row) == [code]


def test_a_footnote_defines_a_symbol_and_its_unit():
    note = ("Note 2: L is the numerical value of the nominal length in inches.",)
    (row,) = scope_of(("Blocks", "Up to 254 mm", "(20 + 3.5L) µin"), note).rows
    assert (codes(row), upper_u(row, "µin")) == ([], pytest.approx(55))


def subjects_and_limits(rows):
    return [(row.row, row.subject.quantity, row.subject.object, row.span.high) for row in rows]


def test_titles_and_subjects_are_carried_down():
    rows = scope_of(
        ("Resistance",),
        ("Resistors", "100 Ω", "5 µΩ/Ω"),
        ("", "1 kΩ", "6 mΩ"),
        ("Voltage",),
        ("Meters", "(0 to 1) V", "2 µV"),
    ).rows
    assert subjects_and_limits(rows) == [
        (3, "Resistance", "Resistors", 100),
        (4, "Resistance", "Resistors", 1),
        (6, "Voltage", "Meters", 1),
    ]


def test_a_list_gives_a_row_for_each_spot_value():
    rows = scope_of(("Resistance",), ("Resistors", "1, 10, 100 Ω", "5 µΩ/Ω")).rows
    assert subjects_and_limits(rows) == [
        (3, "Resistance", "Resistors", 1),
        (3, "Resistance", "Resistors", 10),
        (3, "Resistance", "Resistors", 100),
    ]


NEIGHBOURS = {
    "a jump": (("(0 to 50) mm", "(4 … 8) µm"), ("(50 to 100) mm", "(9 … 12) µm"), ["jump"]),
    "no jump": (("(50 to 100) mm", "(9 … 12) µm"), ("(100 to 150) mm", "(12 … 14) µm"), []),
    "a gap": (("(100 to 150) mm", "(12 … 14) µm"), ("0.2 m to 0.3 m", "20 µm"), ["gap"]),
    "no gap": (("0 mV to 329.999 mV", "3 µV"), ("330 mV to < 3.3 V", "9 µV"), []),
    "an overlap": (("0.2 m to 0.3 m", "20 µm"), ("(250 to 400) mm", "25 µm"), ["overlap"]),
    "a wrong prefix": (("(250 to 400) mm", "25 µm"), ("(> 400 to 500) mm", "30 mm"), ["typo"]),
    "a shared limit": (("3.3 V to 33 V", "90 µV"), ("33 V to 330 V", "900 µV"), ["shared-limit"]),
    "an excluded limit": (("330 mV to < 3.3 V", "9 µV"), ("3.3 V to 33 V", "90 µV"), []),
}


@pytest.mark.parametrize("case", NEIGHBOURS)
def test_a_row_is_held_against_the_one_before(case):
    first, second, expected = NEIGHBOURS[case]
    rows = scope_of(("A", *first), ("A", *second)).rows
    assert [codes(row) for row in rows] == [[], expected]


def test_in_a_longer_scope_each_finding_is_on_its_own_row():
    rows = scope_of(
        ("A", "(0 to 50) mm", "(4 … 8) µm"),
        ("A", "(50 to 100) mm", "(9 … 12) µm"),
        ("A", "(100 to 150) mm", "(12 … 14) µm"),
        ("A", "0.2 m to 0.3 m", "20 µm"),
        ("A", "(250 to 400) mm", "25 µm"),
        ("A", "(> 400 to 500) mm", "30 mm"),
        ("B", "0 mV to 329.999 mV", "3 µV"),
        ("B", "330 mV to < 3.3 V", "9 µV"),
        ("B", "3.3 V to 33 V", "90 µV"),
        ("B", "33 V to 330 V", "900 µV"),
    ).rows
    expected = [[], ["jump"], [], ["gap"], ["overlap"], ["typo"], [], [], [], ["shared-limit"]]
    assert [codes(row) for row in rows] == expected


def test_limits_and_units_in_columns_of_their_own():
    header = ("Messgröße", "von", "bis", "Einheit", "Messunsicherheit (µm)")
    (row,) = scope_of(("Länge", "0,5", "150", "mm", "4,9"), header=header).rows
    assert (row.span.low, row.span.high, upper_u(row, "µm")) == (0.5, 150, pytest.approx(4.9))


@pytest.mark.parametrize(("mark", "high"), [(",", 1.25), (".", 1250)])
def test_the_decimal_setting_settles_an_ambiguous_number(mark, high):
    assert scope_of(("A", "(1 to 1,250) V", "5 µV"), decimal=mark).rows[0].span.high == high


def test_unknown_headers_are_shown_with_the_argument_that_names_them():
    with pytest.raises(CalscopeError, match=r"'Span', 'Best'.*`column`") as refusal:
        scope_of(("1 V", "2 µV"), header=("Span", "Best"))
    assert refusal.value.arguments == ["column"]


def test_unknown_headers_can_be_named():
    columns = {"range": ("Span",), "uncertainty": ("Best",)}
    (row,) = scope_of(("1 V", "2 µV"), header=("Span", "Best"), columns=columns).rows
    assert upper_u(row, "µV") == 2


def test_missing_columns_are_noted():
    scope = scope_of(("1 V", "2 µV"), header=("Range", "CMC"))
    assert [note.kind for note in scope.notes] == [NO_OBJECT_COLUMN, NO_DOCUMENT_COLUMN]


@pytest.mark.slow
def test_damaged_cells_give_findings_and_no_traceback():
    chance = random.Random(7)
    pieces = [*"()[]+-*/^,;.…<>±√|%°0 19", "Q[", "ln(", "exp(", " to ", "E99", "L", " V", "1/"]

    def damaged(text):
        for _ in range(chance.randrange(3)):
            at = chance.randrange(len(text) + 1)
            text = text[:at] + chance.choice(pieces) + text[at + chance.randrange(3) :]
        return text

    cases = [chance.choice(READABLE) for _ in range(4000)]
    lines = [(f"n{n % 900}", damaged(case[0]), damaged(case[1])) for n, case in enumerate(cases)]
    scope = scope_of(*lines)
    assert all(row.statement or row.findings for row in scope.rows)
    assert len({row.row for row in scope.rows}) + len(scope.footnotes) == len(cases)
