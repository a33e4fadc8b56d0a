"""The Type A term of repeated readings, and its pooling over a calibration's points."""

import numpy as np
import pytest
from scipy import stats

from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.evaluation import ONE_READING_KINDS, points_of
from calscope.analysis.uncertainty.propagation import evaluate
from calscope.analysis.uncertainty.type_a import from_observations
from support import budget_of, method_of, reference_file

BARE = 'model = "reading - reference"\n'


def test_nists_numacc3():
    sample = from_observations(np.loadtxt(reference_file("nist/NumAcc3.dat"), skiprows=60))
    assert (sample.mean[0], sample.deviation[0]) == pytest.approx((1000000.2, 0.1), abs=1e-9)


def test_readings_in_celsius_have_the_scatter_of_their_numbers():
    budget = budget_of('model = "t"\ninputs.t.observations = ["1 °C", "2 °C", "4 °C"]')
    assert budget.u * 3**0.5 == pytest.approx(1.5275, abs=5e-5)


def budget_for(readings, text=BARE):
    method = method_of(text)
    return evaluate(method, points_of(method, readings))


def one_three_and_two_readings():
    x = np.array([0.0, 5, 10])
    counts = np.array([1, 3, 2])
    return Calibration(np.repeat(x, counts), np.array([0.1, 5.0, 5.2, 5.1, 10.0, 10.4]), counts, x)


def test_pooled_repeatability_serves_points_with_one_reading():
    readings = one_three_and_two_readings()
    budget = budget_for(readings, 'repeatability = "pooled"\n' + BARE)
    assert budget.u == pytest.approx(np.sqrt((0.02 + 0.08) / 3 / readings.counts))
    assert budget.dof == pytest.approx([3, 3, 3])


def test_without_pooling_a_point_with_one_reading_has_no_type_a_term():
    budget = budget_for(one_three_and_two_readings())
    assert budget.u[0] == 0
    assert budget.notices(0)[0].kind in ONE_READING_KINDS


def test_scatter_that_differs_between_points_is_not_pooled():
    errors = np.random.default_rng(0).normal(0, 0.001, (2, 10)) * np.array([[1], [20]])
    x = np.array([0.0, 100])
    reference = np.repeat(x, 10)
    readings = Calibration(reference, reference + errors.ravel(), np.array([10, 10]), x)
    budget = budget_for(readings, 'repeatability = "pooled"\n' + BARE)
    assert budget.u == pytest.approx(stats.sem(errors, axis=1))
    assert "not pooled" in budget.warnings(1)[0]


def test_long_numbers_keep_their_scatter():
    # The pattern of NIST's NumAcc3, whose standard deviation is 0.1.
    sample = from_observations([1000000.2] + [1000000.1, 1000000.3] * 500)
    assert sample.deviation == pytest.approx(0.1, rel=1e-8)
