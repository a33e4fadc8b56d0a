"""Files that have been read, into the database. Each goes in whole or not at all."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import count
from typing import Any

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from calscope.models import audit
from calscope.models.bulk import as_text, copy_into
from calscope.models.calibrations import (
    CURRENT,
    SUPERSEDED,
    WITHDRAWN,
    CalibrationRow,
    PointRow,
)
from calscope.models.database import among
from calscope.models.files import InboxFile, store_files
from calscope.models.fingerprints import sha256_of
from calscope.notices import Notice
from calscope.services.calibrations.inbox import Contents, Found, Source
from calscope.services.remarks import untyped
from calscope.services.workspace.laboratory import Laboratory, system_user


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
        for name, value in vars(other).items():
            setattr(self, name, getattr(self, name) + value)


@dataclass(frozen=True)
class _File:
    name: str
    sha256: str
    contents: Contents


def store_readings(
    lab: Laboratory, run: int, sources: Sequence[Source], read: Sequence[Contents | Notice]
) -> IngestReport:
    """A batch of files in one transaction."""
    report = IngestReport(refused=[one for one in read if isinstance(one, Notice)])
    good = [(s, one) for s, one in zip(sources, read, strict=True) if isinstance(one, Contents)]
    files = [_File(source.name, sha256_of(source.content), one) for source, one in good]
    with lab.transaction() as session:
        store_files(session, (source.content for source, _ in good))
        batch = _Batch(lab, session, run, files, report)
        for file in files:
            batch.add(file)
        batch.write()
    return report


@dataclass
class _Version:
    id: int
    state: str
    path: str
    digest: str


class _Batch:
    """Decides what is new, a copy or a correction, and then writes it all by COPY."""

    def __init__(
        self, lab: Laboratory, session: Session, run: int, files: list[_File], report: IngestReport
    ) -> None:
        self.root, self.session, self.run, self.report = lab.workspace.root, session, run, report
        found = [calibration for file in files for calibration in file.contents.calibrations]
        # Not from a sequence, which would leave a gap after a batch that was cut short.
        self.ids = count((session.scalar(select(func.max(CalibrationRow.id))) or 0) + 1)
        again = delete(InboxFile).where(among(InboxFile.path, (file.name for file in files)))
        replaced = again.returning(InboxFile.path, InboxFile.calibration_ids)
        self.seen: dict[str, list[int]] = dict(session.connection().execute(replaced).all())
        self.versions: dict[tuple[str, str, date], list[_Version]] = defaultdict(list)
        stored = select(CalibrationRow).where(
            among(CalibrationRow.instrument, {item.instrument for item in found})
            & among(CalibrationRow.date, {item.day for item in found})
            | among(CalibrationRow.digest, {item.digest for item in found})
            | among(CalibrationRow.id, {n for ids in self.seen.values() for n in ids})
        )
        self.by_id: dict[int, _Version] = {}
        self.by_digest: dict[str, list[_Version]] = defaultdict(list)
        for row in session.scalars(stored.order_by(CalibrationRow.id)):
            self.by_id[row.id] = _Version(row.id, row.state, row.path, row.digest)
            self.versions[row.method_id, row.instrument, row.date].append(self.by_id[row.id])
            self.by_digest[row.digest].append(self.by_id[row.id])
        self.calibrations: list[tuple[Any, ...]] = []
        self.points: list[tuple[Any, ...]] = []
        self.files: list[tuple[Any, ...]] = []
        self.superseded: list[int] = []
        self.events: list[audit.Event] = []

    def add(self, file: _File) -> None:
        earlier, before = self.seen.get(file.name, []), len(self.calibrations)
        ids = [self._place(file, item, earlier) for item in file.contents.calibrations]
        if len(self.calibrations) > before:
            self.report.files += 1
            self.report.warnings += [untyped(file.name, text) for text in file.contents.warnings]
        elif file.name not in self.seen:
            self.report.copies += 1
        for number in earlier:
            if number not in ids and self.by_id[number].state == CURRENT:
                text = (
                    f"Calibration {number} came from an earlier version of this file and stays in "
                    f"use. If it was a mistake: calscope withdraw {number} --reason …"
                )
                self.report.warnings.append(untyped(file.name, text))
        self.files.append((file.name, file.sha256, *map(as_text, (file.contents.reader_keys, ids))))

    def _place(self, file: _File, item: Found, earlier: Sequence[int]) -> int:
        """The number of the calibration that holds these readings."""
        versions = self.versions[item.method, item.instrument, item.day]

        def is_own(version: _Version) -> bool:
            was_renamed = version.id in earlier and not (self.root / version.path).exists()
            return version.path == file.name or was_renamed

        # An old copy must not bring back what was corrected, but the file's own undo does.
        same = next((v for v in reversed(versions) if v.digest == item.digest), None)
        replaced = next((v for v in versions if v.state == CURRENT and is_own(v)), None)
        if same and (same.state in (CURRENT, WITHDRAWN) or not (replaced or is_own(same))):
            found = same
        else:
            found = _Version(next(self.ids), CURRENT, file.name, item.digest)
            versions.append(found)
            self._queue(file, item, found.id, replaced.id if replaced else None)
            self._warn_if_moved(file, item)
        if replaced and replaced is not found:
            replaced.state = SUPERSEDED
            self.superseded.append(replaced.id)
            reason = f"{file.name} changed"
            self.events.append(audit.Event("calibration superseded", str(replaced.id), reason))
        return found.id

    def _warn_if_moved(self, file: _File, item: Found) -> None:
        """Two good instruments can read exactly alike, so only the user can tell."""
        for twin in self.by_digest[item.digest]:
            if twin.state == CURRENT and not (self.root / twin.path).exists():
                text = (
                    f"It has the same readings as calibration {twin.id}, from {twin.path}, and "
                    f"both now count. If the file was moved: calscope withdraw {twin.id} --reason …"
                )
                self.report.warnings.append(untyped(file.name, text))
                return

    def _queue(self, file: _File, item: Found, number: int, replaces: int | None) -> None:
        self.calibrations.append(
            (
                *(number, item.method, item.instrument, item.day, item.customer, CURRENT),
                *(replaces, file.name, file.sha256, item.digest, as_text(item.units)),
                *(item.readings, item.step, as_text(file.contents.warnings), self.run),
            )
        )
        self.points += [(number, *point) for point in item.points]
        self.events.append(audit.Event("calibration stored", str(number), file.name))
        self.report.calibrations += 1
        self.report.readings += item.readings

    def write(self) -> None:
        self.report.superseded = len(self.superseded)
        replaced = update(CalibrationRow).where(CalibrationRow.id.in_(self.superseded))
        self.session.execute(replaced.values(state=SUPERSEDED))
        tables = (CalibrationRow, self.calibrations), (PointRow, self.points)
        for table, rows in (*tables, (InboxFile, self.files)):
            copy_into(self.session, table, table.__table__.columns.keys(), rows)
        audit.record(self.session, system_user(), self.events)
