"""The random deviations of correlated inputs."""

import math

import numpy as np
import pytest
from scipy import stats

from calscope.analysis.uncertainty.distributions import Distribution
from calscope.analysis.uncertainty.monte_carlo.sampling import JointSampler


def test_the_copula_keeps_each_shape_and_its_r():
    shapes = [Distribution(name) for name in ("normal", "arcsine", "triangular", "rectangular")]
    expected = [stats.norm(), stats.arcsine(-1, 2), stats.triang(0.5, -1, 2), stats.uniform(-1, 2)]
    matrix = np.full((4, 4), 0.6) + 0.4 * np.eye(4)
    rows = JointSampler(shapes, matrix, math.inf).draw(np.random.default_rng(0), 400_000)
    assert np.corrcoef(rows) == pytest.approx(matrix, abs=4e-3)
    for row, shape in zip(rows, expected, strict=True):
        assert stats.kstest(row * shape.std(), shape.cdf).pvalue > 1e-3
