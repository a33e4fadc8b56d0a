"""The commands about one instrument: results and correct."""

from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.analysis.rounding import (
    Direction,
    brief,
    percent,
    state_interval,
    state_result,
    with_unit,
)
from calscope.cli.fit import print_fit
from calscope.cli.options import JsonOption, PlotOption, WorkspaceOption, date_option, workspace_of
from calscope.cli.output import print_json, print_table, print_warnings, write_plot
from calscope.errors import CalscopeError
from calscope.reports.budgets.budget_json import standard_json
from calscope.reports.toolkit.text_table import headed

if TYPE_CHECKING:
    from calscope.analysis.standards.in_use import StandardInUse
    from calscope.models.calibrations import CalibrationRow
    from calscope.services.calibrations.results import Results

InstrumentArgument = Annotated[str, typer.Argument(metavar="INSTRUMENT")]


def results(
    context: typer.Context,
    instrument: InstrumentArgument,
    day: Annotated[date | None, date_option("An earlier calibration.", "--date")] = None,
    plot: PlotOption = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show an instrument's newest calibration: its results and its correction function."""
    from calscope.readers.workspace.lab_file import load_lab
    from calscope.services.calibrations.results import results as find_results
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        found = find_results(lab, instrument, day)
        rounding = load_lab(lab.workspace.lab_file).rounding
    if plot:
        from calscope.reports.calibrations.fit_plot import fit_figure

        if found[-1].function is None:
            raise CalscopeError("there is no function to plot", " ".join(found[-1].warnings[-1:]))
        write_plot(plot, fit_figure(found[-1].function, found[-1].labels))
    if as_json:
        print_json({"calibrations": [item.as_json() for item in found]})
        return
    for item in found:
        _print_results(item, rounding)


def correct(
    context: typer.Context,
    instrument: InstrumentArgument,
    reading: Annotated[str, typer.Argument(metavar="READING", help='Such as 24 or "24 °C".')],
    repeats: Annotated[
        int, typer.Option(metavar="N", min=1, max=10**9, help="It is the mean of so many.")
    ] = 1,
    day: Annotated[date | None, date_option("When it was read.", "--date")] = None,
    method: Annotated[str, typer.Option(metavar="ID", help="If several calibrated it.")] = "",
    calibration: Annotated[
        int | None, typer.Option(metavar="N", help="If a day has several.")
    ] = None,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Correct a reading by the instrument's stored function, and give its uncertainty."""
    from calscope.analysis.correction.function import CORRECTED_PROBABILITY
    from calscope.readers.workspace.lab_file import load_lab
    from calscope.services.calibrations import correct as corrections
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        item = corrections.correct(lab, instrument, reading, repeats, day, method, calibration)
        rounding = load_lab(lab.workspace.lab_file).rounding
    found, expansion = item.found, item.found.expansion
    x, value, expanded = found.reading[0], found.value[0], expansion.expanded[0]
    statement = state_result(value, expanded, item.unit, rounding)
    parts = [(name, part.scale[0], part.dof[0]) for name, part in found.parts.items()]
    if as_json:
        print_json(
            item.calibration.as_json()
            | {"unit": item.unit, "reading_unit": item.reading_unit, "reading": x, "value": value}
            | {"correction": None if item.is_sensor else value - x}
            | {"u": expansion.u[0], "dof": expansion.dof[0], "k": expansion.k[0], "U": expanded}
            | {"statement": statement, "extrapolated": bool(found.extrapolated[0])}
            | {"contributions": [{"name": name, "u": u, "dof": dof} for name, u, dof in parts]}
            | {"standards": [*map(standard_json, item.standards)], "warnings": item.warnings}
        )
        return
    _print_source(item.calibration, item.standards)
    rows = [(name, brief(u, 3), brief(dof, 3)) for name, u, dof in parts]
    print_table(("Source", headed("u", item.unit), "ν"), rows)
    level = f"k = {brief(expansion.k[0], 3)}, {percent(CORRECTED_PROBABILITY)}"
    mark = ", extrapolated" * bool(found.extrapolated[0])
    print(f"\n{with_unit(brief(x, 12), item.reading_unit)} corrected: {statement}, {level}{mark}")
    print("This is as at the calibration: add the instrument's drift and its conditions of use.")
    print_warnings(item.warnings)


def _print_source(row: "CalibrationRow", standards: Sequence["StandardInUse"]) -> None:
    from calscope.reports.budgets.budget_text import describe_standard

    print(f"Calibration {row.id}: {row.instrument}, method {row.method_id}, {row.date}")
    print(f"From {row.path}", *map(describe_standard, standards), "", sep="\n")


def _print_results(item: "Results", rounding: Direction) -> None:
    from calscope.reports.budgets.budget_text import operators_verdict

    _print_source(item.calibration, item.standards)
    if item.points:
        print_table(*item.table(rounding))
    for point in item.points:
        where = with_unit(brief(point.reference, 10), item.unit)
        if point.operators_f is not None and point.operators_p is not None:
            test = point.operators_f, point.operators_p, point.operators_differ
            print(f"At {where}: {operators_verdict(*test)}")
        if point.coverage == "monte-carlo":
            interval = state_interval(point.low, point.high, point.expanded, item.unit)
            print(f"At {where}: The coverage interval is {interval}.")
    print_warnings([*item.warnings, *item.point_warnings])
    if item.function:
        print()
        print_fit(item.function, item.labels, rounding)
