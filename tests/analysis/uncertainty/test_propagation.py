import math
import random

import GTC
import pytest

from calscope.errors import CalscopeError
from support import budget_of


def _random_model(chance, depth):
    if depth == 0:
        return chance.choice(["a", "b", "c", "1.5"])
    left = _random_model(chance, depth - 1)
    right = _random_model(chance, depth - 1)
    shapes = [
        "({0} + {1})",
        "({0} - {1})",
        "{0} * {1}",
        "{0} / (2 + ({1})**2)",
        "-({0})**3",
        "sqrt(1 + ({0})**2)",
        "exp(sin({0}))",
        "log(2 + cos({0}))",
        "log10(2 + sin({0}))",
        "tan(sin({0}))",
        "(2 + sin({0}))**cos({1})",
    ]
    return chance.choice(shapes).format(left, right)


@pytest.mark.parametrize("seed", range(40))
def test_random_models_agree_with_gtc(seed):
    chance = random.Random(seed)
    model = f"a + b * c + {_random_model(chance, 3)}"
    inputs = {
        n: (chance.uniform(0.5, 2), chance.uniform(0.001, 0.01), chance.randint(3, 30))
        for n in "abc"
    }
    names = {
        name: getattr(GTC, name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")
    }
    expected = eval(model, names | {name: GTC.ureal(*item) for name, item in inputs.items()})
    tables = (
        f"[inputs.{n}]\nvalue = {x}\nu = {u}\ndof = {dof}" for n, (x, u, dof) in inputs.items()
    )
    budget = budget_of("\n".join([f'model = "{model}"', *tables]))
    assert (budget.value[0], budget.u[0], budget.dof[0]) == pytest.approx(
        (expected.x, expected.u, expected.df)
    )


@pytest.mark.parametrize("model", ["x + x", "2*x"])
def test_an_input_used_twice_is_one_input(model):
    budget = budget_of(f'model = "{model}"\n[inputs.x]\nu = 1\ndof = 4')
    assert (budget.u[0], budget.dof[0]) == pytest.approx((2, 4))
    assert budget.k == pytest.approx(2.87, abs=5e-3)  # GUM table G.2


def test_a_value_that_is_an_expression_carries_its_inputs_uncertainty():
    budget = budget_of(
        'model = "y"\n[inputs.y]\nvalue = "3 * x"\nu = 4\n[inputs.x]\nvalue = 5\nu = 1'
    )
    assert (budget.value[0], budget.u[0]) == pytest.approx((15, 5))


SQUARE_AT_ZERO = 'model = "x**2"\n[inputs.x]\nu = 10'


def test_a_square_at_zero_has_no_first_order_uncertainty_and_warns():
    budget = budget_of(SQUARE_AT_ZERO)
    assert budget.u[0] == 0
    assert "order = 2" in budget.warnings(0)[0]


def test_a_square_at_zero_is_right_at_second_order():
    budget = budget_of("order = 2\n" + SQUARE_AT_ZERO)
    assert (budget.value[0], budget.u[0]) == pytest.approx((100, 100 * math.sqrt(2)))
    assert budget.warnings(0) == []


@pytest.mark.parametrize("model", ["abs(x)", "max(x, 0)", "min(0, -x) + min(x, -1)"])
def test_a_kink_at_the_estimate_does_not_lose_the_uncertainty(model):
    budget = budget_of(f'model = "{model}"\n[inputs.x]\nu = 3')
    assert budget.u == pytest.approx(3)


def test_a_relative_uncertainty_follows_the_magnitude():
    text = 'unit = "V"\nmodel = "x"\n[inputs.x]\nvalue = "reference"\nu = "1 %"'
    assert budget_of(text, [-10, 0, 5]).u == pytest.approx([0.1, 0, 0.05])


def test_a_logarithm_of_zero_is_refused_with_its_point():
    with pytest.raises(CalscopeError, match="no finite value at 3"):
        budget_of('model = "log(reference - 3) + x"\n[inputs.x]\nu = 1', [5, 3])


def test_a_vanishing_term_with_infinite_kurtosis_leaves_the_result_normal():
    text = (
        'model = "a + b"\ncoverage = "kurtosis"\ninputs.a.observations = [0, 1]\ninputs.b.u = 1e99'
    )
    budget = budget_of(text)
    assert budget.kurtosis[0] == 0
    assert budget.k[0] == pytest.approx(2, abs=1e-3)
