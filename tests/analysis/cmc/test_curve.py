"""A curve through the points of a table."""

import numpy as np
import pytest

from calscope import CalscopeError
from calscope.analysis.cmc.curve import through_points


def test_points_too_close_for_their_limits_to_be_printed_are_refused():
    with pytest.raises(CalscopeError, match="too close together"):
        through_points(np.array([9999999.9999991, 10000000.0000009]), np.array([1e-6, 2e-6]))


def test_the_ends_are_moved_to_numbers_that_can_be_printed():
    curve = through_points(np.array([1 / 3, 0.1 + 0.2 + 0.4]), np.array([1.0, 2.0]))
    assert curve.x[[0, -1]].tolist() == [0.3333333333333, 0.7]
