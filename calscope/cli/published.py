"""The commands for a scope that a laboratory has published already: check and import."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.analysis.rounding import brief, with_unit
from calscope.cli.options import (
    ColumnOption,
    DecimalOption,
    EncodingOption,
    JsonOption,
    SheetOption,
    WorkspaceOption,
    date_option,
    file_hints,
    named_columns,
    workspace_of,
)
from calscope.cli.output import NEEDS_ATTENTION, counted, print_json, print_table
from calscope.notices import texts_of
from calscope.reports.toolkit.text_table import TextTable

if TYPE_CHECKING:
    from calscope.analysis.scope.published import PublishedRow
    from calscope.readers.scope.scope_file import PublishedScope
    from calscope.services.scope.importing import ImportPlan

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A scope, as CSV or workbook.")]


def check(
    path: FileArgument,
    column: ColumnOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = "",
    sheet: SheetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Read a published scope, and report what breaks the rules. Nothing is stored."""
    from calscope.errors import located
    from calscope.readers.scope.scope_file import read_scope
    from calscope.readers.text import read_bytes

    hints = replace(file_hints(decimal, encoding, sheet), columns=named_columns(column))
    with located(file=str(path)):
        scope = read_scope(read_bytes(path), hints)
    if as_json:
        from calscope.answers.scope.importing import CheckedScope

        print_json(CheckedScope.of(scope))
    else:
        rows = [[str(row.row), row.range, row.uncertainty, _read_as(row)] for row in scope.rows]
        print_table(TextTable(["Row", "Range", "CMC", "Read as"], rows, text_columns=4))
        print()
        _print_findings(scope)
    if scope.count("error"):
        raise typer.Exit(NEEDS_ATTENTION)


def import_(
    context: typer.Context,
    path: FileArgument,
    by: Annotated[
        str, typer.Option(metavar="NAME", help="Who vouches for it. Default: this account.")
    ] = "",
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the record.")] = "",
    effective: Annotated[date | None, date_option("Its first day. Default: today.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show the entries.")] = False,
    column: ColumnOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = "",
    sheet: SheetOption = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Make a published scope the approved revision."""
    from calscope.services.scope.importing import import_scope, leaving, plan_import
    from calscope.services.scope.publish import edition_of, publish_approved
    from calscope.services.workspace.laboratory import open_laboratory
    from calscope.services.workspace.schedule import today_in

    hints = replace(file_hints(decimal, encoding, sheet), columns=named_columns(column))
    folder = workspace_of(context, workspace)
    plan = plan_import(folder, path, hints)
    revision = None
    pdf = None
    with open_laboratory(folder) as lab:
        dropped = leaving(lab, plan)
        if not dry_run:
            revision = import_scope(lab, plan, by, reason, effective, today_in(folder)).revision
            pdf = publish_approved(lab, revision, edition_of(lab))
    if as_json:
        from calscope.answers.scope.importing import ImportedScope

        print_json(ImportedScope.of_import(plan, revision, dropped, pdf))
    else:
        print_table(_entries_table(plan))
        print()
        _print_findings(plan.published)
        if dropped:
            print(f"Not in the file, and so leaving the approved scope: {', '.join(dropped)}.")
        if revision is None:
            print("Nothing was stored.")
        else:
            print(f"Revision {revision} is approved. 'calscope run' rates it against your data.")
            print(f"PDF: {pdf}")
    if plan.published.count("error"):
        raise typer.Exit(NEEDS_ATTENTION)


def _read_as(row: "PublishedRow") -> str:
    """Give U at the ends of a row's range, so that a user can hold it against the cell."""
    if row.statement is None or row.span is None:
        return "kept as text"
    subrange = row.subrange
    unit = row.statement.uncertainty_unit
    if not subrange.formula and subrange.u_low == subrange.u_high:
        return with_unit(brief(float(subrange.u_low)), unit)
    if row.span.low == row.span.high:
        return with_unit(brief(float(subrange.at(row.span.low))), unit)
    texts = []
    for x in (row.span.low, row.span.high):
        expanded = brief(float(subrange.at(x)))
        texts.append(f"{expanded} {unit} at {with_unit(brief(float(x), 8), row.unit)}")
    return ", ".join(texts)


def _entries_table(plan: "ImportPlan") -> TextTable:
    from calscope.analysis.scope.revision import CARRIED

    rows = []
    for adopted in plan.entries:
        entry = adopted.entry
        has_method = "no" if entry.status == CARRIED else "yes"
        row_numbers = ", ".join(dict.fromkeys(str(row.row) for row in adopted.rows))
        rows.append([entry.method, has_method, entry.object, row_numbers])
    return TextTable(["Entry", "Has a method", "Object", "Rows"], rows, text_columns=4)


def _print_findings(scope: "PublishedScope") -> None:
    has_several_sheets = len({row.sheet for row in scope.rows}) > 1
    findings = []
    for row in scope.rows:
        place = f"{row.sheet}, row {row.row}" if has_several_sheets else f"Row {row.row}"
        for finding in row.findings:
            findings.append(f"{place}, {finding.severity}: {finding.message}")
    # One row of the file can give several of the scope, and each has its findings.
    lines = list(dict.fromkeys(findings))
    lines += texts_of(scope.notes)
    print("\n".join(lines))
    kept_as_text = sum(row.statement is None for row in scope.rows)
    rows = counted(len(scope.rows), "row")
    errors = counted(scope.count("error"), "error")
    warnings = counted(scope.count("warning"), "warning")
    print(f"{rows}, {kept_as_text} kept as text; {errors}, {warnings}.")
