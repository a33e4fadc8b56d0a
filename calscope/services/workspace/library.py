"""The library of ready procedures, and copying one into a workspace.

Each is a folder under procedures/, with its methods, standards and specifications, and its blank
bench sheet as `sheet.csv`.
"""

import csv
from dataclasses import dataclass
from importlib.resources import files
from importlib.resources.abc import Traversable

from calscope.errors import CalscopeError, quote, suggest
from calscope.runtime.whole_files import write_whole
from calscope.runtime.workspace import Workspace

_FOLDERS = ("methods", "standards", "specifications")


@dataclass(frozen=True, kw_only=True)
class Procedure:
    name: str
    description: str
    files: dict[str, bytes]
    """By their names in a workspace. The bench sheet is not among them."""
    sheet: list[list[str]]

    @property
    def methods(self) -> list[str]:
        names = [name for name in self.files if name.startswith("methods/")]
        return [name.removeprefix("methods/").removesuffix(".toml") for name in names]


@dataclass(frozen=True, kw_only=True)
class AddedProcedure:
    procedure: Procedure
    written: list[str]
    kept: list[str]
    """The files that the workspace had already. They are left as they are."""


def _library() -> Traversable:
    return files("calscope.services.workspace") / "procedures"


def procedures() -> list[Procedure]:
    folders = sorted(_library().iterdir(), key=lambda folder: folder.name)
    return [_procedure_in(folder) for folder in folders if folder.is_dir()]


def _procedure_in(folder: Traversable) -> Procedure:
    contents = {
        f"{name}/{file.name}": file.read_bytes()
        for name in _FOLDERS
        for file in sorted((folder / name).iterdir(), key=lambda file: file.name)
    }
    first_line = next(iter(contents.values())).decode().splitlines()[0]
    sheet = (folder / "sheet.csv").read_text(encoding="utf-8")
    return Procedure(
        name=folder.name,
        description=first_line.removeprefix("# "),
        files=contents,
        sheet=list(csv.reader(sheet.splitlines())),
    )


def procedure_named(name: str) -> Procedure:
    """Find it by its name, or by the start of only one name, such as "torque"."""
    by_name = {procedure.name: procedure for procedure in procedures()}
    wanted = "-".join(name.casefold().replace("_", " ").split())
    matching = [each for each in by_name if each == wanted] or [
        each for each in by_name if wanted and each.startswith(wanted)
    ]
    if len(matching) != 1:
        raise CalscopeError(f"the library has no procedure {quote(name)}", suggest(name, by_name))
    return by_name[matching[0]]


def add_procedure(workspace: Workspace, name: str) -> AddedProcedure:
    """Copy a procedure's files, and write its bench sheet into sheets/. Nothing is overwritten."""
    from calscope.reports.calibrations.bench_sheet import bench_sheet

    procedure = procedure_named(name)
    contents = {**procedure.files, f"sheets/{procedure.name}.xlsx": bench_sheet(procedure.sheet)}
    kept = [path for path in contents if (workspace.root / path).exists()]
    written = [path for path in contents if path not in kept]
    for path in written:
        write_whole(workspace.root / path, contents[path])
    return AddedProcedure(procedure=procedure, written=written, kept=kept)
