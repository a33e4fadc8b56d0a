"""Our own exported scope, through the reader of other people's."""

import random
from datetime import date
from functools import cache

import pytest

from calscope import state_cmc
from calscope.analysis.method import FileHints
from calscope.analysis.scope.adoption import entries_of
from calscope.analysis.scope.revision import Entry, Letterhead, Scope
from calscope.analysis.statements.families import FAMILIES
from calscope.analysis.statements.restating import restated
from calscope.readers.scope.scope_file import read_scope
from calscope.reports.scope.exports import FORMAT_NAMED
from random_methods import random_case
from support import method_of

UNITS = [
    ("% RH", "% RH", "10, 90"),
    ("N·m", "%", "1, 2000"),
    ("m/s^2", "m/s^2", "0, 50"),
    ("°", "″", "0, 360"),
    ("%", "%", "0.5, 21"),
    ("", "", "0, 3"),
    ("L/min", "mL/min", "1, 30"),
]


@cache
def own_scope():
    chance = random.Random(5)
    forms = ("single", "subranges", "function", "matrix", "graph")
    cases = [(form, "") for form in forms for _ in range(6)]
    cases += [("function", family) for family in FAMILIES]
    texts = [random_case(chance, form, family)[0] for form, family in cases]
    texts += [
        f'unit = "{unit}"\nuncertainty_unit = "{of_u}"\nrange = [{span}]\nmodel = "a + b"\n'
        f'[inputs.a]\nu = "0.002 {unit}"\n[inputs.b]\nu = "1e-3 * reference"\n'
        f'[cmc]\nform = "{form}"'
        for unit, of_u, span in UNITS
        for form in ("subranges", "function")
    ]
    texts.append('unit = "°C"\nrange = [-40, 125]\nmodel = "a"\n[inputs.a]\nu = "12 mK"')
    statements = [state_cmc(method_of(text)).statement for text in texts]
    entries = (Entry(f"m{n}", "Q", f"Object {n}", "P", s) for n, s in enumerate(statements))
    return Scope(1, "approved", date(2026, 1, 1), Letterhead("L"), tuple(entries))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("layout", ["five-column", "ukas", "a2la"])
@pytest.mark.parametrize("language", ["en", "uk", "ru"])
def test_the_same_values_in_each_layout_and_language(language, layout, kind):
    scope = own_scope()
    exported = FORMAT_NAMED[kind].writer(scope, language, layout)
    read_back = read_scope(exported, FileHints())
    unexpected = [
        (row.range, row.uncertainty, finding)
        for row in read_back.rows
        for finding in row.findings
        if finding.code not in ("gap", "typo") or "text" in str(finding.message)
    ]
    assert unexpected == []
    entries = [adopted.entry for adopted in entries_of(read_back.rows, [])]
    assert [entry.method for entry in entries] == [entry.method for entry in scope.entries]
    for entry, original in zip(entries, scope.entries, strict=True):
        wanted = original.statement
        again = restated(entry.statement, wanted)
        ordered = (sorted(s.subranges, key=lambda p: repr(_place(p))) for s in (again, wanted))
        for part, before in zip(*ordered, strict=True):
            assert (part.span, part.band) == (before.span, before.band), str(wanted)
            for x in (part.low, (2 * part.low + part.high) / 3, part.high):
                assert float(part.at(x)) == pytest.approx(float(before.at(x)), rel=1e-10)


def _place(part):
    return float(part.low), float(part.high), part.band and float(part.band.low)
