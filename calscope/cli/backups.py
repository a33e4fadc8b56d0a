"""The commands backup and restore."""

import os
from pathlib import Path
from typing import Annotated

import typer

from calscope.cli.options import JsonOption, WorkspaceOption, workspace_of
from calscope.cli.output import NEEDS_ATTENTION, counted, print_json, print_remarks
from calscope.errors import CalscopeError


def backup(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="FILE", help="A new ZIP file.")],
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write the workspace's files and its database into one file."""
    from calscope.services.workspace.backup import write_backup
    from calscope.services.workspace.laboratory import open_laboratory

    file = Path(name)
    if file.is_dir() or name.endswith(("/", os.sep)):
        remedy = f"Give a file's name, such as {file / 'lab.zip'}."
        raise CalscopeError("this is a folder's name", remedy, file=name)
    if file.exists():
        raise CalscopeError("this name is taken", "Give a new file's name.", file=str(file))
    with open_laboratory(workspace_of(context, workspace)) as lab:
        made = write_backup(lab.workspace, lab.engine, file.absolute())
    if as_json:
        counts = {"files": made.files, "calibrations": made.calibrations}
        print_json(
            {
                "backup": made.path,
                **counts,
                "warnings": [{"file": w.file, "reason": w.text} for w in made.warnings],
            }
        )
    else:
        print(f"Saved:     {_counts(made.files, made.calibrations)}\nBackup:    {made.path}")
        print_remarks("Warnings", made.warnings)
    if made.warnings:
        raise typer.Exit(NEEDS_ATTENTION)


def restore(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backup's ZIP file.")],
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Bring a backup back, into a new or empty workspace."""
    from calscope.services.workspace import restore as restoring

    if file.is_dir():
        raise CalscopeError("this is a folder", "Name one of the ZIP files in it.", file=str(file))
    folder = workspace_of(context, workspace)
    found = restoring.restore(folder, file)
    if as_json:
        print_json({"workspace": folder.root, **vars(found)})
        return
    print(f"Restored:  {_counts(found.files, found.calibrations)}, as at {found.made}")
    if found.left_out:
        print(f"Left out:  tables that are not calscope's: {', '.join(found.left_out)}")
    print(f"Workspace: {folder.root}\nCheck it with 'calscope verify' in that folder.")


def _counts(files: int, calibrations: int) -> str:
    return f"{counted(files, 'file')}, and the records of {counted(calibrations, 'calibration')}"
