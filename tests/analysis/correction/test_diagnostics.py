"""The tests for lack of fit and for hysteresis."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from calscope import fit_function
from gum_thermometer import B, T


def repeats_on_a_parabola():
    x = np.repeat(np.arange(5.0), 3)
    return x, x + 0.1 * x**2 + np.random.default_rng(0).normal(0, 0.1, 15)


def test_lack_of_fit_is_the_f_test_against_the_points_own_means():
    x, y = repeats_on_a_parabola()
    means = sm.OLS(y, np.eye(5)[x.astype(int)]).fit()
    f, p, _ = means.compare_f_test(sm.OLS(y, np.vander(x, 2)).fit())
    test = fit_function(x, y).lack_of_fit
    assert (test.f, test.p, test.is_significant) == (pytest.approx(f), pytest.approx(p), True)


def test_the_right_degree_shows_no_lack_of_fit():
    x, y = repeats_on_a_parabola()
    assert not fit_function(x, y, degree=2).lack_of_fit.is_significant


def test_without_repeats_there_is_no_test_of_fit():
    assert fit_function(T, B).lack_of_fit is None


def test_hysteresis_pairs_rising_and_falling_points_that_do_not_quite_meet():
    up = np.array([0.0, 25, 50, 75, 100])
    down = np.array([75.3, 49.6, 25.2, 0.1])
    y = np.concatenate([2 * up, 2 * down + [0.3, 0.4, 0.3, 0.2]])
    hysteresis = fit_function([*up, *down], y, directions=["up"] * 5 + ["down"] * 4).hysteresis
    assert hysteresis.largest == pytest.approx((0.4, 49.8), abs=1e-3)
    assert hysteresis.p == pytest.approx(
        stats.ttest_1samp([0.3, 0.4, 0.3, 0.2], 0).pvalue, rel=0.02
    )
