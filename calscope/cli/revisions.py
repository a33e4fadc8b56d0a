"""The commands that control the scope: diff, approve, history, export and submit."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from calscope.cli.options import (
    JsonOption,
    LanguageOption,
    RevisionOption,
    WorkspaceOption,
    date_option,
    workspace_of,
)
from calscope.cli.output import counted, print_json, print_table, print_warnings, write_output


class Layout(StrEnum):
    FIVE_COLUMN = "five-column"
    UKAS = "ukas"
    A2LA = "a2la"


class Format(StrEnum):
    XLSX = "xlsx"
    CSV = "csv"
    JSON = "json"
    PDF = "pdf"


LayoutOption = Annotated[Layout | None, typer.Option(help="Default: as in lab.toml.")]


def diff(
    context: typer.Context,
    first: Annotated[
        int | None, typer.Option("--from", metavar="N", help="Default: the approved one before it.")
    ] = None,
    last: Annotated[
        int | None, typer.Option("--to", metavar="N", help="Default: the newest.")
    ] = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show what changed between two revisions."""
    from calscope.services.scope.lookup import diff_scope
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        found = diff_scope(lab, first, last)
    before, after = found.before, found.after
    if as_json:
        print_json(found.as_json())
        return
    start = f"revision {before.revision} ({before.state})" if before else "no approved revision"
    count = counted(len(found.changes), "entry", "entries")
    print(f"From {start} to revision {after.revision} ({after.state}): {count} changed.")
    for key in found.laboratory if before else ():
        print(
            f"\nLaboratory's {key}",
            *(
                f"  {sign} {getattr(s.laboratory, key)}"
                for sign, s in (("-", before), ("+", after))
                if s
            ),
            sep="\n",
        )
    rated = {entry.method: entry for entry in after.entries}
    for change in found.changes:
        reason = ""
        is_rated = before and before.revision == after.based_on and change.kind != "added"
        if is_rated and (entry := rated.get(change.method)):
            reason = f" ({entry.status}) {entry.detail}"
        print(f"\n{change.method}: {change.kind}{reason}".rstrip())
        for sign, lines in zip("-+", change.lines(), strict=True):
            for line in lines:
                print(f"  {sign} {line}")


def approve(
    context: typer.Context,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves it.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")] = "",
    expect: Annotated[
        int | None, typer.Option(metavar="REVISION", help="The draft that you have read.")
    ] = None,
    effective: Annotated[date | None, date_option("Its first day. Default: today.")] = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Approve the draft. It can never be changed afterwards."""
    from calscope.services.scope import approval
    from calscope.services.scope.publish import edition_of, publish_approved
    from calscope.services.workspace.laboratory import open_laboratory
    from calscope.services.workspace.schedule import today_in

    with open_laboratory(workspace_of(context, workspace)) as lab:
        edition = edition_of(lab)
        scope = approval.approve(lab, by, reason, expect, effective, today_in(lab.workspace))
        pdf = publish_approved(lab, scope.revision, edition)
        leaving = approval.leaving_with(lab, scope)
    assert scope.approval is not None
    if as_json:
        print_json(
            {
                "revision": scope.revision,
                "state": scope.state,
                "approval": vars(scope.approval),
                "withdrawn": [{"method": e.method, "detail": e.detail} for e in leaving],
                "pdf": pdf,
            }
        )
        return
    signed = f"by {scope.approval.by}, from {scope.approval.effective}"
    print(f"Revision {scope.revision} is approved {signed}.")
    for entry in leaving:
        print(f"Has left the scope: {entry.method}. {entry.detail}")
    print(f"PDF: {pdf}")


def history(
    context: typer.Context, workspace: WorkspaceOption = None, as_json: JsonOption = False
) -> None:
    """List the revisions and their approvals."""
    from calscope.services.scope.lookup import revision_history
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        revisions = revision_history(lab)
    rows = [
        {"revision": row.number, "state": row.state, "as_of": row.as_of}
        | {
            key: getattr(row.approval, name, None)
            for key, name in (("by", "approver"), ("effective",) * 2, ("reason",) * 2)
        }
        for row in revisions
    ]
    if as_json:
        print_json({"revisions": rows})
        return
    headers = ("Revision", "State", "Drafted", "Approved by", "From", "Reason")
    print_table(headers, ([str(value or "") for value in row.values()] for row in rows), left=6)


def export(
    context: typer.Context,
    path: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="Its ending gives the format.")
    ] = None,
    kind: Annotated[
        Format | None, typer.Option("--format", help="Without FILE. Default: xlsx, csv and json.")
    ] = None,
    revision: RevisionOption = None,
    language: LanguageOption = None,
    layout: LayoutOption = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Write the scope as a workbook, a table, data or a PDF."""
    from calscope.services.scope.publish import edition_of
    from calscope.services.scope.submission import export_scope
    from calscope.services.workspace.laboratory import open_laboratory

    kinds = [kind.value] if kind else ["xlsx", "csv", "json"]
    if path:
        allowed = kinds if kind else [one.value for one in Format]
        kinds = [path.suffix[1:].casefold()]
        if kinds[0] not in allowed:
            raise typer.BadParameter(f"it must end in .{' or .'.join(allowed)}", param_hint="FILE")
    with open_laboratory(workspace_of(context, workspace)) as lab:
        stem, contents = export_scope(lab, revision, kinds, edition_of(lab, language, layout))
        files = [path or lab.workspace.published / "exports" / f"{stem}.{one}" for one in kinds]
    for file, (one, content) in zip(files, contents.items(), strict=True):
        write_output(file, content, f".{one}")
    if as_json:
        print_json({"files": files})
    else:
        print(*files, sep="\n")


def submit(
    context: typer.Context,
    revision: RevisionOption = None,
    language: LanguageOption = None,
    layout: LayoutOption = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make the package for the accreditation body."""
    from calscope.services.scope import submission
    from calscope.services.scope.publish import edition_of
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        scope, files, warnings = submission.submit(lab, revision, edition_of(lab, language, layout))
    if as_json:
        print_json(
            {"revision": scope.revision, "state": scope.state, "files": files, "warnings": warnings}
        )
        return
    print(*files, sep="\n")
    print_warnings(warnings)
