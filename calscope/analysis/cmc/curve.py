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
    """How finely a curve is sampled."""

    linear_steps: int
    steps_per_decade: int
    decades_towards_zero: int
    straightness: float
    """A step is straight if its middle lies within this share of U from its chord."""
    most_halvings: int
    most_points: int


FINE = Fineness(
    linear_steps=256,
    steps_per_decade=16,
    decades_towards_zero=10,
    straightness=2e-5,
    most_halvings=16,
    most_points=20_000,
)
# Each point is a simulation, and nothing below its noise is worth resolving.
FOR_SIMULATION = Fineness(
    linear_steps=16,
    steps_per_decade=2,
    decades_towards_zero=6,
    straightness=2e-3,
    most_halvings=8,
    most_points=400,
)


@dataclass(frozen=True)
class Curve:
    """The expanded uncertainty U at ascending points x of one range."""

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
    """Give the least that a statement may say: the ceiling, less its binary noise."""
    floor = curve.ceiling * (1 - _FLOAT_NOISE)
    if _falls_to_zero(curve):
        # Near a zero, the noise is that of the far end.
        return floor - 1e-15 * float(curve.U.max())
    return floor


def excess_basis_of(curve: Curve) -> Array:
    """Give what an excess is a share of: U, but at least a thousandth where U falls to zero."""
    if _falls_to_zero(curve):
        return floats(np.maximum(curve.U, curve.U.max() / 1e3))
    return curve.U


def through_points(x: Array, expanded: Array) -> Curve:
    """Make a curve that is straight between the ascending points of a table."""
    span = Range(low=_as_printed(x[0]), high=_as_printed(x[-1]))
    low = float(span.low)
    high = float(span.high)
    moved_by_printing = max(abs(low - x[0]), abs(high - x[-1]))
    if 0 < 1e-9 * np.ptp(x) < moved_by_printing:
        raise CalscopeError(
            "the table's points lie too close together for their size",
            "Give them as offsets from a nominal value, or state one spot value.",
        )
    corners = floats(x).copy()
    corners[0] = low
    corners[-1] = high
    grid = np.union1d(coarse_grid(span), corners)
    values = floats(np.interp(grid, corners, expanded))
    return Curve(range=span, x=grid, U=values, ceiling=values, kinks=corners[1:-1])


def _as_printed(value: float) -> Decimal:
    return Decimal(plain(exact(value).normalize()))


def coarse_grid(span: Range, fineness: Fineness = FINE) -> Array:
    """Give even steps, and logarithmic ones wherever the range covers decades or holds zero."""
    low = float(span.low)
    high = float(span.high)
    largest = max(abs(low), abs(high))
    if not largest:
        return floats(0.0)
    holds_zero = low <= 0 <= high
    least = largest / 10**fineness.decades_towards_zero if holds_zero else min(abs(low), abs(high))

    even = np.linspace(low, high, fineness.linear_steps + 1)
    count = int(np.log10(largest / least) * fineness.steps_per_decade)
    logarithmic = np.geomspace(least, largest, count)[1:-1]
    grid = np.concatenate([even, logarithmic, -logarithmic, [0.0]])
    return np.unique(grid[(grid >= low) & (grid <= high)])


def trace(
    function: Callable[[Array], Array],
    span: Range,
    kinks: Iterable[float] = (),
    fineness: Fineness = FINE,
) -> Curve:
    """Sample a function U(x), and halve each step until the curve is straight across it."""
    inner_kinks = floats(sorted(x for x in kinks if float(span.low) < x < float(span.high)))
    x = np.union1d(coarse_grid(span, fineness), inner_kinks)
    expanded = function(x)
    # A step has the index of its left end. Its margin is how far U may rise above its chord.
    margin = np.zeros(x.size - 1)
    pending = np.arange(x.size - 1)
    for _ in range(fineness.most_halvings):
        if not pending.size or x.size > fineness.most_points:
            break
        middle = (x[pending] + x[pending + 1]) / 2
        at_middle = function(middle)
        bulge = at_middle - (expanded[pending] + expanded[pending + 1]) / 2
        # A kink anywhere in a step rises at most twice as far above its chord as the middle does.
        margin[pending] = np.where(bulge > 1e-13 * at_middle, 2 * bulge, 0.0)

        x = np.insert(x, pending + 1, middle)
        expanded = np.insert(expanded, pending + 1, at_middle)
        margin = np.insert(margin, pending + 1, margin[pending])
        left_halves = pending + np.arange(pending.size)
        bent = left_halves[np.abs(bulge) > fineness.straightness * at_middle]
        pending = np.sort(np.concatenate([bent, bent + 1]))

    margin_to_the_right = np.append(margin, 0.0)
    margin_to_the_left = np.insert(margin, 0, 0.0)
    ceiling = expanded + np.maximum(margin_to_the_right, margin_to_the_left)
    # A step that was too narrow to halve has left an x twice.
    x, first_of_each = np.unique(x, return_index=True)
    return Curve(
        range=span,
        x=x,
        U=expanded[first_of_each],
        ceiling=np.maximum.reduceat(ceiling, first_of_each),
        kinks=inner_kinks,
    )
