"""A workspace and its database as one ZIP file. docs/backups.md describes the format."""

import json
import os
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from sqlalchemy import Connection, Engine, text

from calscope.errors import CalscopeError
from calscope.models import dump
from calscope.models.database import revision_of
from calscope.models.fingerprints import sha256_of
from calscope.notices import Notice, NoticeKind
from calscope.readers.text import read_bytes
from calscope.readers.workspace.lab_file import load_lab
from calscope.readers.workspace.logo import logo_path
from calscope.runtime.whole_files import writing_whole
from calscope.runtime.workspace import Workspace
from calscope.services.workspace.folders import files_under

NOT_IN_BACKUP = NoticeKind("not-in-backup", "It is not in the backup: {cause}.")

FORMAT = 1
MANIFEST = "manifest.json"
FILES_FOLDER = "files/"
"""The folder of the archive that holds the workspace's files."""


@dataclass(frozen=True)
class Backup:
    """A backup that was written, and how many files and calibrations it holds."""

    path: Path
    files: int
    calibrations: int
    warnings: list[Notice]


def table_member(table: str) -> str:
    """Give the name in the archive of a database table's rows."""
    return f"tables/{table}.txt"


def files_to_back_up(
    workspace: Workspace, *, but: Path | None = None
) -> tuple[dict[str, str], list[Notice]]:
    """List the paths of lab.toml, the logo and all in the workspace's folders, by their names.

    With them comes a refusal for each folder that cannot be listed. `but` is a folder to leave out.
    """
    files = {}
    if workspace.lab_file.exists():
        files[workspace.lab_file.name] = str(workspace.lab_file)
        files.update(_logo_of(workspace))
    refusals = []
    for folder in workspace.folders:
        if folder != but and os.path.lexists(folder):
            files_in_folder, refusals_in_folder = files_under(workspace, folder)
            files.update(files_in_folder)
            refusals.extend(refusals_in_folder)
    return files, refusals


def _logo_of(workspace: Workspace) -> dict[str, str]:
    """A backup is made also while lab.toml has a mistake in it."""
    with suppress(CalscopeError):
        name = load_lab(workspace.lab_file).logo
        if name and logo_path(workspace.root, name).is_file():
            return {name: str(logo_path(workspace.root, name))}
    return {}


def write_backup(workspace: Workspace, engine: Engine, path: Path, comment: str = "") -> Backup:
    """Write the workspace's files and its database's tables into a ZIP file, with that comment.

    The tables are taken from one snapshot, so a run may go on meanwhile.
    """
    if any(path.resolve().is_relative_to(folder.resolve()) for folder in workspace.folders):
        cause = "a backup here would go into every later one"
        raise CalscopeError(cause, "Choose another folder, such as backups/.", file=str(path))
    snapshot = engine.connect().execution_options(isolation_level="REPEATABLE READ")
    with (
        snapshot as connection,
        # Only its owner may read it, as it holds the hashes of the accounts' passwords.
        writing_whole(path, 0o600) as stream,
        zipfile.ZipFile(
            stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive,
    ):
        archive.comment = comment.encode()
        tables = dump.tables_of(connection)
        row_counts = {}
        for name, columns in tables.items():
            with archive.open(table_member(name), "w", force_zip64=True) as member:
                row_counts[name] = dump.dump_table(connection, name, columns, member)

        files, unlisted_folders = files_to_back_up(workspace)
        in_database, unread_files = _add_files(archive, connection, files)
        manifest = {
            "format": FORMAT,
            "calscope": version("calscope"),
            "schema": revision_of(connection),
            "made": datetime.now(UTC).isoformat(timespec="seconds"),
            "tables": {
                name: {"columns": columns, "rows": row_counts[name]}
                for name, columns in tables.items()
            },
            "stored_files": in_database,
        }
        archive.writestr(MANIFEST, json.dumps(manifest, ensure_ascii=False))
    return Backup(
        path=path,
        files=len(files) - len(unread_files),
        calibrations=row_counts["calibration"],
        warnings=unlisted_folders + unread_files,
    )


def _add_files(
    archive: zipfile.ZipFile, connection: Connection, files: dict[str, str]
) -> tuple[dict[str, str], list[Notice]]:
    """Add the files to the archive, but for those of the inbox that the database holds.

    Give the hashes of those by their names, and a warning for each file that cannot be read.
    """
    stored_hashes = set(connection.scalars(text("SELECT sha256 FROM stored_file")))
    in_database = {}
    warnings = []
    for name, path in files.items():
        try:
            content = read_bytes(path)
        except CalscopeError as error:
            warnings.append(NOT_IN_BACKUP(cause=error.cause).about(name))
            continue
        if name.startswith("inbox/") and (sha256 := sha256_of(content)) in stored_hashes:
            in_database[name] = sha256
        else:
            archive.writestr(FILES_FOLDER + name, content)
    return in_database, warnings
