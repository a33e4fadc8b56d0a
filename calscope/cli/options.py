"""Options that several commands share."""

import os
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calscope.analysis.rounding import Direction
from calscope.runtime.workspace import Workspace

if TYPE_CHECKING:
    from calscope.analysis.method import FileHints
    from calscope.readers.workspace.lab_file import LabFile


class DecimalMark(StrEnum):
    POINT = "."
    COMMA = ","


class LanguageCode(StrEnum):
    EN = "en"
    UK = "uk"
    RU = "ru"


LanguageOption = Annotated[LanguageCode | None, typer.Option(help="Default: as in lab.toml.")]
DecimalOption = Annotated[DecimalMark | None, typer.Option(help="The decimal mark.")]
EncodingOption = Annotated[str, typer.Option(metavar="NAME", help="A code page, such as cp1251.")]
ColumnOption = Annotated[
    list[str] | None, typer.Option(metavar="ROLE=HEADER", help="A column's role; repeatable.")
]
SheetOption = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A workbook's sheet. Default: all shown.")
]
RevisionOption = Annotated[int | None, typer.Option(metavar="N", help="Another revision.")]
PlotOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write a plot: .png, .svg or .pdf.")
]
StandardsOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Default: the nearest standards/ above the file.")
]
MethodArgument = Annotated[Path, typer.Argument(metavar="METHOD", help="A method file.")]
RoundingOption = Annotated[
    Direction | None, typer.Option(help="How U is rounded. Default: as in lab.toml, or up.")
]
ReasonOption = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the audit log.")]
ByOption = Annotated[str, typer.Option(metavar="NAME", help="For the record.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
WorkspaceOption = Annotated[
    Path | None,
    typer.Option(
        "--workspace",
        metavar="DIR",
        help="The laboratory's folder. Default: CALSCOPE_WORKSPACE, or the current folder.",
    ),
]


def workspace_of(context: typer.Context, option: Path | None) -> Workspace:
    """Find the workspace in use. --workspace may stand after the command or before it."""
    return Workspace.at(option or context.obj or Path(os.environ.get("CALSCOPE_WORKSPACE", "")))


def workspace_near(context: typer.Context, path: Path) -> Workspace | None:
    """Find the workspace that holds a calculator's file, or else the one in use, if any."""
    candidates = [Workspace(folder) for folder in path.resolve().parents]
    candidates.append(workspace_of(context, None))
    for workspace in candidates:
        if workspace.lab_file.is_file():
            return workspace
    return None


def settings_near(context: typer.Context, path: Path) -> "LabFile | None":
    """Load the lab.toml of that workspace, if there is one."""
    from calscope.readers.workspace.lab_file import load_lab

    workspace = workspace_near(context, path)
    return load_lab(workspace.lab_file) if workspace else None


def rounding_near(context: typer.Context, path: Path) -> Direction:
    """Give the direction in which that workspace rounds U. Without one, it is up."""
    settings = settings_near(context, path)
    return settings.rounding if settings else Direction.UP


def file_hints(decimal: DecimalMark | None, encoding: str, sheets: list[str] | None) -> "FileHints":
    from calscope.analysis.method import FileHints

    return FileHints(decimal=decimal or "", encoding=encoding, sheets=tuple(sheets or ()))


def named_columns(options: list[str] | None) -> dict[str, tuple[str, ...]]:
    """Read the --column options into the headers of each role. `ROLE=` gives a role none."""
    columns: dict[str, tuple[str, ...]] = {}
    for text in options or ():
        role, equals, header = text.partition("=")
        if not equals:
            raise typer.BadParameter("write it as ROLE=HEADER", param_hint="--column")
        headers = columns.get(role.strip(), ())
        if header.strip():
            headers = (*headers, header.strip())
        columns[role.strip()] = headers
    return columns


def _parse_share(text: str) -> float:
    from calscope.readers.fields import parse_fraction

    try:
        return parse_fraction(text)
    except ValueError as error:
        raise typer.BadParameter(f"it {error}") from None


def value_option(metavar: str, description: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=description)


def share_option(description: str) -> Any:
    return typer.Option(metavar="FRACTION", parser=_parse_share, help=description)


def _parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"write '{text}' as a date like 2026-03-04") from None


def date_option(description: str, *names: str) -> Any:
    return typer.Option(*names, metavar="DATE", parser=_parse_date, help=description)


AsOfOption = Annotated[date | None, date_option("The day to take as today.")]
