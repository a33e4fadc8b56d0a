"""The commands that read the stored scope."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.analysis.rounding import NEGLIGIBLE_SHARE, brief, percent, share, with_unit
from calscope.cli.options import (
    JsonOption,
    RevisionOption,
    WorkspaceOption,
    date_option,
    workspace_of,
)
from calscope.cli.output import print_json, print_lines, print_table, print_warnings, write_plot
from calscope.errors import CalscopeError
from calscope.notices import STORED_TEXT, NoticeKind
from calscope.reports.toolkit.text_table import TextTable

if TYPE_CHECKING:
    from calscope.analysis.cmc.cells import Cell
    from calscope.analysis.scope.revision import Entry
    from calscope.services.scope.explain import Explanation
    from calscope.services.scope.lookup import Lookup

ACCREDITATION_EXPIRED = NoticeKind(
    "lookup-accreditation-expired", "The accreditation under this revision expired on {until}."
)
RATED_NOT_ACHIEVED = NoticeKind(
    "lookup-not-achieved", "Today this entry is rated not-achieved. {detail}"
)
RATED_WITHDRAWN = NoticeKind("lookup-withdrawn", "Today this entry is rated withdrawn. {detail}")
RATED_ON_WATCH = NoticeKind("lookup-on-watch", "Today this entry holds, on watch. {detail}")

_HASH_SHOWN = 12
"""So many digits of a SHA-256 are printed."""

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
        from calscope.reports.scope.scope_json import ScopeDocument

        print_json(ScopeDocument.of(scope, entries))
        return
    print(f"{scope.laboratory.name}: revision {scope.revision} of {scope.as_of}, {scope.state}")
    if scope.can_be_granted:
        print(f"It was submitted on {scope.submitted}, and can be put in force when it is granted.")
    if scope.until:
        print(f"The accreditation is valid until {scope.until}.")
    if scope.state == "draft" and scope.based_on:
        print(f"Revision {scope.based_on} is in force, and each status is against that.")
    print()
    print_table(_entries_table(entries))
    notes = []
    for entry in entries:
        if entry.detail:
            notes.append(f"{entry.method}: {entry.detail}")
        if entry.statement.legend:
            notes.append(f"{entry.method}: {entry.statement.legend}.")
    if notes:
        print()
        print_lines(notes)


def _entries_table(entries: list["Entry"]) -> TextTable:
    """An entry's method and status stand only in the first of its rows."""
    rows = []
    for entry in entries:
        marks = [entry.status]
        if entry.watch:
            marks.append("watch")
        if entry.provisional:
            marks.append("provisional")
        for index, (span, uncertainty) in enumerate(entry.statement.texts()):
            if index == 0:
                rows.append([entry.method, ", ".join(marks), span, uncertainty])
            else:
                rows.append(["", "", span, uncertainty])
    return TextTable(["Method", "Status", "Range", "Expanded uncertainty"], rows, text_columns=4)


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
        cmc = look_up(lab, method, value, parameter, day=as_of, number=revision)
    if as_json:
        from calscope.answers.scope import lookup as answers

        print_json(answers.Lookup.of(cmc))
    else:
        _print_lookup(cmc)


def _print_lookup(cmc: "Lookup") -> None:
    entry = cmc.entry
    statement = entry.statement
    point = with_unit(brief(cmc.value, 12), statement.unit)
    if statement.parameter and cmc.parameter is not None:
        point += f" and {with_unit(brief(cmc.parameter, 12), statement.parameter.unit)}"
    elif statement.parameter:
        point += ", in its worst band (choose one with --parameter)"
    answer = "outside the scope" if cmc.U is None else f"U = {cmc.stated}"
    source = f"revision {cmc.scope.revision}, {cmc.scope.state}"
    if entry.provisional:
        source += ", provisional"
    print(f"{entry.method} at {point}: {answer} ({source})")
    if cmc.has_expired and cmc.scope.until:
        print_warnings([ACCREDITATION_EXPIRED(until=cmc.scope.until)])
    if cmc.scope.state == "approved":
        _warn_of_rating(entry)


