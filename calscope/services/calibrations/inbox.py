"""What is new in the inbox, and what those files say. The inbox is only read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import PurePosixPath

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.errors import CalscopeError
from calscope.models.files import InboxFile
from calscope.models.fingerprints import reader_fingerprint, sha256_of
from calscope.notices import Notice, NoticeKind, refusal
from calscope.readers.readings.inbox_file import MethodIndex, ParsedFile, read_inbox_file
from calscope.readers.tables.table_file import TABLE_SUFFIXES
from calscope.readers.text import read_bytes
from calscope.services.calibrations.unfinished import still_written
from calscope.services.definitions.methods import active_methods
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
    return InboxScan(pending=finished, refused=refused, warnings=warnings)


def _read_as_today(session: Session) -> dict[str, str]:
    """The hash of each file that was read with the settings that its methods still have."""
    today = {
        name: reader_fingerprint(stored.method) for name, stored in active_methods(session).items()
    }
    rows = session.execute(select(InboxFile.path, InboxFile.sha256, InboxFile.reader_keys))
    return {
        path: sha256
        for path, sha256, reader_keys in rows.all()
        if all(today.get(method, key) == key for method, key in reader_keys.items())
    }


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


def read_files(session: Session, sources: Sequence[SourceFile]) -> list[AcceptedFile | Notice]:
    """What each file says, or why it is refused."""
    active = active_methods(session)
    methods = MethodIndex(active, lambda name: active[name].method)

    @cache
    def reader_key(method: str) -> str:
        return reader_fingerprint(active[method].method)

    answers: list[AcceptedFile | Notice] = []
    for source in sources:
        try:
            parsed = read_inbox_file(source.content, within_inbox(source.name), methods)
        except CalscopeError as error:
            answers.append(refusal(error, source.name))
            continue
        used = (record.key.method for record in parsed.calibrations)
        reader_keys = {method: reader_key(method) for method in used}
        answers.append(AcceptedFile(parsed=parsed, reader_keys=reader_keys))
    return answers


def within_inbox(name: str) -> PurePosixPath:
    """A name in the workspace, without its first folder."""
    return PurePosixPath(name.partition("/")[2])
