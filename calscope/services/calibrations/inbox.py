"""What is new in the inbox, and what those files say. The inbox is only read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from pathlib import PurePosixPath

from sqlalchemy import any_, select
from sqlalchemy.orm import Session

from calscope.analysis.calibrations.record import READER_VERSION, CalibrationKey, CalibrationRecord
from calscope.analysis.method import Method
from calscope.analysis.standards.choice import ids_and_serials
from calscope.errors import CalscopeError
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.files import InboxFile, StoredFile
from calscope.models.fingerprints import reader_fingerprint, sha256_of
from calscope.notices import Notice, NoticeKind, refusal
from calscope.readers.readings.inbox_file import MethodIndex, ParsedFile, read_inbox_file
from calscope.readers.tables.table_file import TABLE_SUFFIXES
from calscope.readers.text import read_bytes
from calscope.services.calibrations.unfinished import still_written
from calscope.services.definitions.method_issues import MethodIssue, MethodIssues
from calscope.services.definitions.standards import Standards
from calscope.services.workspace.folders import files_under
from calscope.services.workspace.laboratory import Laboratory

NOT_READINGS = NoticeKind("not-a-readings-file", "Passed over: readings are {suffixes}.")
STILL_WRITTEN = NoticeKind(
    "file-still-written", "It is still being written, and is left for the next run."
)

_BYTES_PER_BATCH = 4 * 2**20


@dataclass(frozen=True, kw_only=True)
class InboxScan:
    pending: dict[str, str]
    """The files that are to be read: the path of each name."""
    archived: list["SourceFile"]
    """Those that have left the inbox, and are read again from the record after an upgrade."""
    present: set[str]
    """The names of all files, and of those that cannot be opened."""
    refused: list[Notice]
    warnings: list[Notice]


@dataclass(frozen=True)
class SourceFile:
    name: str
    """In the workspace."""
    content: bytes


@dataclass(frozen=True, kw_only=True)
class AcceptedFile:
    """What a worker sends back for a file that it could read."""

    parsed: ParsedFile
    reader_keys: dict[str, str]
    """For each method in the file, the fingerprint of the settings that it was read with."""


def scan_inbox(lab: Laboratory) -> InboxScan:
    """Find the files that are new or changed, or were refused before.

    Contents are compared, not dates: a file that is copied back keeps its old date.
    """
    files, refused = files_under(lab.workspace, lab.workspace.inbox)
    with lab.transaction() as session:
        last_read = _read_as_today(session)
        archived = []
        for name, sha256 in read_by_earlier_release(session).items():
            last_read.pop(name, None)
            if name not in files:
                archived.append(SourceFile(name, session.get_one(StoredFile, sha256).content))
    pending = {}
    warnings = []
    for name, path in files.items():
        if not name.casefold().endswith(TABLE_SUFFIXES):
            warnings.append(NOT_READINGS(suffixes=" ".join(TABLE_SUFFIXES)).about(name))
        elif name not in last_read or last_read[name] != _hash(path):
            pending[name] = path
    unfinished = still_written(list(pending.values()))
    finished = {}
    for name, path in pending.items():
        if path in unfinished:
            warnings.append(STILL_WRITTEN().about(name))
        else:
            finished[name] = path
    present = {*files, *(notice.file for notice in refused)}
    return InboxScan(
        pending=finished, archived=archived, present=present, refused=refused, warnings=warnings
    )


def _read_as_today(session: Session) -> dict[str, str]:
    """The hash of each file that was read with the settings that its methods still have."""
    issues = MethodIssues(session)
    today = {name: _reader_key(issues.of(name)) for name in issues.active}
    rows = session.execute(select(InboxFile.path, InboxFile.sha256, InboxFile.reader_keys))
    return {
        path: sha256
        for path, sha256, reader_keys in rows.all()
        if all(today.get(method, key) == key for method, key in reader_keys.items())
    }


def read_by_earlier_release(session: Session) -> dict[str, str]:
    """The hash of each file with a calibration in use, that today's reader has not yet accepted."""
    is_in_use = select(CalibrationRow.id).where(
        CalibrationRow.id == any_(InboxFile.calibration_ids), CalibrationRow.state == CURRENT
    )
    query = select(InboxFile.path, InboxFile.sha256)
    query = query.where(InboxFile.reader_version < READER_VERSION, is_in_use.exists())
    return dict(session.connection().execute(query.order_by(InboxFile.path)).all())


