"""Whether an approved CMC still holds, given that today's Type A term is only an estimate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calscope.analysis.arrays import Array, Mask
from calscope.analysis.best_device.device import Device
from calscope.analysis.cmc.capability import Capability
from calscope.analysis.cmc.causes import lost_readings, lost_traceability, what_moved
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.cmc.comparing import (
    Excess,
    curve_index_at,
    excesses,
    largest_gain,
    uncovered_row,
    understatement,
)
from calscope.analysis.cmc.curve import Curve
from calscope.analysis.method import Range
from calscope.analysis.rounding import NEGLIGIBLE_SHARE, brief, percent, with_unit
from calscope.analysis.scope.revision import CAN_TIGHTEN, HOLDS, NOT_ACHIEVED
from calscope.analysis.statements.statement import Statement

# The chance that the true Type A term lies below its lower bound anywhere in an entry.
_LOWER_BOUND = 0.001
# A budget that is estimated anew counts as above a statement only beyond this share.
_TOLERANCE = 10 * NEGLIGIBLE_SHARE


@dataclass(frozen=True)
class Rating:
    """An approved entry's status today."""

    status: str
    detail: str = ""
    """The reason in whole sentences, as it is stored with the entry."""
    watch: bool = False
    """Whether it holds although today's estimate lies above it."""
    keeps_basis: bool = False
    """Whether the statement still rests on the curves of its approval, and not on today's."""


@dataclass(frozen=True)
class Comparison:
    """An approved statement, and what it is rated against. All are in the same units."""

    approved: Statement
    fresh: Statement
    today: Capability
    basis: Capability | None
    """The curves behind the statement when it was approved; None if it was imported."""
    files: Mapping[int, str]
    """The paths of the calibrations, by their ids."""

    def cell_now_and_before(self, index: int) -> tuple[Cell, Cell | None]:
        """Give one of today's cells, and the one that held its values at approval, if one did."""
        cell, _ = self.today.cells[index]
        if self.basis is None:
            return cell, None
        earlier = [before for before, _ in self.basis.cells if _share_values(before, cell)]
        if len(earlier) != 1:
            return cell, None
        return cell, earlier[0]


def rate(comparison: Comparison, tighten: float) -> Rating:
    """Rate an approved statement. It can tighten if a fresh one is lower by over that share."""
    approved = comparison.approved
    curves = comparison.today.curves
    uncovered = uncovered_row(approved, curves)
    if uncovered is not None:
        return Rating(status=NOT_ACHIEVED, detail=uncovered.text)
    above = excesses(approved, curves)
    if above:
        return _rate_excess(comparison, above)

    cell_pairs = [comparison.cell_now_and_before(index) for index in range(len(curves))]
    loss = lost_readings(comparison.today, comparison.basis, cell_pairs)
    if loss:
        hidden = excesses(approved, _curves_with_approved_type_a(comparison))
        if hidden:
            return _rate_hidden_excess(comparison, hidden[0], loss)
    else:
        loss = lost_traceability(comparison.today, comparison.basis)

    gain = largest_gain(approved, comparison.fresh)
    if gain is None or gain.share <= tighten + 1e-9:
        return Rating(status=HOLDS, keeps_basis=bool(loss))
    point = with_unit(brief(gain.x, 6), approved.unit)
    is_lower = f"A fresh statement is {percent(gain.share, 2)} lower at {point}"
    if loss:
        detail = f"{is_lower}, but that is no improvement: {loss}."
        return Rating(status=HOLDS, detail=detail, keeps_basis=True)
    cell, before = cell_pairs[curve_index_at(curves, gain)]
    cause = what_moved(cell, before, gain.x, comparison.files, has_risen=False)
    return Rating(status=CAN_TIGHTEN, detail=f"{is_lower}. {cause}")


def still_serves(
    drafted: Statement, fresh: Statement, curves: Sequence[Curve], tighten: float
) -> bool:
    """Tell whether a draft's statement covers today's curves, and is near enough to a fresh one.

    Near enough is half the threshold for tightening, so that a draft is not half way to
    `can-tighten` on the day of its approval.
    """
    gain = largest_gain(drafted, fresh)
    is_near = gain is not None and gain.share <= tighten / 2 + 1e-9
    return is_near and understatement(drafted, curves) is None


