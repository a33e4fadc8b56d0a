"""The obstacles to a certificate that lie in the workspace and the register, not in its figures."""

from collections.abc import Sequence
from itertools import product

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from calscope.analysis.best_device.left_out import SLIP
from calscope.analysis.calibrations import likeness
from calscope.analysis.calibrations.record import READER_VERSION, StoredCalibration
from calscope.analysis.conformity.certificate import Certificate
from calscope.analysis.conformity.obstacles import (
    FILE_HAS_CHANGED,
    FILE_HAS_GONE,
    FILE_IS_REFUSED_NOW,
    HAS_A_LATER_TWIN,
    OTHER_ACCREDITATION_NUMBER,
    READINGS_ARE_CERTIFIED,
    STANDARD_HOLDS_A_SLIP,
    Obstacle,
)
from calscope.analysis.standards.in_use import StandardInUse
from calscope.models.calibrations import CURRENT, CalibrationRow, PointRow
from calscope.models.certificates import IS_IN_FORCE, CertificateRow, SectionRow
from calscope.models.files import InboxFile
from calscope.models.mapping.calibrations import stored_calibration
from calscope.models.runs import standing_refusals
from calscope.models.scope import approved_revision
from calscope.models.settlements import CALIBRATIONS, settled_subjects, twins_subject
from calscope.readers.tables.table_file import TABLE_SUFFIXES
from calscope.runtime.workspace import Workspace
from calscope.services.calibrations.find import current_results, versions_up_to
from calscope.services.calibrations.twins import open_twins
from calscope.services.definitions.changed_files import (
    changed_method_file,
    changed_standard_file,
    has_changed,
)
from calscope.services.definitions.methods import method_as_used
from calscope.services.scope.left_out import left_out_of
from calscope.services.workspace.folders import files_under


def obstacles_in_records(
    workspace: Workspace,
    session: Session,
    row: CalibrationRow,
    standards: list[StandardInUse],
    amends: str,
) -> list[Obstacle]:
    """List them all. `amends` is the number of any certificate that this one is to replace."""
    return [
        *_slips_in_standards(session, standards),
        *_changed_files(workspace, session, row, standards),
        *_later_twins(session, row),
        *_certified_readings(session, row, amends),
    ]


def _changed_files(
    workspace: Workspace, session: Session, row: CalibrationRow, standards: list[StandardInUse]
) -> list[Obstacle]:
    """Name the files of its readings, its method and its standards that no run has stored yet."""
    holds_it = InboxFile.calibration_ids.contains([row.id])
    files = session.scalars(select(InboxFile).where(holds_it).order_by(InboxFile.path)).all()
    paths: list[str | None] = [
        file.path for file in files if has_changed(workspace.root / file.path, file.sha256)
    ]
    paths.append(changed_method_file(workspace, session, row.method_id))
    paths += [changed_standard_file(workspace, session, standard.id) for standard in standards]
    obstacles = [FILE_HAS_CHANGED(path=path) for path in dict.fromkeys(paths) if path]
    for file in files:
        if file.reader_version < READER_VERSION and file.path in _refused_files(session):
            obstacles.append(FILE_IS_REFUSED_NOW(path=file.path))
        has_just_gone = file.missing_since is None and not (workspace.root / file.path).exists()
        if has_just_gone and (unread := _unread_file(workspace, session)):
            obstacles.append(FILE_HAS_GONE(path=file.path, other=unread))
    return obstacles


def _refused_files(session: Session) -> set[str]:
    return {refusal.file for refusal in standing_refusals(session)}


def _unread_file(workspace: Workspace, session: Session) -> str | None:
    """Name a readings file that has come since the last run, if one has."""
    seen = set(session.scalars(select(InboxFile.path)))
    seen.update(_refused_files(session))
    names, _refusals = files_under(workspace, workspace.inbox)
    for name in names:
        if name not in seen and name.casefold().endswith(TABLE_SUFFIXES):
            return name
    return None


def _later_twins(session: Session, row: CalibrationRow) -> list[Obstacle]:
    """Name the later calibrations that seem to be this one, until that is settled."""
    return [
        HAS_A_LATER_TWIN(number=pair.second.id, path=pair.second.path)
        for pair in open_twins(session, row.id)
        if pair.first.id == row.id
    ]


def other_accreditation_number(session: Session, certificate: Certificate) -> list[Obstacle]:
    approved = approved_revision(session)
    given = certificate.laboratory.accreditation_number
    if not certificate.is_accredited or approved is None or not given:
        return []
    if approved.accreditation_number in ("", given):
        return []
    return [OTHER_ACCREDITATION_NUMBER(given=given, approved=approved.accreditation_number)]


def _certified_readings(session: Session, row: CalibrationRow, amends: str) -> list[Obstacle]:
    """Name the certificates in force that hold the same readings as another calibration's.

    The one that this certificate `amends` does not count, nor a twin that is settled as real.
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
    query = (
        select(SectionRow)
        .join(SectionRow.of)
        .where(
            IS_IN_FORCE,
            SectionRow.calibration.has(is_alike),
            SectionRow.calibration_id.not_in(versions_up_to(session, row)),
            CertificateRow.number != amends,
        )
    )
    calibration = stored_calibration(session, row.id)
    both_real = settled_subjects(session, CALIBRATIONS)
    obstacles = []
    for section in session.scalars(query.order_by(CertificateRow.at)).all():
        other = section.calibration
        if twins_subject(row.id, other.id) in both_real:
            continue
        is_the_same = _is_the_same(calibration, stored_calibration(session, other.id))
        if is_the_same and not _differ_elsewhere(session, row, other):
            obstacles.append(
                READINGS_ARE_CERTIFIED(
                    number=section.certificate, instrument=other.instrument, day=other.date
                )
            )
    return obstacles


def _differ_elsewhere(session: Session, row: CalibrationRow, other: CalibrationRow) -> bool:
    """Tell whether two visits have other readings in some function or state that both have.

    Two meters often read alike at the few points of one function.
    """
    if (row.instrument, row.date) == (other.instrument, other.date):
        return False
    for first, second in product(_visit_of(session, row), _visit_of(session, other)):
        is_counterpart = first.id != row.id and (
            (first.method_id, first.found_or_left) == (second.method_id, second.found_or_left)
        )
        if is_counterpart and not likeness.have_same_readings(
            stored_calibration(session, first.id).record,
            stored_calibration(session, second.id).record,
        ):
            return True
    return False


def _visit_of(session: Session, row: CalibrationRow) -> Sequence[CalibrationRow]:
    same_visit = select(CalibrationRow).filter_by(instrument=row.instrument, date=row.date)
    return session.scalars(same_visit.filter_by(state=CURRENT)).all()


def _is_the_same(calibration: StoredCalibration, other: StoredCalibration) -> bool:
    """Flawless readings prove nothing, unless they are of the same instrument on the same day."""
    key = calibration.record.key
    other_key = other.record.key
    is_same_instrument = likeness.plain_name(key.instrument) == likeness.plain_name(
        other_key.instrument
    )
    is_same_visit = is_same_instrument and key.day == other_key.day
    if is_same_visit and likeness.are_labelled_apart(calibration.record, other.record):
        return False
    if likeness.have_same_readings(calibration.record, other.record):
        return is_same_visit or likeness.shows_an_error(calibration.record)
    return is_same_visit and likeness.are_near_twins(calibration.record, other.record)


def _slips_in_standards(session: Session, standards: list[StandardInUse]) -> list[Obstacle]:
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
