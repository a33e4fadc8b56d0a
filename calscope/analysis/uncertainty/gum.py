"""The central formulas of the GUM (JCGM 100:2008), one function for each.

The module is meant to be read beside the standard. A budget goes through it from top to bottom.

Each array has one element for each point of the budget. Where a formula runs over the input
quantities, its argument has one such array, or row, for each of them.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from calscope.analysis.arrays import Array, floats, ratio

AS_GOOD_AS_INFINITE_DOF = 1e12
"""From here on, a t distribution is taken to be the normal one."""


def experimental_standard_deviation(sum_of_squares: Array, count: Array) -> Array:
    """Return s(q) of n observations, from their squared distances from the mean.

    GUM 4.2.2, equation (4):  s²(q) = Σ (qⱼ − q̄)² / (n − 1)

    One observation shows no scatter, and gives 0.
    """
    return np.sqrt(sum_of_squares / np.maximum(count - 1, 1))


def experimental_standard_deviation_of_the_mean(deviation: Array, count: Array) -> Array:
    """Return s(q̄), the Type A standard uncertainty of the mean of n observations.

    GUM 4.2.3, equation (5):  s²(q̄) = s²(q) / n
    """
    return deviation / np.sqrt(count)


def contribution(sensitivity: Array, u: Array) -> Array:
    """Return an input's contribution to the uncertainty of the result.

    GUM 5.1.3, equations (11a) and (11b):  uᵢ(y) = |cᵢ| u(xᵢ), where cᵢ = ∂f/∂xᵢ

    The sign of cᵢ is kept here, because correlated inputs need it. An input without uncertainty
    contributes nothing, even where its sensitivity is undefined.
    """
    # Adding zero turns −0 into 0.
    return np.where(u > 0, sensitivity * u + 0.0, 0.0)


def combined_standard_uncertainty(contributions: ArrayLike) -> Array:
    """Return u_c(y) from the contributions of independent inputs.

    GUM 5.1.2, equation (10), in the form of 5.1.3, equation (11a):  u_c²(y) = Σ uᵢ²(y)
    """
    largest, squares = _squares_in_units_of_the_largest(contributions)
    return floats(largest * np.sqrt(squares.sum(axis=0)))


def variance_shares(contributions: ArrayLike) -> Array:
    """Return each independent input's share of the combined variance: uᵢ²(y) / u_c²(y).

    These are the terms of equation (11a) over their sum. If that is zero, so are all the shares.
    """
    _, squares = _squares_in_units_of_the_largest(contributions)
    # The largest square is 1, so the sum is below 1 only where it is 0.
    squares /= np.maximum(squares.sum(axis=0), 1.0)
    return squares


def _squares_in_units_of_the_largest(contributions: ArrayLike) -> tuple[Array, Array]:
    """Return the largest contribution, and the square of each contribution over it.

    In this unit no square overflows or vanishes.
    """
    sizes = np.array(contributions, dtype=np.float64)
    np.abs(sizes, out=sizes)
    largest = sizes.max(axis=0)
    sizes /= np.where(largest > 0, largest, 1.0)
    sizes *= sizes
    return largest, sizes


def correlated_variance_terms(contributions: Array, r: Array) -> Array:
    """Return each correlated input's part of u_c²(y): its variance and half of its covariances.

    GUM 5.2.2, equation (16), with its double sum taken row by row and r(xᵢ, xᵢ) = 1:

        u_c²(y) = Σᵢ termᵢ,  where termᵢ = cᵢ u(xᵢ) Σⱼ r(xᵢ, xⱼ) cⱼ u(xⱼ)

    The contributions have the signs of their sensitivities, and `r` is the correlation matrix.
    """
    return floats(contributions * np.einsum("ij,jp->ip", r, contributions))


def correlated_combined_variance(contributions: Array, r: Array) -> Array:
    """Return u_c²(y) of correlated inputs, the sum of GUM 5.2.2, equation (16).

    Where the contributions cancel, rounding could leave a sum just below zero. That counts as 0.
    """
    return floats(np.maximum(correlated_variance_terms(contributions, r).sum(axis=0), 0))


def correlated_combined_standard_uncertainty(contributions: Array, r: Array) -> Array:
    """Return u_c(y) of correlated inputs, the root of GUM 5.2.2, equation (16)."""
    return np.sqrt(correlated_combined_variance(contributions, r))


def effective_degrees_of_freedom(shares: Array, dofs: Array) -> Array:
    """Return ν_eff of independent inputs, by the Welch–Satterthwaite formula.

    GUM G.4.1, equation (G.2b):  ν_eff = u_c⁴(y) / Σ (uᵢ⁴(y) / νᵢ)

    With the `variance_shares` uᵢ²(y) / u_c²(y), that is 1 / Σ (shareᵢ² / νᵢ). It is infinite if
    every input that contributes has an infinite ν.
    """
    return ratio(1, np.sum(shares**2 / dofs, axis=0), np.inf)


def truncated_degrees_of_freedom(dof: Array) -> Array:
    """Return ν_eff truncated to the next lower whole number, as GUM G.4.1 allows; at least 1."""
    # Without the nudge, a ν of exactly 4 that came out as 3.9999999999999996 would become 3.
    return np.maximum(np.floor(dof * (1 + 1e-9)), 1)


def normal_coverage_factor(probability: float) -> float:
    """Return the k for which ±k·u holds this share of a normal distribution (GUM table G.1)."""
    return float(special.ndtri((1 + probability) / 2))


def coverage_factor(dof: Array, probability: float) -> Array:
    """Return the k for a coverage probability p, where u has only ν degrees of freedom.

    GUM G.3 and G.4.1, with the values of table G.2:  k_p = t_p(ν_eff)

    The interval from −t_p(ν) to +t_p(ν) holds the share p of Student's t distribution.
    """
    # The quantile is slow, and many points have the same ν.
    distinct_dofs, index = np.unique(dof, return_inverse=True)
    t = special.stdtrit(np.minimum(distinct_dofs, AS_GOOD_AS_INFINITE_DOF), (1 + probability) / 2)
    k = np.where(distinct_dofs < AS_GOOD_AS_INFINITE_DOF, t, normal_coverage_factor(probability))
    return np.asarray(k[index])


def coverage_probability(k: Array, dof: Array) -> Array:
    """Return the probability that ±k·u covers. This is the inverse of `coverage_factor`."""
    return np.asarray(2 * special.stdtr(np.minimum(dof, AS_GOOD_AS_INFINITE_DOF), k) - 1)


def expanded_uncertainty(k: Array, u: Array) -> Array:
    """Return U from the coverage factor and the combined standard uncertainty.

    GUM 6.2.1, equation (18):  U = k u_c(y)
    """
    return k * u
