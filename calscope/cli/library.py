"""The commands for the library of ready procedures."""

from typing import Annotated

import typer

from calscope.cli.options import JsonOption, WorkspaceOption, workspace_of
from calscope.cli.output import print_json, print_table
from calscope.reports.toolkit.text_table import TextTable


def library(context: typer.Context, as_json: JsonOption = False) -> None:
    """List the ready procedures, or add one to the workspace."""
    from calscope.services.workspace.library import procedures

    if context.invoked_subcommand:
        return
    if as_json:
        from calscope.answers.library import Library, ListedProcedure

        print_json(Library(procedures=[ListedProcedure.of(each) for each in procedures()]))
        return
    rows = [[each.name, each.description] for each in procedures()]
    print_table(TextTable(["Name", "For"], rows, text_columns=2))
    print()
    print("'calscope library add NAME' copies one into the workspace, with its bench sheet.")


def add(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="Such as balance.")],
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Copy a procedure into the workspace: methods, standards, specification and bench sheet."""
    from calscope.services.workspace.library import add_procedure

    folder = workspace_of(context, workspace).require()
    added = add_procedure(folder, name)
    if as_json:
        from calscope.answers.library import CopiedProcedure

        print_json(CopiedProcedure.of_added(added, folder.root))
        return
    for path in added.written:
        print(f"Written: {path}")
    for path in added.kept:
        print(f"Kept as it is: {path}")
    print()
    print("Enter your own standards' certificates, and validate the method.")
    print("Then fill in a copy of the sheet, put it into inbox/, and run.")
