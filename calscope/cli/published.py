"""The commands for a scope that a laboratory has published already: check and import."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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

if TYPE_CHECKING:
    from calscope.analysis.scope.published import PublishedRow
    from calscope.readers.scope.scope_file import PublishedScope

FileArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A scope, as CSV or workbook.")]


def _row_json(row: "PublishedRow") -> dict[str, Any]:
    span, statement = row.span, row.statement
    ends = (span.low, span.high) if span else (None, None)
    band, parameter = statement and row.part.band, statement and statement.parameter
    return {
        "row": row.row,
        "sheet": row.sheet or None,
        **vars(row.subject),
        "range": row.range,
        "uncertainty": row.uncertainty,
        "readable": statement is not None,
        "unit": row.unit if span else None,
        **dict(zip(("from", "to"), ends, strict=True)),
        "from_excluded": span and span.excludes_low,
        "U_from": row.u_at(span.low) if statement and span else None,
        "U_to": row.u_at(span.high) if statement and span else None,
        "band": band and parameter and {"from": band.low, "to": band.high, "unit": parameter.unit},
        "findings": [finding._asdict() for finding in row.findings],
    }


def _scope_json(scope: "PublishedScope") -> dict[str, Any]:
    counts = {f"{severity}s": scope.count(severity) for severity in ("error", "warning")}
    return {**counts, "notes": scope.notes, "rows": [*map(_row_json, scope.rows)]}


def _understood(row: "PublishedRow") -> str:
    """So that a user can hold the reading against the cell."""
    if row.statement is None or row.span is None:
        return "kept as text"
    ends = (
        f"{brief(float(row.part.at(x)))} at {brief(float(x), 8)}"
        if row.span.low != row.span.high
        else brief(float(row.part.at(x)))
        for x in (row.span.low, row.span.high)
    )
    unit = row.statement.uncertainty_unit
    if not row.part.formula and row.part.u_low == row.part.u_high:
        return with_unit(brief(float(row.part.u_low)), unit)
    return ", ".join(with_unit(end.replace(" at", f" {unit} at"), row.unit) for end in ends)


def _numbers(rows: list["PublishedRow"]) -> str:
    return ", ".join(dict.fromkeys(str(row.row) for row in rows))


def _print_findings(scope: "PublishedScope") -> None:
    sheets = len({row.sheet for row in scope.rows}) > 1
    lines = (
        f"{f'{row.sheet}, row' if sheets else 'Row'} {row.row}, {one.severity}: {one.message}"
        for row in scope.rows
        for one in row.findings
    )
    print(*dict.fromkeys(lines), *scope.notes, sep="\n")
    unread = sum(row.statement is None for row in scope.rows)
    print(
        f"{counted(len(scope.rows), 'row')}, {unread} kept as text;",
        f"{counted(scope.count('error'), 'error')}, {counted(scope.count('warning'), 'warning')}.",
    )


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
        print_json(_scope_json(scope))
    else:
        rows = ([str(r.row), r.range, r.uncertainty, _understood(r)] for r in scope.rows)
        print_table(("Row", "Range", "CMC", "Read as"), rows, left=4)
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
    from calscope.analysis.scope.revision import CARRIED
    from calscope.services.scope.importing import import_scope, leaving, plan_import
    from calscope.services.scope.publish import edition_of, publish_approved
    from calscope.services.workspace.laboratory import open_laboratory
    from calscope.services.workspace.schedule import today_in

    hints = replace(file_hints(decimal, encoding, sheet), columns=named_columns(column))
    folder, revision, pdf = workspace_of(context, workspace), None, None
    plan = plan_import(folder, path, hints)
    with open_laboratory(folder) as lab:
        left = leaving(lab, plan)
        if not dry_run:
            revision = import_scope(lab, plan, by, reason, effective, today_in(folder)).revision
            pdf = publish_approved(lab, revision, edition_of(lab))
    entries = [
        {"method": entry.method, "linked": entry.status != CARRIED, "form": entry.statement.form}
        | {"rows": list(dict.fromkeys(row.row for row in rows))}
        for entry, rows in plan.entries
    ]
    if as_json:
        head = {"revision": revision, "state": revision and "approved", "pdf": pdf, "leaving": left}
        print_json(head | {"entries": entries} | _scope_json(plan.published))
    else:
        listed = (
            [entry.method, "no" if entry.status == CARRIED else "yes", entry.object, _numbers(rows)]
            for entry, rows in plan.entries
        )
        print_table(("Entry", "Has a method", "Object", "Rows"), listed, left=4)
        print()
        _print_findings(plan.published)
        if left:
            print(f"Not in the file, and so leaving the approved scope: {', '.join(left)}.")
        done = f"Revision {revision} is approved. 'calscope run' rates it against your data."
        print(f"{done}\nPDF: {pdf}" if revision else "Nothing was stored.")
    if plan.published.count("error"):
        raise typer.Exit(NEEDS_ATTENTION)
