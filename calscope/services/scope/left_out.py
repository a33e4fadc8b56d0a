"""Calibrations that are left out of a CMC: naming them, and holding back their certificates."""

from collections.abc import Collection

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.analysis.best_device.left_out import LeftOut
from calscope.analysis.best_device.slips import find_slips
from calscope.analysis.method import Method
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.capabilities import CapabilityRow
from calscope.models.database import among
from calscope.models.results import Evaluation
from calscope.notices import Notice
from calscope.services.remarks import untyped
from calscope.services.scope.cmc import evidence_of
from calscope.services.scope.stored_curves import stored_left_out

_MOST_NEIGHBOURS = 100


def paths_of(session: Session, calibrations: Collection[int]) -> dict[int, str]:
    query = select(CalibrationRow.id, CalibrationRow.path)
    rows = session.execute(query.where(among(CalibrationRow.id, calibrations)))
    return {row.id: row.path for row in rows}


def left_out_warnings(session: Session, method: Method, row: CapabilityRow) -> list[Notice]:
    points = stored_left_out(row)
    if not points:
        return []
    paths = paths_of(session, [point.calibration for point in points])
    return [untyped(paths[point.calibration], point.warning(method)) for point in points]


def left_out_of(
    session: Session, method: Method, version_id: int, calibration: CalibrationRow
) -> list[LeftOut]:
    """A calibration's points that are too far off, as the last CMC that considered it found.

    One that no CMC has considered, for its age, is held against those nearest to it in time.
    """
    query = select(CapabilityRow).filter_by(version_id=version_id)
    query = query.where(CapabilityRow.calibration_ids.contains([calibration.id]))
    if row := session.scalar(query.order_by(CapabilityRow.id.desc()).limit(1)):
        points = list(stored_left_out(row))
    else:
        neighbours = session.scalars(
            select(CalibrationRow.id)
            .join(Evaluation)
            .where(CalibrationRow.method_id == calibration.method_id)
            .where(CalibrationRow.state == CURRENT, Evaluation.failure.is_(None))
            .order_by(func.abs(CalibrationRow.date - calibration.date), CalibrationRow.id)
            .limit(_MOST_NEIGHBOURS)
        )
        points = find_slips(method, evidence_of(session, method, {calibration.id, *neighbours}))
    return [point for point in points if point.calibration == calibration.id]
