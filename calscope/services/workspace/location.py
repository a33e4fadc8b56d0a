"""Where a workspace lies, so that a run notices when it has been moved or copied."""

from pathlib import Path

from sqlalchemy import URL, select

from calscope.errors import CalscopeError
from calscope.models import audit
from calscope.notices import Notice
from calscope.runtime.workspace import Workspace
from calscope.services.remarks import untyped
from calscope.services.workspace.laboratory import Laboratory, own_database_url, system_user

_PLACED = "workspace placed"


def place_of(workspace: Workspace, url: URL) -> audit.Event:
    server = f"{url.host or ''}:{url.port or 5432}/{url.database}"
    folder = str(workspace.root).encode(errors="backslashreplace").decode()
    return audit.Event(_PLACED, folder, server if own_database_url() else "its own database")


def check_place(lab: Laboratory) -> list[Notice]:
    """A copy may not run on its original's database: each would undo the other's methods."""
    here, event = place_of(lab.workspace, lab.engine.url), audit.AuditEvent
    with lab.transaction() as session:
        last = session.scalar(
            select(event).filter_by(action=_PLACED).order_by(event.id.desc()).limit(1)
        )
        if last and (last.subject, last.reason) == here[1:]:
            return []
        other, remarks = Path(last.subject if last else lab.workspace.root) / "lab.toml", []
        is_copy = _exists(other) and not other.samefile(lab.workspace.lab_file)
        if last and is_copy and own_database_url() and last.reason == here.reason:
            raise CalscopeError(
                f"this folder's database belongs to the workspace {last.subject}",
                "Give a copy its own database, by backup and restore. If the workspace has moved, "
                "remove or rename the old folder. Nothing was changed.",
            )
        if is_copy:
            text = (
                f"This is a copy of {other.parent}, with records of its own from now on. "
                "Approve and issue certificates in only one of the two."
            )
            remarks.append(untyped("lab.toml", text))
        elif last and last.subject != here.subject:
            remarks.append(untyped("lab.toml", f"The workspace has moved from {last.subject}."))
        audit.record(session, system_user(), [here])
    return remarks


def _exists(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False
