from contextlib import suppress
from datetime import date
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calscope.errors import CalscopeError
from support import CALIPER, method_of, pairs, read, reference_file

CALIPER_METHOD = method_of(CALIPER)
THREE = [(1.5, 1.51), (1.5, 1.52), (2000.0, -2.01)]


@pytest.mark.parametrize(
    "text",
    [
        "reference,reading\n1.5,1.51\n1.5,1.52\n2000,-2.01",
        "Sollwert;Istwert\r\n1,5;1,51\r\n1,5;1,52\r\n2.000,0;-2,01\r\n",
        "Эталон, мм\tПоказание, мм\n1,5\t1,51\n1,5\t1,52\n2\u202f000\t−2,01\n",
        'sep=,\n"REF", UUT\n1.5,1.51\n\n,,\n1.5,152e-2\n"2,000.0",-2.01\n',
        "Measured values\n\nTrial,True value,Measured length,Error\n"
        "1,1.5,1.51,0\n2,1.5,1.52,0\n1,2000,-2.01,0\n",
        "Standard,Reading 1,Reading 2,Mean reading,Standard deviation\n"
        "1.5,1.51,1.52,1.515,0.007\n2000,-2.01\n",
        "Ref 2,Reading 1,Ref 1,Reading 2\n1.5,1.51,1.5,1.52\n,-2.01,2000,\n",
        "Applied,Trial 1,Trial 2\n1.5,1.51,1.52\n2000,n/a,-2.01\n",
        "Ref 1,DUT reading 1,Ref 2,DUT reading 2\n1.5,1.51,1.5,1.52\n2000,-2.01,,\n",
        "reference,reading\nmm,mm\n1.5,1.51\n,1.52\n# a comment\n2000,-2.01\n,OL\nMean,1.0\n",
        "Reference,Reading\nreference,reading\n1.5 mm,1.51 mm\n"
        "reference,reading\n1.5,1.52\n2000,-2.01\n",
        "Standard,Reference standard value,Reading No.,Indication\n"
        "Block,1.5,1,1.51\nBlock,1.5,2,1.52\nBar,2000,1,-2.01\n",
    ],
)
def test_ordinary_layouts_give_the_same_readings(text):
    assert pairs(text) == THREE


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("reading (µm)", "µm"),
        ("Reading [um]", "µm"),
        ("READING (MM)", "mm"),
        ("reading / mV", "mV"),
        ("reading_mm", "mm"),
        ("Reading in kPa", "kPa"),
        ("Reading (mV/V)", "mV/V"),
        ("reading_volts_per_volt", "volts/volt"),
        ("DUT temperature °C", "°C"),
        ("Reading (DUT)", ""),
        ("Reading A", ""),
    ],
)
def test_the_unit_is_taken_from_the_header(header, unit):
    assert read(f"reference;{header}\n1;1\n").units["reading"].symbol == unit


def test_digits_are_kept_as_typed():
    assert str(read("reference,reading\n21.2,21.20\n").readings[0].reading) == "21.20"


def test_lines_above_the_header_hold_for_every_reading():
    text = "# Method: caliper\nSerial number:,SN 1\ncustomer: Acme, Inc.\ndate = 4 March 2026\n"
    text += "resolution: 0.01 mm\nq: 20 µm\nreference: 50 mm\nreading\n50.01\n"
    parsed = read(text, CALIPER_METHOD)
    (item,) = parsed.readings
    assert (item.method, item.instrument, item.customer) == ("caliper", "SN 1", "Acme, Inc.")
    assert (item.day, item.reference) == (date(2026, 3, 4), 50)
    assert item.supplied == {"resolution": Decimal("0.01"), "q": 20}
    assert parsed.units["q"].symbol == "µm"


@pytest.mark.parametrize(
    "text",
    ["ref,Reading up,Reading down\n1,1,1\n", "ref,reading,direction\n1,1,Rising\n1,1,down\n"],
)
def test_rising_and_falling_readings_are_told_apart(text):
    assert [item.direction for item in read(text).readings] == ["up", "down"]