def _reader_key(issues: Sequence[MethodIssue]) -> str:
    """What stands for the settings with which a method's files are read, on all days."""
    keys = [reader_fingerprint(issue.method.method) for issue in issues]
    if len(set(keys)) == 1:
        return keys[0]
    return " ".join(f"{issue.starts} {key}" for issue, key in zip(issues, keys, strict=True))


def _hash(path: str) -> str:
    try:
        return sha256_of(read_bytes(path))
    except CalscopeError:
        return ""


def sources_in(scan: InboxScan, most: int) -> Iterator[list[SourceFile]]:
    """The pending files' contents, in batches. One that cannot be read joins the refusals."""
    batch: list[SourceFile] = []
    size = 0
    for name, path in scan.pending.items():
        try:
            content = read_bytes(path)
        except CalscopeError as error:
            scan.refused.append(refusal(error, name))
            continue
        batch.append(SourceFile(name, content))
        size += len(content)
        if len(batch) == most or size > _BYTES_PER_BATCH:
            yield batch
            batch = []
            size = 0
    if batch:
        yield batch
    for start in range(0, len(scan.archived), most):
        yield scan.archived[start : start + most]


def read_files(session: Session, sources: Sequence[SourceFile]) -> list[AcceptedFile | Notice]:
    """What each file says, or why it is refused."""
    issues = MethodIssues(session)
    standards = ids_and_serials(Standards(session).labels)

    @cache
    def reader_key(method: str) -> str:
        return _reader_key(issues.of(method))

    answers: list[AcceptedFile | Notice] = []
    for source in sources:
        try:
            parsed = _read_by_issues(source, issues, standards)
        except CalscopeError as error:
            answers.append(refusal(error, source.name))
            continue
        used = (record.key.method for record in parsed.calibrations)
        reader_keys = {method: reader_key(method) for method in used}
        answers.append(AcceptedFile(parsed=parsed, reader_keys=reader_keys))
    return answers


def _read_by_issues(source: SourceFile, issues: MethodIssues, standards: set[str]) -> ParsedFile:
    """Read each calibration of a file with the issue of its method that serves its day.

    The days are not known beforehand. So the file is read with the newest issues, and then with
    each earlier one of the methods that it turned out to be about.
    """
    consulted: set[str] = set()

    def method_on(day: date, name: str) -> Method:
        consulted.add(name)
        return issues.nearest_to(name, day).method

    records: dict[CalibrationKey, CalibrationRecord | None] = {}
    warnings: dict[Notice, None] = {}
    errors = []
    day: date | None = date.max
    while day is not None:
        methods = MethodIndex(issues.active, partial(method_on, day))
        try:
            parsed = read_inbox_file(source.content, within_inbox(source.name), methods, standards)
        except CalscopeError as error:
            errors.append(error)
        else:
            for record in parsed.calibrations:
                key = record.key
                records.setdefault(key, None)
                if issues.nearest_to(key.method, key.day) is issues.nearest_to(key.method, day):
                    records[key] = record
                    warnings.update(dict.fromkeys(parsed.warnings))
            complete = [record for record in records.values() if record is not None]
            if len(complete) == len(records):
                return replace(parsed, calibrations=complete, warnings=list(warnings))
        day = issues.last_day_of_earlier_issue(consulted, day)
    if errors:
        raise errors[0]
    raise CalscopeError(
        "the issues of its method read other dates or instruments from it",
        "Write its date as 2026-03-04, and name its instrument by a line 'instrument: …'.",
    )


def within_inbox(name: str) -> PurePosixPath:
    """A name in the workspace, without its first folder."""
    return PurePosixPath(name.partition("/")[2])
