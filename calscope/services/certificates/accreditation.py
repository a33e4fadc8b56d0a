"""The revision of the scope that a calibration is held to, and what its authoriser should know."""

from datetime import date

from sqlalchemy.orm import Session

from calscope.analysis.scope.revision import NOT_ACHIEVED, WITHDRAWN
from calscope.models.calibrations import CalibrationRow
from calscope.models.scope import (
    Revision,
    approved_revision,
    first_day_approved,
    last_approved_by,
    latest_ratings,
    revision_in_force,
)
from calscope.notices import Notice, NoticeKind
from calscope.services.certificates.compose import entry_in

ENTRY_NOT_ACHIEVED = NoticeKind(
    "draft-entry-not-achieved", "Today the scope's entry is rated not-achieved. {detail}"
)
ENTRY_WITHDRAWN = NoticeKind(
    "draft-entry-withdrawn", "Today the scope's entry is rated withdrawn. {detail}"
)
ENTRY_HAS_LEFT = NoticeKind(
    "draft-entry-has-left", "The entry was in the scope on {day}, and has left it since."
)
BEFORE_FIRST_APPROVAL = NoticeKind(
    "draft-before-first-approval",
    "The calibration is from before the first approval here, of {day}.",
)
ENTRY_IS_LATER = NoticeKind(
    "draft-entry-is-later",
    "It claims no accreditation, as the method came into the scope only after {day}.",
)
HAD_ENDED = NoticeKind(
    "draft-accreditation-had-ended",
    "It claims no accreditation, as that had ended on {until}, before the calibration.",
)
HAS_ENDED_SINCE = NoticeKind(
    "draft-accreditation-has-ended",
    "The accreditation has ended since, on {until}. Check that it may still be claimed.",
)


def revision_for(session: Session, day: date) -> Revision | None:
    """Find the revision in force on a calibration's day.

    What was in force before the first approval is not on record, so the first one stands for it.
    """
    first_day = first_day_approved(session)
    return revision_in_force(session, max(day, first_day)) if first_day else None


def why_not_accredited(session: Session, row: CalibrationRow) -> list[Notice]:
    """Say why a certificate claims no accreditation, if the reason is the calibration's day."""
    if entry_in(session, revision_for(session, row.date), row.method_id):
        return []
    last = last_approved_by(session, row.date)
    if last and last.approval and last.approval.until and last.approval.until < row.date:
        return [HAD_ENDED(until=last.approval.until)]
    if entry_in(session, approved_revision(session), row.method_id):
        return [ENTRY_IS_LATER(day=row.date)]
    return []


def warnings_on_accreditation(session: Session, row: CalibrationRow, today: date) -> list[Notice]:
    """Warn if the claimed accreditation no longer holds today, or is not on record for its day."""
    approved = approved_revision(session)
    first_day = first_day_approved(session)
    if approved is None or approved.approval is None or first_day is None:
        return []
    warnings = []
    rating = latest_ratings(session, approved.number).get(row.method_id)
    if entry_in(session, approved, row.method_id) is None:
        warnings.append(ENTRY_HAS_LEFT(day=max(row.date, first_day)))
    elif rating and rating.status == NOT_ACHIEVED:
        warnings.append(ENTRY_NOT_ACHIEVED(detail=rating.detail))
    elif rating and rating.status == WITHDRAWN:
        warnings.append(ENTRY_WITHDRAWN(detail=rating.detail))
    if approved.approval.until and approved.approval.until < today:
        warnings.append(HAS_ENDED_SINCE(until=approved.approval.until))
    if row.date < first_day:
        warnings.append(BEFORE_FIRST_APPROVAL(day=first_day))
    return warnings
