"""Keeps the stored methods and standards in step with the files in their folders."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session, joinedload

from calscope.errors import CalscopeError, quote
from calscope.models import audit
from calscope.models.base import Base
from calscope.models.definitions import Active, MethodVersion, StandardVersion
from calscope.models.files import store_files
from calscope.models.fingerprints import sha256_of
from calscope.notices import Notice
from calscope.readers.text import read_bytes
from calscope.services.remarks import untyped
from calscope.services.workspace.folders import toml_files
from calscope.services.workspace.laboratory import Laboratory, system_user


@dataclass(frozen=True)
class Kind:
    noun: str
    identity: type[Base]
    version: type[MethodVersion | StandardVersion]
    active: type[Active]
    checked_id: Callable[[bytes, Path], str]
    """Refuses a file that cannot be used."""
    read: Callable[[Path], bytes] = read_bytes


@dataclass
class LoadReport:
    active: int = 0
    changed: list[str] = field(default_factory=list)
    retired: list[str] = field(default_factory=list)
    refused: list[Notice] = field(default_factory=list)


class _Claim(NamedTuple):
    path: str
    name: str
    content: bytes


def load_folder(lab: Laboratory, run: int, folder: Path, kind: Kind) -> LoadReport:
    """Store new versions. One whose file is refused stays at its last good version."""
    report = LoadReport()
    paths, report.refused = toml_files(lab.workspace, folder)
    with lab.transaction() as session:
        rows: Iterable[Any] = session.scalars(
            select(kind.active).options(joinedload(kind.active.version))
        )
        active: dict[str, Active] = {row.path: row for row in rows}
        claims: dict[str, list[_Claim]] = defaultdict(list)
        for file, path in paths.items():
            try:
                content = kind.read(path)
                known = active.get(file)
                is_known = known and known.version.sha256 == sha256_of(content)
                name = known.name if known and is_known else kind.checked_id(content, path)
                claims[name.casefold()].append(_Claim(file, name, content))
            except CalscopeError as error:
                kept = " Its last good version stays in use." if file in active else ""
                report.refused.append(untyped(file, error.reason + kept))

        by_name = {row.name: row for row in active.values()}
        settled = _settle(claims.values(), active, kind, report)
        report.changed = _activate(session, run, kind, by_name, settled)
        report.active = len(settled)

        # A refused file that was never loaded may be one of these, renamed and broken at once.
        refused = {remark.file for remark in report.refused}
        claimed = {claim.name for claim in settled}
        for row in (row for name, row in by_name.items() if name not in claimed):
            if row.path in refused or refused - active.keys():
                report.active += 1
            else:
                session.delete(row)
                report.retired.append(row.name)
        events = [audit.Event(f"{kind.noun} loaded", n, f"run {run}") for n in report.changed]
        events += [
            audit.Event(f"{kind.noun} retired", n, "its file is gone") for n in report.retired
        ]
        audit.record(session, system_user(), events)
    return report


def _settle(
    claims: Collection[list[_Claim]], active: dict[str, Active], kind: Kind, report: LoadReport
) -> list[_Claim]:
    """One file for each id. Of several, only the one that had the id before keeps it."""
    settled = []
    for files in claims:
        holders = [f for f in files if f.path in active and active[f.path].name == f.name]
        kept = files if len(files) == 1 else holders[:1]
        settled += kept
        for path, name, _ in (file for file in files if file not in kept):
            other = next(file.path for file in (*kept, *files) if file.path != path)
            reason = f"id: {quote(name)} is also the id of {other}. Give each {kind.noun} its own."
            report.refused.append(untyped(path, reason))
    return settled


def _activate(
    session: Session, run: int, kind: Kind, rows: dict[str, Active], claims: list[_Claim]
) -> list[str]:
    """The ids whose version in use has changed."""
    changed = {
        claim.name: (claim, sha256_of(claim.content))
        for claim in claims
        if claim.name not in rows or rows[claim.name].version.sha256 != sha256_of(claim.content)
    }
    if changed:
        session.execute(
            insert(kind.identity).on_conflict_do_nothing(), [{"id": n} for n in changed]
        )
        store_files(session, (claim.content for claim, _ in changed.values()))
    earlier: Iterable[Any] = session.scalars(
        select(kind.version).where(kind.version.name.in_(changed))
    )
    versions = {(version.name, version.sha256): version for version in earlier}
    for claim in claims:
        row = rows.get(claim.name) or kind.active(name=claim.name)
        if claim.name in changed:
            sha256 = changed[claim.name][1]
            version: Any = versions.get((claim.name, sha256))
            row.version = version or kind.version(name=claim.name, sha256=sha256, run_id=run)
        row.path = claim.path
        session.add(row)
    return [*changed]
