"""Keeps the stored methods and standards in step with the files in their folders."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session, joinedload

from calscope.errors import CalscopeError, quote
from calscope.models import audit
from calscope.models.base import Base
from calscope.models.definitions import Active, MethodVersion, StandardVersion
from calscope.models.files import store_files
from calscope.models.fingerprints import sha256_of
from calscope.notices import Notice, NoticeKind, Severity, refusal
from calscope.services.workspace.folders import toml_files
from calscope.services.workspace.laboratory import Laboratory, system_user

LAST_GOOD_VERSION_KEPT = NoticeKind(
    "last-good-version-kept",
    "{refusal} Its last good version stays in use.",
    Severity.REFUSAL,
)


@dataclass(frozen=True)
class DefinitionKind:
    """All in which the loading of methods differs from that of standards."""

    noun: str
    """What the audit log calls one of them."""
    identity_table: type[Base]
    version_table: type[MethodVersion | StandardVersion]
    active_table: type[Active]
    read: Callable[[Path], bytes]
    checked_id: Callable[[bytes, Path], str]
    """Gives the id in a file's content, and refuses a file that cannot be used."""
    id_shared: NoticeKind
    """The refusal of a file whose id, `name`, is also that of the file `other`."""
    record_changes: Callable[[Session, list[str]], None] | None = None
    """Is given the ids whose version in use has just changed, in the same transaction."""


@dataclass
class LoadReport:
    """What the loading of a folder did."""

    active: int = 0
    """How many are in use now."""
    changed: list[str] = field(default_factory=list)
    """The ids whose version in use is another than before."""
    retired: list[str] = field(default_factory=list)
    """The ids whose files are gone."""
    refused: list[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class _Definition:
    """A file that can be used, and the id that it claims."""

    file: str
    name: str
    content: bytes
    sha256: str


def load_folder(lab: Laboratory, run: int, folder: Path, kind: DefinitionKind) -> LoadReport:
    """Store the new versions of a folder's files, and retire those whose files are gone.

    One whose file is refused stays at its last good version.
    """
    paths, refusals = toml_files(lab.workspace, folder)
    with lab.transaction() as session:
        active_by_file = _active_by_file(session, kind)
        active_by_name = {row.name: row for row in active_by_file.values()}

        definitions, broken_files = _read_definitions(paths, active_by_file, kind)
        accepted, shared_ids = _one_file_for_each_id(definitions, active_by_file, kind)
        refusals += broken_files + shared_ids
        changed = _activate(session, run, kind, active_by_name, accepted)
        if changed and kind.record_changes:
            kind.record_changes(session, changed)

        refused_files = {notice.file for notice in refusals}
        # A refused file that was never loaded may be one in use, renamed and broken at once.
        may_be_renamed = bool(refused_files - active_by_file.keys())
        accepted_names = {definition.name for definition in accepted}
        active_count = len(accepted)
        retired = []
        for name, row in active_by_name.items():
            if name in accepted_names:
                continue
            if row.path in refused_files or may_be_renamed:
                active_count += 1
            else:
                session.delete(row)
                retired.append(name)

        events = [audit.Event(f"{kind.noun} loaded", name, f"run {run}") for name in changed]
        for name in retired:
            events.append(audit.Event(f"{kind.noun} retired", name, "its file is gone"))
        audit.record(session, system_user(), events)
    return LoadReport(active=active_count, changed=changed, retired=retired, refused=refusals)


def _active_by_file(session: Session, kind: DefinitionKind) -> dict[str, Active]:
    query = select(kind.active_table).options(joinedload(kind.active_table.version))
    rows: Iterable[Any] = session.scalars(query)
    return {row.path: row for row in rows}


def _read_definitions(
    paths: dict[str, Path], active_by_file: dict[str, Active], kind: DefinitionKind
) -> tuple[list[_Definition], list[Notice]]:
    """Read the files, and refuse the broken ones. An unchanged file is not checked again."""
    definitions = []
    refusals = []
    for file, path in paths.items():
        in_use = active_by_file.get(file)
        try:
            content = kind.read(path)
            sha256 = sha256_of(content)
            if in_use and in_use.version.sha256 == sha256:
                name = in_use.name
            else:
                name = kind.checked_id(content, path)
        except CalscopeError as error:
            notice = refusal(error, file)
            if in_use:
                notice = LAST_GOOD_VERSION_KEPT(refusal=notice).about(file)
            refusals.append(notice)
        else:
            definitions.append(_Definition(file=file, name=name, content=content, sha256=sha256))
    return definitions, refusals


def _one_file_for_each_id(
    definitions: list[_Definition], active_by_file: dict[str, Active], kind: DefinitionKind
) -> tuple[list[_Definition], list[Notice]]:
    """Refuse the files that share an id, but for the one that had the id before."""
    by_id: dict[str, list[_Definition]] = defaultdict(list)
    for definition in definitions:
        by_id[definition.name.casefold()].append(definition)
    accepted = []
    refusals = []
    for rivals in by_id.values():
        holder = _holder_of_id(rivals, active_by_file)
        if holder:
            accepted.append(holder)
        for definition in rivals:
            if definition is not holder:
                other = holder or next(rival for rival in rivals if rival is not definition)
                notice = kind.id_shared(name=quote(definition.name), other=other.file)
                refusals.append(notice.about(definition.file).at("id"))
    return accepted, refusals


def _holder_of_id(
    rivals: list[_Definition], active_by_file: dict[str, Active]
) -> _Definition | None:
    """Choose among the files of one id: the only one, or else the one that had it before."""
    if len(rivals) == 1:
        return rivals[0]
    for definition in rivals:
        in_use = active_by_file.get(definition.file)
        if in_use and in_use.name == definition.name:
            return definition
    return None


def _activate(
    session: Session,
    run: int,
    kind: DefinitionKind,
    active_by_name: dict[str, Active],
    definitions: list[_Definition],
) -> list[str]:
    """Put these files into use, and list the ids whose version in use has changed by that."""
    changed: dict[str, _Definition] = {}
    for definition in definitions:
        in_use = active_by_name.get(definition.name)
        if in_use is None or in_use.version.sha256 != definition.sha256:
            changed[definition.name] = definition
    if changed:
        identities = [{"id": name} for name in changed]
        session.execute(insert(kind.identity_table).on_conflict_do_nothing(), identities)
        store_files(session, (definition.content for definition in changed.values()))

    # A file that is changed back gets its earlier version again.
    query = select(kind.version_table).where(kind.version_table.name.in_(changed))
    stored_versions: Iterable[Any] = session.scalars(query)
    earlier = {(version.name, version.sha256): version for version in stored_versions}
    for definition in definitions:
        row = active_by_name.get(definition.name) or kind.active_table(name=definition.name)
        if definition.name in changed:
            version: Any = earlier.get((definition.name, definition.sha256))
            if version is None:
                version = kind.version_table(
                    name=definition.name, sha256=definition.sha256, run_id=run
                )
            row.version = version
        row.path = definition.file
        session.add(row)
    return list(changed)
