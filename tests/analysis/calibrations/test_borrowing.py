"""The repeatability of a point that was read once, on simulated readings."""

import numpy as np
import pytest
from scipy import stats

from calscope.analysis.calibrations import borrowing
from calscope.analysis.calibrations.calibration import Calibration
from support import GAUGE, method_of

METHOD = method_of(GAUGE)
TWO_RANGES = method_of(
    GAUGE.replace('range = ["0 mm", "100 mm"]\n', "")
    + "[[ranges]]\nrange = [0, 50]\n[[ranges]]\nrange = [50, 100]\n"
)
TRIALS = 1000


def constant(x):
    return 0.001


def proportional(x):
    return 1e-5 * x


def simulated(random, points, counts, deviation_at):
    nominal = np.array(points, dtype=float)
    reference = nominal.repeat(counts)
    reading = reference + random.normal(size=reference.size) * deviation_at(reference)
    return Calibration(
        reference=reference, reading=reading, counts=np.array(counts), nominal=nominal
    )


def share_covered(borrowed, true_deviation):
    """Give the probability that a reading's error lies within U, with no Type B term."""
    expanded = stats.t.ppf((1 + 0.9545) / 2, borrowed.dof) * borrowed.deviation
    return 2 * stats.norm.cdf(expanded / true_deviation) - 1


@pytest.mark.parametrize(
    ("points", "deviation_at", "least"),
    [
        ([25, 50, 100, 75], constant, 0.96),
        ([25, 50, 100, 75], proportional, 0.955),
        ([10, 25, 50, 100], constant, 0.99),
        ([10, 25, 50, 100], proportional, 0.88),
    ],
)
def test_how_much_the_repeatability_of_other_points_covers(points, deviation_at, least):
    random = np.random.default_rng(1)
    shares = []
    for _ in range(TRIALS):
        calibration = simulated(random, points, [3, 3, 3, 1], deviation_at)
        borrowed = borrowing.from_other_points(METHOD, calibration, 3)
        shares.append(share_covered(borrowed, deviation_at(points[3])))
    print(f"Covered: {np.mean(shares):.1%}")
    assert np.mean(shares) > least


@pytest.mark.parametrize(("instruments", "least"), [(10, 0.96), (1, 0.85)])
def test_how_much_the_repeatability_of_other_instruments_covers(instruments, least):
    random = np.random.default_rng(1)
    lone = simulated(random, [50], [1], constant)
    shares = []
    for _ in range(TRIALS // 2):
        own, *others = 0.001 * 1.8 ** random.normal(size=instruments + 1)
        history = {
            number: simulated(random, [0, 50, 100], [3, 3, 3], lambda x, s=deviation: s)
            for number, deviation in enumerate(others)
        }
        borrowed = borrowing.from_history(METHOD, lone, 0, history, borrowing.OTHER_INSTRUMENTS)
        shares.append(share_covered(borrowed, own))
    print(f"Covered: {np.mean(shares):.1%}")
    assert np.mean(shares) > least


def test_above_the_repeats_the_repeatability_grows_in_proportion():
    calibration = simulated(np.random.default_rng(1), [40, 60], [10, 1], constant)
    borrowed = borrowing.from_other_points(METHOD, calibration, 1)
    assert borrowed.deviation == pytest.approx(1.5 * calibration.reading[:10].std(ddof=1))
    assert borrowed.dof == 9


@pytest.mark.parametrize(("method", "points"), [(METHOD, [10, 21]), (TWO_RANGES, [45, 55])])
def test_repeats_far_below_or_in_another_range_cannot_serve(method, points):
    calibration = simulated(np.random.default_rng(1), points, [10, 1], constant)
    assert borrowing.from_other_points(method, calibration, 1) is None


def test_other_instruments_cannot_serve_one_that_has_shown_itself_noisier():
    random = np.random.default_rng(1)
    history = {1: simulated(random, [0, 50, 100], [10, 10, 10], constant)}
    noisy = simulated(random, [5, 10, 100], [5, 5, 1], lambda x: 0.006)
    assert borrowing.from_history(METHOD, noisy, 2, history, borrowing.OTHER_INSTRUMENTS) is None


def test_other_instruments_never_give_less_than_its_own_repeatability():
    random = np.random.default_rng(2)
    history = {1: simulated(random, [0, 50, 100], [10, 10, 10], constant)}
    for _ in range(50):
        calibration = simulated(random, [10, 100], [5, 1], constant)
        borrowed = borrowing.from_history(
            METHOD, calibration, 1, history, borrowing.SAME_INSTRUMENT
        )
        assert borrowed.deviation >= calibration.reading[:5].std(ddof=1) * (1 - 1e-9)
