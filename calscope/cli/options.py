"""Options that several commands share."""

import os
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from calscope.runtime.workspace import Workspace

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
    """The option may stand after the command or before it."""
    return Workspace.at(option or context.obj or Path(os.environ.get("CALSCOPE_WORKSPACE", "")))


def _parse_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"write '{text}' as a date like 2026-03-04") from None


def date_option(description: str, *names: str) -> Any:
    return typer.Option(*names, metavar="DATE", parser=_parse_date, help=description)
