"""What is new in the inbox, and what those files say. The inbox is only read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.errors import CalscopeError
from calscope.models.bulk import as_text
from calscope.models.files import InboxFile
from calscope.models.fingerprints import reader_fingerprint, sha256_of
from calscope.notices import Notice, refusal
from calscope.readers.readings.inbox_file import FiledCalibration, MethodIndex, read_inbox_file
from calscope.readers.tables.table_file import SUFFIXES
from calscope.readers.text import read_bytes
from calscope.services.calibrations.unfinished import still_written
from calscope.services.definitions.methods import active_methods
from calscope.services.remarks import untyped
from calscope.services.workspace.folders import files_under
from calscope.services.workspace.laboratory import Laboratory

_BYTES_PER_BATCH = 4 * 2**20


class Scan(NamedTuple):
    pending: dict[str, str]
    """The path of each name."""
    refused: list[Notice]
    warnings: list[Notice]


class Source(NamedTuple):
    name: str
    content: bytes


@dataclass(frozen=True)
class Found:
    """A calibration in a file, ready to be stored."""

    method: str
    instrument: str
    day: date
    customer: str
    digest: str
    units: dict[str, str]
    readings: int
    step: float
    points: list[tuple[Any, ...]]


@dataclass(frozen=True)
class Contents:
    calibrations: list[Found]
    reader_keys: dict[str, str]
    warnings: list[str]


def scan_inbox(lab: Laboratory) -> Scan:
    """The files that are new or changed, or were refused before.

    Contents are compared, not dates: a file that is copied back keeps its old date.
    """
    files, refused = files_under(lab.workspace, lab.workspace.inbox)
    with lab.transaction() as session:
        keys = {
            name: reader_fingerprint(item.method) for name, item in active_methods(session).items()
        }
        seen = session.execute(select(InboxFile.path, InboxFile.sha256, InboxFile.reader_keys))
        unchanged = {
            path: sha256
            for path, sha256, used in seen.all()
            if all(keys.get(name, key) == key for name, key in used.items())
        }
    pending, warnings = {}, []
    for name, path in files.items():
        if not name.casefold().endswith(SUFFIXES):
            warnings.append(untyped(name, f"Passed over: readings are {' '.join(SUFFIXES)}."))
        elif name not in unchanged or unchanged[name] != _hash(path):
            pending[name] = path
    unfinished = still_written([*pending.values()])
    text = "It is still being written, and is left for the next run."
    warnings += [untyped(name, text) for name, path in pending.items() if path in unfinished]
    return Scan(
        {n: path for n, path in pending.items() if path not in unfinished}, refused, warnings
    )


def _hash(path: str) -> str:
    try:
        return sha256_of(read_bytes(path))
    except CalscopeError:
        return ""


def sources_in(scan: Scan, most: int) -> Iterator[list[Source]]:
    """In batches. A file that cannot be read joins the scan's refusals."""
    batch, size = list[Source](), 0
    for name, path in scan.pending.items():
        try:
            batch.append(Source(name, read_bytes(path)))
        except CalscopeError as error:
            scan.refused.append(refusal(error, name))
            continue
        size += len(batch[-1].content)
        if len(batch) == most or size > _BYTES_PER_BATCH:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def read_files(session: Session, sources: Sequence[Source]) -> list[Contents | Notice]:
    """What each one says, or why it is refused."""
    stored = active_methods(session)
    methods = MethodIndex(stored, lambda name: stored[name].method)
    key_of = cache(lambda name: reader_fingerprint(stored[name].method))
    found: list[Contents | Notice] = []
    for name, content in sources:
        try:
            items, warnings, _ = read_inbox_file(content, within_inbox(name), methods)
        except CalscopeError as error:
            found.append(refusal(error, name))
        else:
            keys = {item.method.id: key_of(item.method.id) for item in items}
            found.append(Contents([*map(_found, items)], keys, warnings))
    return found


def within_inbox(name: str) -> PurePosixPath:
    return PurePosixPath(name.partition("/")[2])


def _found(item: FiledCalibration) -> Found:
    readings = [one.reading for point in item.points for one in point]
    # Most files have the same decimals throughout, and as_tuple is slow.
    unlike = [readings[0], *(one for one in readings if not one.same_quantum(readings[0]))]
    step = 10.0 ** min(int(one.as_tuple().exponent) for one in unlike)
    points = [(*row[:3], *map(as_text, row[3:])) for row in point_columns(item)]
    names = item.method.id, item.instrument, item.day, item.customer, item.digest
    return Found(*names, item.units, len(readings), step, points)


def point_columns(item: FiledCalibration) -> Iterator[tuple[Any, ...]]:
    """In the order of `PointRow`'s, after the calibration's number."""
    for number, repeats in enumerate(item.points, start=1):
        first = repeats[0]
        rows, references, readings, *_ = zip(*repeats, strict=True)
        operators = [each.operator for each in repeats]
        supplied = {name: [str(each.supplied[name]) for each in repeats] for name in first.supplied}
        arrays = [*references], [*readings], [*rows], operators
        yield number, first.nominal, first.direction, *arrays, supplied
