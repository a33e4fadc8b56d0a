"""The backups that nobody asks for: one each night, and one before any migration."""

import zipfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from sqlalchemy import Engine, func, select

from calscope.errors import CalscopeError, file_fault
from calscope.models.audit import AuditEvent
from calscope.models.fingerprints import workspace_fingerprint
from calscope.notices import Notice, NoticeKind, refusal
from calscope.readers.workspace.lab_file import LabFile, load_lab
from calscope.readers.workspace.service_settings import BackupTable
from calscope.runtime.home import expand_home
from calscope.runtime.whole_files import remove_partial_files
from calscope.runtime.workspace import Workspace
from calscope.services.workspace.backup import files_to_back_up, write_backup

NO_BACKUP = NoticeKind("no-backup", "No backup was made: {reason}")
NO_BACKUP_FOR_FILE = NoticeKind("no-backup-for-file", "No backup was made: {file}: {reason}")

BACKUP_SUBJECT = "The backup"
"""What a warning about the nightly backup has in place of a file's name."""

_NIGHTLY = "nightly-????-??-??.zip"


def _backup_folder(workspace: Workspace, settings: BackupTable) -> Path:
    """Give the backups' folder.

    One outside the workspace is never made, as its disk may only be unmounted.
    """
    folder = workspace.root / expand_home(Path(settings.folder))
    if not folder.exists() and not folder.resolve().is_relative_to(workspace.root.resolve()):
        remedy = "Connect its disk, make it, or name another under [backup] in lab.toml."
        raise CalscopeError("the backups' folder is not there", remedy, file=str(folder))
    return folder


def back_up_before_migration(workspace: Workspace, engine: Engine, revision: str) -> None:
    """Write a backup of the database at its old schema `revision`. These are never removed."""
    try:
        settings = load_lab(workspace.lab_file).backup
    except CalscopeError:
        settings = BackupTable()
    name = f"before-upgrade-{datetime.now():%Y-%m-%d-%H%M%S}-schema-{revision}.zip"
    try:
        write_backup(workspace, engine, _backup_folder(workspace, settings) / name)
    except OSError as error:
        raise CalscopeError(
            f"the backup before the database's upgrade cannot be written ({error.strerror})",
            "Make room, or name another folder under [backup] in lab.toml. Nothing was changed.",
            file=str(error.filename),
        ) from error


def nightly_backup(
    workspace: Workspace, engine: Engine, settings: LabFile, day: datetime, refused: list[Notice]
) -> list[Notice]:
    """Write the day's backup if anything has changed, remove the oldest, and give any warnings.

    A failure is a warning, and removes none. `refused` are the run's refusals.
    """
    keep = settings.backup.keep
    if not keep:
        return []
    warnings = []
    try:
        folder = _backup_folder(workspace, settings.backup)
        remove_partial_files(folder)
        fingerprint = _current_fingerprint(workspace, engine, refused)
        path = folder / f"nightly-{day:%Y-%m-%d}.zip"
        if fingerprint != _newest_fingerprint(folder):
            warnings = write_backup(workspace, engine, path, comment=fingerprint).warnings
        _remove_oldest(folder, keep, todays=path)
    except OSError as error:
        return [_no_backup(file_fault(error))]
    except CalscopeError as error:
        return [_no_backup(error)]
    return warnings


def _no_backup(error: CalscopeError) -> Notice:
    reason = refusal(error, error.file)
    if error.file:
        return NO_BACKUP_FOR_FILE(file=error.file, reason=reason).about(BACKUP_SUBJECT)
    return NO_BACKUP(reason=reason).about(BACKUP_SUBJECT)


def _remove_oldest(folder: Path, keep: int, todays: Path) -> None:
    # Today's counts as the newest: if the clock has been set back, it has the oldest name.
    oldest_first = sorted(folder.glob(_NIGHTLY), key=lambda path: (path == todays, path))
    for path in oldest_first[:-keep]:
        path.unlink()


def _current_fingerprint(workspace: Workspace, engine: Engine, refused: list[Notice]) -> str:
    """Hash the state of all that cannot be computed again: the audit log, and the files.

    Of the inbox only the refused files count, as the audit log has the others.
    """
    with engine.connect() as connection:
        audit_log = connection.execute(select(func.count(), func.max(AuditEvent.at))).one()
    files, _ = files_to_back_up(workspace, but=workspace.inbox)
    paths = [Path(path) for path in files.values()]
    paths += [workspace.root / notice.file for notice in refused]
    states = []
    for path in paths:
        with suppress(OSError):
            state = path.stat()
            states.append((workspace.name_of(path), state.st_size, state.st_mtime_ns))
    return workspace_fingerprint(str(audit_log), states)


def _newest_fingerprint(folder: Path) -> str:
    """Read the fingerprint of the newest nightly backup. It is empty if there is none to read."""
    newest = max(folder.glob(_NIGHTLY), default=None)
    if newest is None:
        return ""
    try:
        with zipfile.ZipFile(newest) as archive:
            return archive.comment.decode(errors="replace")
    except (OSError, zipfile.BadZipFile):
        return ""