def _rate_excess(comparison: Comparison, above: Sequence[Excess]) -> Rating:
    """Rate a statement that today's budget lies above. Chance may explain that, or may not."""
    for excess in above:
        is_certain = excess.is_above & ~_may_be_chance(comparison, excess)
        if is_certain.any():
            point = int(np.where(is_certain, excess.shares, -np.inf).argmax())
            return Rating(status=NOT_ACHIEVED, detail=_described(comparison, excess, point))
    worst = above[0]
    described = _described(comparison, worst, worst.worst_point)
    detail = f"{described} That is still within the sampling noise of the Type A term."
    return Rating(status=HOLDS, detail=detail, watch=True, keeps_basis=True)


def _described(comparison: Comparison, excess: Excess, point: int) -> str:
    cell, before = comparison.cell_now_and_before(excess.curve_index)
    cause = what_moved(cell, before, float(excess.x[point]), comparison.files, has_risen=True)
    return f"{excess.notice_at(comparison.approved, point).text} {cause}"


def _may_be_chance(comparison: Comparison, excess: Excess) -> Mask:
    """Mark where the statement covers the least credible budget, and that with the old readings.

    The second differs from the budget of its approval only by what chance cannot move, such as a
    Type B term. A statement that never had readings behind it gets no such allowance.
    """
    cell, before = comparison.cell_now_and_before(excess.curve_index)
    if before is None or not _has_estimates(before):
        return np.zeros(excess.x.shape, dtype=np.bool_)
    curve = comparison.today.curves[excess.curve_index]
    chances = max(sum(device.chances for device in comparison.today.devices), 1)
    at_least = _expanded_with(cell, curve, replace(cell.device, bound=_LOWER_BOUND / chances))
    as_approved = _expanded_with(cell, curve, _with_type_a_of(cell, before.device))
    needed = np.interp(excess.x, curve.x, np.maximum(at_least, as_approved))
    return np.asarray(needed * (1 - _TOLERANCE) <= excess.stated)


def _expanded_with(cell: Cell, curve: Curve, device: Device) -> Array:
    """Give U at the curve's points with another device, without the curve's numerical margins."""
    return curve.U * cell.change_with(device, curve.x)


def _has_estimates(cell: Cell) -> bool:
    """Tell whether its budget has terms from readings, which chance makes vary."""
    derived = cell.method.model.derived
    return cell.device.repeatability is not None or any(
        name in derived for name in cell.device.columns
    )


def _with_type_a_of(cell: Cell, other: Device) -> Device:
    device = cell.device
    derived = cell.method.model.derived
    return replace(
        device,
        columns={
            **device.columns,
            **{name: other.columns[name] for name in derived if name in other.columns},
        },
        repeatability=other.repeatability,
        between_operators=other.between_operators,
        between_days=other.between_days,
        response=device.response or other.response,
    )


def _curves_with_approved_type_a(comparison: Comparison) -> list[Curve]:
    """Give today's curves with the Type A terms of the approval, so that a loss hides no rise."""
    curves = []
    for index, curve in enumerate(comparison.today.curves):
        cell, before = comparison.cell_now_and_before(index)
        if before is None or not _has_estimates(before):
            curves.append(curve)
        else:
            expanded = _expanded_with(cell, curve, _with_type_a_of(cell, before.device))
            curves.append(replace(curve, U=expanded, ceiling=expanded * (1 - _TOLERANCE)))
    return curves


def _rate_hidden_excess(comparison: Comparison, excess: Excess, loss: str) -> Rating:
    """Rate a statement that today's budget lies below only because readings have been lost."""
    point = excess.worst_point
    cell, before = comparison.cell_now_and_before(excess.curve_index)
    if before is not None:
        cell = replace(cell, device=_with_type_a_of(cell, before.device))
    cause = what_moved(cell, before, float(excess.x[point]), comparison.files, has_risen=True)
    figures = excess.notice_at(comparison.approved, point).text
    detail = f"{figures} {cause} The Type A term is the approved one, as {loss}."
    return Rating(status=NOT_ACHIEVED, detail=detail)


def _share_values(before: Cell, now: Cell) -> bool:
    return (
        _overlap(before.range, now.range)
        and _overlap(before.band, now.band)
        and before.method.model.reading_unit == now.method.model.reading_unit
    )


def _overlap(first: Range | None, second: Range | None) -> bool:
    if first == second:
        return True
    if first is None or second is None:
        return False
    return max(first.low, second.low) < min(first.high, second.high)
