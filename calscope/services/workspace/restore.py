"""A backup into an empty workspace. It never replaces a record, or a file that differs."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath, PureWindowsPath

import psycopg
from pydantic import BaseModel, ValidationError
from sqlalchemy import Connection, select
from sqlalchemy.orm import Session

from calscope.errors import CalscopeError, located, quote
from calscope.models import audit, database, dump, migration
from calscope.models.files import StoredFile
from calscope.models.fingerprints import sha256_of
from calscope.runtime.whole_files import write_whole
from calscope.runtime.workspace import Workspace
from calscope.services.workspace.backup import FORMAT, MANIFEST
from calscope.services.workspace.create import make_folders, templates
from calscope.services.workspace.laboratory import connected, own_database_url, system_user
from calscope.services.workspace.location import place_of

_AT_ONCE = 200
_ELSEWHERE = "Let --workspace name a new folder. Nothing was changed."


class _Table(BaseModel):
    columns: list[str]
    rows: int


class _Format(BaseModel):
    format: int


class _Manifest(_Format, populate_by_name=True, alias_generator=lambda name: name.rstrip("_")):
    calscope: str
    schema_: str
    made: str
    tables: dict[str, _Table]
    stored_files: dict[str, str]


@dataclass(frozen=True)
class Restored:
    made: str
    files: int
    calibrations: int
    left_out: list[str]
    """Tables that are not calscope's."""


def restore(workspace: Workspace, path: Path) -> Restored:
    """In one transaction. If it is cut short, it can be started again."""
    with _opened(path) as archive:
        with located(file=str(path)):
            manifest = _manifest(archive)
            inside = [name for name in archive.namelist() if name.startswith("files/")]
            members = {name[6:]: name for name in inside if not name.endswith("/")}
            hashes = {name: sha256_of(archive.read(member)) for name, member in members.items()}
            hashes |= manifest.stored_files
            _require_plain_names(workspace, hashes)
        _require_room(workspace, hashes)
        workspace.root.mkdir(parents=True, exist_ok=True)
        with connected(workspace) as engine, migration.upgrading(engine) as connection:
            with located(file=str(workspace.root)):
                _require_no_records(connection, manifest.schema_)
            migration.upgrade(connection, manifest.schema_)
            left_out = _load(connection, archive, manifest)
            migration.upgrade(connection)
            event = audit.Event("backup restored", path.name, f"made at {manifest.made}")
            with Session(connection) as session:
                audit.record(session, system_user(), [event, place_of(workspace, engine.url)])
            _write_stored(workspace, connection, manifest.stored_files)
            # With lab.toml last, no command takes a half-restored folder for a workspace.
            for name in sorted(members, key=lambda name: name == workspace.lab_file.name):
                write_whole(workspace.root / name, archive.read(members[name]))
            make_folders(workspace)
    return Restored(manifest.made, len(hashes), manifest.tables["calibration"].rows, left_out)


def _damaged(detail: object) -> CalscopeError:
    cause = f"this is no backup of calscope's, or it is damaged ({detail})"
    return CalscopeError(cause, "Take another. No record was restored.")


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    faults = zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError
    refusals = psycopg.DataError, psycopg.IntegrityError, psycopg.errors.UndefinedColumn
    try:
        with zipfile.ZipFile(path) as archive:
            if any(member.flag_bits & 1 for member in archive.infolist()):
                raise zipfile.BadZipFile("it is encrypted")
            yield archive
    except (*faults, *refusals) as error:
        with located(file=str(path)):
            raise _damaged(str(error).partition("\n")[0] or "it is cut short") from error


def _manifest(archive: zipfile.ZipFile) -> _Manifest:
    newer = CalscopeError("a newer calscope made this backup", "Upgrade calscope.")
    try:
        text = archive.read(MANIFEST)
        if _Format.model_validate_json(text).format > FORMAT:
            raise newer
        manifest = _Manifest.model_validate_json(text)
    except (KeyError, ValidationError):
        raise _damaged(f"it has no valid {MANIFEST}") from None
    if manifest.schema_ not in migration.known_revisions():
        raise newer
    return manifest


def _require_plain_names(workspace: Workspace, hashes: dict[str, str]) -> None:
    tops = {path.name for path in (workspace.lab_file, *workspace.folders)}
    for name in hashes:
        parts = PurePosixPath(name).parts
        if not parts or parts[0] not in tops or ".." in PureWindowsPath(name).parts or "\0" in name:
            raise _damaged(f"{quote(name)} lies outside a workspace")


def _require_room(workspace: Workspace, hashes: dict[str, str]) -> None:
    """What `init` wrote may be replaced."""
    fresh = {name: sha256_of(content) for name, content in templates().items()}
    for name, sha256 in hashes.items():
        path = workspace.root / name
        if path.exists() and sha256_of(path.read_bytes()) not in (sha256, fresh.get(name)):
            raise CalscopeError(
                "the backup would replace this file",
                _ELSEWHERE,
                file=str(path),
            )


def _require_no_records(connection: Connection, schema: str) -> None:
    revision = database.revision_of(connection)
    remedy = _ELSEWHERE
    if own_database_url():
        remedy = "Let CALSCOPE_DATABASE_URL name a new, empty one. Nothing was changed."
    if revision and dump.has_rows(connection, dump.tables_of(connection)):
        raise CalscopeError("the workspace's database has records already", remedy)
    if revision and revision > schema:
        raise CalscopeError("the database already has newer tables than the backup", remedy)


def _load(connection: Connection, archive: zipfile.ZipFile, manifest: _Manifest) -> list[str]:
    tables = [name for name in dump.tables_of(connection) if name in manifest.tables]
    with dump.taking_old_records(connection, tables):
        for name in tables:
            table, member = manifest.tables[name], f"tables/{name}.txt"
            if member not in archive.namelist():
                raise zipfile.BadZipFile(f"it lacks {member}")
            with archive.open(member) as source:
                if dump.load_table(connection, name, table.columns, source) != table.rows:
                    raise zipfile.BadZipFile(f"{member} should have {table.rows} rows")
    return sorted(manifest.tables.keys() - tables)


def _write_stored(workspace: Workspace, connection: Connection, hashes: dict[str, str]) -> None:
    pairs = [*hashes.items()]
    for start in range(0, len(pairs), _AT_ONCE):
        own = dict(pairs[start : start + _AT_ONCE])
        query = select(StoredFile.sha256, StoredFile.content)
        found = dict(connection.execute(query.where(StoredFile.sha256.in_(own.values()))).all())
        for name, sha256 in own.items():
            if sha256 not in found:
                raise zipfile.BadZipFile(f"it lacks {name}")
            write_whole(workspace.root / name, found[sha256])
