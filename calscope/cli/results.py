"""The commands about one instrument: results and correct."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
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
from calscope.reports.toolkit.text_table import TextTable, headed

if TYPE_CHECKING:
    from calscope.analysis.standards.in_use import StandardInUse
    from calscope.models.calibrations import CalibrationRow
    from calscope.services.calibrations.correct import CorrectedReading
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
    from calscope.services.calibrations.results import results_of_instrument
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        calibrations = results_of_instrument(lab, instrument, day)
        rounding = load_lab(lab.workspace.lab_file).rounding
    if plot:
        _plot_function(plot, calibrations[-1])
    if as_json:
        from calscope.answers.calibrations.results import InstrumentResults

        print_json(InstrumentResults.of(calibrations))
        return
    for calibration in calibrations:
        _print_results(calibration, rounding)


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
    from calscope.readers.workspace.lab_file import load_lab
    from calscope.services.calibrations.correct import correct_reading
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        corrected = correct_reading(
            lab,
            instrument,
            reading,
            repeats=repeats,
            day=day,
            method=method,
            number=calibration,
        )
        rounding = load_lab(lab.workspace.lab_file).rounding
    if as_json:
        from calscope.answers.calibrations.results import CorrectedValue

        print_json(CorrectedValue.of(corrected, rounding))
    else:
        _print_corrected(corrected, rounding)


def _plot_function(path: Path, results: "Results") -> None:
    from calscope.reports.calibrations.fit_plot import fit_figure
    from calscope.reports.calibrations.results_text import function_labels

    if results.function is None:
        reason = results.warnings[-1].text if results.warnings else ""
        raise CalscopeError("there is no function to plot", reason)
    write_plot(path, fit_figure(results.function, function_labels(results)))


def _print_source(row: "CalibrationRow", standards: Sequence["StandardInUse"]) -> None:
    from calscope.reports.budgets.budget_text import describe_standard

    state = f", {row.found_or_left.replace('-', ' ')}" if row.found_or_left else ""
    print(f"Calibration {row.id}: {row.instrument}, method {row.method_id}, {row.date}{state}")
    print(f"From {row.path}")
    for standard in standards:
        print(describe_standard(standard))
    print()


def _print_results(results: "Results", rounding: Direction) -> None:
    from calscope.reports.budgets.budget_text import operators_verdict
    from calscope.reports.calibrations.results_text import function_labels, results_table

    _print_source(results.calibration, results.standards)
    if results.points:
        print_table(results_table(results, rounding))
    for point in results.points:
        reference = with_unit(brief(point.reference, 10), results.unit)
        if point.operators_f is not None and point.operators_p is not None:
            verdict = operators_verdict(
                point.operators_f, point.operators_p, point.operators_differ
            )
            print(f"At {reference}: {verdict}")
        if point.coverage == "monte-carlo":
            interval = state_interval(point.low, point.high, point.expanded, results.unit)
            print(f"At {reference}: The coverage interval is {interval}.")
    print_warnings(results.warnings + results.point_warnings)
    if results.function:
        print()
        print_fit(results.function, function_labels(results), rounding)


def _print_corrected(reading: "CorrectedReading", rounding: Direction) -> None:
    from calscope.analysis.correction.function import CORRECTED_PROBABILITY

    corrected = reading.corrected
    expansion = corrected.expansion
    _print_source(reading.calibration, reading.standards)
    rows = [
        [name, brief(component.scale[0], 3), brief(component.dof[0], 3)]
        for name, component in corrected.components.items()
    ]
    print_table(TextTable(["Source", headed("u", reading.unit), "ν"], rows))

    given = with_unit(brief(corrected.reading[0], 12), reading.reading_unit)
    statement = state_result(corrected.value[0], expansion.expanded[0], reading.unit, rounding)
    coverage = f"k = {brief(expansion.k[0], 3)}, {percent(CORRECTED_PROBABILITY)}"
    line = f"{given} corrected: {statement}, {coverage}"
    if reading.is_extrapolated:
        line += ", extrapolated"
    print()
    print(line)
    print("This is as at the calibration: add the instrument's drift and its conditions of use.")
    print_warnings(reading.warnings)
