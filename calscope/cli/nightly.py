"""The commands that make a workspace and run it: init, demo and run."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calscope.cli.options import AsOfOption, JsonOption, WorkspaceOption, workspace_of
from calscope.cli.output import (
    NEEDS_ATTENTION,
    counted,
    print_json,
    print_remarks,
    showing_progress,
)
from calscope.runtime.workspace import Workspace

if TYPE_CHECKING:
    from calscope.analysis.scope.revision import Change
    from calscope.flows.summary import RunSummary

_MOST_LINES = 10


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")], as_json: JsonOption = False
) -> None:
    """Make an empty workspace, with lab.toml and a method template."""
    from calscope.services.workspace.create import create_workspace

    workspace = Workspace.at(folder)
    create_workspace(workspace)
    if as_json:
        print_json({"workspace": workspace.root})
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
    _run(
        workspace, date.today(), as_json, lambda: issue_example_certificate(workspace, date.today())
    )


def run(
    context: typer.Context,
    as_of: AsOfOption = None,
    by: Annotated[str, typer.Option(metavar="NAME", help="For the record.")] = "",
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Store new readings, recompute what changed, and publish the scope."""
    _run(workspace_of(context, workspace), as_of, as_json, by=by)


def _run(
    workspace: Workspace,
    as_of: date | None,
    as_json: bool,
    certify: Callable[[], Path | None] | None = None,
    by: str = "",
) -> None:
    with showing_progress():
        from calscope.flows.launch import run_once

        summary = run_once(workspace, as_of, by)
        certificate = certify() if certify and not summary.refused else None
    if as_json:
        print_json(_summary_json(summary) | ({"certificate": certificate} if certify else {}))
    else:
        _print_summary(summary, certificate)
    if summary.refused or summary.draft.not_achieved:
        raise typer.Exit(NEEDS_ATTENTION)


def _summary_json(summary: "RunSummary") -> dict[str, Any]:
    counts = ("files", "calibrations", "readings", "superseded", "copies")
    return {
        "as_of": summary.as_of,
        "methods": summary.methods.active,
        "standards": summary.standards.active,
        "ingested": {name: getattr(summary.ingest, name) for name in counts},
        "evaluated": summary.evaluated,
        "fitted": summary.fitted,
        "revision": summary.draft.revision,
        "state": summary.draft.revision and summary.draft.state,
        "new_revision": summary.draft.is_new,
        "statuses": {entry.method: entry.status for entry in summary.draft.entries},
        "watch": [entry.method for entry in summary.draft.entries if entry.watch],
        "changes": [
            {
                "method": change.method,
                "before": change.before and str(change.before.statement),
                "after": change.after and str(change.after.statement),
            }
            for change in summary.draft.changes
        ],
        "refused": [{"file": remark.file, "reason": remark.text} for remark in summary.refused],
        "warnings": [{"file": remark.file, "reason": remark.text} for remark in summary.warnings],
        "pdf": summary.pdf,
    }


def _describe(change: "Change") -> str:
    if change.after is None:
        return "removed"
    parts = len(change.after.statement.subranges)
    wording = str(change.after.statement)
    if parts > 3 or len(wording) > 100:
        wording = f"{counted(parts, 'row')} ({change.after.statement.form})"
    return f"{'changed' if change.before else 'new'}, {wording}"


def _print_summary(summary: "RunSummary", certificate: Path | None) -> None:
    from calscope.services.remarks import untyped

    taken, draft = summary.ingest, summary.draft
    for title, loaded in (("Methods:  ", summary.methods), ("Standards:", summary.standards)):
        changed = f", {len(loaded.changed)} new or changed" if loaded.changed else ""
        if loaded.active or loaded is summary.methods:
            print(f"{title} {loaded.active} in use{changed}")
    came_in = "nothing new"
    if taken.files:
        came_in = f"{counted(taken.files, 'file')}, {counted(taken.calibrations, 'calibration')}"
        came_in += f", {counted(taken.readings, 'reading')}"
    if taken.superseded:
        came_in += f"; {counted(taken.superseded, 'earlier calibration')} superseded"
    if taken.copies:
        came_in += f"; {counted(taken.copies, 'copy', 'copies')} of stored readings left aside"
    print(f"Came in:   {came_in}")
    print_remarks("Refused", summary.refused, _MOST_LINES, "'calscope status' lists them all")
    print_remarks("Warnings", summary.warnings, _MOST_LINES, "all are in .calscope/logs/run.log")
    if draft.revision is None:
        print("Scope:     none yet; it needs a method in methods/")
        return
    state = "a new draft" if draft.is_new else f"{draft.state}, unchanged"
    entries = counted(
        sum(entry.status != "withdrawn" for entry in draft.entries), "entry", "entries"
    )
    print(f"Scope:     revision {draft.revision}, {state}, {entries}")
    for change in draft.changes[:_MOST_LINES]:
        print(f"  {change.method}: {_describe(change)}")
    if len(draft.changes) > _MOST_LINES:
        print(f"  … and {len(draft.changes) - _MOST_LINES} more; see 'calscope scope show'.")
    for status in ("not-achieved", "withdrawn", "can-tighten"):
        rated = [
            untyped(entry.method, entry.detail) for entry in draft.entries if entry.status == status
        ]
        print_remarks(
            status.replace("-", " ").capitalize(), rated, _MOST_LINES, "see 'calscope scope show'"
        )
    watched = [untyped(entry.method, entry.detail) for entry in draft.entries if entry.watch]
    print_remarks("Holds, on watch", watched, _MOST_LINES, "see 'calscope scope show'")
    print(end=f"Issued:    {certificate}\n" if certificate else "")
    print(f"PDF:       {summary.pdf}")
