"""A first-order budget that misleads must say so."""

import pytest

from calscope import CalscopeError
from support import budget_of


def warnings_of(model, settings="", **inputs):
    lines = (f"inputs.{name} = {{value = {x}, u = {u}}}" for name, (x, u) in inputs.items())
    return "".join(budget_of("\n".join([f'model = "{model}"', settings, *lines])).warnings(0))


@pytest.mark.parametrize(
    ("model", "inputs"),
    [
        ("x**3", {"x": (0, 1)}),
        ("x**4 + y", {"x": (0, 1), "y": (0, 1)}),
        ("abs(x)", {"x": (0.5, 1)}),
        ("max(x, y)", {"x": (0, 1), "y": (0.5, 0.01)}),
        ("x * y * z", {"x": (0, 1), "y": (0, 1), "z": (0, 1)}),
        ("sqrt(x)", {"x": (1, 0.6)}),
        ("1 / x", {"x": (1, 0.4)}),
    ],
)
@pytest.mark.parametrize("order", [1, 2])
def test_what_second_order_terms_cannot_mend_sends_to_monte_carlo(model, inputs, order):
    assert 'Set coverage = "monte-carlo"' in warnings_of(model, f"order = {order}", **inputs)


@pytest.mark.parametrize(("model", "x"), [("cos(x)", 0), ("x * y", 0), ("(x - 0.1)**2", 0.1)])
def test_what_they_can_mend_names_order_2(model, x):
    inputs = {"x": (x, 0.013), "y": (0, 1)} if "y" in model else {"x": (x, 0.013)}
    assert "Set order = 2" in warnings_of(model, **inputs)
    assert warnings_of(model, "order = 2", **inputs) == ""


@pytest.mark.parametrize(
    "model", ["x * y", "x / y", "sqrt(x**2 + y**2)", "abs(x - y)", "log(x) * y"]
)
@pytest.mark.parametrize("relative", [1e-15, 1e-6, 1e-2])
def test_a_nearly_linear_model_does_not_warn(model, relative):
    assert warnings_of(model, x=(1e7, 1e7 * relative), y=(3, 3 * relative)) == ""


@pytest.mark.slow
def test_a_model_too_entangled_to_differentiate_is_refused():
    model = "/".join(f"sin(x{n} + x{7 * n % 100})" for n in range(100))
    with pytest.raises(CalscopeError, match="too many inputs"):
        warnings_of(model, **{f"x{n}": (1, 0.001) for n in range(100)})


FULLY_CORRELATED = 'correlations = [{between = ["a", "b"], r = 1}]'


def test_a_ratio_of_fully_correlated_inputs_does_not_warn():
    assert warnings_of("a / b", FULLY_CORRELATED, a=(1, 0.01), b=(1, 0.01)) == ""


def test_a_product_of_fully_correlated_inputs_has_the_terms_of_a_square():
    inputs = "inputs = {a.u = 0.57, b.u = 0.57, c.u = 1}"
    text = f'model = "a * b + c"\n{FULLY_CORRELATED}\n{inputs}'
    higher = budget_of(text).second_order
    assert (higher.shift[0], higher.variance[0]) == pytest.approx((0.57**2, 2 * 0.57**4))
    assert not higher.is_negligible[0]
