"""The example laboratory that `calscope demo` makes."""

import re
from datetime import date, timedelta
from importlib.resources import files
from pathlib import Path

from calscope.errors import CalscopeError
from calscope.example.bench_sheets import bench_sheets
from calscope.example.readings import MACHINE, example_files
from calscope.runtime.whole_files import write_whole
from calscope.runtime.workspace import Workspace
from calscope.services.workspace.create import make_folders, require_unused_database
from calscope.services.workspace.laboratory import open_laboratory
from calscope.services.workspace.library import add_procedure

_NAME = "Example Calibration Laboratory"
# The procedures that come from the library, and a made-up certificate for the standard of each.
_CERTIFICATES = {"balance": "SIM-0006", "multimeter": "SIM-0007"}


def create_example(workspace: Workspace, today: date) -> None:
    """Write the example's files, dated back from `today`. An earlier example is left as it is."""
    source = files("calscope.example")
    readme = (source / "README.md").read_bytes()
    is_example = _has_title_of(workspace.root / "README.md", readme)
    if not is_example and workspace.root.exists() and any(workspace.root.iterdir()):
        raise CalscopeError(
            "this folder is not empty", "Name a new folder for the demo.", file=str(workspace.root)
        )
    require_unused_database(workspace, but_by=_NAME)
    if is_example and workspace.lab_file.exists():
        return
    write_whole(workspace.root / "README.md", readme)
    make_folders(workspace)
    for folder in ("methods", "standards", "specifications", "orders"):
        for file in (source / folder).iterdir():
            text = _with_dates(file.read_text(encoding="utf-8"), today)
            write_whole(workspace.root / folder / file.name, text.encode())
    for readings in example_files():
        day = today - timedelta(days=readings.days_ago)
        instrument_folder = workspace.inbox / readings.method / readings.instrument
        write_whole(instrument_folder / f"{day}-{readings.origin}.csv", readings.text().encode())
    _add_procedures(workspace, today)
    write_whole(workspace.lab_file, (source / "lab.toml").read_bytes())


def _add_procedures(workspace: Workspace, today: date) -> None:
    """Do what a laboratory does: copy a procedure, enter its certificate, and fill in sheets."""
    for name, number in _CERTIFICATES.items():
        entered = {
            "number": f'"{number}"',
            "issuer": '"A simulated laboratory"',
            "date": today - timedelta(days=150),
            "valid_until": today + timedelta(days=215),
        }
        for file in add_procedure(workspace, name).written:
            if file.startswith("standards/") and file.endswith(".toml"):
                text = (workspace.root / file).read_text(encoding="utf-8")
                for key, value in entered.items():
                    text = re.sub(rf"(?m)^{key} = .*$", f"{key} = {value}", text)
                write_whole(workspace.root / file, text.encode())
    for sheet in bench_sheets():
        day = today - timedelta(days=sheet.days_ago)
        path = workspace.inbox / f"{day}-simulated.csv"
        write_whole(path, sheet.text(day).encode())


def issue_example_certificate(workspace: Workspace, today: date) -> Path | None:
    """Issue the testing machine's certificate, unless an earlier run of the demo has done so."""
    from calscope.analysis.conformity.certificate import Issue
    from calscope.services.certificates.issue import CalibrationChoice, make_certificate
    from calscope.services.certificates.register import list_certificates

    with open_laboratory(workspace) as lab:
        if list_certificates(lab, MACHINE):
            return None
        certificate = make_certificate(
            lab,
            CalibrationChoice(instrument=MACHINE),
            "",
            Issue(number="", day=today, by="The demo"),
        )
        return certificate.files[0]


def _has_title_of(path: Path, content: bytes) -> bool:
    """Say whether a file is there, and has the same first line as `content`."""
    return path.is_file() and path.read_bytes().splitlines()[:1] == content.splitlines()[:1]


def _with_dates(text: str, today: date) -> str:
    """Put a date in place of each "N days ago" in a packaged file."""

    def as_date(match: re.Match[str]) -> str:
        return str(today - timedelta(days=int(match[1])))

    return re.sub(r'"(\d+) days ago"', as_date, text)
