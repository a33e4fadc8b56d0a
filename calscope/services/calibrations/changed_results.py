"""What a new evaluation has done to a calibration's earlier results, and how a run says so."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.errors import CalscopeError, quote
from calscope.models.database import among
from calscope.models.mapping.results import NewResults
from calscope.models.results import IS_NEWEST, CalibrationState, Evaluation, PointResult
from calscope.notices import Notice, NoticeKind
from calscope.services.calibrations.method_choice import MethodChoice

STANDARD_KEPT = NoticeKind(
    "standard-kept",
    "The method names the standard {named}. {count} of its calibrations, from {first} to {last}, "
    "keep {kept}, as they were made with it. If {named} was used for some of them: "
    "calscope reevaluate {method} --since DATE --reason …",
)
MOVED_BY_CORRECTION = NoticeKind(
    "moved-by-correction",
    "The edit corrects the method for all days, and has moved the results of {moved} of its "
    "{count} earlier calibrations. If it is a new issue, add valid_from = DATE and run again.",
)
MOVED_BY_ISSUE = NoticeKind(
    "moved-by-issue",
    "The edit, which is valid from {day}, has moved the results of {moved} of the {count} earlier "
    "calibrations that it bears on.",
)
MOVED_BY_STANDARD = NoticeKind(
    "moved-by-standard",
    "A change of its standards has moved the results of {moved} of its earlier calibrations.",
)
MOVED_BY_UPGRADE = NoticeKind(
    "moved-by-upgrade",
    "This release of calscope gives other results for {moved} of its earlier calibrations.",
)

# Why a calibration is evaluated again.
_EDIT = "edit"
_STANDARD = "standard"
_UPGRADE = "upgrade"

# A result has moved if it or its U differs by more than this share of U.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, kw_only=True)
class ResultChange:
    """A calibration that had results, and has been evaluated again."""

    method: str
    method_file: str
    valid_from: date | None
    """As the method's file has it now."""
    day: date
    cause: str
    has_moved: bool
    kept_standards: list[tuple[str, str]]
    """The id that the method names, with that of the standard which is kept in its place."""


@dataclass(frozen=True)
class _Point:
    value: float
    expanded: float


def earlier_points(session: Session, states: Sequence[CalibrationState]) -> dict[int, list[_Point]]:
    """Load the current results of these calibrations, before others are appended."""
    ids = [state.id for state in states if state.fingerprint is not None]
    points: dict[int, list[_Point]] = defaultdict(list)
    if not ids:
        return points
    query = (
        select(PointResult.calibration_id, PointResult.value, PointResult.expanded)
        .join(Evaluation)
        .where(among(Evaluation.calibration_id, ids), IS_NEWEST)
        .order_by(PointResult.number)
    )
    for row in session.execute(query):
        points[row.calibration_id].append(_Point(row.value, row.expanded))
    return points


def change_of(
    state: CalibrationState,
    choice: MethodChoice,
    earlier: Sequence[_Point],
    fresh: NewResults,
    valid_from: date | None,
) -> ResultChange:
    if state.version_id != fresh.version_id:
        cause = _EDIT
    elif state.standard_uses != list(fresh.standard_uses):
        cause = _STANDARD
    else:
        cause = _UPGRADE
    return ResultChange(
        method=state.method,
        method_file=choice.method.path,
        valid_from=valid_from,
        day=state.day,
        cause=cause,
        has_moved=_has_moved(earlier, fresh),
        kept_standards=[(named, kept.id) for named, kept in choice.kept.items()],
    )


def _has_moved(earlier: Sequence[_Point], fresh: NewResults) -> bool:
    """A calibration that had no budget, or has none now, is named among the refusals instead."""
    evaluated = fresh.evaluated
    if not earlier or isinstance(evaluated, CalscopeError):
        return False
    values = evaluated.budget.value[evaluated.where]
    uncertainties = evaluated.budget.U[evaluated.where]
    for point, value, expanded in zip(earlier, values, uncertainties, strict=True):
        negligible = _NEGLIGIBLE * point.expanded
        is_same_value = math.isclose(value, point.value, abs_tol=negligible)
        if not is_same_value or not math.isclose(expanded, point.expanded, abs_tol=negligible):
            return True
    return False


def warnings_on_changes(changes: Sequence[ResultChange]) -> list[Notice]:
    """Say for each method which standards were kept, and how many results have moved."""
    by_cause: dict[tuple[str, str], list[ResultChange]] = defaultdict(list)
    for change in changes:
        by_cause[change.method, change.cause].append(change)
    warnings = []
    for alike in by_cause.values():
        of_method = _on_kept_standards(alike) + _on_moved_results(alike)
        warnings += [warning.about(alike[0].method_file) for warning in of_method]
    return warnings


def _on_kept_standards(changes: Sequence[ResultChange]) -> list[Notice]:
    if changes[0].cause != _EDIT:
        return []
    days: dict[tuple[str, str], list[date]] = defaultdict(list)
    for change in changes:
        for pair in change.kept_standards:
            days[pair].append(change.day)
    return [
        STANDARD_KEPT(
            named=quote(named),
            kept=quote(kept),
            count=len(days[named, kept]),
            first=min(days[named, kept]),
            last=max(days[named, kept]),
            method=quote(changes[0].method),
        )
        for named, kept in days
    ]


def _on_moved_results(changes: Sequence[ResultChange]) -> list[Notice]:
    moved = sum(change.has_moved for change in changes)
    first = changes[0]
    if not moved:
        return []
    if first.cause == _STANDARD:
        return [MOVED_BY_STANDARD(moved=moved)]
    if first.cause == _UPGRADE:
        return [MOVED_BY_UPGRADE(moved=moved)]
    if first.valid_from:
        return [MOVED_BY_ISSUE(day=first.valid_from, moved=moved, count=len(changes))]
    return [MOVED_BY_CORRECTION(moved=moved, count=len(changes))]
