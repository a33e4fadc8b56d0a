"""The term between days. All readings here are simulated."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from scipy import stats

from calscope.analysis.cmc.capability import find_capability
from simulated_laboratory import FIRST_DAY, FIXED_K, METHOD, MICROMETER, calibration, series
from support import method_of


def between_days(evidence, method=METHOD):
    return find_capability(method, evidence).devices[0].between_days


ALTERNATING = [12, -12] * 5 + [12]


def test_the_cmc_is_the_scatter_of_the_days_means_about_their_drift():
    evidence = series(ALTERNATING)
    days = 14 * np.arange(11)
    means = np.array([item.calibration.type_a.mean for item in evidence]).T * 1000
    lines = [stats.linregress(days, point) for point in means]
    residuals = [
        y - line.intercept - line.slope * days for y, line in zip(means, lines, strict=True)
    ]
    variance = np.sum(np.square(residuals)) / (6 * 9)
    capability = find_capability(FIXED_K, evidence)
    assert pytest.approx(2 * np.sqrt(0.3**2 + variance)) == capability.curves[0].U


def test_the_term_between_days_has_its_own_line_and_the_days_degrees_of_freedom():
    ((cell, _),) = find_capability(FIXED_K, series(ALTERNATING)).cells
    budget = cell.budget_at(10.0)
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
    yearly = [replace(item, day=FIRST_DAY + timedelta(days=300 * item.id)) for item in evidence]
    assert between_days(yearly) is None


def test_other_instruments_errors_are_no_scatter():
    evidence = [replace(item, instrument=f"M-{item.id}") for item in series([20, -20] * 5)]
    assert between_days(evidence) is None


@pytest.mark.slow
def test_days_that_do_not_differ_seldom_seem_to():
    assert sum(between_days(series(np.zeros(10), seed)) is not None for seed in range(200)) <= 5


def test_days_that_differ_as_much_as_readings_do_are_found():
    def offsets(seed):
        return np.random.default_rng([seed, 1]).normal(0, 1, (10, 6))

    assert sum(between_days(series(offsets(seed), seed)) is not None for seed in range(40)) >= 38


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
