"""Finding stored calibrations, their files and their results."""

from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.errors import CalscopeError, NotFound, quote, suggest
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.files import StoredFile
from calscope.models.results import Correction, Evaluation
from calscope.services.workspace.laboratory import Laboratory

_MOST_CALIBRATIONS_NAMED = 10


def calibrations_of(
    session: Session,
    instrument: str,
    day: date | None,
    method: str = "",
    *,
    or_before: bool = False,
) -> list[CalibrationRow]:
    """Find an instrument's current calibrations of that day, or by default of its latest day.

    With `or_before`, find each method's latest ones up to that day.
    """
    rows = _current_calibrations(session, instrument)
    if method:
        rows = _by_method(rows, instrument, method)
    if or_before:
        last_day = day or date.max
        latest_day_of = {row.method_id: row.date for row in rows if row.date <= last_day}
        chosen = [row for row in rows if row.date == latest_day_of.get(row.method_id)]
    else:
        wanted_day = day or rows[-1].date
        chosen = [row for row in rows if row.date == wanted_day]
    if not chosen:
        days = ", ".join(dict.fromkeys(str(row.date) for row in rows[-_MOST_CALIBRATIONS_NAMED:]))
        when = f"by {day}" if or_before else f"of {day}"
        raise CalscopeError(f"{quote(instrument)} has no calibration {when}", f"It has: {days}.")
    return chosen


def _current_calibrations(session: Session, instrument: str) -> list[CalibrationRow]:
    """The oldest first."""
    is_current = CalibrationRow.state == CURRENT
    query = (
        select(CalibrationRow)
        .where(is_current, CalibrationRow.instrument == instrument)
        .order_by(CalibrationRow.date, CalibrationRow.id)
    )
    rows = list(session.scalars(query))
    if not rows:
        known = session.scalars(select(CalibrationRow.instrument).where(is_current).distinct())
        cause = f"there is no calibration of {quote(instrument)}"
        raise CalscopeError(cause, suggest(instrument, known))
    return rows


def _by_method(rows: list[CalibrationRow], instrument: str, method: str) -> list[CalibrationRow]:
    chosen = [row for row in rows if row.method_id.casefold() == method.casefold()]
    if not chosen:
        cause = f"{quote(instrument)} has no calibration by the method {quote(method)}"
        raise CalscopeError(cause, suggest(method, {row.method_id for row in rows}))
    return chosen


def calibration_numbered(session: Session, number: int) -> CalibrationRow:
    """Find a calibration by its number, whether or not it is still in use."""
    row = session.get(CalibrationRow, number)
    if row is None:
        raise NotFound(f"there is no calibration {number}")
    return row


def stored_content(lab: Laboratory, sha256: str) -> bytes:
    """Give the bytes of a stored file."""
    with lab.transaction() as session:
        return session.get_one(StoredFile, sha256).content


def results_in_step(session: Session, row: CalibrationRow) -> tuple[Evaluation, Correction]:
    """Find a calibration's budget and its correction function, if both came from the same inputs.

    A run that was cut short can leave one of them newer than the other.
    """
    evaluation = session.get(Evaluation, row.id)
    correction = session.get(Correction, row.id)
    if evaluation is None or correction is None or evaluation.fingerprint != correction.fingerprint:
        raise CalscopeError(f"the last run did not get to calibration {row.id}", "Run again.")
    return evaluation, correction
