"""The least-squares fits that are shown beside a statement in the form of a function."""

import numpy as np
import pytest

from calscope.analysis.statements.families import least_squares
from support import CALIPER_POINTS

# Zakharov, Novoselov and Botsiura, table 3.
U = np.array([4.83, 5.65, 7.72, 9.25, 11.65, 13.71, 15.63])
X = np.array(CALIPER_POINTS)


@pytest.mark.parametrize(
    ("family", "coefficients", "r_squared"),
    [
        ("linear", [4.25100, 0.073964], 0.99378),
        ("polynomial-2", [4.63482, 0.0551287, 1.25453e-4], 0.99891),
        ("polynomial-3", [4.76209, 0.0383697, 4.26873e-4, -1.33916e-6], 0.99979),
        ("exponential", [4.94670, 0.00804306], 0.99111),
        ("quadrature", [30.5578**0.5, 0.00971008**0.5], 0.99639),
    ],
)
def test_the_calipers_least_squares_table(family, coefficients, r_squared):
    candidate = next(fit for fit in least_squares(X, U)[0] if fit.family == family)
    assert candidate.coefficients == pytest.approx(coefficients, rel=1e-5)
    assert candidate.r_squared == pytest.approx(r_squared, abs=5e-6)


def test_the_papers_line_and_cubic_understate():
    errors = {fit.family: fit.errors for fit in least_squares(X, U)[0]}
    assert (errors["linear"][0], errors["polynomial-3"].min()) == pytest.approx(
        (-0.112, -0.010), abs=6e-4
    )


@pytest.mark.parametrize(
    ("family", "function"),
    [
        ("logarithmic", lambda x: 2 + 0.3 * np.log(x)),
        ("power", lambda x: 2 * x**0.3),
        ("hyperbolic", lambda x: 2 + 0.3 / x),
        ("homographic-1", lambda x: 1 / (2 + 0.3 * x)),
        ("homographic-2", lambda x: x / (2 + 0.3 * x)),
    ],
)
def test_each_substitution_gives_back_its_own_coefficients(family, function):
    candidate = next(fit for fit in least_squares(X, function(X))[0] if fit.family == family)
    assert (*candidate.coefficients, candidate.r_squared, candidate.max_error) == pytest.approx(
        (2, 0.3, 1, 0), abs=1e-9
    )


def test_a_family_that_cannot_apply_is_skipped_with_its_reason():
    candidates, skipped = least_squares(np.array([-1.0, 0, 2, 3]), np.array([2.0, 1, 3, 5]))
    assert "logarithm" in skipped["power"].text == skipped["logarithmic"].text
    assert "1/x" in skipped["hyperbolic"].text
    assert skipped["polynomial-4"].text == "it needs 5 points"
    assert len(candidates) + len(skipped) == 13
