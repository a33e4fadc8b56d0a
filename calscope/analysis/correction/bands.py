"""Half-widths about a fitted function. All assume normal scatter, and that its terms are right."""

from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, Mask, floats
from calscope.analysis.correction.factors import simultaneous_factor, tolerance_factor
from calscope.analysis.correction.polynomial import Fit
from calscope.analysis.uncertainty.gum import coverage_factor

_PATH_STEPS = 1000


@dataclass(frozen=True, kw_only=True)
class Levels:
    """What the bands are to cover."""

    probability: float = 0.95
    share: float = 0.95
    """The share of all future readings that the tolerance band is to hold."""
    low: float | None = None
    high: float | None = None
    """The interval of the simultaneous band; by default the calibrated range."""

    def interval(self, fit: Fit) -> tuple[float, float]:
        """Give the ends of the simultaneous band's interval."""
        low = fit.low if self.low is None else self.low
        high = fit.high if self.high is None else self.high
        return low, high


@dataclass(frozen=True, kw_only=True)
class Bands:
    """A function's value at each x, its standard uncertainty, and its four bands' half-widths."""

    x: Array
    value: Array
    u: Array
    confidence: Array
    """Covers the true function at one x."""
    simultaneous: Array
    """Covers it at every x of the interval at once. An x outside stretches the interval to it."""
    prediction: Array
    """Covers one future reading."""
    tolerance: Array
    """Covers that share of all future readings at x, with that confidence."""
    extrapolated: Mask


def bands(fit: Fit, x: Array, levels: Levels) -> Bands:
    """Find the function and its four bands at each x."""
    u = fit.u(x)
    scatter = fit.sigma * fit.relative_scatter(x)
    t = coverage_factor(floats(fit.sigma_dof), levels.probability)
    k = _tolerance_factors(fit, x, levels)
    c = _simultaneous_factors(fit, x, levels)
    return Bands(
        x=x,
        value=fit.value(x),
        u=u,
        confidence=t * u,
        simultaneous=c * u,
        prediction=t * np.hypot(u, scatter),
        tolerance=k * scatter,
        extrapolated=fit.is_extrapolated(x),
    )


def _tolerance_factors(fit: Fit, x: Array, levels: Levels) -> Array:
    if not x.size:
        return floats([])
    d = fit.leverage(x) / fit.relative_scatter(x)
    return tolerance_factor(d, fit.sigma_dof, levels.share, levels.probability)


def _simultaneous_factors(fit: Fit, x: Array, levels: Levels) -> Array:
    """Give c at each x, over the band's interval stretched to reach that x."""
    low, high = levels.interval(fit)
    intervals = [(min(low, value), max(high, value)) for value in x.tolist()]
    factors = {
        (start, end): factor_over(fit, start, end, levels.probability)
        for start, end in set(intervals)
    }
    return floats([factors[interval] for interval in intervals])


def factor_over(fit: Fit, low: float, high: float, probability: float) -> float:
    """Give the simultaneous band's c for the interval from `low` to `high`.

    The steps along the interval are even in an angle, not in x. So most of them go among the
    points, where the path turns fastest.
    """
    middle = (fit.low + fit.high) / 2
    half_range = (fit.high - fit.low) / 2 or 1.0
    first_angle, last_angle = np.arctan((np.array([low, high]) - middle) / half_range)
    angles = np.linspace(first_angle, last_angle, _PATH_STEPS)
    x = np.clip(middle + half_range * np.tan(angles), low, high)
    return simultaneous_factor(fit.design(x) @ fit.root, fit.sigma_dof, probability)
