"""How the rows of a statement are written, in each language and layout."""

from decimal import Decimal

import pytest

from calscope import state_cmc
from calscope.analysis.statements.notation import Notation
from calscope.analysis.statements.rows import Formula, Span, Subrange
from calscope.analysis.statements.statement import Statement
from calscope.reports.toolkit.language import language_of
from support import method_of


@pytest.mark.parametrize(
    ("low", "high", "unit", "expected"),
    [
        ("0.001", "1000", "V", "1 mV to 1000 V"),
        ("0", "0.02", "V", "0 mV to 20 mV"),
        ("100000", "2000000", "Ω", "0.1 MΩ to 2 MΩ"),
        ("0.045", "20", "kHz", "45 Hz to 20 kHz"),
        ("0.00001", "20000", "kg", "10 mg to 20000 kg"),
        ("0.001", "50000", "°C", "0.001 °C to 50000 °C"),
        ("10000.25", "10000.25", "Hz", "10.00025 kHz"),
    ],
)
def test_each_row_gets_the_prefix_that_suits_it(low, high, unit, expected):
    assert Notation().span(Span(Decimal(low), Decimal(high)), unit) == expected


@pytest.mark.parametrize(
    ("language", "layout", "expected"),
    [
        ("en", "ukas", ("> 0.2 V to 2 V", "Q[0.42 µV, 8.0 µV/V]")),
        ("en", "a2la", ("(> 0.2 to 2) V", "Q[0.42 µV, 8.0 µV/V]")),
        ("uk", "five-column", ("понад 0,2 В до 2 В", "Q[0,42 мкВ; 8,0 мкВ/В]")),
        ("ru", "five-column", ("св. 0,2 В до 2 В", "Q[0,42 мкВ; 8,0 мкВ/В]")),
    ],
)
def test_each_language_and_layout_has_its_own_notation(language, layout, expected):
    formula = Formula("quadrature", (Decimal("0.42"), Decimal("8.0")), as_q=True)
    row = Subrange(
        low=Decimal("0.2"),
        high=Decimal(2),
        u_low=Decimal(0),
        u_high=Decimal(0),
        excludes_low=True,
        formula=formula,
    )
    assert Statement("V", "µV", (row,), 0).texts(language_of(language).notation(layout)) == [
        expected
    ]


@pytest.mark.parametrize(("language", "expected"), [("en", "2 m/s²"), ("uk", "2 м/с²")])
def test_a_document_raises_the_powers_of_a_unit(language, expected):
    two = Decimal(2)
    row = Subrange(low=two, high=two, u_low=two, u_high=two)
    statement = Statement("m/s^2", "m/s^2", (row,), 0)
    assert statement.texts(language_of(language).notation("ukas")) == [(expected, expected)]


def test_ph_is_not_picohenries():
    text = 'unit = "pH"\nrange = [1, 14]\nmodel = "a"\ncoverage = "fixed"\nk = 2\n'
    text += 'cmc.form = "function"\n'
    text += 'constants.c = "0.005 pH"\ninputs.a.u = "c + 0.00025 * reference"'
    assert state_cmc(method_of(text)).statement.texts()[0][1] == "(0.010 + 0.00050x) pH"
