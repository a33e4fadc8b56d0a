"""Uncertainties that depend on a value: its sign, and what a percentage is a share of."""

import pytest

from calscope.errors import CalscopeError
from calscope.services.calculators.cmc import state_cmc
from support import budget_of, method_of

VOLTS = """unit = "V"
range = [-10, 10]
model = "reading - reference + d"
coverage = "fixed"
k = 2
constants = {{a = "8 V", g = 4, zero = "1 V", part = "g * reference"}}
inputs.d.u = "{}"
"""


@pytest.mark.parametrize(
    ("spread", "at_minus_two", "at_two"),
    [
        ("a + g * reference", 16, 16),
        ("a + g * reading", 16, 16),
        ("(a + part) / 2", 8, 8),
        ("g * (reference + zero)", 12, 12),
        ("max(zero, g * reference)", 8, 8),
        ("g * (reference - zero)", 12, 4),
        ("g * abs(reference + zero)", 4, 12),
        ("a + -1 * reference", 10, 6),
    ],
)
def test_an_uncertainty_follows_the_magnitude(spread, at_minus_two, at_two):
    assert budget_of(VOLTS.format(spread), [-2, 2]).u == pytest.approx([at_minus_two, at_two])


def test_a_negative_value_does_not_cancel_the_floor_of_a_cmc():
    statement = state_cmc(method_of(VOLTS.format("a + g * reference"))).statement
    assert str(statement) == "-10 V to 0 V: 96 V to 16 V; 0 V to 10 V: 16 V to 96 V"


def test_a_sum_that_is_negative_somewhere_for_another_reason_is_not_printed_as_zero():
    with pytest.raises(CalscopeError, match=r"inputs.d.u: the sum is negative at -10 V"):
        budget_of(VOLTS.format("a + g * (reference - zero)"), [-10])


@pytest.mark.parametrize("spread", ["0.1 %", "tol", "2 * tol / 2"])
@pytest.mark.parametrize("value", ["100", "100 V"])
def test_a_percentage_is_a_share_of_the_value_by_any_name(spread, value):
    text = f'model = "x"\nconstants.tol = "0.1 %"\ninputs.x = {{value = "{value}", u = "{spread}"}}'
    assert budget_of(text).u == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('model = "x"\ninputs.x = {value = "0 V", u = "0.1 %"}', "share of a value of zero"),
        ('unit = "V"\nuncertainty_unit = "ppm"\nmodel = "x"\ninputs.x.u = 1', "may not state"),
        ('model = "x"\ninputs.x = {value = "0 %", u = 0.1}', "plain number beside values in %"),
        (
            'unit = "°"\nmodel = "a + b"\nconstants.resolution = 0.01\n'
            'inputs.a.u = "resolution"\ninputs.b.u = "0.1 °"',
            "plain number beside values in °",
        ),
        (
            'range = ["1 kN", "9 kN"]\nuncertainty_unit = "%"\n'
            'model = "100 * (reading - reference) / reference + d"\ninputs.d.u = 0.1',
            "gives a plain number, but unit is kN",
        ),
    ],
)
def test_a_share_that_would_change_its_meaning_is_refused(text, cause):
    with pytest.raises(CalscopeError, match=cause):
        method_of(text)


@pytest.mark.parametrize(
    ("unit", "stated_in", "expected"),
    [("µmol/mol", "%", 1), ("mV/V", "%", 1), ("mV/V", "µV/V", 100), ("%", "%", 0.1)],
)
def test_a_percentage_of_a_ratio_is_relative_unless_that_is_a_percentage(unit, stated_in, expected):
    text = f"""unit = "{unit}"\nuncertainty_unit = "{stated_in}"\nrange = [10]\nmodel = "d"
    coverage = "fixed"\nk = 2\nconstants.g = "0.5 %"\ninputs.d.u = "g * reference" """
    assert float(state_cmc(method_of(text)).statement.at(10)) == expected
