"""A calibration's record, to and from its rows in `calibration` and `point`."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ARRAY, Text, cast, func, select
from sqlalchemy.dialects.postgresql import aggregate_order_by
from sqlalchemy.orm import Session

from calscope.analysis.calibrations.record import (
    READER_VERSION,
    CalibrationKey,
    CalibrationRecord,
    Digits,
    RecordedPoint,
    StoredCalibration,
)
from calscope.models.bulk import as_text, copy_columns, copy_rows
from calscope.models.calibrations import CURRENT, CalibrationRow, PointRow
from calscope.models.database import among
from calscope.models.mapping.notices import notice_columns
from calscope.notices import Notice


@dataclass(frozen=True, kw_only=True)
class NewCalibration:
    """A record that is about to be stored, and where it came from."""

    id: int
    record: CalibrationRecord
    path: str
    sha256: str
    warnings: Sequence[Notice]
    """About its file."""
    supersedes: int | None
    reader_version: int = READER_VERSION


def add_calibrations(session: Session, run: int, calibrations: Sequence[NewCalibration]) -> None:
    rows = [_calibration_columns(run, calibration) for calibration in calibrations]
    copy_rows(session, CalibrationRow, rows)
    copy_columns(session, PointRow, _point_columns(calibrations))


def _calibration_columns(run: int, calibration: NewCalibration) -> dict[str, Any]:
    record = calibration.record
    return {
        "id": calibration.id,
        "method_id": record.key.method,
        "instrument": record.key.instrument,
        "date": record.key.day,
        "customer": record.customer,
        "state": CURRENT,
        "supersedes": calibration.supersedes,
        "path": calibration.path,
        "sha256": calibration.sha256,
        "digest": record.digest,
        "units": record.units,
        "readings": record.reading_count,
        "reading_step": record.reading_step,
        "run_id": run,
        "standard_ids": list(record.standard_ids),
        "found_or_left": record.key.state,
        "reader_version": calibration.reader_version,
        **notice_columns(calibration.warnings),
    }


def _point_columns(calibrations: Sequence[NewCalibration]) -> dict[str, list[Any]]:
    owners: list[int] = []
    numbers: list[int] = []
    points: list[RecordedPoint] = []
    for calibration in calibrations:
        count = len(calibration.record.points)
        owners += [calibration.id] * count
        numbers += range(1, count + 1)
        points += calibration.record.points
    return {
        "calibration_id": owners,
        "number": numbers,
        "nominal": [point.nominal for point in points],
        "direction": [point.direction for point in points],
        "reference": [_numeric_array(point.references) for point in points],
        "reading": [_numeric_array(point.readings) for point in points],
        "source_row": [as_text(point.source_rows) for point in points],
        "operator": [as_text(point.operators) for point in points],
        "supplied": [as_text(point.supplied) for point in points],
        "labels": [as_text(dict(point.labels)) for point in points],
        "columns": [as_text(dict(point.columns)) for point in points],
    }


def _numeric_array(numbers: Sequence[Digits]) -> str:
    return "{" + ",".join(numbers) + "}"


def key_of(row: CalibrationRow) -> CalibrationKey:
    return CalibrationKey(
        method=row.method_id, instrument=row.instrument, day=row.date, state=row.found_or_left
    )


def stored_calibration(session: Session, number: int) -> StoredCalibration:
    (calibration,) = stored_calibrations(session, [number])
    return calibration


def stored_calibrations(session: Session, ids: Collection[int]) -> list[StoredCalibration]:
    """These calibrations with their readings, in the order of their numbers."""
    points = _stored_points(session, ids)
    query = select(CalibrationRow).where(among(CalibrationRow.id, ids)).order_by(CalibrationRow.id)
    return [
        StoredCalibration(
            id=row.id,
            path=row.path,
            record=CalibrationRecord(
                key=key_of(row),
                customer=row.customer,
                units=row.units,
                points=points.get(row.id, []),
                reading_step=row.reading_step,
                digest=row.digest,
                standard_ids=tuple(row.standard_ids),
            ),
        )
        for row in session.scalars(query)
    ]


def _stored_points(session: Session, ids: Collection[int]) -> dict[int, list[RecordedPoint]]:
    """Each calibration's points. They come as one piece of JSON, which loads fastest."""
    point = func.json_build_array(
        cast(PointRow.nominal, Text),
        PointRow.direction,
        cast(PointRow.reference, ARRAY(Text)),
        cast(PointRow.reading, ARRAY(Text)),
        PointRow.source_row,
        PointRow.operator,
        PointRow.supplied,
        PointRow.labels,
        PointRow.columns,
    )
    query = (
        select(PointRow.calibration_id, func.json_agg(aggregate_order_by(point, PointRow.number)))
        .where(among(PointRow.calibration_id, ids))
        .group_by(PointRow.calibration_id)
    )
    return {
        number: [_recorded_point(*cells) for cells in points]
        for number, points in session.execute(query)
    }


def _recorded_point(
    nominal: Digits | None,
    direction: str,
    references: list[Digits],
    readings: list[Digits],
    source_rows: list[int],
    operators: list[str],
    supplied: dict[str, list[Digits]],
    labels: dict[str, str],
    columns: dict[str, list[str]],
) -> RecordedPoint:
    return RecordedPoint(
        nominal=nominal,
        direction=direction,
        references=references,
        readings=readings,
        source_rows=source_rows,
        operators=operators,
        supplied=supplied,
        labels=labels,
        columns=columns,
    )
