"""All readings here are simulated."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from scipy import stats
from simulated_laboratory import FIRST_DAY, METHOD, MICROMETER, calibration

from calscope.analysis.cmc.capability import find_capability
from support import method_of

FIXED_K = method_of(MICROMETER.replace("repeats = 3", 'repeats = 3\ncoverage = "fixed"\nk = 2'))


def series(offsets, seed=1, deviation=1.0):
    """One instrument, every fortnight, with these offsets in µm."""
    random = np.random.default_rng(seed)
    return [calibration(random, n, "M", deviation, offsets=o) for n, o in enumerate(offsets)]


def between_days(evidence, method=METHOD):
    return find_capability(method, evidence).devices[0].between_days


def test_the_cmc_is_the_scatter_of_the_days_means_about_their_drift():
    evidence = series([12, -12] * 5 + [12])
    days = 14 * np.arange(11)
    means = np.array([item.calibration.type_a.mean for item in evidence]).T * 1000
    lines = [stats.linregress(days, point) for point in means]
    residuals = [
        y - line.intercept - line.slope * days for y, line in zip(means, lines, strict=True)
    ]
    variance = np.sum(np.square(residuals)) / (6 * 9)
    capability = find_capability(FIXED_K, evidence)
    assert pytest.approx(2 * np.sqrt(0.3**2 + variance)) == capability.curves[0].U

    budget = capability.cells[0][0].budget_at(10.0)
    assert [term.name for term in budget.terms] == ["reading", "between days", "d"]
    assert budget.terms[1].share[0] > 0.99
    assert budget.dof[0] == pytest.approx(9, rel=0.01)


def test_a_steady_drift_is_no_scatter():
    assert between_days(series(5.0 * np.arange(12))) is None


def test_three_days_are_too_few():
    assert between_days(series([20, -20, 20])) is None
    assert between_days(series([20, -20, 20, -20])) is not None


def test_yearly_calibrations_say_nothing_of_days():
    evidence = series([20, -20, 20, -20])
    yearly = [replace(e, day=FIRST_DAY + timedelta(days=300 * e.id)) for e in evidence]
    assert between_days(yearly) is None


def test_other_instruments_errors_are_no_scatter():
    evidence = [replace(e, instrument=f"M-{e.id}") for e in series([20, -20] * 5)]
    assert between_days(evidence) is None


def test_days_that_do_not_differ_seldom_seem_to():
    assert sum(between_days(series(np.zeros(10), seed)) is not None for seed in range(200)) <= 5


def test_days_that_differ_as_much_as_readings_do_are_found():
    def offsets(seed):
        return np.random.default_rng([seed, 1]).normal(0, 1, (10, 6))

    assert sum(between_days(series(offsets(seed), seed)) is not None for seed in range(40)) >= 38


@pytest.mark.parametrize("spread", [0, 10])
@pytest.mark.parametrize("count", [4, 11])
def test_a_whole_point_that_has_slipped_is_named_and_left_out(spread, count):
    offsets = np.random.default_rng(2).normal(0, spread, (count, 6))
    (honest,) = find_capability(FIXED_K, series(offsets)).curves
    offsets[2, 3] += 100_000
    capability = find_capability(FIXED_K, series(offsets))
    (point,) = capability.left_out
    assert (point.calibration, point.reason, point.rows) == (2, "day", (11, 12, 13))
    assert capability.curves[0].U.max() == pytest.approx(honest.U.max(), rel=0.1)


def test_what_the_model_corrects_for_is_no_scatter():
    method = method_of(MICROMETER.replace("+ d", "- c + d") + 'constants.c = "0 µm"')
    evidence = []
    for item, offset in zip(series([20, -20] * 3), [20.0, -20.0] * 3, strict=True):
        readings = replace(item.calibration, supplied={"c": np.full(6, offset)})
        evidence.append(replace(item, calibration=readings))
    assert between_days(evidence, method) is None


def test_a_reference_that_is_set_a_little_differently_each_day_is_no_scatter():
    method = method_of(MICROMETER.replace("reading - reference + d", "reading + d"))
    random = np.random.default_rng(1)
    evidence = [
        calibration(random, n, "M", 1.0, points=np.linspace(0.1, 24.9, 6) + 0.02 * (n % 3))
        for n in range(8)
    ]
    assert between_days(evidence, method) is None
    assert "between days" in find_capability(method, evidence).devices[0].studies


def test_a_calibration_that_is_off_at_most_points_is_left_out_at_all():
    offsets = np.zeros((6, 6))
    offsets[5] = [30, 30, 30, 30, 30, 3.5]
    capability = find_capability(METHOD, series(offsets))
    assert {point.calibration for point in capability.left_out} == {5}
    assert capability.devices[0].between_days is None


def test_a_best_device_with_too_few_days_gets_a_warning_if_another_instruments_days_differ():
    random = np.random.default_rng(3)
    quiet = [calibration(random, 20 + n, "Q", 0.2) for n in range(2)]
    evidence = [*series([6, -6] * 3), *quiet]
    (warning,) = find_capability(METHOD, evidence).warnings
    assert "M scatters from day to day, and the best device, Q, has too few days" in warning
    assert not find_capability(method_of(MICROMETER + 'cmc.best_device = "Q"'), evidence).warnings
