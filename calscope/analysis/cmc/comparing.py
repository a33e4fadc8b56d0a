"""A statement beside curves or beside another statement: where it is too low, or too high."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from calscope.analysis.arrays import Array, Mask
from calscope.analysis.cmc.curve import Curve, floor_of
from calscope.analysis.cmc.formulas import lowest_between, stated_values
from calscope.analysis.method import Range
from calscope.analysis.rounding import brief
from calscope.analysis.statements.rows import Span, Subrange
from calscope.analysis.statements.statement import Statement
from calscope.notices import Figure, Notice, NoticeKind

ROW_NOT_COVERED = NoticeKind("row-not-covered", "The method no longer covers {span}.")
BUDGET_ABOVE_STATEMENT = NoticeKind(
    "budget-above-statement", "At {point} the budget gives {needed}, and the scope says {stated}."
)

# Two rows are compared at so many points of their common span.
_COMPARISON_POINTS = 65


@dataclass(frozen=True)
class Gain:
    """Where a fresh statement lies lowest beside an earlier one."""

    share: float
    """By what share of the earlier U it is lower."""
    x: float
    row: Subrange
    """The fresh statement's row there."""


def largest_gain(approved: Statement, fresh: Statement) -> Gain | None:
    """Find where the fresh statement lies lowest beside the approved; None if they never meet."""
    gains = []
    for old in approved.subranges:
        for new in fresh.subranges:
            if _meet(old.span, new.span) and _meet(old.band, new.band):
                gains.append(_gain_between(old, new))
    return max(gains, key=lambda gain: (gain.share, gain.x), default=None)


def _gain_between(old: Subrange, new: Subrange) -> Gain:
    low = float(max(old.low, new.low))
    high = float(min(old.high, new.high))
    x = np.linspace(low, high, _COMPARISON_POINTS)
    before = stated_values(old, x)
    shares = (before - stated_values(new, x)) / np.where(before > 0, before, 1.0)
    return Gain(share=float(shares.max()), x=float(x[shares.argmax()]), row=new)


def curve_index_at(curves: Sequence[Curve], gain: Gain) -> int:
    """Give the place among the curves of the one that holds the gain."""

    def distance(index: int) -> float:
        return float(curves[index].range.distance(np.array(gain.x)).item())

    return min(_curves_beside(gain.row, curves), key=distance)


def uncovered_row(statement: Statement, curves: Sequence[Curve]) -> Notice | None:
    """Name the first row that reaches beyond the curves' ranges or bands, if there is one."""
    for row, (span, _) in zip(statement.subranges, statement.texts(), strict=True):
        beside = [curves[index] for index in _curves_beside(row, curves)]
        if not _is_covered(row, beside):
            return ROW_NOT_COVERED(span=span)
    return None


@dataclass(frozen=True)
class Excess:
    """A curve beside a row of the statement, at the points where both are known."""

    curve_index: int
    x: Array
    needed: Array
    stated: Array

    @property
    def shares(self) -> Array:
        """By what share the curve lies above the statement."""
        return (self.needed - self.stated) / np.where(self.stated > 0, self.stated, 1e-300)

    @property
    def is_above(self) -> Mask:
        return self.shares > 1e-9

    @property
    def worst_point(self) -> int:
        return int(self.shares.argmax())

    def notice_at(self, statement: Statement, point: int) -> Notice:
        """Give both figures at one of its points, in the statement's units."""
        return BUDGET_ABOVE_STATEMENT(
            point=Figure(brief(self.x[point], 6), statement.unit),
            needed=Figure(brief(self.needed[point], 4), statement.uncertainty_unit),
            stated=Figure(brief(self.stated[point], 4), statement.uncertainty_unit),
        )


def excesses(statement: Statement, curves: Sequence[Curve]) -> list[Excess]:
    """Find each row and curve where the curve rises above the row, the worst first."""
    above = []
    for row in statement.subranges:
        for index in _curves_beside(row, curves):
            curve = curves[index]
            low = float(max(row.low, curve.range.low))
            high = float(min(row.high, curve.range.high))
            x = np.union1d(curve.x[(curve.x > low) & (curve.x < high)], [low, high])
            excess = Excess(
                curve_index=index,
                x=x,
                needed=np.interp(x, curve.x, floor_of(curve)),
                stated=lowest_between(row.formula, x) if row.formula else stated_values(row, x),
            )
            if excess.is_above.any():
                above.append(excess)
    return sorted(above, key=lambda excess: -excess.shares.max())


def understatement(statement: Statement, curves: Sequence[Curve]) -> Notice | None:
    """Say where the printed numbers claim better than the curves; None if they nowhere do."""
    uncovered = uncovered_row(statement, curves)
    if uncovered is not None:
        return uncovered
    above = excesses(statement, curves)
    if not above:
        return None
    worst = above[0]
    return worst.notice_at(statement, worst.worst_point)


def _curves_beside(row: Subrange, curves: Sequence[Curve]) -> list[int]:
    """Give the places of the curves that share values with the row.

    A boundary belongs to the lower range or band.
    """
    tops_of_ranges = {curve.range.high for curve in curves}
    tops_of_bands = {curve.band.high for curve in curves if curve.band}
    indices = []
    for index, curve in enumerate(curves):
        span = Span.among(curve.range.low, curve.range.high, tops_of_ranges)
        band = Span.among(curve.band.low, curve.band.high, tops_of_bands) if curve.band else None
        if _meet(row.span, span) and _meet(row.band, band):
            indices.append(index)
    return indices


def _meet(first: Span | None, second: Span | None) -> bool:
    """Tell whether some value belongs to both. No band at all meets every band."""
    if first is None or second is None:
        return True
    low = max(first.low, second.low)
    high = min(first.high, second.high)
    return low < high or (first.holds(low) and second.holds(low))


def _is_covered(row: Subrange, curves: Sequence[Curve]) -> bool:
    if not _fill([curve.range for curve in curves], row.span):
        return False
    return row.band is None or _fill([curve.band for curve in curves if curve.band], row.band)


def _fill(pieces: Sequence[Range], span: Span) -> bool:
    """Tell whether the pieces together leave no gap in the span."""
    reached: Decimal = span.low
    for piece in sorted(pieces, key=lambda piece: piece.low):
        if piece.low <= reached:
            reached = max(reached, piece.high)
    return bool(pieces) and reached >= span.high
