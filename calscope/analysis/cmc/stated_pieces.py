"""A statement's rows along a computed curve, with how far they lie above it."""

from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array
from calscope.analysis.cmc.curve import Curve, excess_basis_of, floor_of
from calscope.analysis.cmc.formulas import stated_values
from calscope.analysis.statements.rows import Subrange
from calscope.analysis.statements.statement import Statement


@dataclass(frozen=True)
class StatedPiece:
    """One row of a statement, as far as it lies within one curve's range."""

    x: Array
    stated: Array
    excess_in_percent: Array
    """Of the curve's U. It is negative only where the row does not cover the curve."""


def stated_pieces(statement: Statement, curve: Curve) -> list[StatedPiece]:
    """Give a piece for each row that has the curve's band and shares a stretch of its range."""
    pieces = []
    for row in statement.subranges:
        low = max(float(row.low), curve.x[0])
        high = min(float(row.high), curve.x[-1])
        is_same_spot = low == high and curve.x.size == 1 and row.low == row.high
        if _has_same_band(row, curve) and (low < high or is_same_spot):
            x = np.union1d(curve.x[(curve.x > low) & (curve.x < high)], [low, high])
            pieces.append(_piece(row, curve, x))
    return pieces


def _has_same_band(row: Subrange, curve: Curve) -> bool:
    if row.band is None or curve.band is None:
        return row.band is None and curve.band is None
    return row.band.low == curve.band.low and row.band.high == curve.band.high


def _piece(row: Subrange, curve: Curve, x: Array) -> StatedPiece:
    stated = stated_values(row, x)
    excess = 100 * (stated / np.interp(x, curve.x, excess_basis_of(curve)) - 1)
    # Where U falls to zero, the basis may lie above a statement that covers U.
    is_below = stated < np.interp(x, curve.x, floor_of(curve)) * (1 - 1e-9)
    return StatedPiece(
        x=x,
        stated=stated,
        excess_in_percent=np.where(is_below, excess, np.maximum(excess, 0)),
    )
