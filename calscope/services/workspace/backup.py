"""A workspace and its database as one ZIP file. docs/backups.md describes the format."""

import json
import os
import zipfile
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from sqlalchemy import Connection, Engine, text

from calscope.errors import CalscopeError
from calscope.models import dump
from calscope.models.database import revision_of
from calscope.models.fingerprints import sha256_of
from calscope.notices import Notice
from calscope.readers.text import read_bytes
from calscope.runtime.whole_files import writing_whole
from calscope.runtime.workspace import Workspace
from calscope.services.remarks import untyped
from calscope.services.workspace.folders import files_under

FORMAT = 1
MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Backup:
    path: Path
    files: int
    calibrations: int
    warnings: list[Notice]


def files_of(
    workspace: Workspace, *, but: Path | None = None
) -> tuple[dict[str, str], list[Notice]]:
    """lab.toml and what the folders hold, by name."""
    found = (
        {workspace.lab_file.name: str(workspace.lab_file)} if workspace.lab_file.exists() else {}
    )
    refusals = list[Notice]()
    for folder in workspace.folders:
        if folder != but and os.path.lexists(folder):
            files, refused = files_under(workspace, folder)
            found |= files
            refusals += refused
    return found, refusals


def write_backup(workspace: Workspace, engine: Engine, path: Path, mark: str = "") -> Backup:
    """From one snapshot, so a run may go on meanwhile. `mark` becomes the file's comment."""
    if any(path.resolve().is_relative_to(folder.resolve()) for folder in workspace.folders):
        cause = "a backup here would go into every later one"
        raise CalscopeError(cause, "Choose another folder, such as backups/.", file=str(path))
    snapshot = engine.connect().execution_options(isolation_level="REPEATABLE READ")
    with (
        snapshot as connection,
        # It holds the hashes of the accounts' passwords.
        writing_whole(path, 0o600) as stream,
        zipfile.ZipFile(
            stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive,
    ):
        archive.comment = mark.encode()
        tables, rows = dump.tables_of(connection), {}
        for name, columns in tables.items():
            with archive.open(f"tables/{name}.txt", "w", force_zip64=True) as member:
                rows[name] = dump.dump_table(connection, name, columns, member)
        files, warnings = files_of(workspace)
        stored = _add_files(archive, connection, files, warnings)
        manifest = {
            "format": FORMAT,
            "calscope": version("calscope"),
            "schema": revision_of(connection),
            "made": datetime.now(UTC).isoformat(timespec="seconds"),
            "tables": {name: {"columns": tables[name], "rows": rows[name]} for name in tables},
            "stored_files": stored,
        }
        count = len(archive.namelist()) - len(tables) + len(stored)
        archive.writestr(MANIFEST, json.dumps(manifest, ensure_ascii=False))
    return Backup(path, count, rows["calibration"], warnings)


def _add_files(
    archive: zipfile.ZipFile, connection: Connection, files: dict[str, str], warnings: list[Notice]
) -> dict[str, str]:
    """The hashes of the inbox's files that the database holds, and that are not added again."""
    known, stored = {*connection.scalars(text("SELECT sha256 FROM stored_file"))}, {}
    for name, path in files.items():
        try:
            content = read_bytes(path)
        except CalscopeError as error:
            warnings.append(untyped(name, f"It is not in the backup: {error.cause}."))
            continue
        if name.startswith("inbox/") and (sha256 := sha256_of(content)) in known:
            stored[name] = sha256
        else:
            archive.writestr(f"files/{name}", content)
    return stored
