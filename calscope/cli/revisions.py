"""The commands that control the scope: diff, approve, history, export and submit."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.cli.options import (
    JsonOption,
    LanguageOption,
    RevisionOption,
    WorkspaceOption,
    date_option,
    value_option,
    workspace_of,
)
from calscope.cli.output import (
    counted,
    print_json,
    print_lines,
    print_table,
    print_warnings,
    write_output,
)
from calscope.notices import Severity
from calscope.reports.scope.exports import FORMAT_NAMED, FORMATS, ExportFormat
from calscope.reports.toolkit.text_table import TextTable

if TYPE_CHECKING:
    from calscope.analysis.scope.revision import Change
    from calscope.services.scope.lookup import Difference


class Layout(StrEnum):
    FIVE_COLUMN = "five-column"
    UKAS = "ukas"
    A2LA = "a2la"


Format = StrEnum("Format", list(FORMAT_NAMED))  # type: ignore[misc]

_DEFAULT_FORMATS = [FORMAT_NAMED["xlsx"], FORMAT_NAMED["csv"], FORMAT_NAMED["json"]]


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
        difference = diff_scope(lab, first, last)
    if as_json:
        from calscope.answers.scope import revisions as answers

        print_json(answers.Difference.of(difference))
    else:
        _print_difference(difference)


def _print_difference(difference: "Difference") -> None:
    before = difference.before
    after = difference.after
    start = f"revision {before.revision} ({before.state})" if before else "no approved revision"
    count = counted(len(difference.changes), "entry", "entries")
    print(f"From {start} to revision {after.revision} ({after.state}): {count} changed.")
    for detail in difference.laboratory:
        print()
        print(f"Laboratory's {detail.key}")
        print(f"  - {detail.before}")
        print(f"  + {detail.after}")
    for change in difference.changes:
        print()
        print(f"{change.method}: {change.kind} {_rating(change, difference)}".rstrip())
        old_lines, new_lines = change.lines()
        for line in old_lines:
            print(f"  - {line}")
        for line in new_lines:
            print(f"  + {line}")


def _rating(change: "Change", difference: "Difference") -> str:
    """Why an entry changed. A status says that only against the revision it was drafted under."""
    before = difference.before
    if before is None or before.revision != difference.after.based_on or change.kind == "added":
        return ""
    for entry in difference.after.entries:
        if entry.method == change.method:
            return f"({entry.status}) {entry.detail}"
    return ""


def approve(
    context: typer.Context,
    by: Annotated[str, typer.Option(metavar="NAME", help="Who approves it.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")] = "",
    expect: Annotated[
        int | None, typer.Option(metavar="REVISION", help="The draft that you have read.")
    ] = None,
    effective: Annotated[date | None, date_option("Its first day. Default: today.")] = None,
    revision: Annotated[
        int | None, value_option("N", "One that was submitted; or the one in force, to renew it.")
    ] = None,
    until: Annotated[date | None, date_option("The accreditation's last day.")] = None,
    granted: Annotated[str, value_option("TEXT", "The accreditation body's reference.")] = "",
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Approve the draft, or put a granted revision in force. It can never be changed afterwards."""
    from calscope.services.certificates.review import review_certificates
    from calscope.services.scope import approval
    from calscope.services.scope.publish import edition_of, publish_approved
    from calscope.services.workspace.laboratory import open_laboratory
    from calscope.services.workspace.schedule import today_in
    from calscope.services.workspace.signature import signature_of

    if None not in (expect, revision) and expect != revision:
        raise typer.BadParameter("it names another revision than --expect", param_hint="--revision")
    grant = approval.Grant(effective=effective, until=until, granted=granted)
    with open_laboratory(workspace_of(context, workspace)) as lab:
        edition = edition_of(lab)
        today = today_in(lab.workspace)
        signature = signature_of(by, reason)
        scope = approval.approve(lab, signature, grant, today, expect=expect, number=revision)
        pdf = publish_approved(lab, scope.revision, edition)
        leaving = approval.leaving_with(lab, scope)
        warnings = review_certificates(lab) if effective else []
    assert scope.approval is not None
    if as_json:
        from calscope.answers.scope.revisions import ApprovedAndPublished

        print_json(ApprovedAndPublished.of_approval(scope, leaving, pdf, warnings))
        return
    signed = f"by {scope.approval.by}, from {scope.approval.effective}"
    if scope.until:
        signed += f" until {scope.until}"
    print(f"Revision {scope.revision} is approved {signed}.")
    if revision is not None and revision != scope.revision:
        print(f"It has the wording of revision {revision}.")
    for entry in leaving:
        print(f"Has left the scope: {entry.method}. {entry.detail}")
    print_warnings(warnings)
    print(f"PDF: {pdf}")


def history(
    context: typer.Context, workspace: WorkspaceOption = None, as_json: JsonOption = False
) -> None:
    """List the revisions and their approvals."""
    from calscope.services.scope.lookup import revision_history
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        revisions = revision_history(lab)
    if as_json:
        from calscope.answers.scope.revisions import History

        print_json(History.of(revisions))
        return
    headers = ["Revision", "State", "Drafted", "Submitted", "Approved by", "From", "Until"]
    headers += ["Granted", "Reason"]
    rows = []
    for revision in revisions:
        row = [str(revision.number), revision.standing, str(revision.as_of)]
        row.append(str(revision.submitted or ""))
        approval = revision.approval
        if approval:
            row += [approval.approver, str(approval.effective), str(approval.until or "")]
            row += [approval.granted, approval.reason]
        else:
            row += [""] * (len(headers) - len(row))
        rows.append(row)
    print_table(TextTable(headers, rows, text_columns=len(headers)))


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

    formats = _formats_to_write(path, FORMAT_NAMED[kind] if kind else None)
    with open_laboratory(workspace_of(context, workspace)) as lab:
        files = export_scope(lab, revision, formats, edition_of(lab, language, layout))
    written = []
    for file in files:
        target = path or lab.workspace.published / "exports" / file.name
        write_output(target, file.content, file.format.suffix)
        written.append(target)
    if as_json:
        from calscope.answers.scope.revisions import Exported

        print_json(Exported(files=written))
    else:
        print_lines(written)


def _formats_to_write(path: Path | None, chosen: ExportFormat | None) -> list[ExportFormat]:
    """A file's ending gives the format, and must agree with any that was `chosen`."""
    if path is None:
        return [chosen] if chosen else _DEFAULT_FORMATS
    allowed = [chosen] if chosen else FORMATS
    for export_format in allowed:
        if export_format.suffix == path.suffix.casefold():
            return [export_format]
    suffixes = " or ".join(export_format.suffix for export_format in allowed)
    raise typer.BadParameter(f"it must end in {suffixes}", param_hint="FILE")


def submit(
    context: typer.Context,
    revision: RevisionOption = None,
    language: LanguageOption = None,
    layout: LayoutOption = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make the package for the accreditation body, and record that this revision was sent."""
    from calscope.services.scope.publish import edition_of
    from calscope.services.scope.submission import submit as make_submission
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        submission = make_submission(lab, revision, edition_of(lab, language, layout))
    if as_json:
        from calscope.answers.scope.revisions import Submitted

        print_json(Submitted.of(submission))
        return
    print_lines(submission.files)
    for notice in submission.warnings:
        if notice.severity == Severity.NOTE:
            print(notice)
        else:
            print_warnings([notice])
