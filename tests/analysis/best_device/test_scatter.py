"""The pooling of single points' variances with their neighbours."""

import numpy as np
import pytest

from calscope.analysis.best_device.scatter import PointVariances, with_neighbours


def test_single_points_are_pooled_with_their_neighbours_up_to_five_degrees_of_freedom():
    x, variance = np.array([0.0, 10, 70, 100]), np.array([1.0, 2, 3, 5])
    pooled = with_neighbours(PointVariances(x, variance, np.full(4, 3.0), np.zeros(4)))
    assert pooled.dof.tolist() == [6, 6, 6, 6]
    assert pooled.variance == pytest.approx([1.5, 1.5, 4, 4])


def test_scatter_that_is_proportional_over_decades_is_pooled_in_proportion():
    x = np.array([1.0, 10.0, 1000.0])
    pooled = with_neighbours(PointVariances(x, (1e-6 * x) ** 2, np.full(3, 2.0), np.zeros(3)))
    assert np.sqrt(pooled.variance) == pytest.approx(1e-6 * x)
    assert pooled.dof.min() >= 5