@pytest.mark.parametrize("mark", ["", "n/a", "#DIV/0!", "OL", "9.9E+37", "NaN", "—"])
def test_a_mark_for_no_reading_is_skipped_and_reported(mark):
    parsed = read(f"reference,reading\n1,1.1\n2,{mark}\n3,3.1\n")
    assert [item.row for item in parsed.readings] == [2, 4]
    assert parsed.warnings[0].text.startswith("Row 3, column 'reading' is skipped")


def test_a_missing_reference_is_not_filled_from_the_row_above():
    assert pairs("reference,reading\n1,1.1\n,2.1\n3,3.1\n") == [(1, 1.1), (3, 3.1)]
    assert len(pairs("reference,reading\n1,1.1\n1,1.1\n,2.1\n2,2.1\n")) == 3


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("reference,reading\n1,1.1\n2,2.I\n", "row 3, column 'reading'", "'2.I' is not a number"),
        ("reference,reading\n1,(1.1)\n", "row 2, column 'reading'", "minus sign in front"),
        ("reference,reading\n1,10²\n", "row 2, column 'reading'", "not a number"),
        ("reference,reading\n1,1,1\n", "row 2", "3 cells, but the header has 2"),
        ("reference,reading\n1,1.1\n2", "row 3", "cut off"),
        ('reference,reading,note\n1,1.1,"open\n2,2.1,\n', "row 2", "quotation mark"),
        ("reference\treading\n1,250\t1,251\n", "row 2", 'decimal = ","'),
        ("reference;reading\n500;501\n1.000;1.002\n", "row 3", "thousands mark"),
        ("reference;reading\n1,5;1,5\n2.5;2.5\n", "row 3", "another decimal mark"),
        ("date,reference,reading\n03/04/2026,1,1\n", "row 2, column 'date'", "date_order"),
        ("date,reference,reading\n2026-02-30,1,1\n", "row 2, column 'date'", "not a date"),
        ("x,y\n1,2\n", "row 1", "the headers are 'x', 'y'. Add reading ="),
        ("ref,Reading before,Reading after\n1,1,1\n", "row 1", "the reading could be"),
        ("ref,DUT 1,DUT 2\n1,1,1\n", "row 1", "the reading could be"),
        ("ref,Measured temperature,DUT value\n1,20,1\n", "row 1", "the reading could be"),
        (
            "instrument,serial,ref,reading\nCaliper,1,1,1\nCaliper,2,1,1\n",
            "row 1",
            "instrument could be",
        ),
        ("ref,reading (blips)\n1,1\n", "row 1, column 'reading (blips)'", "not a known unit"),
        ("ref,reading\n1,1 mm\n2,2 in\n", "row 3, column 'reading'", "one unit"),
        ("ref (mm),reading,unit\n1,1,mm\n2,2,µm\n", "the unit column or line", "one unit"),
        ("ref,reading\n1,1 mm\n2,2 µm\n", "row 1", "not every reference says"),
        ("ref,reading\n1 mm,1 mm\n2,2\n3 µm,3 µm\n", "row 1", "not every reference says"),
        ("ref,Readings,,\n5,5.01,5.02,5.03\n", "row 1", "numbers but no header"),
        ("ref,reading\n1,1\ninstrument: B\n1,1\n", "row 3", "below the header"),
        (
            "instrument,ref,reading\nA,1,1\nA,1,1\n,1,1\nB,1,1\n",
            "row 4, column 'instrument'",
            "missing",
        ),
        ("reference,reading\n", "row 1", "no readings"),
        ("Applied,Indication\n", "row 1", "no readings"),
        ("\n \n", "", "empty"),
        (b"PK\x03\x04", "", "workbook"),
        ("ref,reading,operator\n1,1,Mü".encode() + b"\xfc\n", "line 2", "not UTF-8"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_place(text, place, words):
    with pytest.raises(CalscopeError) as refusal:
        read(text)
    assert refusal.value.place == place
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("header", "words"),
    [
        ("reference (V),reading (V)", "V cannot be converted to mm"),
        ("reference,reading (µm)", "in µm or in mm"),
    ],
)
def test_units_must_suit_the_method(header, words):
    with pytest.raises(CalscopeError, match=words):
        read(f"{header}\n1,1\n", CALIPER_METHOD)


