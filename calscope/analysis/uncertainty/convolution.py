"""The exact coverage interval of a sum of independent, symmetric components.

With φ the product of the components' characteristic functions,
P(|Y| ≤ U) = (2/π) ∫₀^∞ φ(t) sin(Ut)/t dt. The midpoint rule with step 2π/L gives that
probability for Y wrapped around a period L, so L is set by the tails, and the number of steps by
how fast φ dies away.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, floats, ratio
from calscope.analysis.uncertainty.distributions import BOUNDED, UncertaintyComponent

ERROR = 1e-4  # of U

_TOLERANCE = 1e-5  # of the probability outside the interval
_CUTOFFS = 4.0 * 2.0 ** (np.arange(21) / 2)  # in 1/u; the last one serves a lone rectangle
_MOST_STEPS = 2**16
_CELLS_AT_ONCE = 2**20


def half_width(components: Sequence[UncertaintyComponent], probability: float) -> Array:
    """Return the U with P(|Y| ≤ U) = probability at each point, to within `ERROR`."""
    # The work is done in units of this size, and only at the points where it is not zero.
    size = np.sqrt(np.sum([component.scale**2 for component in components], axis=0))
    points = np.flatnonzero(size > 0)
    half_widths = np.zeros(size.shape)
    if not points.size:
        return half_widths
    scaled = [
        UncertaintyComponent(each.distribution, ratio(each.scale, size), each.dof)
        for each in components
    ]
    scaled = [component.at(points) for component in scaled if component.scale[points].any()]

    tail = 1 - probability
    error = _TOLERANCE * tail
    bound = np.sum([_beyond(component, tail / len(scaled)) for component in scaled], axis=0)
    period = bound + np.sum([_extent(component, bound, error) for component in scaled], axis=0)
    needed_steps = _cutoff(scaled, error) * period / (2 * np.pi)
    # A power of two, so that many points have the same number and are solved together.
    step_counts = np.minimum(2 ** np.ceil(np.log2(needed_steps + 16)), _MOST_STEPS).astype(int)

    for step_count in np.unique(step_counts):
        alike = np.flatnonzero(step_counts == step_count)
        batch_count = math.ceil(alike.size * step_count / _CELLS_AT_ONCE)
        for rows in np.array_split(alike, batch_count):
            at_rows = [component.at(rows) for component in scaled]
            solution = _solve(at_rows, probability, period[rows], bound[rows], step_count)
            half_widths[points[rows]] = solution * size[points[rows]]
    return half_widths


def _beyond(component: UncertaintyComponent, tail: float) -> Array:
    """Return a value that the component's magnitude exceeds with at most this probability."""
    distribution = component.distribution
    if distribution.name in BOUNDED:
        return component.scale * distribution.divisor
    dof = component.dof if distribution.name == "t" else np.full(component.dof.shape, np.inf)
    distinct_dofs, index = np.unique(dof, return_inverse=True)
    quantiles: Array = -special.stdtrit(np.minimum(distinct_dofs, 1e6), tail / 2)
    return component.scale * quantiles[index]


def _extent(component: UncertaintyComponent, bound: Array, error: float) -> Array:
    """Return how much of the period the component needs, for its wrapped tails to be harmless.

    They must add less than `error` to the probability within ±`bound`.
    """
    extent = _beyond(component, error)
    if component.distribution.name != "t":
        return extent
    # Of a heavy tail, only what lands inside the interval counts; its density is below c/x^(ν+1).
    dof = np.minimum(component.dof, 200.0)
    log_c = dof / 2 * np.log(dof) - special.betaln(dof / 2, 0.5)
    log_windows = np.log(8 * ratio(bound, component.scale, 1.0) / error)
    return floats(np.minimum(extent, component.scale * np.exp((log_c + log_windows) / (dof + 1))))


