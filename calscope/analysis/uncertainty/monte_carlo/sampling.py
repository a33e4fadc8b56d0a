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
    """Fill `out` with deviations from the estimate.

    How many random numbers that takes depends on neither the scale nor ν.
    """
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
        # A triangle and a trapezoid are each the sum of two rectangles.
        first, *others = distribution.rectangles
        random.random(out=out)
        out -= 0.5
        for width in others:
            out += (random.random(out.size) - 0.5) * (width / first)
        scale *= 2 * first * distribution.divisor
    out *= scale


class JointSampler:
    """Draws correlated inputs: jointly normal, a multivariate t, or else a Gaussian copula.

    Each input has a scale of one.
    """

    def __init__(self, shapes: Sequence[Distribution], matrix: Array, dof: float) -> None:
        self.shapes = shapes
        self.dof = dof
        normal_r = np.eye(len(shapes))
        for i, j in combinations(range(len(shapes)), 2):
            r = _copula_coefficient(shapes[i], shapes[j], matrix[i, j])
            normal_r[i, j] = normal_r[j, i] = r
        # A root by eigenvalues also serves r = 1, where Cholesky's fails.
        eigenvalues, vectors = np.linalg.eigh(normal_r)
        root = (vectors * np.sqrt(np.where(eigenvalues > 1e-12, eigenvalues, 0.0))) @ vectors.T
        self.root = root / np.linalg.norm(root, axis=1, keepdims=True)

    def draw(self, random: np.random.Generator, size: int) -> list[Array]:
        """Return `size` deviations of each input."""
        independent = random.standard_normal((len(self.shapes), size))
        normal = np.einsum("ij,jn->in", self.root, independent)
        if self.shapes[0] == STUDENT and math.isfinite(self.dof):
            normal *= np.sqrt(self.dof / random.chisquare(self.dof, size))
        return [_from_normal(shape, row) for shape, row in zip(self.shapes, normal, strict=True)]


def _from_normal(distribution: Distribution, z: Array) -> Array:
    """Return the distribution's quantile at the normal probability of z."""
    if distribution in (NORMAL, STUDENT):
        return z
    tail = special.ndtr(-np.abs(z))
    if distribution.name == "arcsine":
        share = np.cos(np.pi * tail)
    else:
        top = 1.0 if distribution.name == "rectangular" else distribution.beta
        on_slope = tail < (1 - top) / (1 + top) / 2
        share_on_slope = 1 - np.sqrt(2 * tail * (1 - top**2))
        share_on_top = (0.5 - tail) * (1 + top)
        share = np.where(on_slope, share_on_slope, share_on_top)
    return floats(np.copysign(share, z) * distribution.divisor)


@lru_cache(maxsize=1024)
def _copula_coefficient(first: Distribution, second: Distribution, r: float) -> float:
    """Return the correlation of two normal variables that gives two shapes the correlation r.

    Unlike shapes cannot reach r = ±1; they get as near to it as they can.
    """
    if {first, second} <= {NORMAL, STUDENT} or abs(r) in (0, 1):
        return r
    # Bisection, with each correlation found by Gauss–Hermite quadrature.
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    weights = weights / weights.sum()
    first_values = weights * _from_normal(first, nodes)
    low = 0.0
    high = 1.0
    for _ in range(24):
        middle = (low + high) / 2
        correlated_nodes = middle * nodes[:, None] + math.sqrt(1 - middle**2) * nodes
        if first_values @ _from_normal(second, correlated_nodes) @ weights < abs(r):
            low = middle
        else:
            high = middle
    return math.copysign((low + high) / 2, r)
