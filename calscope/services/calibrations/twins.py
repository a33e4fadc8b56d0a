"""Calibrations that seem to count twice, because a file was moved, renamed or copied and edited.

Only the laboratory can tell. It withdraws one of the two, or settles that both are real.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, partial
from itertools import combinations

from sqlalchemy import ColumnElement, func, select, update
from sqlalchemy.orm import Session, aliased

from calscope.analysis.calibrations import likeness
from calscope.analysis.calibrations.record import CalibrationRecord
from calscope.errors import CalscopeError
from calscope.models import audit
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.database import among
from calscope.models.files import InboxFile
from calscope.models.mapping.calibrations import stored_calibration
from calscope.models.runs import Run
from calscope.models.settlements import CALIBRATIONS, Twin, settle, settled_subjects, twins_subject
from calscope.notices import Notice, NoticeKind
from calscope.services.workspace.laboratory import Laboratory
from calscope.services.workspace.signature import Signature

COUNTS_TWICE = NoticeKind(
    "calibration-counts-twice",
    "Calibration {second} seems to repeat calibration {first}, from {path}, and both count. "
    "If the file was moved: calscope withdraw {first} --reason … "
    "If both are real: calscope settle calibrations {first} {second} --reason …",
)

# A file may be copied on one day, and its original deleted on another.
_AT_ABOUT_ONE_TIME = timedelta(days=7)


@dataclass(frozen=True)
class TwinPair:
    first: CalibrationRow
    second: CalibrationRow

    @property
    def subject(self) -> tuple[str, ...]:
        return twins_subject(self.first.id, self.second.id)

    @property
    def warning(self) -> Notice:
        notice = COUNTS_TWICE(first=self.first.id, second=self.second.id, path=self.first.path)
        return notice.about(self.second.path)


@dataclass(frozen=True, kw_only=True)
class _Listed:
    """A calibration in use, without its readings."""

    id: int
    method: str
    instrument: str
    """In its plain spelling."""
    day: date
    state: str
    digest: str
    path: str
    is_new: bool
    is_in_inbox: bool
    has_just_gone: bool

    @property
    def key(self) -> tuple[str, str, date, str]:
        return self.method, self.instrument, self.day, self.state

    @property
    def clues(self) -> list[tuple[object, ...]]:
        """What stays as it was if one of the method, the instrument and the day is corrected."""
        return [
            (self.method, self.instrument, None),
            (self.method, None, self.day),
            (None, self.instrument, self.day),
        ]


def find_twins(lab: Laboratory, present: Collection[str]) -> None:
    """Record the twins among the calibrations whose files have lately come or gone.

    `present` holds the names of the files that are in the inbox now.
    """
    with lab.transaction() as session:
        has_any_gone = _note_missing_files(session, present)
        if not has_any_gone and not _has_any_come(session):
            return
        known = {(twin.first_id, twin.second_id) for twin in session.scalars(select(Twin))}
        record_of = cache(partial(_record_of, session))
        for first, second in _candidates(_listed(session)):
            is_known = (first.id, second.id) in known
            if not is_known and _are_twins(
                first, record_of(first.id), second, record_of(second.id)
            ):
                session.add(Twin(first_id=first.id, second_id=second.id))
                known.add((first.id, second.id))


def _record_of(session: Session, number: int) -> CalibrationRecord:
    return stored_calibration(session, number).record


def _note_missing_files(session: Session, present: Collection[str]) -> bool:
    """Record which files are missing, and tell whether any has gone since the last run."""
    rows = session.execute(select(InboxFile.path, InboxFile.missing_since)).all()
    gone = [path for path, since in rows if since is None and path not in present]
    back = [path for path, since in rows if since is not None and path in present]
    for paths, since in ((gone, func.now()), (back, None)):
        if paths:
            statement = update(InboxFile).where(among(InboxFile.path, paths))
            session.connection().execute(statement.values(missing_since=since))
    return bool(gone)


def _has_any_come(session: Session) -> bool:
    """Tell whether a calibration has been stored since the last run that was completed."""
    completed = session.scalar(select(func.max(Run.id)).where(Run.state == "completed")) or 0
    query = select(CalibrationRow.id).where(CalibrationRow.run_id > completed)
    return session.scalar(query.limit(1)) is not None


def _listed(session: Session) -> list[_Listed]:
    lately = func.now() - _AT_ABOUT_ONE_TIME
    in_inbox: set[int] = set()
    just_gone: set[int] = set()
    files = select(InboxFile.calibration_ids, InboxFile.missing_since > lately)
    for numbers, has_just_gone in session.connection().execute(files):
        if has_just_gone is None:
            in_inbox.update(numbers)
        elif has_just_gone:
            just_gone.update(numbers)
    query = (
        select(
            CalibrationRow.id,
            CalibrationRow.method_id,
            CalibrationRow.instrument,
            CalibrationRow.date,
            CalibrationRow.found_or_left,
            CalibrationRow.digest,
            CalibrationRow.path,
            (Run.started_at > lately).label("is_new"),
        )
        .join(Run)
        .where(CalibrationRow.state == CURRENT)
        .order_by(CalibrationRow.id)
    )
    return [
        _Listed(
            id=row.id,
            method=row.method_id,
            instrument=likeness.plain_name(row.instrument),
            day=row.date,
            state=row.found_or_left,
            digest=row.digest,
            path=row.path,
            is_new=row.is_new,
            is_in_inbox=row.id in in_inbox,
            has_just_gone=row.id in just_gone,
        )
        for row in session.connection().execute(query)
    ]


def _candidates(calibrations: list[_Listed]) -> Iterator[tuple[_Listed, _Listed]]:
    """Give the pairs whose readings are worth comparing, the earlier calibration first."""
    by_key: dict[object, list[_Listed]] = defaultdict(list)
    for calibration in calibrations:
        by_key[calibration.key].append(calibration)
    for alike in by_key.values():
        for first, second in combinations(alike, 2):
            if second.is_new or first.has_just_gone or second.has_just_gone:
                yield first, second

    without_file = [calibration for calibration in calibrations if not calibration.is_in_inbox]
    if not without_file:
        return
    arrivals: dict[object, list[_Listed]] = defaultdict(list)
    for calibration in calibrations:
        if calibration.is_new and calibration.is_in_inbox:
            for clue in (calibration.digest, *calibration.clues):
                arrivals[clue].append(calibration)
    for first in without_file:
        for clue in (first.digest, *first.clues):
            for second in arrivals.get(clue, ()):
                if first.id < second.id and (first.has_just_gone or first.path == second.path):
                    yield first, second


def _are_twins(
    first: _Listed,
    first_record: CalibrationRecord,
    second: _Listed,
    second_record: CalibrationRecord,
) -> bool:
    """The more their keys and the fate of their files say so, the less their readings need to."""
    if likeness.are_labelled_apart(first_record, second_record):
        return False
    if likeness.are_near_twins(first_record, second_record):
        return True
    if first.key == second.key and first.is_in_inbox != second.is_in_inbox:
        return likeness.have_same_points(first_record, second_record)
    is_key_near = any(clue in second.clues for clue in first.clues)
    return is_key_near and likeness.have_same_readings(first_record, second_record)


def open_twins(session: Session, number: int | None = None) -> list[TwinPair]:
    """List the twins that both still count and are not settled, or those of one calibration."""
    first = aliased(CalibrationRow)
    second = aliased(CalibrationRow)
    conditions: list[ColumnElement[bool]] = [first.state == CURRENT, second.state == CURRENT]
    if number is not None:
        conditions.append((first.id == number) | (second.id == number))
    query = (
        select(first, second)
        .select_from(Twin)
        .join(first, first.id == Twin.first_id)
        .join(second, second.id == Twin.second_id)
        .where(*conditions)
        .order_by(Twin.second_id, Twin.first_id)
    )
    settled = settled_subjects(session, CALIBRATIONS)
    pairs = [TwinPair(earlier, later) for earlier, later in session.execute(query)]
    return [pair for pair in pairs if pair.subject not in settled]


def settle_twins(lab: Laboratory, first: int, second: int, signature: Signature) -> None:
    """Record that two calibrations which seem to be one are both real."""
    subject = twins_subject(first, second)
    with lab.transaction() as session:
        if not any(pair.subject == subject for pair in open_twins(session)):
            raise CalscopeError(
                f"the calibrations {first} and {second} are not pointed out as twins",
                "'calscope status' lists what is to be settled.",
            )
        event = audit.Event("twins settled as distinct", " and ".join(subject), signature.note)
        settle(session, CALIBRATIONS, subject, signature.by, event)