def _cutoff(components: Sequence[UncertaintyComponent], error: float) -> Array:
    """Return the t beyond which |φ| stays below `error`."""
    envelope = np.ones((components[0].scale.size, _CUTOFFS.size))
    for component in components:
        distribution = component.distribution
        t = component.scale[:, None] * _CUTOFFS
        if distribution.name == "arcsine":
            envelope /= np.sqrt(np.maximum(1, np.pi / 2 * t * distribution.divisor))
        elif distribution.name in BOUNDED:
            for width in distribution.rectangles:
                envelope /= np.maximum(1, t * width * distribution.divisor)
        else:
            envelope *= _characteristic(component, t)
    index = np.minimum(np.count_nonzero(envelope > error, axis=1), _CUTOFFS.size - 1)
    return np.asarray(_CUTOFFS[index])


def _characteristic(component: UncertaintyComponent, t: Array) -> Array:
    """Return φ of the component, where `t` is already multiplied by its scale."""
    distribution = component.distribution
    if distribution.name == "normal":
        return np.exp(-(t**2) / 2)
    if distribution.name == "arcsine":
        return np.asarray(special.j0(t * distribution.divisor))
    if distribution.name == "t":
        phi = np.empty(t.shape)
        has_few_dof = component.dof < 40
        phi[has_few_dof] = _student_exactly(t[has_few_dof], component.dof[has_few_dof])
        phi[~has_few_dof] = _student_by_debye(t[~has_few_dof], component.dof[~has_few_dof])
        return phi
    widths = [width * distribution.divisor / np.pi for width in distribution.rectangles]
    return np.asarray(np.prod([np.sinc(t * width) for width in widths], axis=0))


def _student_exactly(t: Array, dof: Array) -> Array:
    """Return φ of a t distribution, by the Bessel function K of order ν/2."""
    order = dof[:, None] / 2
    z = np.clip(np.sqrt(2 * order) * t, 1e-8, 1e4)
    logarithm = order * np.log(z / 2) - z - special.gammaln(order)
    return floats(2 * special.kve(order, z) * np.exp(logarithm))


def _student_by_debye(t: Array, dof: Array) -> Array:
    """Return φ of a t distribution by Debye's expansion (DLMF 10.41.4).

    It serves large orders, at which the Bessel function itself overflows.
    """
    order = np.minimum(dof[:, None], 1e9) / 2
    square = 2 * t**2 / order
    root = np.sqrt(1 + square)
    rise = square / (1 + root)

    def series(p: Array) -> Array:
        first = (3 * p - 5 * p**3) / 24
        second = (81 * p**2 - 462 * p**4 + 385 * p**6) / 1152
        return 1 - first / order + second / order**2

    leading = np.exp(order * (np.log1p(rise / 2) - rise)) / np.sqrt(root)
    return floats(leading * series(1 / root) / series(np.ones(1)))


def _solve(
    components: Sequence[UncertaintyComponent],
    probability: float,
    period: Array,
    bound: Array,
    step_count: int,
) -> Array:
    """Find U below `bound` by Newton's method, kept inside a shrinking bracket."""
    midpoints = np.arange(step_count) + 0.5
    t = 2 * np.pi / period[:, None] * midpoints
    weights = np.full(t.shape, 2 / np.pi) / midpoints
    for component in components:
        weights *= _characteristic(component, component.scale[:, None] * t)

    low = np.zeros(bound.shape)
    high = bound.copy()
    guess = np.minimum(1.9, 0.95 * bound)
    rows = np.arange(bound.size)  # Those that have not settled.
    for _ in range(80):
        angle = guess[rows, None] * t[rows]
        excess = np.sum(weights[rows] * np.sin(angle), axis=1) - probability
        density = np.sum(weights[rows] * t[rows] * np.cos(angle), axis=1)
        low[rows] = np.where(excess <= 0, guess[rows], low[rows])
        high[rows] = np.where(excess >= 0, guess[rows], high[rows])
        by_newton = guess[rows] - ratio(excess, density, np.inf)
        is_in_bracket = (by_newton >= low[rows]) & (by_newton <= high[rows])
        next_guess = np.where(is_in_bracket, by_newton, (low[rows] + high[rows]) / 2)
        is_moving = np.abs(next_guess - guess[rows]) > 1e-9 * next_guess
        guess[rows] = next_guess
        rows = rows[is_moving]
        if not rows.size:
            break
    return guess
