"""From the independent parts of a budget to its combined and expanded uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, Mask, floats, ratio
from calscope.analysis.uncertainty import convolution
from calscope.analysis.uncertainty.distributions import Part

MONTE_CARLO = "monte-carlo"
METHODS = ("fixed", "student", "kurtosis", "convolution", MONTE_CARLO)
KURTOSIS_PROBABILITIES = (0.95, 0.9545)
LEAST_KURTOSIS_DOF = 5


@dataclass(frozen=True)
class Coverage:
    """How the expanded uncertainty is found."""

    method: str = "student"
    probability: float = 0.9545
    k: float | None = None
    """The factor of the `fixed` method."""
    truncate_dof: bool = True
    """As in the GUM's examples. Over a range it would make U jump, so it is off there."""
    trials: int | None = None
    """Of the Monte Carlo method; None to go on until its results are stable."""
    interval: str = "symmetric"
    seed: int = 0

    @property
    def is_simulated(self) -> bool:
        return self.method == MONTE_CARLO

    @property
    def uses_shapes(self) -> bool:
        """Whether a Type A term counts as a t distribution, not as a standard uncertainty."""
        return self.method not in ("student", "fixed")


@dataclass(frozen=True)
class Expansion:
    u: Array
    dof: Array
    kurtosis: Array
    k: Array
    expanded: Array
    probability: Array
    by_convolution: Mask
    margin: Array
    """By how much the numerical convolution may have made `expanded` too small."""


def student_factor(dof: Array, probability: float) -> Array:
    distinct, inverse = np.unique(dof, return_inverse=True)
    quantile = (1 + probability) / 2
    finite = special.stdtrit(np.minimum(distinct, 1e12), quantile)
    return np.asarray(np.where(distinct < 1e12, finite, special.ndtri(quantile))[inverse])


def attained_probability(k: Array, dof: Array) -> Array:
    """What ±k·u covers when u has only so many degrees of freedom."""
    return np.asarray(2 * special.stdtr(np.minimum(dof, 1e12), k) - 1)


def kurtosis_factor(kurtosis: Array, probability: float) -> Array:
    """k from the result's excess kurtosis η (Zakharov's method), at p = 0.9545 or 0.95."""
    flat = np.minimum(kurtosis, 0)
    if probability == 0.9545:
        return floats((0.12 * flat**2 + 0.1) * flat + 2)
    peaked = np.maximum(kurtosis, 0)
    dof = ratio(6, peaked, np.inf) + 4
    like_student = student_factor(dof, probability) * np.sqrt((3 + peaked) / (3 + 2 * peaked))
    return floats(np.where(kurtosis < 0, (0.1085 * flat**2 + 0.1) * flat + 1.96, like_student))


def _shares(deviations: Sequence[Array]) -> tuple[Array, Array]:
    """The root sum of squares, and each deviation's share of the variance."""
    shares = np.array(deviations)
    # In units of the largest, so that no square overflows or vanishes.
    largest = shares.max(axis=0)
    shares /= np.where(largest > 0, largest, 1.0)
    shares *= shares
    total = shares.sum(axis=0)
    shares /= np.maximum(total, 1.0)
    return largest * np.sqrt(total), shares


def expand(parts: Sequence[Part], coverage: Coverage, *, correlated: bool = False) -> Expansion:
    """Combine the parts. Where the kurtosis method does not apply, convolution stands in.

    For Monte Carlo, this is only the first-order estimate, with the normal k.
    """
    dofs = np.asarray([part.dof for part in parts])
    u, shares = _shares([part.scale for part in parts])
    dof = ratio(1, np.sum(shares**2 / dofs, axis=0), np.inf)  # Welch–Satterthwaite, GUM G.4.1
    is_t = np.array([[part.distribution.name == "t" and part.scale.any()] for part in parts])
    if coverage.uses_shapes and is_t.any():
        u, shares = _shares([part.distribution.deviation(part.scale, part.dof) for part in parts])
    counted = (shares > 0) & (coverage.uses_shapes | ~is_t)
    each = np.asarray([part.distribution.kurtosis(part.dof) for part in parts])
    kurtosis = np.sum(np.where(counted, each, 0.0) * shares**2, axis=0)

    exact = np.full(u.shape, coverage.uses_shapes and not coverage.is_simulated)
    probability, margin = np.full(u.shape, coverage.probability), np.zeros(u.shape)
    if coverage.k is not None:
        k = np.full(u.shape, coverage.k)
        probability = attained_probability(k, dof)
    elif coverage.method == "student":
        # Without the nudge, a ν of exactly 4 that came out as 3.9999999999999996 would become 3.
        used = np.maximum(np.floor(dof * (1 + 1e-9)), 1) if coverage.truncate_dof else dof
        k = student_factor(used, coverage.probability)
    else:
        k = np.full(u.shape, special.ndtri((1 + coverage.probability) / 2))
        applies = coverage.probability in KURTOSIS_PROBABILITIES and not correlated
        if coverage.method == "kurtosis" and applies:
            exact = np.any(counted & is_t & (dofs < LEAST_KURTOSIS_DOF), axis=0)
            k = kurtosis_factor(np.where(exact, 0.0, kurtosis), coverage.probability)
        # Normal parts add up to a normal result, whose k needs no numerical integral.
        is_normal = np.array([[part.distribution.name == "normal"] for part in parts])
        is_normal = is_normal | (is_t & np.isinf(dofs))
        rows = exact & np.any((shares > 0) & ~is_normal, axis=0)
        if rows.any():
            chosen = [part.at(rows) for part in parts]
            k[rows] = convolution.half_width(chosen, coverage.probability) / u[rows]
            margin[rows] = k[rows] * u[rows] * convolution.ERROR
    return Expansion(u, dof, kurtosis, k, k * u, probability, exact, margin)
