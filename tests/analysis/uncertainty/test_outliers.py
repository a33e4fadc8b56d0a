"""Grubbs's test on repeats and on observations."""

import numpy as np
import pytest
from scipy import stats

from calscope.analysis.uncertainty.outliers import find_outliers
from support import budget_of

BARE = 'model = "reading - reference"\n'


WITH_AN_OUTLIER = [21.20, 21.21, 21.20, 22.20, 21.21]


def test_an_outlying_reading_is_flagged_and_still_counts():
    budget = budget_of(BARE, [21.2], WITH_AN_OUTLIER)
    assert budget.warnings(0)[0] == (
        "The reading 22.2 is an outlier by Grubbs's test at 1 %. It still counts in this "
        "calibration's result; if it is a mistake, correct it in the file."
    )
    assert budget.u == pytest.approx(stats.sem(WITH_AN_OUTLIER))


def test_an_outlying_observation_is_flagged():
    budget = budget_of(f'model = "x"\ninputs.x.observations = {WITH_AN_OUTLIER}')
    assert "Observation 4 of x is an outlier" in budget.warnings(0)[0]


@pytest.mark.parametrize("step", [1, 0.05, 0.001])
@pytest.mark.parametrize("count", [3, 10, 50])
@pytest.mark.parametrize("steps", [1, 2])
def test_a_step_or_two_of_a_display_is_no_outlier(step, count, steps):
    text = f"{BARE}constants.resolution = {step}"
    assert budget_of(text, [20], [20] * count + [20 + steps * step]).warnings(0) == []


def test_grubbss_test_has_its_stated_risk():
    values = np.random.default_rng(0).normal(size=(20_000, 8))
    outliers = find_outliers(values.ravel(), np.full(20_000, 8))
    assert np.unique(outliers // 8).size / 20_000 == pytest.approx(0.01, abs=0.002)


def test_grubbss_test_finds_a_second_outlier():
    values = np.random.default_rng(0).normal(size=8)
    values[[2, 5]] = 1000, -50
    assert list(find_outliers(values, np.array([8]))) == [2, 5]
