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
    curve_at,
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
LOWER_BOUND = 0.001


@dataclass(frozen=True)
class Rating:
    status: str
    detail: str = ""
    watch: bool = False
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
    """The paths of the calibrations."""

    def cells(self, index: int) -> tuple[Cell, Cell | None]:
        """One of today's cells, and the one that held its values at approval, if one did."""
        cell = self.today.cells[index][0]
        earlier = [
            before
            for before, _ in (self.basis.cells if self.basis else ())
            if _overlap(before.range, cell.range)
            and _overlap(before.band, cell.band)
            and before.method.model.reading_unit == cell.method.model.reading_unit
        ]
        return cell, earlier[0] if len(earlier) == 1 else None


def rate(comparison: Comparison, tighten: float) -> Rating:
    approved, curves = comparison.approved, comparison.today.curves
    if uncovered := uncovered_row(approved, curves):
        return Rating(NOT_ACHIEVED, uncovered)
    if above := excesses(approved, curves):
        return _rate_excess(comparison, above)
    pairs = [comparison.cells(index) for index in range(len(curves))]
    lost = lost_readings(comparison.today, comparison.basis, pairs)
    if lost and (above := excesses(approved, _with_devices_of_approval(comparison))):
        return _not_achieved_without_evidence(comparison, above[0], lost)
    lost = lost or lost_traceability(comparison.today, comparison.basis)
    gain = largest_gain(approved, comparison.fresh)
    if gain is None or gain.share <= tighten + 1e-9:
        return Rating(HOLDS, keeps_basis=bool(lost))
    at = with_unit(brief(gain.x, 6), approved.unit)
    lower = f"A fresh statement is {percent(gain.share, 2)} lower at {at}"
    if lost:
        return Rating(HOLDS, f"{lower}, but that is no improvement: {lost}.", keeps_basis=True)
    cell, before = pairs[curve_at(curves, gain)]
    cause = what_moved(cell, before, gain.x, comparison.files, has_risen=False)
    return Rating(CAN_TIGHTEN, f"{lower}. {cause}")


def still_serves(
    drafted: Statement, fresh: Statement, curves: Sequence[Curve], tighten: float
) -> bool:
    """Whether a draft's statement covers today's curves, and is near enough to a fresh one.

    Near enough is half the threshold for tightening, so that a draft is not half way to
    `can-tighten` on the day of its approval.
    """
    gain = largest_gain(drafted, fresh)
    is_near = gain is not None and gain.share <= tighten / 2 + 1e-9
    return is_near and not understatement(drafted, curves)


def _rate_excess(comparison: Comparison, above: Sequence[Excess]) -> Rating:
    """Today's budget lies above the statement. Chance may explain that, or may not."""
    for excess in above:
        is_certain = excess.is_above & ~_may_be_chance(comparison, excess)
        if is_certain.any():
            point = int(np.where(is_certain, excess.shares, -np.inf).argmax())
            return Rating(NOT_ACHIEVED, _described(comparison, excess, point))
    described = _described(comparison, above[0], int(above[0].shares.argmax()))
    detail = f"{described} That is still within the sampling noise of the Type A term."
    return Rating(HOLDS, detail, watch=True, keeps_basis=True)


def _may_be_chance(comparison: Comparison, excess: Excess) -> Mask:
    """Where the statement covers both the least credible budget, and that with the old readings.

    The second differs from the budget of its approval only by what chance cannot move, such as a
    Type B term. A statement that never had readings behind it gets no benefit of the doubt.
    """
    cell, before = comparison.cells(excess.curve)
    if before is None or before.device.repeatability is None:
        return np.zeros(excess.x.shape, dtype=np.bool_)
    curve = comparison.today.curves[excess.curve]
    chances = max(sum(device.chances for device in comparison.today.devices), 1)
    at_least = _budget_with(cell, curve, replace(cell.device, bound=LOWER_BOUND / chances))
    as_approved = _budget_with(cell, curve, _with_type_a_of(cell.device, before.device))
    needed = np.interp(excess.x, curve.x, np.maximum(at_least, as_approved))
    return np.asarray(needed * (1 - 10 * NEGLIGIBLE_SHARE) <= excess.stated)


def _budget_with(cell: Cell, curve: Curve, device: Device) -> Array:
    """U at the curve's points with another device, without the curve's numerical margins."""
    return curve.U * cell.change_with(device, curve.x)


def _with_type_a_of(device: Device, other: Device) -> Device:
    return replace(
        device,
        repeatability=other.repeatability,
        reproducibility=other.reproducibility,
        between_days=other.between_days,
        response=device.response or other.response,
    )


def _with_devices_of_approval(comparison: Comparison) -> list[Curve]:
    """Today's curves with the Type A terms of the approval, so that a loss hides no rise."""
    curves = []
    for index, curve in enumerate(comparison.today.curves):
        cell, before = comparison.cells(index)
        if before is not None and before.device.repeatability is not None:
            expanded = _budget_with(cell, curve, _with_type_a_of(cell.device, before.device))
            curve = replace(curve, U=expanded, ceiling=expanded * (1 - 10 * NEGLIGIBLE_SHARE))
        curves.append(curve)
    return curves


def _not_achieved_without_evidence(comparison: Comparison, excess: Excess, lost: str) -> Rating:
    point = int(excess.shares.argmax())
    cell, before = comparison.cells(excess.curve)
    if before is not None:
        cell = replace(cell, device=_with_type_a_of(cell.device, before.device))
    cause = what_moved(cell, before, float(excess.x[point]), comparison.files, has_risen=True)
    seen = excess.in_words(comparison.approved, point)
    return Rating(NOT_ACHIEVED, f"{seen} {cause} The Type A term is the approved one, as {lost}.")


def _described(comparison: Comparison, excess: Excess, point: int) -> str:
    cell, before = comparison.cells(excess.curve)
    cause = what_moved(cell, before, float(excess.x[point]), comparison.files, has_risen=True)
    return f"{excess.in_words(comparison.approved, point)} {cause}"


def _overlap(one: Range | None, other: Range | None) -> bool:
    if one is None or other is None or one == other:
        return one == other
    return max(one.low, other.low) < min(one.high, other.high)
