"""A distribution function from counts at fixed edges."""

import numpy as np
import pytest

from calscope.analysis.uncertainty.monte_carlo.distribution_function import Edges


@pytest.mark.parametrize("shape", [np.exp, np.sin, lambda z: np.clip(z, -1, 1), np.zeros_like])
def test_counting_at_edges_gives_what_sorting_all_the_trials_gives(shape):
    batches = shape(np.random.default_rng(0).standard_normal((20, 50_000)))
    edges = Edges.of(batches[0], 0.05)
    tally = sum(map(edges.tally, batches[1:]), edges.tally(batches[0]))
    expected = np.quantile(batches, [0.025, 0.975], method="hazen")
    assert edges.function(tally).interval(0.95, "symmetric") == pytest.approx(expected, rel=3e-4)
