"""Choosing a polynomial's terms by blocked cross-validation, after Levin."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from calscope.analysis.arrays import Array, Mask, floats
from calscope.analysis.correction.fitting import Sample, least_absolute_deviations
from calscope.analysis.correction.polynomial import Basis, Terms, of_degree, powers_of

_HIGHEST_SEARCHED = 6
_LEAST_SINGULAR = 1e-13


class Ranked(NamedTuple):
    """A structure, and its mean absolute error in cross-validation."""

    terms: Terms
    inadequacy: float


def candidates(among: str) -> list[Terms]:
    """List the `degrees` up to 6, or all 127 sets of `terms`, the simpler ones first."""
    powers = range(_HIGHEST_SEARCHED + 1)
    if among == "degrees":
        return [of_degree(degree) for degree in powers]
    structures: list[Terms] = []
    for term_count in range(1, len(powers) + 1):
        structures.extend(combinations(powers, term_count))
    return structures


def inadequacies(samples: Sequence[Sample], terms: Terms, *, least_absolute: bool = False) -> Array:
    """Give each sample's mean absolute error in predicting each of its blocks from the others.

    For m coefficients the distinct levels are cut into m + 1 blocks, the longer ones first. The
    error is infinite if there are too few levels to do so.

    The samples must be of one size. They are stacked only for speed, with the sample as the first
    axis of each array, and no sample's result depends on the others.
    """
    term_count = len(terms)
    block_count = term_count + 1
    level_counts = np.array([sample.level_count for sample in samples])
    is_possible = level_counts >= block_count
    if not is_possible.any():
        return np.full(len(samples), math.inf)

    z = floats([Basis.over(sample.x, terms).z(sample.x) for sample in samples])
    design = powers_of(z, terms)
    y = floats([sample.y for sample in samples])
    design_and_y = np.concatenate([design, y[..., None]], axis=-1)
    weighted = design_and_y * _weights(samples)[..., None]

    rank = np.array([sample.rank for sample in samples])
    block_size, longer_blocks = np.divmod(level_counts[:, None], block_count)
    errors = np.zeros(y.shape)
    for block in range(block_count):
        start = block * block_size + np.minimum(block, longer_blocks)
        stop = (block + 1) * block_size + np.minimum(block + 1, longer_blocks)
        is_held_out = (rank >= start) & (rank < stop)
        # A row of zeros has no say in a fit.
        coefficients, has_full_rank = _solve_stack(weighted * ~is_held_out[..., None])
        is_possible &= has_full_rank
        if least_absolute:
            for index in np.flatnonzero(is_possible):
                others = weighted[index, ~is_held_out[index]]
                coefficients[index] = least_absolute_deviations(others[:, :-1], others[:, -1])
        predicted = np.zeros(y.shape)
        for term in range(term_count):
            predicted += design[..., term] * coefficients[:, term, None]
        np.subtract(y, predicted, out=errors, where=is_held_out)
    return np.where(is_possible, np.abs(errors).mean(axis=1), math.inf)


def _weights(samples: Sequence[Sample]) -> Array:
    """Give 1 / u for the readings of a sample with uncertainty in y alone, and 1 for any other."""
    weights = np.ones((len(samples), samples[0].y.size))
    for index, sample in enumerate(samples):
        if sample.u_y is not None and sample.u_x is None:
            weights[index] = 1 / sample.u_y
    return weights


def _solve_stack(designs_and_y: Array) -> tuple[Array, Mask]:
    """Solve by least squares a stack of designs, each with its y as a last column.

    It gives the coefficients, and says which designs have full rank. The others' mean nothing.
    """
    term_count = designs_and_y.shape[-1] - 1
    reduced = floats(np.linalg.qr(designs_and_y, mode="r"))[:, :term_count]
    triangles = reduced[..., :-1]
    right_sides = reduced[..., -1:]

    # Most designs plainly have full rank. Only the others are worth their singular values.
    diagonals = np.abs(reduced.diagonal(axis1=1, axis2=2))
    has_full_rank = diagonals.min(axis=1) > 1e-3 * np.abs(triangles).max(axis=(1, 2))
    if not has_full_rank.all():
        is_suspect = ~has_full_rank
        singular_values = np.linalg.svd(triangles[is_suspect], compute_uv=False)
        has_full_rank[is_suspect] = singular_values[:, -1] > _LEAST_SINGULAR * singular_values[:, 0]
        triangles[~has_full_rank] = np.eye(term_count)
    return floats(np.linalg.solve(triangles, right_sides))[..., 0], has_full_rank


def rank_together(
    samples: Sequence[Sample], choices: Sequence[Terms], *, least_absolute: bool = False
) -> list[list[Ranked]]:
    """Rank the choices for each sample, the best first."""
    sizes = [sample.x.size for sample in samples]
    scores = np.empty((len(samples), len(choices)))
    for size in set(sizes):
        rows = [index for index, sample_size in enumerate(sizes) if sample_size == size]
        of_this_size = [samples[index] for index in rows]
        for column, terms in enumerate(choices):
            scores[rows, column] = inadequacies(of_this_size, terms, least_absolute=least_absolute)
    return [
        _best_first(sample, choices, its_scores)
        for sample, its_scores in zip(samples, scores.tolist(), strict=True)
    ]


def _best_first(sample: Sample, choices: Sequence[Terms], scores: list[float]) -> list[Ranked]:
    """Sort the choices by score. A later choice must win by more than rounding errors."""
    as_good_as_best = min(scores) + 100 * sample.noise
    ranking = [Ranked(terms, score) for terms, score in zip(choices, scores, strict=True)]
    return sorted(ranking, key=lambda ranked: max(ranked.inadequacy, as_good_as_best))
