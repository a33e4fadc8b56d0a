"""Setting up a new workspace."""

from importlib.resources import files

from calscope.errors import CalscopeError, quote
from calscope.models.scope import newest_revision
from calscope.runtime.workspace import Workspace
from calscope.services.workspace.laboratory import open_database, own_database_url

# Each packaged template, and its name in a new workspace.
_TEMPLATES = {
    "method.toml": "methods/template.toml.example",
    "simplified.toml": "methods/simplified.toml.example",
    "standard.toml": "standards/template.toml.example",
    "specification.toml": "specifications/template.toml.example",
    "order.toml": "orders/template.toml.example",
    "lab.toml": "lab.toml",
}


def templates() -> dict[str, bytes]:
    """Give the contents of a new workspace's files, by their names there."""
    folder = files("calscope.services.workspace") / "templates"
    return {target: (folder / name).read_bytes() for name, target in _TEMPLATES.items()}


def make_folders(workspace: Workspace) -> None:
    for folder in workspace.folders:
        folder.mkdir(parents=True, exist_ok=True)


def create_workspace(workspace: Workspace) -> None:
    """Make a workspace's folders and templates. Other files there are left as they are."""
    if workspace.lab_file.exists():
        raise CalscopeError(
            "this folder is a workspace already", "Choose another.", file=str(workspace.root)
        )
    make_folders(workspace)
    for name, content in templates().items():
        if not (workspace.root / name).exists():
            (workspace.root / name).write_bytes(content)


def require_unused_database(workspace: Workspace, but_by: str) -> None:
    """Refuse a database that any laboratory but the one named `but_by` has used.

    This keeps an example's readings out of a real laboratory's records, where they would stay.
    """
    if not own_database_url():
        return
    with open_database(workspace) as lab, lab.transaction() as session:
        revision = newest_revision(session)
        if revision and revision.name != but_by:
            raise CalscopeError(
                f"CALSCOPE_DATABASE_URL names the database of {quote(revision.name)}",
                "Unset it for the demo, or name an empty database.",
            )
