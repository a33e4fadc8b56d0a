"""Finding stored calibrations, their files and their results."""

from collections.abc import Iterable
from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.errors import CalscopeError, NotFound, quote, suggest
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.files import StoredFile
from calscope.models.results import Evaluation, newest_evaluation
from calscope.models.settlements import instrument_aliases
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
    instrument = instrument_aliases(session).get(instrument, instrument)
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


def versions_up_to(session: Session, row: CalibrationRow) -> list[int]:
    """List a calibration's number, and those of the versions that it has corrected."""
    versions = [row.id]
    while row.supersedes:
        row = session.get_one(CalibrationRow, row.supersedes)
        versions.append(row.id)
    return versions


def newest_versions(session: Session, numbers: Iterable[int]) -> dict[int, int]:
    """Give for each calibration the number of its newest version, which may be its own."""
    query = select(CalibrationRow.supersedes, CalibrationRow.id)
    rows = session.execute(query.where(CalibrationRow.supersedes.is_not(None)))
    successors = {row.supersedes: row.id for row in rows}
    newest = {}
    for number in numbers:
        newest[number] = number
        while newest[number] in successors:
            newest[number] = successors[newest[number]]
    return newest


def stored_content(lab: Laboratory, sha256: str) -> bytes:
    """Give the bytes of a stored file."""
    with lab.transaction() as session:
        return session.get_one(StoredFile, sha256).content


def current_results(session: Session, row: CalibrationRow) -> Evaluation:
    """Find a calibration's newest results, or refuse if it has none yet."""
    evaluation = newest_evaluation(session, row.id)
    if evaluation is None:
        raise CalscopeError(f"the last run did not get to calibration {row.id}", "Run again.")
    return evaluation
