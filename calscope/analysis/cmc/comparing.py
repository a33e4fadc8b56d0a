"""A statement beside curves or beside another statement: where it is too low, or too high."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from calscope.analysis.arrays import Array, Mask
from calscope.analysis.cmc.curve import Curve, floor_of
from calscope.analysis.cmc.formulas import lowest_between, stated_values
from calscope.analysis.method import Range
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.statements.rows import Band, Subrange
from calscope.analysis.statements.statement import Statement


@dataclass(frozen=True)
class Gap:
    """Where a statement lies farthest from what it is held against."""

    share: float
    x: float
    row: Subrange


def largest_gain(approved: Statement, fresh: Statement) -> Gap | None:
    """Where the fresh statement lies lowest beside the approved one; None if they never meet."""
    gaps = []
    for old in approved.subranges:
        for new in fresh.subranges:
            if _meet(old.span, new.span) and _meet(old.band, new.band):
                x = np.linspace(float(max(old.low, new.low)), float(min(old.high, new.high)), 65)
                before = stated_values(old, x)
                shares = (before - stated_values(new, x)) / np.where(before > 0, before, 1.0)
                gaps.append(Gap(float(shares.max()), float(x[shares.argmax()]), new))
    return max(gaps, key=lambda gap: (gap.share, gap.x), default=None)


def curve_at(curves: Sequence[Curve], gap: Gap) -> int:
    """The place among the curves of the one that holds the gap."""
    beside = [index for index, _ in _curves_beside(gap.row, curves)]
    return min(beside, key=lambda index: curves[index].range.distance(np.array(gap.x)).item())


def uncovered_row(statement: Statement, curves: Sequence[Curve]) -> str:
    """A row that reaches beyond the curves' ranges or bands, in words; empty if there is none."""
    for row, (span, _) in zip(statement.subranges, statement.texts(), strict=True):
        if not _is_covered(row, [curve for _, curve in _curves_beside(row, curves)]):
            return f"The method no longer covers {span}."
    return ""


@dataclass(frozen=True)
class Excess:
    """A curve beside the statement, at the points where both are known."""

    curve: int
    """Its place among the curves."""
    x: Array
    needed: Array
    stated: Array

    @property
    def shares(self) -> Array:
        """By how much the curve lies above the statement."""
        return (self.needed - self.stated) / np.where(self.stated > 0, self.stated, 1e-300)

    @property
    def is_above(self) -> Mask:
        return self.shares > 1e-9

    def in_words(self, statement: Statement, point: int) -> str:
        needed, stated = (
            with_unit(brief(values[point], 4), statement.uncertainty_unit)
            for values in (self.needed, self.stated)
        )
        at = with_unit(brief(self.x[point], 6), statement.unit)
        return f"At {at} the budget gives {needed}, and the scope says {stated}."


def excesses(statement: Statement, curves: Sequence[Curve]) -> list[Excess]:
    """For each row and curve where the curve rises above the row, the worst first."""
    above = []
    for row in statement.subranges:
        for index, curve in _curves_beside(row, curves):
            low, high = float(max(row.low, curve.range.low)), float(min(row.high, curve.range.high))
            x = np.union1d(curve.x[(curve.x > low) & (curve.x < high)], [low, high])
            stated = lowest_between(row.formula, x) if row.formula else stated_values(row, x)
            excess = Excess(index, x, np.interp(x, curve.x, floor_of(curve)), stated)
            if excess.is_above.any():
                above.append(excess)
    return sorted(above, key=lambda excess: -excess.shares.max())


def understatement(statement: Statement, curves: Sequence[Curve]) -> str:
    """Where the printed numbers claim better than the curves, in words; empty if nowhere."""
    if uncovered := uncovered_row(statement, curves):
        return uncovered
    if above := excesses(statement, curves):
        return above[0].in_words(statement, int(above[0].shares.argmax()))
    return ""


def _curves_beside(row: Subrange, curves: Sequence[Curve]) -> Iterator[tuple[int, Curve]]:
    """Those that share values with the row. A boundary belongs to the lower range or band."""
    ranges, bands = {c.range.high for c in curves}, {c.band.high for c in curves if c.band}
    for index, curve in enumerate(curves):
        span = Band.among(curve.range.low, curve.range.high, ranges)
        band = Band.among(curve.band.low, curve.band.high, bands) if curve.band else None
        if _meet(row.span, span) and _meet(row.band, band):
            yield index, curve


def _meet(one: Band | None, other: Band | None) -> bool:
    """Whether some value belongs to both."""
    if one is None or other is None:
        return True
    low, high = max(one.low, other.low), min(one.high, other.high)
    return low < high or (one.holds(low) and other.holds(low))


def _is_covered(part: Subrange, curves: Sequence[Curve]) -> bool:
    bands = [curve.band for curve in curves if curve.band]
    return _fills(part.span, [curve.range for curve in curves]) and (
        part.band is None or _fills(part.band, bands)
    )


def _fills(span: Band, pieces: Sequence[Range]) -> bool:
    reached: Decimal = span.low
    for piece in sorted(pieces, key=lambda piece: piece.low):
        if piece.low <= reached:
            reached = max(reached, piece.high)
    return bool(pieces) and reached >= span.high
