"""The files of methods and standards that are no longer as the last run stored them."""

from collections.abc import Callable
from pathlib import Path

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.errors import CalscopeError
from calscope.models.definitions import ActiveMethod, ActiveStandard
from calscope.models.fingerprints import sha256_of
from calscope.readers.standards.bundle import read_bundle
from calscope.readers.text import read_bytes
from calscope.runtime.workspace import Workspace


def has_changed(path: Path, sha256: str, read: Callable[[Path], bytes] = read_bytes) -> bool:
    """Tell whether a file has another content now, or cannot be read. One that is gone has not."""
    if not path.exists():
        return False
    try:
        return sha256_of(read(path)) != sha256
    except CalscopeError:
        return True


def changed_method_file(workspace: Workspace, session: Session, method: str) -> str | None:
    """Give the name of the method's file if that has changed."""
    row = session.get(ActiveMethod, method)
    if row and has_changed(workspace.root / row.path, row.version.sha256):
        return row.path
    return None


def changed_standard_file(workspace: Workspace, session: Session, standard: str) -> str | None:
    """Give the name of the standard's file if that, or a certificate that it names, has changed."""
    is_it = func.lower(ActiveStandard.standard_id) == func.lower(standard)
    row = session.scalar(select(ActiveStandard).where(is_it))
    if row and has_changed(workspace.root / row.path, row.version.sha256, read_bundle):
        return row.path
    return None
