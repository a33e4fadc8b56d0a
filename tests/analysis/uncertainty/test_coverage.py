"""The coverage methods that need no Monte Carlo trials."""

import math

import numpy as np
import pytest
from scipy import stats

from support import CALIPER, budget_of


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ('"rectangular"', stats.uniform(-2, 4)),
        ('"triangular"', stats.triang(0.5, -2, 4)),
        ('"trapezoidal"\nbeta = 0.5', stats.trapezoid(0.25, 0.75, -2, 4)),
        ('"arcsine"', stats.arcsine(-2, 4)),
    ],
)
def test_each_bounded_distribution_has_its_moments_and_interval(shape, expected):
    budget = budget_of(
        f'model = "x"\ncoverage = "convolution"\n[inputs.x]\nhalf_width = 2\ndistribution = {shape}'
    )
    assert (budget.u[0], budget.kurtosis[0]) == pytest.approx((expected.std(), expected.stats("k")))
    assert pytest.approx(expected.ppf(0.97725), rel=1e-4) == budget.U


@pytest.mark.parametrize("dof", [1, 2, 3, 4.5, 9, 39, 41, 1000])
@pytest.mark.parametrize("probability", [0.68, 0.95, 0.99])
def test_convolution_gives_students_quantiles(dof, probability):
    budget = budget_of(
        f'model = "x"\ncoverage = "convolution"\nprobability = {probability}\n'
        f'[inputs.x]\nu = 1\ndistribution = "t"\ndof = {dof}'
    )
    assert pytest.approx(stats.t.ppf((1 + probability) / 2, dof), rel=1e-4) == budget.U


def test_few_readings_take_the_exact_method_and_say_so():
    readings = np.array([21.20, 21.21, 21.20])
    budget = budget_of(CALIPER, [21.2], readings)
    random = np.random.default_rng(1)
    force = 10 * 40**2 * 21.2 / (2e5 * 843.75)
    size = 4_000_000
    draws = stats.sem(readings) * random.standard_t(2, size)
    draws += random.uniform(-0.005, 0.005, size) + random.uniform(-force, force, size)
    assert budget.coverage == ("convolution",)
    assert pytest.approx(np.quantile(np.abs(draws), 0.9545), rel=5e-3) == budget.U
    assert "fewer than 5 degrees of freedom" in budget.warnings(0)[0]


def test_under_kurtosis_a_type_a_term_is_a_t_distribution():
    budget = budget_of(
        'model = "x"\ncoverage = "kurtosis"\n[inputs.x]\nobservations = [1,2,3,4,5,6,7]'
    )
    scale = stats.sem(range(1, 8))
    assert (budget.u[0], budget.kurtosis[0], budget.k[0]) == pytest.approx(
        (scale * math.sqrt(6 / 4), 3, 2)
    )


KURTOSIS_AT_95 = 'model = "x"\ncoverage = "kurtosis"\nprobability = 0.95\n[inputs.x]\nu = 1\n'


def test_kurtosis_at_95_percent_reproduces_student():
    budget = budget_of(KURTOSIS_AT_95 + 'distribution = "t"\ndof = 6')
    assert pytest.approx(stats.t.ppf(0.975, 6)) == budget.U


def test_kurtosis_at_95_percent_gives_a_rectangle_its_factor():
    budget = budget_of(KURTOSIS_AT_95 + 'distribution = "rectangular"')
    assert budget.k == pytest.approx(1.6525, abs=1e-4)


def test_dof_is_truncated_only_for_a_bare_budget():
    text = 'model = "x"\n{}\n[inputs.x]\nu = 1\ndof = 5.9'
    assert budget_of(text.format("")).k == pytest.approx(stats.t.ppf(0.97725, 5))
    assert budget_of(text.format("range = [1]")).k == pytest.approx(stats.t.ppf(0.97725, 5.9))


@pytest.mark.parametrize("coverage", ["student", "kurtosis", "convolution"])
@pytest.mark.parametrize("readings", [[1.1, 1.1, 1.1], [1.1]])
def test_no_uncertainty_at_all_is_zero_and_not_nan(coverage, readings):
    budget = budget_of(
        f'model = "reading + x"\ncoverage = "{coverage}"\n[inputs.x]\nu = 0', readings=readings
    )
    assert (budget.u[0], budget.U[0], budget.dof[0]) == (0, 0, math.inf)
    assert budget.k == pytest.approx(2, abs=1e-5)
    assert ("no Type A term" in "".join(budget.warnings(0))) == (len(readings) == 1)
