"""All variances here are simulated or made up."""

import numpy as np
import pytest
from scipy import optimize, stats

from calscope.analysis.best_device.scatter import PointVariances
from calscope.analysis.best_device.variance_function import fit_variance_function

X = np.linspace(0, 100, 6)


def fitted(x, variance, dof, step=0.0):
    scatter = PointVariances(
        x=np.array(x, float),
        variance=np.array(variance),
        dof=np.full(len(x), dof),
        calibration=np.zeros(len(x)),
    )
    return fit_variance_function(scatter, 1e-9, step)


def sampled(random, deviation, dof):
    return deviation**2 * random.chisquare(dof, deviation.shape) / dof


@pytest.mark.parametrize(
    ("form", "x", "deviation"),
    [
        ("constant", X, np.full(6, 3.0)),
        ("proportional", 10.0 ** np.arange(6), 1e-6 * 10.0 ** np.arange(6)),
        ("quadrature", X, np.hypot(1, 0.05 * X)),
        ("quadrature", X - 40, np.hypot(1, 0.05 * (X - 40))),
        ("exponential", X + 1e7, 10 ** (X / 100)),
        ("exponential", X, 10 ** (-X / 100)),
        ("points", X, np.array([1.0, 1, 5, 1, 1, 1])),
    ],
)
def test_the_simplest_form_that_fits_is_taken(form, x, deviation):
    function = fitted(x, deviation**2, 40.0)
    assert function.form == form
    assert function.deviation(x) == pytest.approx(deviation, rel=1e-4)


def test_a_constant_is_the_pooled_variance_with_all_the_degrees_of_freedom():
    variance = np.array([1.0, 1.4, 0.7, 1.2, 0.9, 1.1])
    function = fitted(X, variance, 4.0)
    at = np.array([37.0])
    assert (function.variance(at), function.dof(at)) == pytest.approx((variance.mean(), 24))
    upper = np.sqrt(24 * variance.mean() / stats.chi2.ppf(0.16, 24))
    assert function.bound(at, 0.84) == pytest.approx(upper)


def test_two_coefficients_are_those_of_greatest_gamma_likelihood():
    variance = np.array([1.1, 1.7, 6.0, 9.0, 19.0, 24.0])

    def negative(logarithms):
        mean = np.exp(logarithms[0]) + np.exp(logarithms[1]) * X**2
        return -stats.gamma.logpdf(variance, 10, scale=mean / 10).sum()

    best = optimize.minimize(negative, [0, -6], method="Nelder-Mead", options={"xatol": 1e-8})
    assert fitted(X, variance, 20.0).coefficients == pytest.approx(np.exp(best.x), rel=1e-4)


@pytest.mark.parametrize(
    ("deviation", "form"), [(np.hypot(1, 0.08 * X), "quadrature"), (30 ** (X / 100), "exponential")]
)
def test_the_band_of_the_right_form_holds_the_truth_as_often_as_it_says(deviation, form):
    random = np.random.default_rng(1)
    inside = []
    for _ in range(300):
        function = fitted(X, sampled(random, deviation, 20), 20.0)
        low = function.bound(X, 0.025)
        high = function.bound(X, 0.975)
        if function.form == form:
            inside.append((low <= deviation) & (deviation <= high))
    assert len(inside) > 250
    assert np.mean(inside, axis=0) == pytest.approx(0.95, abs=0.035)


def test_it_is_held_below_the_least_value_that_was_measured():
    x = np.array([10.0, 30, 100])
    assert fitted(x, (0.1 * x) ** 2, 20.0).deviation(np.array([0.0, 200])) == pytest.approx(
        [1, 20], rel=1e-4
    )


def test_readings_that_agree_exactly_have_no_scatter():
    assert not fitted(X, np.zeros(6), 2.0, step=0.01).deviation(X).any()


def test_points_that_agree_by_rounding_do_not_bend_the_function():
    variance = np.array([0, 1, 0, 1, 1, 0]) * 0.01**2 / 3
    function = fitted(X, variance, 2.0, step=0.01)
    assert function.variance(X) == pytest.approx(variance.mean())
