"""What is stored: the counts, an instrument's calibrations, and taking one out of use."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.scope.revision import NOT_ACHIEVED
from calscope.errors import CalscopeError, NotFound, quote, suggest
from calscope.models import audit
from calscope.models.calibrations import CURRENT, WITHDRAWN, CalibrationRow, current_counts
from calscope.models.files import StoredFile
from calscope.models.results import Correction, Evaluation
from calscope.models.runs import Run, last_run, standing_refusals
from calscope.models.scope import Revision, approved_revision, latest_ratings, newest_revision
from calscope.notices import Notice
from calscope.services.remarks import untyped
from calscope.services.workspace.laboratory import Laboratory, system_user


@dataclass(frozen=True)
class Status:
    files: int
    calibrations: int
    readings: int
    refused: list[Notice]
    revision: Revision | None
    last_run: Run | None
    approved: int | None
    not_achieved: dict[str, str]
    """By method, with where."""


def status(lab: Laboratory) -> Status:
    with lab.transaction() as session:
        refused = [untyped(row.file, row.reason) for row in standing_refusals(session)]
        approved = approved_revision(session)
        number = approved.number if approved else None
        ratings = latest_ratings(session, number) if number else {}
        failing = {name: row.detail for name, row in ratings.items() if row.status == NOT_ACHIEVED}
        newest, run = newest_revision(session), last_run(session)
        return Status(*current_counts(session), refused, newest, run, number, failing)


def calibrations_of(
    session: Session,
    instrument: str,
    day: date | None,
    method: str = "",
    *,
    or_before: bool = False,
) -> list[CalibrationRow]:
    """Those of that day, or of its latest. With `or_before`, each method's latest up to it."""
    in_use = CalibrationRow.state == CURRENT
    query = select(CalibrationRow).where(in_use, CalibrationRow.instrument == instrument)
    rows = list(session.scalars(query.order_by(CalibrationRow.date, CalibrationRow.id)))
    if not rows:
        known = session.scalars(select(CalibrationRow.instrument).where(in_use).distinct())
        cause = f"there is no calibration of {quote(instrument)}"
        raise CalscopeError(cause, suggest(instrument, known))
    own = [row for row in rows if method.casefold() in ("", row.method_id.casefold())]
    if not own:
        cause = f"{quote(instrument)} has no calibration by the method {quote(method)}"
        raise CalscopeError(cause, suggest(method, {row.method_id for row in rows}))
    chosen = [row for row in own if row.date == (day or own[-1].date)]
    if or_before:
        latest = {row.method_id: row.date for row in own if row.date <= (day or date.max)}
        chosen = [row for row in own if row.date == latest.get(row.method_id)]
    if not chosen:
        days = ", ".join(dict.fromkeys(str(row.date) for row in own[-10:]))
        when = f"{'by' if or_before else 'of'} {day}"
        raise CalscopeError(f"{quote(instrument)} has no calibration {when}", f"It has: {days}.")
    return chosen


def calibration_numbered(session: Session, number: int) -> CalibrationRow:
    if row := session.get(CalibrationRow, number):
        return row
    raise NotFound(f"there is no calibration {number}")


def stored_content(lab: Laboratory, sha256: str) -> bytes:
    with lab.transaction() as session:
        return session.get_one(StoredFile, sha256).content


def results_in_step(session: Session, row: CalibrationRow) -> tuple[Evaluation, Correction]:
    evaluation, correction = session.get(Evaluation, row.id), session.get(Correction, row.id)
    if evaluation is None or correction is None or evaluation.fingerprint != correction.fingerprint:
        raise CalscopeError(f"the last run did not get to calibration {row.id}", "Run again.")
    return evaluation, correction


def withdraw(lab: Laboratory, number: int, reason: str, by: str = "") -> CalibrationRow:
    """Its record stays, and its file never brings it back."""
    if not reason.strip():
        raise CalscopeError("the reason is empty", "Say why; the audit log keeps it.")
    with lab.transaction() as session:
        row = session.get(CalibrationRow, number, with_for_update=True) if number < 2**31 else None
        if row is None or row.state != CURRENT:
            cause = (
                f"calibration {number} is {row.state} already"
                if row
                else f"there is no calibration {number}"
            )
            raise CalscopeError(cause, "'calscope results INSTRUMENT' shows the numbers in use.")
        row.state = WITHDRAWN
        event = audit.Event("calibration withdrawn", str(number), reason.strip())
        audit.record(session, by or system_user(), [event])
    return row
