"""A backup into an empty workspace. It never replaces a record, or a file that differs."""

import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath, PureWindowsPath

import psycopg
from pydantic import BaseModel, Field, ValidationError
from sqlalchemy import Connection, select
from sqlalchemy.orm import Session

from calscope.errors import CalscopeError, located, quote
from calscope.models import audit, database, dump, migration
from calscope.models.files import StoredFile
from calscope.models.fingerprints import sha256_of
from calscope.readers.workspace.logo import is_logo_name
from calscope.runtime.whole_files import write_whole
from calscope.runtime.workspace import Workspace
from calscope.services.workspace.backup import FILES_FOLDER, FORMAT, MANIFEST, table_member
from calscope.services.workspace.create import make_folders, templates
from calscope.services.workspace.laboratory import connected, own_database_url, system_user
from calscope.services.workspace.location import place_of

_FILES_PER_QUERY = 200
_USE_NEW_FOLDER = "Let `workspace` name a new folder. Nothing was changed."
# How a damaged backup shows: as it is unpacked, or as the database takes its rows.
_SIGNS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    UnicodeError,
    psycopg.DataError,
    psycopg.IntegrityError,
    psycopg.errors.UndefinedColumn,
)


class _Table(BaseModel):
    columns: list[str]
    rows: int


class _Format(BaseModel):
    """The one key of the manifest that every later format has too."""

    format: int


class _Manifest(_Format):
    calscope: str
    schema_revision: str = Field(alias="schema")
    made_at: str = Field(alias="made")
    tables: dict[str, _Table]
    stored_files: dict[str, str]
    """The hashes of the files whose contents are in the database, by their names."""


@dataclass(frozen=True)
class Restored:
    """What a backup held: when it was made, and how many files and calibrations."""

    made_at: str
    files: int
    calibrations: int
    left_out: list[str]
    """The tables that are not calscope's."""


def restore(workspace: Workspace, path: Path) -> Restored:
    """Bring back a backup's records and files.

    It is done in one transaction, so if it is cut short it can be started again.
    """
    with _open_backup(path) as archive:
        with located(file=str(path)):
            manifest = _read_manifest(archive)
            members = _file_members(archive)
            hashes = {name: sha256_of(archive.read(member)) for name, member in members.items()}
            hashes |= manifest.stored_files
            _require_names_inside(workspace, hashes)
        _require_no_other_files(workspace, hashes)
        workspace.root.mkdir(parents=True, exist_ok=True)
        with connected(workspace) as engine, migration.upgrading(engine) as connection:
            with located(file=str(workspace.root)):
                _require_no_records(connection, manifest.schema_revision)
            # The rows go into the tables as they were then, and are upgraded with them.
            migration.upgrade(connection, manifest.schema_revision)
            left_out = _load_tables(connection, archive, manifest)
            migration.upgrade(connection)
            event = audit.Event("backup restored", path.name, f"made at {manifest.made_at}")
            with Session(connection) as session:
                audit.record(session, system_user(), [event, place_of(workspace, engine.url)])
            _write_files_from_database(workspace, connection, manifest.stored_files)
            # With lab.toml last, no command takes a half-restored folder for a workspace.
            for name in sorted(members, key=lambda name: name == workspace.lab_file.name):
                write_whole(workspace.root / name, archive.read(members[name]))
            make_folders(workspace)
    return Restored(
        made_at=manifest.made_at,
        files=len(hashes),
        calibrations=manifest.tables["calibration"].rows,
        left_out=left_out,
    )


def _damaged(detail: str) -> CalscopeError:
    cause = f"this is no backup of calscope's, or it is damaged ({detail})"
    return CalscopeError(cause, "Take another. No record was restored.")


@contextmanager
def _open_backup(path: Path) -> Iterator[zipfile.ZipFile]:
    """Open the archive, and turn any sign of damage within the block into a refusal."""
    try:
        with zipfile.ZipFile(path) as archive:
            if any(member.flag_bits & 1 for member in archive.infolist()):
                raise zipfile.BadZipFile("it is encrypted")
            yield archive
    except _SIGNS_OF_DAMAGE as error:
        first_line = str(error).partition("\n")[0]
        with located(file=str(path)):
            raise _damaged(first_line or "it is cut short") from error