@pytest.mark.parametrize(
    ("decimal", "date_order", "reference", "day"),
    [(",", "dmy", Decimal("1.25"), date(2026, 4, 3)), (".", "mdy", 1250, date(2026, 3, 4))],
)
def test_settings_settle_what_the_file_leaves_open(decimal, date_order, reference, day):
    text = "date\treference\treading\n03/04/2026\t1,250\t1,251\n"
    (reading,) = read(text, decimal=decimal, date_order=date_order).readings
    assert (reading.reference, reading.day) == (reference, day)


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-14",
        "2026/3/14",
        "14.03.2026 9:30",
        "3/14/26",
        "14/03/2026",
        "14-Mar-26",
        "March 14, 2026",
        "46095",
        "20260314",
        "2026-03-14T23:59:00+02:00",
    ],
)
def test_dates_are_read_in_their_usual_forms(cell):
    assert read(f"date;ref;reading\n{cell};1;1\n").readings[0].day == date(2026, 3, 14)


def test_a_run_past_midnight_keeps_the_day_on_which_it_began():
    stamps = ("2026-03-14 23:50", "2026-03-15 00:40", "2026-03-15 10:00")
    parsed = read("timestamp,ref,reading\n" + "".join(f"{stamp},1,1\n" for stamp in stamps))
    assert [item.day.day for item in parsed.readings] == [14, 14, 15]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Müller", "cp1252"), ("Іваненко", "cp1251"), ("Иванов", "utf-16")]
)
def test_names_survive_windows_encodings(name, encoding):
    parsed = read(f"operator,ref (°C),reading (°C)\n{name},1,1\n".encode(encoding))
    assert (parsed.readings[0].operator, parsed.units["reading"].symbol) == (name, "°C")


def test_readings_in_another_unit_than_their_header_says_are_pointed_out():
    assert "1000 times" in read("ref,reading\n1,1000\n2,2000\n").warnings[0].text


HEADER_PIECES = ["ref", "reading", "Reading 2", "date", "unit", "nominal", "resolution", "q", "DUT"]
CELL_PIECES = ["1", "2.5", "1,5", "-", "#", '"', "(mm)", "mm", "\0", "1e-400", "14.03.2026", "Mean"]
SEPARATORS = list(",,,;;\t\n\n\n: ")
PIECES = HEADER_PIECES + CELL_PIECES + SEPARATORS


@pytest.mark.slow
@settings(max_examples=1500)
@given(
    st.sampled_from(["", "ref,reading\n", "q,date,ref,reading\n"]),
    st.lists(st.sampled_from(PIECES), max_size=25),
)
def test_random_text_gives_readings_or_a_refusal(header, pieces):
    with suppress(CalscopeError):
        assert read(header + "".join(pieces), CALIPER_METHOD).readings


@pytest.mark.parametrize(
    ("name", "count", "error"),
    [
        ("thermometer_long_units_in_header.csv", 136, -0.48659926),
        ("thermometer_repeated_header.csv", 7, 0.05370934),
        ("thermometer_semicolon_decimal_comma.csv", 90, -0.375),
    ],
)
def test_real_thermometer_files_are_read_unaided(name, count, error):
    values = np.array(pairs(reference_file(f"readings/{name}").read_bytes()))
    assert len(values) == count
    assert np.mean(values[:, 1] - values[:, 0]) == pytest.approx(error, abs=5e-9)


def test_real_sensor_files_are_read_with_named_columns():
    columns = {"nominal": ("V",), "reference": ("V_in",), "reading": ("V_2x",)}
    values = np.array(
        pairs(reference_file("readings/voltage_sensor_repeats.csv").read_bytes(), columns=columns)
    )
    assert len(values) == 180
    assert np.polyfit(*values.T, 1) == pytest.approx([1.9947768, 0.007434364], rel=1e-7)
