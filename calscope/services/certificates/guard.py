"""The obstacles to a certificate that lie in the workspace and the register, not in its figures."""

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from calscope.analysis.best_device.left_out import SLIP
from calscope.analysis.calibrations import likeness
from calscope.analysis.calibrations.record import StoredCalibration
from calscope.analysis.conformity.obstacles import (
    FILE_HAS_CHANGED,
    READINGS_ARE_CERTIFIED,
    STANDARD_HOLDS_A_SLIP,
    Obstacle,
)
from calscope.analysis.standards.in_use import StandardInUse
from calscope.models.calibrations import CalibrationRow, PointRow
from calscope.models.certificates import IS_IN_FORCE, CertificateRow
from calscope.models.files import InboxFile
from calscope.models.mapping.calibrations import stored_calibration
from calscope.runtime.workspace import Workspace
from calscope.services.calibrations.find import current_results, versions_up_to
from calscope.services.definitions.changed_files import (
    changed_method_file,
    changed_standard_file,
    has_changed,
)
from calscope.services.definitions.methods import method_as_used
from calscope.services.scope.left_out import left_out_of


def changed_files(
    workspace: Workspace, session: Session, row: CalibrationRow, standards: list[StandardInUse]
) -> list[Obstacle]:
    """Name the files of its readings, its method and its standards that no run has stored yet."""
    holds_it = InboxFile.calibration_ids.contains([row.id])
    paths: list[str | None] = [
        file.path
        for file in session.scalars(select(InboxFile).where(holds_it).order_by(InboxFile.path))
        if has_changed(workspace.root / file.path, file.sha256)
    ]
    paths.append(changed_method_file(workspace, session, row.method_id))
    paths += [changed_standard_file(workspace, session, standard.id) for standard in standards]
    return [FILE_HAS_CHANGED(path=path) for path in dict.fromkeys(paths) if path]


def certified_readings(
    session: Session, row: CalibrationRow, calibration: StoredCalibration, amends: str
) -> list[Obstacle]:
    """Name the certificates in force that hold the same readings as another calibration's.

    The one that this certificate `amends` does not count.
    """
    # The database narrows them down to those that have the same readings at some point.
    its_readings = select(PointRow.reading).filter_by(calibration_id=row.id)
    shares_a_point = (
        select(PointRow.number)
        .where(PointRow.calibration_id == CalibrationRow.id, PointRow.reading.in_(its_readings))
        .exists()
    )
    is_alike = or_(
        CalibrationRow.digest == row.digest,
        (CalibrationRow.method_id == row.method_id) & shares_a_point,
    )
    query = select(CertificateRow).where(
        IS_IN_FORCE,
        CertificateRow.calibration.has(is_alike),
        CertificateRow.calibration_id.not_in(versions_up_to(session, row)),
        CertificateRow.number != amends,
    )
    obstacles = []
    for certificate in session.scalars(query.order_by(CertificateRow.at)).all():
        other = certificate.calibration
        if _is_the_same(calibration, stored_calibration(session, other.id)):
            obstacles.append(
                READINGS_ARE_CERTIFIED(
                    number=certificate.number, instrument=other.instrument, day=other.date
                )
            )
    return obstacles


def _is_the_same(calibration: StoredCalibration, other: StoredCalibration) -> bool:
    """Flawless readings prove nothing, unless they are of the same instrument on the same day."""
    key = calibration.record.key
    other_key = other.record.key
    is_same_instrument = likeness.plain_name(key.instrument) == likeness.plain_name(
        other_key.instrument
    )
    is_same_visit = is_same_instrument and key.day == other_key.day
    if likeness.have_same_readings(calibration.record, other.record):
        return is_same_visit or likeness.shows_an_error(calibration.record)
    return is_same_visit and likeness.are_near_twins(calibration.record, other.record)


def slips_in_standards(session: Session, standards: list[StandardInUse]) -> list[Obstacle]:
    """Name the in-house standards whose own calibration seems to hold a slip."""
    obstacles = []
    for standard in standards:
        if standard.certificate.calibration is None:
            continue
        row = session.get_one(CalibrationRow, standard.certificate.calibration)
        evaluation = current_results(session, row)
        method = method_as_used(session, evaluation.version_id, evaluation.standard_uses).method
        points = left_out_of(session, method, evaluation.version_id, row)
        if any(point.reason == SLIP for point in points):
            obstacles.append(STANDARD_HOLDS_A_SLIP(standard=standard.id, path=row.path))
    return obstacles