def _warn_of_rating(entry: "Entry") -> None:
    detail = STORED_TEXT(text=entry.detail)
    if entry.status == "not-achieved":
        print_warnings([RATED_NOT_ACHIEVED(detail=detail)])
    elif entry.status == "withdrawn":
        print_warnings([RATED_WITHDRAWN(detail=detail)])
    elif entry.watch:
        print_warnings([RATED_ON_WATCH(detail=detail)])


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
    from calscope.services.scope.explain import explain as explain_lookup
    from calscope.services.scope.lookup import look_up
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        cmc = look_up(lab, method, value, parameter, day=as_of, number=revision)
        explanation = explain_lookup(lab, cmc)
    if plot:
        _plot_repeatability(plot, explanation.cell)
    if as_json:
        from calscope.answers.scope.explain import ExplainedCmc

        print_json(ExplainedCmc.of_explanation(explanation))
        return
    _print_lookup(cmc)
    _print_excess(explanation)
    _print_device(explanation)
    _print_budget(explanation)
    _print_sources(explanation)


def _print_excess(explanation: "Explanation") -> None:
    """Hold the printed CMC against the budget, and name the largest contributions."""
    from calscope.reports.budgets.budget_lines import describe_term
    from calscope.reports.toolkit.language import language_of

    unit = explanation.lookup.entry.statement.uncertainty_unit
    computed = with_unit(brief(explanation.computed), unit)
    given = with_unit(brief(float(explanation.lookup.U or 0)), unit)
    excess = explanation.excess
    margin = percent(abs(excess) if abs(excess) > NEGLIGIBLE_SHARE else 0, 2)
    side = "above" if excess >= -NEGLIGIBLE_SHARE else "BELOW"
    english = language_of("en")
    largest = [
        f"{describe_term(explanation.cell.method, term.name, english)} {share(term.share[0])}"
        for term in explanation.largest_terms
    ]
    print(f"Printed:   {explanation.printed_row}")
    print(f"Computed:  U = {computed}; the printed row gives {given}, which is {margin} {side} it")
    print(f"Largest:   {', '.join(largest)}")


def _print_device(explanation: "Explanation") -> None:
    from calscope.reports.submission.repeatability_text import (
        describe_headroom,
        describe_repeatability,
    )
    from calscope.reports.toolkit.language import language_of

    device = explanation.cell.device
    method = explanation.dossier.method
    if not device.instruments:
        print(f"Device:    {device.why_no_type_a}")
    elif len(device.instruments) == 1:
        print(f"Device:    {device.instruments[0]}")
    else:
        others = ", ".join(device.instruments[1:])
        print(f"Device:    {device.instruments[0]}, pooled with {others}")
    repeatability = describe_repeatability(explanation.cell, explanation.lookup.value)
    if repeatability:
        print(f"Scatter:   {repeatability}")
    headroom = describe_headroom(method, bool(repeatability), language_of("en"))
    if headroom:
        print(f"Headroom:  {headroom}")
    for point, source in explanation.dossier.left_out:
        print(f"Left out:  {source.file}: {point.warning(method)}")


def _print_budget(explanation: "Explanation") -> None:
    from calscope.reports.budgets import budget_text

    dossier = explanation.dossier
    budget = explanation.budget
    parameter = explanation.lookup.entry.statement.parameter
    if parameter:
        worst = budget.linear.points.supplied[dossier.method.parameter][0]
        print(f"Band:      U is largest at {with_unit(brief(worst, 6), parameter.unit)}")
    print(f"Model:     {dossier.method.model.equation.text}")
    print(f"Method:    its file's SHA-256 is {dossier.method_sha256[:_HASH_SHOWN]}…")
    print()
    print_table(budget_text.budget_table(budget, 0))
    print_lines(budget_text.summary(explanation.sheet, 0))
    # The summary has named the method's own standards, but not those above them.
    for standard in dossier.standards:
        if standard not in dossier.method.standards.values():
            print(budget_text.describe_standard(standard))
    print_warnings(budget.notices(0))


def _print_sources(explanation: "Explanation") -> None:
    if not explanation.sources:
        return
    headers = ["Calibration", "Instrument", "Date", "File", "SHA-256"]
    rows = [
        [
            str(source.calibration),
            source.instrument,
            str(source.date),
            source.file,
            source.sha256[:_HASH_SHOWN],
        ]
        for source in explanation.sources
    ]
    print()
    print_table(TextTable(headers, rows, text_columns=len(headers)))


def _plot_repeatability(path: Path, cell: "Cell") -> None:
    from calscope.reports.submission.repeatability_plot import repeatability_figure
    from calscope.reports.toolkit.language import language_of

    if cell.device.repeatability is None:
        reason = cell.device.why_no_type_a or "the method states it"
        raise CalscopeError(f"there is no repeatability to plot: {reason}", "Leave out --plot.")
    write_plot(path, repeatability_figure([cell], language_of("en")))
