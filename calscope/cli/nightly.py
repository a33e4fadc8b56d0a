"""The commands that make a workspace and run it: init, demo and run."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.cli.options import AsOfOption, ByOption, JsonOption, WorkspaceOption, workspace_of
from calscope.cli.output import (
    NEEDS_ATTENTION,
    counted,
    print_json,
    print_list,
    print_notices,
    showing_progress,
)
from calscope.runtime.workspace import Workspace

if TYPE_CHECKING:
    from calscope.analysis.scope.revision import Change
    from calscope.services.runs.summary import RunSummary
    from calscope.services.scope.draft import DraftReport

_MOST_LINES = 10
_MOST_ROWS_QUOTED = 3
_LONGEST_QUOTE = 100


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")], as_json: JsonOption = False
) -> None:
    """Make an empty workspace, with lab.toml and a method template."""
    from calscope.services.workspace.create import create_workspace

    workspace = Workspace.at(folder)
    create_workspace(workspace)
    if as_json:
        from calscope.answers.workspace import NewWorkspace

        print_json(NewWorkspace(workspace=workspace.root))
        return
    print(f"Made the workspace {workspace.root}. In it:")
    print("  1. Write the laboratory's name into lab.toml.")
    print("  2. Copy methods/template.toml.example to a name that ends in .toml, and edit it.")
    print("  3. Put readings under inbox/<method>/<instrument>/.")
    print("  4. Run 'calscope run'.")


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("calscope-demo"),
    as_json: JsonOption = False,
) -> None:
    """Make the example laboratory, and run it once."""
    from calscope.example import create_example, issue_example_certificate

    workspace = Workspace.at(folder)
    create_example(workspace, date.today())
    with showing_progress():
        from calscope.flows.launch import run_once

        summary = run_once(workspace, date.today(), "")
        certificate = None
        if not summary.refused:
            certificate = issue_example_certificate(workspace, date.today())
    if as_json:
        from calscope.answers.runs import FinishedDemo

        print_json(FinishedDemo.of_demo(summary, certificate))
    else:
        _print_summary(summary, certificate)
    _exit_if_attention_is_needed(summary)


def run(
    context: typer.Context,
    as_of: AsOfOption = None,
    by: ByOption = "",
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Store new readings, recompute what changed, and publish the scope."""
    folder = workspace_of(context, workspace)
    with showing_progress():
        from calscope.flows.launch import run_once

        summary = run_once(folder, as_of, by)
    if as_json:
        from calscope.answers.runs import FinishedRun

        print_json(FinishedRun.of(summary))
    else:
        _print_summary(summary)
    _exit_if_attention_is_needed(summary)


def _exit_if_attention_is_needed(summary: "RunSummary") -> None:
    if summary.refused or summary.draft.not_achieved:
        raise typer.Exit(NEEDS_ATTENTION)


def _print_summary(summary: "RunSummary", certificate: Path | None = None) -> None:
    methods = summary.methods
    standards = summary.standards
    print(f"Methods:   {_describe_definitions(methods.active, len(methods.changed))}")
    if standards.active:
        print(f"Standards: {_describe_definitions(standards.active, len(standards.changed))}")
    print(f"Came in:   {_describe_ingest(summary)}")
    print_notices("Refused", summary.refused, _MOST_LINES, "'calscope status' lists them all")
    print_notices("Warnings", summary.warnings, _MOST_LINES, "all are in .calscope/logs/run.log")
    if summary.draft.revision is None:
        print("Scope:     none yet; it needs a method in methods/")
        return
    _print_changes(summary.draft)
    _print_statuses(summary.draft)
    if certificate:
        print(f"Issued:    {certificate}")
    print(f"PDF:       {summary.pdf}")


def _describe_definitions(active: int, changed: int) -> str:
    if changed:
        return f"{active} in use, {changed} new or changed"
    return f"{active} in use"


def _describe_ingest(summary: "RunSummary") -> str:
    ingest = summary.ingest
    text = "nothing new"
    if ingest.files:
        counts = [
            counted(ingest.files, "file"),
            counted(ingest.calibrations, "calibration"),
            counted(ingest.readings, "reading"),
        ]
        text = ", ".join(counts)
    if ingest.superseded:
        text += f"; {counted(ingest.superseded, 'earlier calibration')} superseded"
    if ingest.copies:
        text += f"; {counted(ingest.copies, 'copy', 'copies')} of stored readings left aside"
    return text


def _print_changes(draft: "DraftReport") -> None:
    state = "a new draft" if draft.is_new else f"{draft.state}, unchanged"
    offered = [entry for entry in draft.entries if entry.status != "withdrawn"]
    entries = counted(len(offered), "entry", "entries")
    print(f"Scope:     revision {draft.revision}, {state}, {entries}")
    for change in draft.changes[:_MOST_LINES]:
        print(f"  {change.method}: {_describe_change(change)}")
    if len(draft.changes) > _MOST_LINES:
        print(f"  … and {len(draft.changes) - _MOST_LINES} more; see 'calscope scope show'.")


def _describe_change(change: "Change") -> str:
    """Quote the new CMC, or if it is long, give only its size and its form."""
    if change.after is None:
        return "removed"
    statement = change.after.statement
    rows = len(statement.subranges)
    wording = str(statement)
    if rows > _MOST_ROWS_QUOTED or len(wording) > _LONGEST_QUOTE:
        wording = f"{counted(rows, 'row')} ({statement.form})"
    kind = "changed" if change.before else "new"
    return f"{kind}, {wording}"


def _print_statuses(draft: "DraftReport") -> None:
    """List the entries that a person should look at, each with the reason."""
    entries_under = {
        "Not achieved": [entry for entry in draft.entries if entry.status == "not-achieved"],
        "Withdrawn": [entry for entry in draft.entries if entry.status == "withdrawn"],
        "Can tighten": [entry for entry in draft.entries if entry.status == "can-tighten"],
        "Holds, on watch": [entry for entry in draft.entries if entry.watch],
    }
    for title, entries in entries_under.items():
        lines = [f"{entry.method}: {entry.detail}" for entry in entries]
        print_list(title, lines, _MOST_LINES, "see 'calscope scope show'")