def _read_manifest(archive: zipfile.ZipFile) -> _Manifest:
    too_new = CalscopeError("a newer calscope made this backup", "Upgrade calscope.")
    try:
        text = archive.read(MANIFEST)
        if _Format.model_validate_json(text).format > FORMAT:
            raise too_new
        manifest = _Manifest.model_validate_json(text)
    except (KeyError, ValidationError):
        raise _damaged(f"it has no valid {MANIFEST}") from None
    if manifest.schema_revision not in migration.known_revisions():
        raise too_new
    return manifest


def _file_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """Give the name in the archive of each file, by its name in the workspace."""
    return {
        member.removeprefix(FILES_FOLDER): member
        for member in archive.namelist()
        if member.startswith(FILES_FOLDER) and not member.endswith("/")
    }


def _require_names_inside(workspace: Workspace, names: Iterable[str]) -> None:
    """Refuse a name that would lead anywhere but to lab.toml, its logo or a workspace's folders."""
    allowed = {path.name for path in (workspace.lab_file, *workspace.folders)}
    for name in names:
        parts = PurePosixPath(name).parts
        starts_inside = bool(parts) and (parts[0] in allowed or is_logo_name(name))
        # Windows takes a backslash for a separator too.
        climbs_out = ".." in PureWindowsPath(name).parts
        if not starts_inside or climbs_out or "\0" in name:
            raise _damaged(f"{quote(name)} lies outside a workspace")


def _require_no_other_files(workspace: Workspace, hashes: dict[str, str]) -> None:
    """Refuse to replace a file that differs from the backup's, unless it is as `init` wrote it."""
    template_hashes = {name: sha256_of(content) for name, content in templates().items()}
    for name, sha256 in hashes.items():
        path = workspace.root / name
        if not path.exists():
            continue
        if sha256_of(path.read_bytes()) not in (sha256, template_hashes.get(name)):
            raise CalscopeError(
                "the backup would replace this file",
                _USE_NEW_FOLDER,
                file=str(path),
                arguments=["workspace"],
            )


def _require_no_records(connection: Connection, backup_revision: str) -> None:
    revision = database.revision_of(connection)
    if not revision:
        return
    if dump.has_rows(connection, dump.tables_of(connection)):
        raise _database_in_the_way("the workspace's database has records already")
    if revision > backup_revision:
        raise _database_in_the_way("the database already has newer tables than the backup")


def _database_in_the_way(cause: str) -> CalscopeError:
    if own_database_url():
        remedy = "Let CALSCOPE_DATABASE_URL name a new, empty one. Nothing was changed."
        return CalscopeError(cause, remedy)
    return CalscopeError(cause, _USE_NEW_FOLDER, arguments=["workspace"])


def _load_tables(
    connection: Connection, archive: zipfile.ZipFile, manifest: _Manifest
) -> list[str]:
    """Fill calscope's tables from the archive, and list its other tables, which are left out."""
    names = [name for name in dump.tables_of(connection) if name in manifest.tables]
    with dump.taking_old_records(connection, names):
        for name in names:
            table = manifest.tables[name]
            member = table_member(name)
            if member not in archive.namelist():
                raise zipfile.BadZipFile(f"it lacks {member}")
            with archive.open(member) as source:
                if dump.load_table(connection, name, table.columns, source) != table.rows:
                    raise zipfile.BadZipFile(f"{member} should have {table.rows} rows")
    return sorted(manifest.tables.keys() - names)


def _write_files_from_database(
    workspace: Workspace, connection: Connection, hashes: dict[str, str]
) -> None:
    """Write the files whose contents are in the restored records, a batch at a time."""
    names = list(hashes)
    for start in range(0, len(names), _FILES_PER_QUERY):
        batch = names[start : start + _FILES_PER_QUERY]
        is_wanted = StoredFile.sha256.in_([hashes[name] for name in batch])
        rows = connection.execute(select(StoredFile.sha256, StoredFile.content).where(is_wanted))
        contents = {row.sha256: row.content for row in rows}
        for name in batch:
            if hashes[name] not in contents:
                raise zipfile.BadZipFile(f"it lacks {name}")
            write_whole(workspace.root / name, contents[hashes[name]])
