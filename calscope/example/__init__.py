"""The example laboratory that `calscope demo` makes."""

import re
from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path

from calscope.errors import CalscopeError
from calscope.example.readings import MACHINE, example_files
from calscope.runtime.whole_files import write_whole
from calscope.runtime.workspace import Workspace
from calscope.services.workspace.create import make_folders, require_unused_database
from calscope.services.workspace.laboratory import open_laboratory

_NAME = "Example Calibration Laboratory"


def create_example(workspace: Workspace, today: date) -> None:
    """Write the example's files, dated back from `today`. An earlier example is left as it is."""
    source = files("calscope.example")
    readme, notes = workspace.root / "README.md", (source / "README.md").read_bytes()
    is_example = readme.is_file() and readme.read_bytes().splitlines()[:1] == notes.splitlines()[:1]
    if not is_example and workspace.root.exists() and any(workspace.root.iterdir()):
        raise CalscopeError(
            "this folder is not empty", "Name a new folder for the demo.", file=str(workspace.root)
        )
    require_unused_database(workspace, but_by=_NAME)
    if is_example and workspace.lab_file.exists():
        return
    write_whole(readme, notes)
    make_folders(workspace)
    for folder in ("methods", "standards", "specifications", "orders"):
        for file in (source / folder).iterdir():
            text = _dated(file.read_text(encoding="utf-8"), today)
            write_whole(workspace.root / folder / file.name, text.encode())
    for item in example_files():
        name = f"{today - timedelta(days=item.days_ago)}-{item.origin}.csv"
        write_whole(workspace.inbox / item.method / item.instrument / name, item.text().encode())
    write_whole(workspace.lab_file, (source / "lab.toml").read_bytes())


def issue_example_certificate(workspace: Workspace, today: date) -> Path | None:
    """That of the testing machine, unless an earlier run of the demo has issued it."""
    from calscope.analysis.conformity.certificate import Issue
    from calscope.services.certificates.issue import Choice, make_certificate
    from calscope.services.certificates.register import register

    with open_laboratory(workspace) as lab:
        if register(lab, MACHINE):
            return None
        return make_certificate(lab, Choice(MACHINE), "", Issue("", today, "The demo")).files[0]


def _dated(text: str, today: date) -> str:
    return re.sub(r'"(\d+) days ago"', lambda days: str(today - timedelta(int(days[1]))), text)
