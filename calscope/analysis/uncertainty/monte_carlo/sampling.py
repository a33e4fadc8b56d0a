"""Random deviations of a model's inputs (JCGM 101, 6.4)."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, floats
from calscope.analysis.uncertainty.distributions import NORMAL, STUDENT, Distribution


def draw(
    distribution: Distribution, scale: float, dof: float, random: np.random.Generator, out: Array
) -> None:
    """Fill `out`. How many random numbers it takes depends on neither the scale nor ν."""
    if distribution == NORMAL:
        random.standard_normal(out=out)
    elif distribution == STUDENT:
        # Bailey's polar form is smooth in ν, so points of different ν share their random numbers.
        square = 2 * random.standard_exponential(out.size)
        if dof < 1e12:
            square = dof * np.expm1(square / dof)
        np.multiply(np.sqrt(square), np.cos(np.pi * random.random(out.size)), out=out)
    elif distribution.name == "arcsine":
        np.cos(np.pi * random.random(out.size), out=out)
        scale *= distribution.divisor
    else:
        first, *others = distribution.rectangles
        random.random(out=out)
        out -= 0.5
        for width in others:
            out += (random.random(out.size) - 0.5) * (width / first)
        scale *= 2 * first * distribution.divisor
    out *= scale


class JointSampler:
    """Correlated inputs: jointly normal, a multivariate t, or else a Gaussian copula.

    Each has a scale of one.
    """

    def __init__(self, shapes: Sequence[Distribution], matrix: Array, dof: float) -> None:
        self.shapes, self.dof = shapes, dof
        inner = np.eye(len(shapes))
        for i, j in combinations(range(len(shapes)), 2):
            inner[i, j] = inner[j, i] = _copula_coefficient(shapes[i], shapes[j], matrix[i, j])
        # A root by eigenvalues also serves r = 1, where Cholesky's fails.
        values, vectors = np.linalg.eigh(inner)
        root = (vectors * np.sqrt(np.where(values > 1e-12, values, 0.0))) @ vectors.T
        self.root = root / np.linalg.norm(root, axis=1, keepdims=True)

    def draw(self, random: np.random.Generator, size: int) -> list[Array]:
        normal = np.einsum("ij,jn->in", self.root, random.standard_normal((len(self.shapes), size)))
        if self.shapes[0] == STUDENT and math.isfinite(self.dof):
            normal *= np.sqrt(self.dof / random.chisquare(self.dof, size))
        return [_from_normal(shape, row) for shape, row in zip(self.shapes, normal, strict=True)]


def _from_normal(distribution: Distribution, z: Array) -> Array:
    """The distribution's quantile at the normal probability of z."""
    if distribution in (NORMAL, STUDENT):
        return z
    tail = special.ndtr(-np.abs(z))
    if distribution.name == "arcsine":
        share = np.cos(np.pi * tail)
    else:
        top = 1.0 if distribution.name == "rectangular" else distribution.beta
        on_slope = tail < (1 - top) / (1 + top) / 2
        share = np.where(on_slope, 1 - np.sqrt(2 * tail * (1 - top**2)), (0.5 - tail) * (1 + top))
    return floats(np.copysign(share, z) * distribution.divisor)


@lru_cache(maxsize=1024)
def _copula_coefficient(one: Distribution, other: Distribution, r: float) -> float:
    """The correlation of two normal variables that gives these two shapes the correlation r.

    Unlike shapes cannot reach r = ±1; they get as near to it as they can.
    """
    if {one, other} <= {NORMAL, STUDENT} or abs(r) in (0, 1):
        return r
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    weights = weights / weights.sum()
    first = weights * _from_normal(one, nodes)
    low, high = 0.0, 1.0
    for _ in range(24):
        middle = (low + high) / 2
        second = _from_normal(other, middle * nodes[:, None] + math.sqrt(1 - middle**2) * nodes)
        low, high = (middle, high) if first @ second @ weights < abs(r) else (low, middle)
    return math.copysign((low + high) / 2, r)
