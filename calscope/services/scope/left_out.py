"""Calibrations that are left out of a CMC: naming them, and holding back their certificates."""

from collections.abc import Collection, Sequence

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from calscope.analysis.best_device.left_out import LeftOut
from calscope.analysis.best_device.slips import find_slips
from calscope.analysis.method import Method
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.capabilities import CapabilityRow
from calscope.models.database import among
from calscope.models.mapping.capabilities import stored_left_out
from calscope.models.results import NEWEST_OF_CALIBRATION, Evaluation
from calscope.notices import Notice
from calscope.services.scope.cmc import evidence_of

_MOST_NEIGHBOURS = 100


def paths_of(session: Session, calibrations: Collection[int]) -> dict[int, str]:
    """Give the path of each calibration's file, by the calibration's id."""
    query = select(CalibrationRow.id, CalibrationRow.path)
    rows = session.execute(query.where(among(CalibrationRow.id, calibrations)))
    return {row.id: row.path for row in rows}


def left_out_warnings(session: Session, method: Method, row: CapabilityRow) -> list[Notice]:
    """Warn of each point that a stored CMC has left out, and name its file."""
    points = stored_left_out(row)
    if not points:
        return []
    paths = paths_of(session, [point.calibration for point in points])
    return [point.warning(method).about(paths[point.calibration]) for point in points]


def left_out_of(
    session: Session, method: Method, version_id: int, calibration: CalibrationRow
) -> list[LeftOut]:
    """Give a calibration's points that are too far off, as the last CMC to consider it found.

    One that no CMC has considered, for its age, is held against those nearest to it in time.
    """
    last_to_consider_it = session.scalar(
        select(CapabilityRow)
        .filter_by(version_id=version_id)
        .where(CapabilityRow.calibration_ids.contains([calibration.id]))
        .order_by(CapabilityRow.id.desc())
        .limit(1)
    )
    points: Sequence[LeftOut]
    if last_to_consider_it is None:
        ids = nearest_in_time(session, calibration, _MOST_NEIGHBOURS) | {calibration.id}
        points = find_slips(method, evidence_of(session, method, ids))
    else:
        points = stored_left_out(last_to_consider_it)
    return [point for point in points if point.calibration == calibration.id]


def nearest_in_time(
    session: Session, calibration: CalibrationRow, most: int, *conditions: ColumnElement[bool]
) -> set[int]:
    """Give the ids of the method's current calibrations with results that lie nearest to it."""
    query = (
        select(CalibrationRow.id)
        .join(Evaluation, NEWEST_OF_CALIBRATION)
        .where(CalibrationRow.method_id == calibration.method_id)
        .where(CalibrationRow.state == CURRENT, Evaluation.failure.is_(None), *conditions)
        .order_by(func.abs(CalibrationRow.date - calibration.date), CalibrationRow.id)
        .limit(most)
    )
    return set(session.scalars(query))
