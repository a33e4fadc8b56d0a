"""The commands that read the stored scope."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.analysis.rounding import NEGLIGIBLE_SHARE, brief, percent, with_unit
from calscope.cli.options import (
    JsonOption,
    RevisionOption,
    WorkspaceOption,
    date_option,
    workspace_of,
)
from calscope.cli.output import print_json, print_table, print_warnings, write_plot
from calscope.errors import CalscopeError
from calscope.reports.toolkit.json_text import scope_json

if TYPE_CHECKING:
    from calscope.analysis.cmc.cells import Cell
    from calscope.services.scope.lookup import Lookup

MethodArgument = Annotated[str, typer.Argument(metavar="METHOD", help="The method's id.")]
ValueArgument = Annotated[str, typer.Argument(metavar="VALUE", help='Such as 75 or "75 mm".')]
ParameterOption = Annotated[
    str | None, typer.Option(metavar="VALUE", help="Of a matrix. Default: its worst band.")
]
DayOption = Annotated[date | None, date_option("From the revision in force on that day.")]


def show(
    context: typer.Context,
    revision: RevisionOption = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the newest revision of the scope, with each entry's status."""
    from calscope.services.scope.lookup import show_scope
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        scope, entries = show_scope(lab, revision)
    if as_json:
        print_json(scope_json(scope, entries))
        return
    print(f"{scope.laboratory.name}: revision {scope.revision} of {scope.as_of}, {scope.state}")
    if scope.state == "draft" and scope.based_on:
        print(f"Revision {scope.based_on} is in force, and each status is against that.")
    rows, notes = [], []
    for entry in entries:
        statement = entry.statement
        marks = {entry.status: True, "watch": entry.watch, "provisional": bool(entry.provisional)}
        names = [entry.method, ", ".join(mark for mark, is_set in marks.items() if is_set)]
        for figures in statement.texts():
            rows.append([*names, *figures])
            names = ["", ""]
        notes += [f"{entry.method}: {entry.detail}"] * bool(entry.detail)
        notes += [f"{entry.method}: {statement.legend}."] * bool(statement.legend)
    print()
    print_table(("Method", "Status", "Range", "Expanded uncertainty"), rows, left=4)
    print(*[""] * bool(notes), *notes, sep="\n", end="\n" * bool(notes))


def lookup(
    context: typer.Context,
    method: MethodArgument,
    value: ValueArgument,
    parameter: ParameterOption = None,
    as_of: DayOption = None,
    revision: RevisionOption = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Give the CMC at a value, from the printed scope."""
    from calscope.services.scope.lookup import look_up
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        found = look_up(lab, method, value, parameter, as_of, revision)
    if as_json:
        print_json(found.as_json())
    else:
        _print_lookup(found)


def _print_lookup(found: "Lookup") -> None:
    scope, entry, statement = found.scope, found.entry, found.entry.statement
    answer, point = "outside the scope", with_unit(brief(found.value, 12), statement.unit)
    if found.U is not None:
        answer = f"U = {found.stated}"
    if statement.parameter and found.parameter is not None:
        point += f" and {with_unit(brief(found.parameter, 12), statement.parameter.unit)}"
    elif statement.parameter:
        point += ", in its worst band (choose one with --parameter)"
    source = f"revision {scope.revision}, {scope.state}{', provisional' * bool(entry.provisional)}"
    print(f"{entry.method} at {point}: {answer} ({source})")
    if scope.state == "approved" and entry.status in ("not-achieved", "withdrawn"):
        print_warnings([f"Today this entry is rated {entry.status}. {entry.detail}"])
    elif scope.state == "approved" and entry.watch:
        print_warnings([f"Today this entry holds, on watch. {entry.detail}"])


def explain(
    context: typer.Context,
    method: MethodArgument,
    value: ValueArgument,
    parameter: ParameterOption = None,
    as_of: DayOption = None,
    revision: RevisionOption = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Plot the repeatability: .png, .svg or .pdf."),
    ] = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Follow a printed number to its budget, its best device, its certificates and its files."""
    from calscope.analysis.rounding import share
    from calscope.reports.budgets import budget_text
    from calscope.reports.submission.repeatability_text import (
        describe_headroom,
        describe_repeatability,
    )
    from calscope.reports.toolkit.language import language_of
    from calscope.services.scope import explain as dossiers
    from calscope.services.scope.lookup import look_up
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        found = look_up(lab, method, value, parameter, as_of, revision)
        behind = dossiers.explain(lab, found)
    if plot:
        _plot_repeatability(plot, behind.cell)
    if as_json:
        print_json(behind.as_json())
        return
    dossier, budget, sheet, excess = behind.dossier, behind.budget, behind.sheet, behind.excess
    device, statement, largest = behind.cell.device, found.entry.statement, behind.largest
    _print_lookup(found)
    computed = with_unit(brief(behind.computed), statement.uncertainty_unit)
    print(f"Printed:   {behind.printed}")
    margin = percent(abs(excess) if abs(excess) > NEGLIGIBLE_SHARE else 0, 2)
    side = "above" if excess >= -NEGLIGIBLE_SHARE else "BELOW"
    given = with_unit(brief(float(found.U or 0)), statement.uncertainty_unit)
    print(f"Computed:  U = {computed}; the printed row gives {given}, which is {margin} {side} it")
    print(f"Largest:   {', '.join(f'{term.name} {share(term.share[0])}' for term in largest)}")
    best = ", pooled with ".join(
        filter(None, [*device.instruments[:1], ", ".join(device.instruments[1:])])
    )
    print(f"Device:    {best or device.shortfall}")
    if repeatability := describe_repeatability(behind.cell, found.value):
        print(f"Scatter:   {repeatability}")
    if headroom := describe_headroom(dossier.method, bool(repeatability), language_of("en")):
        print(f"Headroom:  {headroom}")
    for point, source in dossier.left_out:
        print(f"Left out:  {source.file}: {point.warning(dossier.method)}")
    if statement.parameter:
        worst = budget.linear.points.supplied[dossier.method.parameter][0]
        print(f"Band:      U is largest at {with_unit(brief(worst, 6), statement.parameter.unit)}")
    print(f"Model:     {dossier.method.model.equation.text}")
    print(f"Method:    its file's SHA-256 is {dossier.method_sha256[:12]}…\n")
    print_table(*budget_text.budget_table(budget, 0))
    above = (one for one in dossier.standards if one not in dossier.method.standards.values())
    print(*budget_text.summary(sheet, 0), *map(budget_text.describe_standard, above), sep="\n")
    print_warnings(budget.warnings(0))
    if behind.sources:
        print()
        rows = [
            (str(s.calibration), s.instrument, str(s.date), s.file, s.sha256[:12])
            for s in behind.sources
        ]
        print_table(("Calibration", "Instrument", "Date", "File", "SHA-256"), rows, left=5)


def _plot_repeatability(path: Path, cell: "Cell") -> None:
    from calscope.reports.submission.repeatability_plot import repeatability_figure
    from calscope.reports.toolkit.language import language_of

    if cell.device.repeatability is None:
        raise CalscopeError(
            f"there is no repeatability to plot: {cell.device.shortfall}", "Leave out --plot."
        )
    write_plot(path, repeatability_figure([cell], language_of("en")))
