"""Where a workspace lies, so that a run notices when it has been moved or copied."""

from pathlib import Path

from sqlalchemy import URL, select

from calscope.errors import CalscopeError
from calscope.models import audit
from calscope.notices import Notice, NoticeKind
from calscope.runtime.workspace import Workspace
from calscope.services.workspace.laboratory import Laboratory, own_database_url, system_user

WORKSPACE_COPIED = NoticeKind(
    "workspace-copied",
    "This is a copy of {original}, with records of its own from now on. "
    "Approve and issue certificates in only one of the two.",
)
WORKSPACE_MOVED = NoticeKind("workspace-moved", "The workspace has moved from {folder}.")

_PLACED = "workspace placed"


def place_of(workspace: Workspace, url: URL) -> audit.Event:
    """Say for the audit log where a workspace lies.

    The event's subject is the workspace's folder, and its reason is the database.
    """
    folder = str(workspace.root).encode(errors="backslashreplace").decode()
    if own_database_url():
        database = f"{url.host or ''}:{url.port or 5432}/{url.database}"
    else:
        database = "its own database"
    return audit.Event(action=_PLACED, subject=folder, reason=database)


def check_place(lab: Laboratory) -> list[Notice]:
    """Record where the workspace lies if that is new, and warn if it was moved or copied.

    A copy may not run on its original's database: each would undo the other's methods.
    """
    here = place_of(lab.workspace, lab.engine.url)
    query = select(audit.AuditEvent).filter_by(action=_PLACED).order_by(audit.AuditEvent.id.desc())
    with lab.transaction() as session:
        last = session.scalar(query.limit(1))
        if last and last.subject == here.subject and last.reason == here.reason:
            return []
        warnings = _compare_places(lab.workspace, last, here) if last else []
        audit.record(session, system_user(), [here])
    return warnings


def _compare_places(
    workspace: Workspace, last: audit.AuditEvent, here: audit.Event
) -> list[Notice]:
    """Tell a copy, whose original is still a workspace, from a workspace that has moved."""
    last_folder = Path(last.subject)
    last_lab_file = last_folder / "lab.toml"
    is_copy = _exists(last_lab_file) and not last_lab_file.samefile(workspace.lab_file)
    if is_copy and own_database_url() and last.reason == here.reason:
        raise CalscopeError(
            f"this folder's database belongs to the workspace {last.subject}",
            "Give a copy its own database, by backup and restore. If the workspace has moved, "
            "remove or rename the old folder. Nothing was changed.",
        )
    if is_copy:
        return [WORKSPACE_COPIED(original=str(last_folder)).about("lab.toml")]
    if last.subject != here.subject:
        return [WORKSPACE_MOVED(folder=last.subject).about("lab.toml")]
    return []


def _exists(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False
