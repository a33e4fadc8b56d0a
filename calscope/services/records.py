"""What is stored: the counts, an instrument's results, and taking a calibration out of use."""

from dataclasses import dataclass, fields
from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.arrays import floats
from calscope.analysis.correction.bands import Bands
from calscope.analysis.correction.polynomial import Fit
from calscope.errors import CalscopeError, quote, suggest
from calscope.models import audit
from calscope.models.calibrations import (
    CURRENT,
    WITHDRAWN,
    CalibrationRow,
    PointRow,
    current_counts,
)
from calscope.models.results import Correction, Evaluation, PointResult
from calscope.models.runs import Run, last_run, standing_refusals
from calscope.models.scope import Revision, newest_revision
from calscope.services.laboratory import Laboratory, system_user
from calscope.services.runs import Remark


@dataclass(frozen=True)
class Status:
    files: int
    calibrations: int
    readings: int
    refused: list[Remark]
    revision: Revision | None
    last_run: Run | None


@dataclass(frozen=True)
class StoredFunction:
    fit: Fit
    bands: Bands
    is_sensor: bool


@dataclass(frozen=True)
class Results:
    calibration: CalibrationRow
    unit: str
    reading_unit: str
    points: list[PointResult]
    directions: list[str]
    """For each point: up, down or empty."""
    function: StoredFunction | None
    warnings: list[str]


def status(lab: Laboratory) -> Status:
    with lab.transaction() as session:
        refused = [Remark(row.file, row.reason) for row in standing_refusals(session)]
        return Status(
            *current_counts(session), refused, newest_revision(session), last_run(session)
        )


def results(lab: Laboratory, instrument: str, day: date | None = None) -> list[Results]:
    """The instrument's calibrations of that day, or of its latest."""
    in_use = CalibrationRow.state == CURRENT
    with lab.transaction() as session:
        query = select(CalibrationRow).where(in_use, CalibrationRow.instrument == instrument)
        rows = session.scalars(query.order_by(CalibrationRow.date, CalibrationRow.id)).all()
        if not rows:
            known = session.scalars(select(CalibrationRow.instrument).where(in_use).distinct())
            cause = f"there is no calibration of {quote(instrument)}"
            raise CalscopeError(cause, suggest(instrument, known))
        chosen = [row for row in rows if row.date == (day or rows[-1].date)]
        if not chosen:
            days = ", ".join(dict.fromkeys(str(row.date) for row in rows[-10:]))
            raise CalscopeError(
                f"{quote(instrument)} has no calibration of {day}", f"It has: {days}."
            )
        return [_results(session, row) for row in chosen]


def _results(session: Session, row: CalibrationRow) -> Results:
    evaluation, correction = session.get(Evaluation, row.id), session.get(Correction, row.id)
    if evaluation is None or correction is None or evaluation.fingerprint != correction.fingerprint:
        return Results(row, "", "", [], [], None, ["The last run did not get to it. Run again."])
    warnings = [*row.warnings]
    for result, name in ((evaluation, "budget"), (correction, "correction function")):
        warnings += [f"There is no {name}: {result.failure}"] if result.failure else []
    query = select(PointResult).filter_by(calibration_id=row.id).order_by(PointResult.number)
    function = None if correction.failure else _function(correction)
    points = list(session.scalars(query))
    ways = select(PointRow.direction).filter_by(calibration_id=row.id).order_by(PointRow.number)
    directions = list(session.scalars(ways))[: len(points)]
    units = evaluation.unit, evaluation.reading_unit
    return Results(row, *units, points, directions, function, warnings)


def _function(row: Correction) -> StoredFunction:
    stored = {field.name: getattr(row, field.name) for field in fields(Fit)}
    size = len(stored["terms"])
    stored["terms"] = tuple(stored["terms"])
    stored["coefficients"] = floats(stored["coefficients"])
    stored["root"] = floats(stored["root"]).reshape(size, size)
    bands = Bands(*(floats(getattr(row, field.name)) for field in fields(Bands)))
    return StoredFunction(Fit(**stored), bands, row.is_sensor)


def withdraw(lab: Laboratory, number: int, reason: str) -> CalibrationRow:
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
        audit.record(session, system_user(), [event])
    return row
