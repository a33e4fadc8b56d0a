"""Days that lie grossly far from the others. All readings here are simulated."""

import numpy as np
import pytest

from calscope.analysis.cmc.capability import find_capability
from simulated_laboratory import FIXED_K, METHOD, series


@pytest.mark.parametrize("day_deviation", [0, 10])
@pytest.mark.parametrize("count", [4, 11])
def test_a_whole_point_that_has_slipped_is_named_and_left_out(day_deviation, count):
    offsets = np.random.default_rng(2).normal(0, day_deviation, (count, 6))
    (honest,) = find_capability(FIXED_K, series(offsets)).curves
    offsets[2, 3] += 100_000
    capability = find_capability(FIXED_K, series(offsets))
    (point,) = capability.left_out
    assert (point.calibration, point.reason, point.rows) == (2, "day", (11, 12, 13))
    assert capability.curves[0].U.max() == pytest.approx(honest.U.max(), rel=0.1)


def test_a_calibration_that_is_off_at_most_points_is_left_out_at_all():
    offsets = np.zeros((6, 6))
    offsets[5] = [30, 30, 30, 30, 30, 3.5]
    capability = find_capability(METHOD, series(offsets))
    assert {point.calibration for point in capability.left_out} == {5}
    assert capability.devices[0].between_days is None
