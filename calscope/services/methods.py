"""Keeps the stored methods in step with the files in methods/."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.orm import Session, joinedload

from calscope.analysis import ENGINE_VERSION
from calscope.analysis.cmc.capability import check_ranges
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.errors import CalscopeError, quote
from calscope.models import audit
from calscope.models.files import StoredFile, fingerprint, sha256_of, store_files
from calscope.models.methods import ActiveMethod, MethodRow, MethodVersion
from calscope.readers.method import parse_method
from calscope.readers.text import read_bytes
from calscope.services.folders import files_under
from calscope.services.laboratory import Laboratory, system_user
from calscope.services.runs import Remark

_PRINTED_KEYS = ("quantity", "object", "document")


@dataclass(frozen=True)
class StoredMethod:
    method: Method
    version_id: int
    path: str

    @property
    def fingerprint(self) -> str:
        """Of all that a result depends on, besides the readings."""
        return fingerprint(ENGINE_VERSION, self.version_id)


@dataclass
class MethodsReport:
    active: int = 0
    changed: list[str] = field(default_factory=list)
    retired: list[str] = field(default_factory=list)
    refused: list[Remark] = field(default_factory=list)


_parse_stored = lru_cache(maxsize=2048)(parse_method)


def active_methods(session: Session, ids: Collection[str] | None = None) -> dict[str, StoredMethod]:
    """The methods in use, as stored: a file that has since been broken does not count."""
    query = (
        select(ActiveMethod, StoredFile.content).join(ActiveMethod.version).join(MethodVersion.file)
    )
    if ids is not None:
        query = query.where(ActiveMethod.method_id.in_(ids))
    return {
        row.method_id: StoredMethod(_parse_stored(content, row.method_id), row.version_id, row.path)
        for row, content in session.execute(query.order_by(ActiveMethod.method_id))
    }


def load_methods(lab: Laboratory, run: int) -> MethodsReport:
    """Store new versions. A method whose file is refused stays at its last good version."""
    report = MethodsReport()
    paths, report.refused = files_under(lab.workspace, lab.workspace.methods)
    with lab.transaction() as session:
        rows = session.scalars(select(ActiveMethod).options(joinedload(ActiveMethod.version)))
        active = {row.path: row for row in rows}
        claims: dict[str, list[tuple[str, str, bytes]]] = defaultdict(list)
        for path in (path for path in paths if path.suffix.casefold() == ".toml"):
            name = lab.workspace.name_of(path)
            try:
                content = read_bytes(path)
                known = active.get(name)
                is_known = known and known.version.sha256 == sha256_of(content)
                method_id = known.method_id if known and is_known else _checked_id(content, path)
                claims[method_id.casefold()].append((name, method_id, content))
            except CalscopeError as error:
                kept = " Its last good version stays in use." if name in active else ""
                report.refused.append(Remark(name, error.reason + kept))

        by_id = {row.method_id: row for row in active.values()}
        for name, method_id, content in _settle(claims.values(), active, report):
            _activate(session, run, by_id.pop(method_id, None), name, method_id, content, report)
            report.active += 1

        # A refused file that was never loaded may be one of these, renamed and broken at once.
        refused = {remark.file for remark in report.refused}
        for row in by_id.values():
            if row.path in refused or refused - active.keys():
                report.active += 1
            else:
                session.delete(row)
                report.retired.append(row.method_id)
        events = [audit.Event("method loaded", name, f"run {run}") for name in report.changed]
        events += [
            audit.Event("method retired", name, "its file is gone") for name in report.retired
        ]
        audit.record(session, system_user(), events)
    return report


def _checked_id(content: bytes, path: Path) -> str:
    method = parse_method(content, path.stem)
    for key in (*_PRINTED_KEYS, "ranges"):
        if not getattr(method, key):
            remedy = "Add it: the scope prints it."
            raise CalscopeError("this key is missing", remedy, key.replace("ranges", "range"))
    model = method.model
    waits_for_resolution = RESOLUTION in model.used and RESOLUTION not in model.constants
    if not model.is_sensor and not waits_for_resolution:
        check_ranges(method)
    return method.id


def _settle(
    claims: Collection[list[tuple[str, str, bytes]]],
    active: dict[str, ActiveMethod],
    report: MethodsReport,
) -> list[tuple[str, str, bytes]]:
    """One file for each id. Of several, only the one that had the id before keeps it."""
    settled = []
    for files in claims:
        holders = [f for f in files if f[0] in active and active[f[0]].method_id == f[1]]
        kept = files if len(files) == 1 else holders[:1]
        settled += kept
        for name, method_id, _ in (file for file in files if file not in kept):
            other = next(file[0] for file in (*kept, *files) if file[0] != name)
            reason = f"id: {quote(method_id)} is also the id of {other}. Give each method its own."
            report.refused.append(Remark(name, reason))
    return settled


def _activate(
    session: Session,
    run: int,
    row: ActiveMethod | None,
    path: str,
    method_id: str,
    content: bytes,
    report: MethodsReport,
) -> None:
    sha256 = sha256_of(content)
    if row is None or row.version.sha256 != sha256:
        version = session.scalar(
            select(MethodVersion).filter_by(method_id=method_id, sha256=sha256)
        )
        if version is None:
            session.merge(MethodRow(id=method_id))
            store_files(session, [content])
            version = MethodVersion(method_id=method_id, sha256=sha256, run_id=run)
        row = row or ActiveMethod(method_id=method_id)
        row.version = version
        report.changed.append(method_id)
    row.path = path
    session.add(row)
