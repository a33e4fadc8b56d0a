"""The inverse and hyperbolic functions and celsius, against math and finite differences."""

import math

import pytest

from calscope import CalscopeError
from support import budget_of


def slope_of(function, x, step=1e-6):
    return (function(x + step) - function(x - step)) / (2 * step)


def budget_for(model, unit="", **values):
    inputs = [f"inputs.{name} = {{ value = {x}, u = 1e-4 }}" for name, x in values.items()]
    return budget_of("\n".join([f'model = "{model}"', f'unit = "{unit}"', *inputs]))


@pytest.mark.parametrize(
    ("name", "x"),
    [
        *[(name, x) for name in ("asin", "acos", "atanh") for x in (-0.9, 0.2)],
        *[(name, x) for name in ("atan", "sinh", "cosh", "tanh", "asinh") for x in (-3, 0.4)],
        ("acosh", 1.1),
        ("acosh", 20),
    ],
)
def test_a_function_has_its_value_and_its_derivative(name, x):
    function = getattr(math, name)
    budget = budget_for(f"{name}(2 * a)", a=x / 2)
    assert budget.value == pytest.approx([function(x)])
    assert budget.terms[0].sensitivity == pytest.approx([2 * slope_of(function, x)], rel=1e-6)


@pytest.mark.parametrize(("y", "x"), [(1, 2), (1, -2), (-1, -2), (-1, 2), (3, 0), (0, 3)])
def test_atan2_has_its_value_and_both_derivatives_in_each_quadrant(y, x):
    budget = budget_for("atan2(a, b)", a=y, b=x)
    by_y = slope_of(lambda value: math.atan2(value, x), y)
    by_x = slope_of(lambda value: math.atan2(y, value), x)
    assert budget.value == pytest.approx([math.atan2(y, x)])
    assert [term.sensitivity[0] for term in budget.terms] == pytest.approx([by_y, by_x], abs=1e-8)


def test_atan2_takes_two_lengths_in_other_units_and_gives_an_angle():
    budget = budget_of("""
        unit = "°"
        model = "atan2(a, b)"
        inputs.a = { value = "30 mm", u = "0.1 mm" }
        constants.b = "0.04 m"
    """)
    assert budget.value == pytest.approx([math.degrees(math.atan2(3, 4))])
    assert budget.u == pytest.approx([math.degrees(0.1 * 40 / 50**2)])


@pytest.mark.parametrize(("name", "x"), [("asin", 1.5), ("acos", 1), ("acosh", 0.5), ("atanh", 1)])
def test_a_function_without_a_finite_value_or_slope_is_refused(name, x):
    with pytest.raises(CalscopeError):
        budget_for(f"{name}(a)", a=x)


@pytest.mark.parametrize(
    ("value", "u"),
    [("25 °C", "0.1 K"), ("298.15 K", "100 mK"), ("77 °F", "0.18 °F"), ("298150 mK", "0.1 K")],
)
def test_celsius_gives_the_same_number_from_any_scale(value, u):
    def formula(t):
        return math.exp(0.061 * t) + t**2

    model = "exp(0.061 * celsius(t)) + celsius(t)^2"
    budget = budget_of(f'model = "{model}"\ninputs.t = {{ value = "{value}", u = "{u}" }}')
    assert budget.value == pytest.approx([formula(25)])
    assert budget.u == pytest.approx([0.1 * slope_of(formula, 25)], rel=1e-6)


def test_celsius_of_a_length_is_refused():
    with pytest.raises(CalscopeError, match="takes a temperature"):
        budget_of('model = "celsius(t)"\ninputs.t = { value = "1 m", u = "1 mm" }')
