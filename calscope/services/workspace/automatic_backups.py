"""The backups that nobody asks for: one each night, and one before any migration."""

import zipfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from sqlalchemy import Engine, func, select

from calscope.errors import CalscopeError, file_fault
from calscope.models.audit import AuditEvent
from calscope.models.fingerprints import workspace_fingerprint
from calscope.notices import Notice
from calscope.readers.workspace.lab_file import LabFile, load_lab
from calscope.readers.workspace.service_settings import BackupTable
from calscope.runtime.home import expand_home
from calscope.runtime.whole_files import remove_partial_files
from calscope.runtime.workspace import Workspace
from calscope.services.remarks import untyped
from calscope.services.workspace.backup import files_of, write_backup

BACKUP = "The backup"

_NIGHTLY = "nightly-????-??-??.zip"


def _folder(workspace: Workspace, settings: BackupTable) -> Path:
    """One outside the workspace is never made, as its disk may only be unmounted."""
    folder = workspace.root / expand_home(Path(settings.folder))
    if not folder.exists() and not folder.resolve().is_relative_to(workspace.root.resolve()):
        remedy = "Connect its disk, make it, or name another under [backup] in lab.toml."
        raise CalscopeError("the backups' folder is not there", remedy, file=str(folder))
    return folder


def back_up_before_migration(workspace: Workspace, engine: Engine, revision: str) -> None:
    """These are never removed."""
    settings = BackupTable()
    with suppress(CalscopeError):
        settings = load_lab(workspace.lab_file).backup
    name = f"before-upgrade-{datetime.now():%Y-%m-%d-%H%M%S}-schema-{revision}.zip"
    try:
        write_backup(workspace, engine, _folder(workspace, settings) / name)
    except OSError as error:
        raise CalscopeError(
            f"the backup before the database's upgrade cannot be written ({error.strerror})",
            "Make room, or name another folder under [backup] in lab.toml. Nothing was changed.",
            file=str(error.filename),
        ) from error


def nightly_backup(
    workspace: Workspace, engine: Engine, settings: LabFile, day: datetime, refused: list[Notice]
) -> list[Notice]:
    """One for each day on which something changed. A failure is a warning, and removes none."""
    keep = settings.backup.keep
    if not keep:
        return []
    try:
        folder = _folder(workspace, settings.backup)
        remove_partial_files(folder)
        mark, warnings = _mark(workspace, engine, refused), []
        path = folder / f"nightly-{day:%Y-%m-%d}.zip"
        if mark != _mark_of(max(folder.glob(_NIGHTLY), default=None)):
            warnings = write_backup(workspace, engine, path, mark).warnings
        # If the clock has been set back, the new one has the oldest name.
        for old in sorted(folder.glob(_NIGHTLY), key=lambda one: (one == path, one))[:-keep]:
            old.unlink()
    except (OSError, CalscopeError) as error:
        fault = file_fault(error) if isinstance(error, OSError) else error
        return [untyped(BACKUP, f"No backup was made: {fault}")]
    return warnings


def _mark(workspace: Workspace, engine: Engine, refused: list[Notice]) -> str:
    """Whatever cannot be computed again is in the audit log, or in a file."""
    with engine.connect() as connection:
        events = connection.execute(select(func.count(), func.max(AuditEvent.at))).one()
    paths = [*map(Path, files_of(workspace, but=workspace.inbox)[0].values())]
    states = []
    for path in (*paths, *(workspace.root / remark.file for remark in refused)):
        with suppress(OSError):
            states.append((workspace.name_of(path), (s := path.stat()).st_size, s.st_mtime_ns))
    return workspace_fingerprint(str(events), states)


def _mark_of(path: Path | None) -> str:
    with suppress(OSError, zipfile.BadZipFile):
        if path:
            with zipfile.ZipFile(path) as archive:
                return archive.comment.decode(errors="replace")
    return ""
