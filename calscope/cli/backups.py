"""The commands backup and restore."""

import os
from pathlib import Path
from typing import Annotated

import typer

from calscope.cli.options import JsonOption, WorkspaceOption, workspace_of
from calscope.cli.output import NEEDS_ATTENTION, counted, print_json, print_notices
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
        written = write_backup(lab.workspace, lab.engine, file.absolute())
    if as_json:
        from calscope.answers.workspace import WrittenBackup

        print_json(WrittenBackup.of(written))
    else:
        print(f"Saved:     {_counts(written.files, written.calibrations)}")
        print(f"Backup:    {written.path}")
        print_notices("Warnings", written.warnings)
    if written.warnings:
        raise typer.Exit(NEEDS_ATTENTION)


def restore(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A backup's ZIP file.")],
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Bring a backup back, into a new or empty workspace."""
    from calscope.services.workspace.restore import restore as restore_backup

    if file.is_dir():
        raise CalscopeError("this is a folder", "Name one of the ZIP files in it.", file=str(file))
    folder = workspace_of(context, workspace)
    restored = restore_backup(folder, file)
    if as_json:
        from calscope.answers.workspace import RestoredBackup

        print_json(RestoredBackup.of(restored, folder.root))
        return
    print(f"Restored:  {_counts(restored.files, restored.calibrations)}, as at {restored.made_at}")
    if restored.left_out:
        print(f"Left out:  tables that are not calscope's: {', '.join(restored.left_out)}")
    print(f"Workspace: {folder.root}")
    print("Check it with 'calscope verify' in that folder.")


def _counts(files: int, calibrations: int) -> str:
    return f"{counted(files, 'file')}, and the records of {counted(calibrations, 'calibration')}"
