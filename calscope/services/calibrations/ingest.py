"""Files that have been read, into the database. Each goes in whole or not at all."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from sqlalchemy import Row, delete, func, or_, select, update
from sqlalchemy.orm import Session

from calscope.analysis.calibrations.labels import DIRECTION
from calscope.analysis.calibrations.record import READER_VERSION, CalibrationKey, CalibrationRecord
from calscope.models import audit
from calscope.models.bulk import copy_rows
from calscope.models.calibrations import CURRENT, SUPERSEDED, WITHDRAWN, CalibrationRow
from calscope.models.database import among
from calscope.models.files import InboxFile, store_files
from calscope.models.fingerprints import sha256_of
from calscope.models.mapping.calibrations import (
    NewCalibration,
    add_calibrations,
    key_of,
    stored_calibration,
)
from calscope.models.settlements import instrument_aliases
from calscope.notices import Notice, NoticeKind
from calscope.readers.readings.inbox_file import ParsedFile
from calscope.services.calibrations.inbox import AcceptedFile, SourceFile, read_by_earlier_release
from calscope.services.workspace.laboratory import Laboratory, system_user

GONE_FROM_ITS_FILE = NoticeKind(
    "calibration-gone-from-file",
    "Calibration {number} came from an earlier version of this file and stays in use. "
    "If it was a mistake: calscope withdraw {number} --reason …",
)

READ_DIFFERENTLY = NoticeKind(
    "read-differently-now",
    "Calibration {number} is read differently now: release 0.1.0 took rows for repeats that differ "
    "in their {labels}. Its record stays, and what the file gives today takes its place.",
)
REFUSED_ON_REREADING = NoticeKind(
    "refused-on-rereading",
    "This file is read differently now, and is refused. What release 0.1.0 stored of it stays in "
    "use, and may hold rows that are no repeats, until it is accepted again or withdrawn.",
)


@dataclass
class IngestReport:
    files: int = 0
    calibrations: int = 0
    readings: int = 0
    superseded: int = 0
    copies: int = 0
    refused: list[Notice] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def add(self, other: "IngestReport") -> None:
        self.files += other.files
        self.calibrations += other.calibrations
        self.readings += other.readings
        self.superseded += other.superseded
        self.copies += other.copies
        self.refused += other.refused
        self.warnings += other.warnings


@dataclass(frozen=True, kw_only=True)
class _File:
    name: str
    sha256: str
    parsed: ParsedFile
    reader_keys: dict[str, str]


@dataclass(kw_only=True)
class _Version:
    """A calibration that is stored, or that this batch will store."""

    id: int
    state: str
    path: str
    digest: str
    key: CalibrationKey
    of_earlier_reader: str = ""
    """The hash of its file, if a release that knew no labels has read that."""


def store_readings(
    lab: Laboratory,
    run: int,
    sources: Sequence[SourceFile],
    answers: Sequence[AcceptedFile | Notice],
) -> IngestReport:
    """Store a batch of files in one transaction. `answers` are what `read_files` gave for them."""
    report = IngestReport()
    files = []
    contents = []
    for source, answer in zip(sources, answers, strict=True):
        if isinstance(answer, Notice):
            report.refused.append(answer)
            continue
        contents.append(source.content)
        files.append(
            _File(
                name=source.name,
                sha256=sha256_of(source.content),
                parsed=answer.parsed,
                reader_keys=answer.reader_keys,
            )
        )
    with lab.transaction() as session:
        if report.refused:
            earlier = read_by_earlier_release(session)
            report.warnings += [
                REFUSED_ON_REREADING().about(source.name)
                for source, answer in zip(sources, answers, strict=True)
                if isinstance(answer, Notice)
                and earlier.get(source.name) == sha256_of(source.content)
            ]
        store_files(session, contents)
        batch = _Batch(session, lab.workspace.root, files, report)
        for file in files:
            batch.add(file)
        batch.write(run)
    return report


class _Batch:
    """Decides what is new, a copy or a correction, and then writes it all by COPY."""

    def __init__(
        self, session: Session, root: Path, files: Sequence[_File], report: IngestReport
    ) -> None:
        self.session = session
        self.root = root
        self.report = report
        # Not from a sequence, which would leave a gap after a batch that was cut short.
        last_id = session.scalar(select(func.max(CalibrationRow.id))) or 0
        self.ids = count(last_id + 1)
        self.aliases = instrument_aliases(session)
        forgotten = self._forget(files)
        self.held_before = {row.path: row.calibration_ids for row in forgotten}
        """For each file that was read before, the calibrations that it held then."""
        self.missing_since = {row.path: row.missing_since for row in forgotten}

        self.by_id: dict[int, _Version] = {}
        self.by_visit: dict[CalibrationKey, list[_Version]] = defaultdict(list)
        for row in self._related_calibrations(files):
            version = _Version(
                id=row.id,
                state=row.state,
                path=row.path,
                digest=row.digest,
                key=key_of(row).renamed(self.aliases),
                of_earlier_reader=row.sha256 if row.reader_version < READER_VERSION else "",
            )
            self.by_id[row.id] = version
            self.by_visit[version.key.visit].append(version)

        self.new: list[NewCalibration] = []
        self.superseded: list[int] = []
        self.inbox_rows: list[dict[str, Any]] = []
        self.events: list[audit.Event] = []

    def _forget(self, files: Sequence[_File]) -> Sequence[Row[str, list[int], datetime | None]]:
        """Remove the files' rows from `inbox_file`, and return what they said."""
        statement = (
            delete(InboxFile)
            .where(among(InboxFile.path, (file.name for file in files)))
            .returning(InboxFile.path, InboxFile.calibration_ids, InboxFile.missing_since)
        )
        return self.session.connection().execute(statement).all()

    def _related_calibrations(self, files: Sequence[_File]) -> Sequence[CalibrationRow]:
        """The stored calibrations that these files may repeat, correct or have held."""
        records = [record for file in files for record in file.parsed.calibrations]
        instruments = {record.key.renamed(self.aliases).instrument for record in records}
        instruments |= {name for name in self.aliases if self.aliases[name] in instruments}
        days = {record.key.day for record in records}
        held = {number for numbers in self.held_before.values() for number in numbers}
        query = select(CalibrationRow).where(
            or_(
                among(CalibrationRow.instrument, instruments) & among(CalibrationRow.date, days),
                among(CalibrationRow.id, held),
            )
        )
        return self.session.scalars(query.order_by(CalibrationRow.id)).all()

    def add(self, file: _File) -> None:
        held_before = self.held_before.get(file.name, [])
        new_before = len(self.new)
        ids = [self._place(file, record, held_before) for record in file.parsed.calibrations]
        if len(self.new) > new_before:
            self.report.files += 1
            self.report.warnings += [warning.about(file.name) for warning in file.parsed.warnings]
        elif file.name not in self.held_before:
            self.report.copies += 1
        for number in held_before:
            if number not in ids and self.by_id[number].state == CURRENT:
                self.report.warnings.append(GONE_FROM_ITS_FILE(number=number).about(file.name))
        self.inbox_rows.append(
            {
                "path": file.name,
                "sha256": file.sha256,
                "reader_keys": file.reader_keys,
                "calibration_ids": list(dict.fromkeys(ids)),
                "reader_version": READER_VERSION,
                "missing_since": self._still_missing_since(file),
            }
        )

    def _place(self, file: _File, record: CalibrationRecord, held_before: Sequence[int]) -> int:
        """Find or queue the calibration that holds these readings, and return its number.

        Readings that are in use, or were withdrawn, are not stored again. Superseded ones are only
        if this file has undone its correction: an old copy must not bring them back.
        """
        if record.key.instrument in self.aliases:
            record = record.of_instrument(self.aliases[record.key.instrument])
        versions = self.by_visit[record.key.visit]
        for old in versions:
            if old.state == WITHDRAWN and old.of_earlier_reader == file.sha256:
                return old.id
        from_this_file = [old for old in versions if self._is_from(file, old, held_before)]
        replaced = self._replaced_by(file, record, from_this_file)
        alike = [old for old in versions if old.digest == record.digest]
        same = max(alike, key=lambda old: (old.state == CURRENT, old.id), default=None)

        is_undo = (
            same is not None
            and same.state == SUPERSEDED
            and (replaced is not None or same in from_this_file)
        )
        if same is None or is_undo:
            holder = self._queue(file, record, replaced)
            versions.append(holder)
        else:
            holder = same
        if replaced and replaced is not holder:
            replaced.state = SUPERSEDED
            self.superseded.append(replaced.id)
            reason = f"{file.name} changed"
            if replaced.of_earlier_reader == file.sha256:
                reason = f"{file.name} is read differently now"
                self._warn_of_mixed_rows(file, replaced)
            self.events.append(audit.Event("calibration superseded", str(replaced.id), reason))
        return holder.id

    def _still_missing_since(self, file: _File) -> datetime | None:
        since = self.missing_since.get(file.name)
        return None if since is None or (self.root / file.name).exists() else since

    def _of_visit(self, file: _File, key: CalibrationKey) -> list[CalibrationRecord]:
        records = file.parsed.calibrations
        return [each for each in records if each.key.renamed(self.aliases).visit == key.visit]

    def _replaced_by(
        self, file: _File, record: CalibrationRecord, from_this_file: list[_Version]
    ) -> _Version | None:
        """Find the version that a record corrects: of its own state, or of one that has gone."""
        in_use = [old for old in from_this_file if old.state == CURRENT]
        if not in_use:
            return None
        states = {each.key.state for each in self._of_visit(file, record.key)}
        of_its_state = [old for old in in_use if old.key.state == record.key.state]
        of_other_states = [old for old in in_use if old.key.state not in states]
        return next(iter(of_its_state + of_other_states), None)

    def _warn_of_mixed_rows(self, file: _File, old: _Version) -> None:
        """Name a calibration whose points today's reader parts. Labels alone change no result."""
        points = [point for each in self._of_visit(file, old.key) for point in each.points]
        stored = stored_calibration(self.session, old.id).record.points
        if len(points) == len(stored):
            return
        labels = [{**point.labels, DIRECTION: point.direction} for point in points]
        names = dict.fromkeys(name for of_point in labels for name in of_point)
        differing = [name for name in names if len({each.get(name) for each in labels}) > 1]
        notice = READ_DIFFERENTLY(number=old.id, labels=" or ".join(differing) or "columns")
        self.report.warnings.append(notice.about(file.name))

    def _is_from(self, file: _File, version: _Version, held_before: Sequence[int]) -> bool:
        """Whether a version came from this file, under its present name or an earlier one."""
        if version.path == file.name:
            return True
        return version.id in held_before and not (self.root / version.path).exists()

    def _queue(self, file: _File, record: CalibrationRecord, replaced: _Version | None) -> _Version:
        number = next(self.ids)
        self.new.append(
            NewCalibration(
                id=number,
                record=record,
                path=file.name,
                sha256=file.sha256,
                warnings=file.parsed.warnings,
                supersedes=replaced.id if replaced else None,
            )
        )
        self.events.append(audit.Event("calibration stored", str(number), file.name))
        self.report.calibrations += 1
        self.report.readings += record.reading_count
        return _Version(
            id=number, state=CURRENT, path=file.name, digest=record.digest, key=record.key
        )

    def write(self, run: int) -> None:
        self.report.superseded = len(self.superseded)
        replaced = update(CalibrationRow).where(CalibrationRow.id.in_(self.superseded))
        self.session.execute(replaced.values(state=SUPERSEDED))
        add_calibrations(self.session, run, self.new)
        copy_rows(self.session, InboxFile, self.inbox_rows)
        audit.record(self.session, system_user(), self.events)
