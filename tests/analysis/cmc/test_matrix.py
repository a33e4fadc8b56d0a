"""A statement in the form of a matrix, whose cells cover the peaks within their bands."""

import pytest

from calscope import CalscopeError, evaluate_budget, state_cmc
from support import method_of

MATRIX = """range = [1, 2]\nmodel = "a"\ncoverage = "fixed"\nk = 1\nconstants = {f = 5, floor = 1}
inputs.a.u = "floor + max(0, 1 - abs(f - 33.3) / 2)"
cmc = {parameter = "f", cells = "single", digits = 3}
[[bands]]\nrange = [1, 10]\nconstants.floor = 3\n[[bands]]\nrange = [10, 100]
"""


def test_a_boundary_belongs_to_the_lower_band():
    statement = state_cmc(method_of(MATRIX)).statement
    stated = [statement.at(1.5, f) for f in (0.9, 1, 10, None, 100.1)]
    assert stated == [None, 3, 3, 3, None]


def test_a_cell_covers_a_peak_inside_its_band():
    statement = state_cmc(method_of(MATRIX)).statement
    assert 2 <= statement.at(1.5, 10.1) <= 2.01


def test_a_budget_takes_the_constants_of_the_band_that_holds_its_parameter():
    assert evaluate_budget(method_of(MATRIX)).u == pytest.approx([3, 3])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('parameter = "f"', 'parameter = "g"', "not a constant with a value"),
        ('parameter = "f", ', "", "goes together with"),
        ('cells = "single"', 'form = "single"', "go together"),
        ("[10, 100]", "[9, 100]", "overlaps"),
        ("constants.floor = 3", "constants.f = 3", "cannot change"),
    ],
)
def test_a_mistake_in_a_matrix_is_refused(old, new, words):
    with pytest.raises(CalscopeError, match=words):
        method_of(MATRIX.replace(old, new))


@pytest.mark.parametrize(
    ("coverage", "k"),
    [
        ("student", 3.31),
        ("kurtosis", 2),
        ("convolution", 2),
        pytest.param("monte-carlo", 2, marks=pytest.mark.slow),
    ],
)
def test_a_cell_covers_a_peak_that_comes_from_k_alone(coverage, k):
    """u is 1 all over the band: rectangular at 0, and at 0.5 normal with ν = 3 (GUM, table G.2)."""
    text = f"""range = [1, 2]\nmodel = "a + b"\ncoverage = "{coverage}"\nconstants.f = 0.5
inputs.a = {{distribution = "rectangular", half_width = "sqrt(3) * abs(cos(3.14159 * f))"}}
inputs.b = {{u = "sin(3.14159 * f)", dof = 3}}
cmc = {{parameter = "f", cells = "single"}}\n[[bands]]\nrange = [0, 0.9]"""
    assert k <= state_cmc(method_of(text)).statement.at(1.5, 0.5) <= 1.06 * k
