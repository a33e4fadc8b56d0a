"""A curve U(x), sampled so finely that a statement can be checked against the samples alone."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.method import Range
from calscope.analysis.rounding import exact, plain
from calscope.errors import CalscopeError

# A U of 0.30000000000000004 is 0.3, and must not be printed as 0.31.
_FLOAT_NOISE = 1e-12


@dataclass(frozen=True)
class Fineness:
    linear_steps: int = 256
    steps_per_decade: int = 16
    decades_towards_zero: int = 10
    straightness: float = 2e-5
    most_halvings: int = 16
    most_points: int = 20_000


FINE = Fineness()
# Each point is a simulation, and nothing below its noise is worth resolving.
FOR_SIMULATION = Fineness(16, 2, 6, 2e-3, 8, 400)


@dataclass(frozen=True)
class Curve:
    range: Range
    x: Array
    U: Array
    ceiling: Array
    """U plus a margin for curvature: the straight lines between these lie above the curve."""
    kinks: Array
    band: Range | None = None
    has_one_k: bool = False
    """Whether the coverage factor is the same all along it."""


def _falls_to_zero(curve: Curve) -> bool:
    return bool(curve.U.min() <= _FLOAT_NOISE * curve.U.max())


def floor_of(curve: Curve) -> Array:
    """The ceiling less its binary noise, which near a zero is that of the far end."""
    return curve.ceiling * (1 - _FLOAT_NOISE) - 1e-15 * float(curve.U.max()) * _falls_to_zero(curve)


def basis_of(curve: Curve) -> Array:
    """What the excess is a share of: U, but not less than a thousandth where U falls to zero."""
    return np.maximum(curve.U, curve.U.max() / 1e3) if _falls_to_zero(curve) else curve.U


def through_points(x: Array, expanded: Array) -> Curve:
    """Straight between the ascending points of a table."""
    span = Range(*(Decimal(plain(exact(end).normalize())) for end in (x[0], x[-1])))
    moved = max(abs(float(span.low) - x[0]), abs(float(span.high) - x[-1]))
    if 0 < 1e-9 * np.ptp(x) < moved:
        raise CalscopeError(
            "the table's points lie too close together for their size",
            "Give them as offsets from a nominal value, or state one spot value.",
        )
    x = floats([float(span.low), *x[1:-1], float(span.high)][: x.size])
    grid = np.union1d(coarse_grid(span), x)
    values = floats(np.interp(grid, x, expanded))
    return Curve(span, grid, values, values, x[1:-1])


def coarse_grid(span: Range, fineness: Fineness = FINE) -> Array:
    """Even steps, and logarithmic ones wherever the range covers decades or holds zero."""
    low, high = float(span.low), float(span.high)
    largest = max(abs(low), abs(high))
    if not largest:
        return floats(0.0)
    holds_zero = low <= 0 <= high
    least = largest / 10**fineness.decades_towards_zero if holds_zero else min(abs(low), abs(high))
    count = int(np.log10(largest / least) * fineness.steps_per_decade)
    steps = np.geomspace(least, largest, count)[1:-1]
    grid = np.concatenate([np.linspace(low, high, fineness.linear_steps + 1), steps, -steps, [0.0]])
    return np.unique(grid[(grid >= low) & (grid <= high)])


def trace(
    function: Callable[[Array], Array],
    span: Range,
    kinks: Iterable[float] = (),
    fineness: Fineness = FINE,
) -> Curve:
    """Halve each step until the curve is straight across it."""
    inside = floats(sorted(x for x in kinks if float(span.low) < x < float(span.high)))
    x = np.union1d(coarse_grid(span, fineness), inside)
    y = function(x)
    margin = np.zeros(x.size - 1)
    pending = np.arange(x.size - 1)
    for _ in range(fineness.most_halvings):
        if not pending.size or x.size > fineness.most_points:
            break
        middle = (x[pending] + x[pending + 1]) / 2
        found = function(middle)
        bulge = found - (y[pending] + y[pending + 1]) / 2
        # A kink anywhere in a step rises at most twice as far above its chord as the middle does.
        margin[pending] = np.where(bulge > 1e-13 * found, 2 * bulge, 0.0)
        x, y = np.insert(x, pending + 1, middle), np.insert(y, pending + 1, found)
        margin = np.insert(margin, pending + 1, margin[pending])
        bent = (pending + np.arange(pending.size))[np.abs(bulge) > fineness.straightness * found]
        pending = np.sort(np.concatenate([bent, bent + 1]))
    x, distinct = np.unique(x, return_index=True)
    ceiling = y + np.maximum(np.append(margin, 0.0), np.insert(margin, 0, 0.0))
    return Curve(span, x, y[distinct], np.maximum.reduceat(ceiling, distinct), inside)
