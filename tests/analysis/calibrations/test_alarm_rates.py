"""How often the two tests on repeats raise a false alarm, and how often they find a real cause."""

import numpy as np
import pytest
from scipy import stats

from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.evaluation import points_of
from calscope.analysis.calibrations.splitting import groups_differ
from support import GAUGE, method_of


def split_errors(random, points, levels, repeats, shift, step):
    """Errors of σ = 1 about each point's own mean. The last level is shifted."""
    point = np.arange(points).repeat(levels * repeats)
    level = np.tile(np.arange(levels).repeat(repeats), points)
    errors = random.normal(0, 10, points)[point] + random.normal(size=point.size)
    errors += shift * (level == levels - 1)
    return np.round(errors / step) * step, point, level


def share_of_questions(points, levels, repeats, shift, step=0.01, trials=500):
    random = np.random.default_rng(1)
    sheets = (split_errors(random, points, levels, repeats, shift, step) for _ in range(trials))
    return np.mean([bool(groups_differ(*sheet, step)) for sheet in sheets])


@pytest.mark.parametrize("shift", [2, 3, 4])
def test_groups_differ_when_scipys_f_test_and_three_deviations_say_so(shift):
    random = np.random.default_rng(shift)
    for _ in range(60):
        errors, point, level = split_errors(random, 1, 3, 3, shift, 1e-6)
        groups = errors.reshape(3, 3)
        deviation = np.sqrt(groups.var(axis=1, ddof=1).mean())
        is_large = np.ptp(groups.mean(axis=1)) > 3 * deviation
        expected = stats.f_oneway(*groups).pvalue < 0.01 and is_large
        assert groups_differ(errors, point, level, 1e-6) == expected


@pytest.mark.parametrize(
    ("points", "levels", "repeats", "step"),
    [(1, 2, 3, 0.01), (5, 2, 3, 0.01), (5, 2, 1, 0.01), (5, 5, 1, 0.01), (5, 2, 3, 3.0)],
)
def test_a_column_that_means_nothing_is_seldom_a_question(points, levels, repeats, step):
    # The rule's risk is 1 %, and 500 trials show that to within 1.3 % at three sigma.
    assert share_of_questions(points, levels, repeats, shift=0, step=step) < 0.023


@pytest.mark.parametrize(("points", "repeats"), [(1, 5), (5, 3), (10, 1)])
def test_groups_six_deviations_apart_are_nearly_always_a_question(points, repeats):
    assert share_of_questions(points, 2, repeats, shift=6, trials=200) > 0.97


def test_many_repeats_do_not_make_a_question_of_a_small_difference():
    assert share_of_questions(5, 2, 30, shift=1, trials=100) == 0


def share_of_warnings(ratio, points=5, repeats=5, step=0.01, dof=None, trials=400):
    """The true s is `ratio` µm, and the method states 1 µm; with `dof`, an estimate of 1 µm."""
    random = np.random.default_rng(2)
    stated_dof = f", dof = {dof}" if dof else ""
    text = f'repeatability = {{ s = "s"{stated_dof} }}\nconstants.s = "1 µm"\n{GAUGE}'
    method = method_of(text)
    x = np.linspace(10, 90, points)
    warned = 0
    for _ in range(trials):
        errors = random.normal(0, 5, points).repeat(repeats)
        errors += random.normal(0, ratio, points * repeats)
        stated = np.sqrt(random.chisquare(dof) / dof) if dof else 1.0
        calibration = Calibration(
            reference=x.repeat(repeats),
            reading=x.repeat(repeats) + np.round(errors / step) * step / 1000,
            counts=np.full(points, repeats),
            nominal=x,
            supplied={"s": np.full(points, stated)},
        )
        codes = [notice.kind.code for _, notice in points_of(method, calibration).notices]
        warned += "noisier-than-known" in codes
    return warned / trials


@pytest.mark.parametrize(("step", "dof"), [(0.01, None), (0.01, 9), (2, None)])
def test_repeats_as_noisy_as_stated_are_seldom_warned_of(step, dof):
    # The risk is 1 %, and 400 trials show that to within 1.5 % at three sigma.
    assert share_of_warnings(1, step=step, dof=dof) < 0.025


def test_noisier_repeats_are_warned_of_as_often_as_the_chi_squared_test_gives():
    at_one_point = stats.chi2.sf(stats.chi2.isf(0.01 / 5, 4) / 1.5**2, 4)
    assert share_of_warnings(1.5) == pytest.approx(1 - (1 - at_one_point) ** 5, abs=0.075)


def test_repeats_three_times_as_noisy_are_nearly_always_warned_of():
    assert share_of_warnings(3, trials=100) > 0.97
