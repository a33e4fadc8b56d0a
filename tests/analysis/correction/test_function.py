"""A calibration's correction function, and the uncertainty of a corrected reading."""

import math

import numpy as np
import pytest
from scipy import stats

from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.correction.function import SharedUncertainty, fit_correction, sample_of
from calscope.analysis.method import CorrectionRules
from gum_thermometer import B, T


def systematic_everywhere(u):
    return SharedUncertainty(x=np.array([0.0]), u=np.array([u]), dof=np.array([np.inf]))


def function_of(reference, reading, repeats=1, u=0.0, is_sensor=False, **rules):
    counts = np.full(len(reading) // repeats, repeats)
    readings = Calibration(
        reference=np.array(reference),
        reading=np.array(reading),
        counts=counts,
        nominal=counts * np.nan,
        supplied={},
        is_sensor=is_sensor,
    )
    sample = sample_of(readings, readings.point_reference)
    shared = systematic_everywhere(u)
    return fit_correction(sample, CorrectionRules(**rules), shared, is_sensor=is_sensor)


def test_a_calibration_takes_the_degree_that_predicts_best():
    assert function_of(T + B, T).fit.terms == (0, 1, 2)


def test_a_method_can_select_among_all_sets_of_terms():
    assert function_of(T + B, T, select="terms").fit.terms == (0, 5, 6)


def test_a_method_can_fix_the_terms():
    fixed = function_of(T + B, T, terms=(0, 1)).fit
    assert fixed.value(np.array([24.0])) == pytest.approx(-0.162473, abs=5e-7)


def test_repeats_at_one_point_give_a_constant():
    fit = function_of([10.0] * 4, [10.1, 10.2, 10.3, 10.4], repeats=4).fit
    assert fit.in_powers_of_x()[0] == pytest.approx([-0.25])


def test_a_sensors_function_gives_the_reference():
    function = function_of([0.0, 100, 200, 300], [4.0, 6, 8, 10], is_sensor=True)
    assert function.fit.in_powers_of_x()[0] == pytest.approx([-200, 50])
    assert function.correct(np.array([5.0]), 1, 0.95).value == pytest.approx(50)


@pytest.mark.parametrize("repeats", [1, 4, 10**9])
def test_no_number_of_repeats_averages_the_references_uncertainty_away(repeats):
    corrected = function_of(T + B, T, u=0.01, terms=(0, 1)).correct(np.array([24.0]), repeats, 0.95)
    assert corrected.value == pytest.approx(24 - 0.162473, abs=5e-7)
    expected = math.sqrt(0.01**2 + 0.0010546**2 + 0.0034976**2 / repeats)
    assert corrected.expansion.u == pytest.approx(expected, rel=1e-5)


def test_no_number_of_repeats_averages_away_points_that_lie_off_the_function():
    random = np.random.default_rng(0)
    hits = []
    x = np.repeat(np.arange(8.0), 20)
    for _ in range(300):
        reading = x + np.repeat(random.normal(0, 0.01, 8), 20) + random.normal(0, 0.001, 160)
        corrected = function_of(x, reading, 20, terms=(0, 1)).correct(np.array([6.5]), 1e9, 0.95)
        hits.append(
            abs(corrected.value[0] - 6.5 - random.normal(0, 0.01))
            <= corrected.expansion.expanded[0]
        )
    assert np.mean(hits) == pytest.approx(0.95, abs=0.035)


def test_scatter_that_grows_with_the_value_is_not_evened_out():
    x = np.repeat([0.01, 0.1, 1, 10, 30, 100], 10)
    noise = np.tile(stats.zscore(np.arange(10), ddof=1), 6)
    function = function_of(x, x + (2e-6 + 2e-5 * x) * noise, 10, terms=(0, 1))
    scatter = function.correct(np.array([0.1, 100.0]), 1, 0.95).components["scatter of the reading"]
    assert scatter.scale == pytest.approx([4e-6, 2e-3], rel=0.05)
    assert scatter.dof == pytest.approx(9)


def test_hysteresis_does_not_average_away():
    x = np.array([0.0, 2, 4, 6, 8, 10] * 2)
    reading = x + np.repeat([-0.05, 0.05], 6) + np.random.default_rng(0).normal(0, 1e-3, 12)
    readings = Calibration(x, reading, np.ones(12, int), x, directions=("up",) * 6 + ("down",) * 6)
    shared = systematic_everywhere(0.0)
    function = fit_correction(sample_of(readings, x), CorrectionRules(), shared, is_sensor=False)
    assert 0.05 < function.correct(np.array([5.0]), 1e6, 0.95).expansion.u < 0.06


def test_two_points_get_a_line_where_their_repeats_refute_a_constant():
    x = np.repeat([0.0, 10], 3)
    noise = np.tile([-1e-3, 0, 1e-3], 2)
    assert function_of(x, 1.01 * x + noise, 3).fit.terms == (0, 1)
    assert function_of(x, x + noise, 3).fit.terms == (0,)
