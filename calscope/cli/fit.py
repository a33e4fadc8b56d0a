"""The fit command, and how any fit is printed."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calscope.analysis.rounding import Direction
from calscope.cli.options import (
    DecimalOption,
    EncodingOption,
    JsonOption,
    PlotOption,
    RoundingOption,
    SheetOption,
    file_hints,
    rounding_near,
    share_option,
    value_option,
)
from calscope.cli.output import print_json, print_lines, print_table, print_warnings, write_plot
from calscope.errors import located

if TYPE_CHECKING:
    from calscope.analysis.correction.assessment import Assessment
    from calscope.analysis.units import Unit
    from calscope.reports.calibrations.fit_text import Labels

_LIST_OF_POWERS = re.compile(r" *(10|[0-9]) *(, *(10|[0-9]) *)*")


class Among(StrEnum):
    DEGREES = "degrees"
    TERMS = "terms"


def _column(name: str, description: str) -> Any:
    return typer.Option(name, metavar="COL", help=description)


def fit(
    context: typer.Context,
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A table.")],
    x: Annotated[str, _column("--x", "The header of x, or its column's number.")],
    y: Annotated[str, _column("--y", "Likewise for y.")],
    degree: Annotated[
        int | None, typer.Option(metavar="N", min=0, max=10, help="Default: 1.")
    ] = None,
    terms: Annotated[str | None, value_option("0,1,3", "The powers of x.")] = None,
    select: Annotated[Among | None, typer.Option(help="Choose by cross-validation.")] = None,
    u_y: Annotated[str | None, _column("--uy", "Standard uncertainties of y.")] = None,
    u_x: Annotated[str | None, _column("--ux", "Those of x, for a straight line.")] = None,
    rescale: Annotated[bool, typer.Option("--rescale", help="Take them only as weights.")] = False,
    least_absolute: Annotated[
        bool, typer.Option("--least-absolute", help="Resist outliers; not least squares.")
    ] = False,
    group: Annotated[str | None, _column("--group", "Equal for repeats whose x varies.")] = None,
    direction: Annotated[str | None, _column("--direction", "up or down.")] = None,
    at: Annotated[
        list[str] | None, value_option("X", "Where to give the bands; repeatable.")
    ] = None,
    band_from: Annotated[str | None, value_option("A", "The simultaneous band's interval…")] = None,
    band_to: Annotated[str | None, value_option("B", "…by default the calibrated range.")] = None,
    probability: Annotated[float | None, share_option('Default: "95 %".')] = None,
    share: Annotated[float | None, share_option('For the tolerance band. Default: "95 %".')] = None,
    u_reference: Annotated[str, value_option("U", "The reference's standard uncertainty.")] = "0",
    inverse: Annotated[
        list[str] | None, value_option("Y", "Find the x for this y; repeatable.")
    ] = None,
    u_inverse: Annotated[
        str | None, value_option("U", "Of that y. Default: one reading's.")
    ] = None,
    plot: PlotOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = "",
    sheet: SheetOption = None,
    rounding: RoundingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Fit a function to two columns of a table, with its bands."""
    from calscope.readers.readings.columns import read_columns
    from calscope.reports.calibrations import fit_text
    from calscope.services.calculators.fit import fit_function, uncertainty_in

    if sum(choice is not None for choice in (degree, terms, select)) > 1:
        raise typer.BadParameter("give only one of --degree, --terms and --select")
    powers = None if terms is None else _parse_powers(terms)
    headers = {"x": x, "y": y, "u_y": u_y, "u_x": u_x, "group": group, "direction": direction}
    given_headers = {role: header for role, header in headers.items() if header is not None}
    table = read_columns(path, given_headers, file_hints(decimal, encoding, sheet))
    x_column = table.series["x"]
    y_column = table.series["y"]
    x_unit = x_column.unit
    y_unit = y_column.unit
    with located(file=str(path)):
        assessment = fit_function(
            x_column.values,
            y_column.values,
            degree=degree,
            terms=powers,
            select=select.value if select else None,
            u_y=uncertainty_in(table, "u_y", "y"),
            u_x=uncertainty_in(table, "u_x", "x"),
            rescale=rescale,
            least_absolute=least_absolute,
            groups=table.series["group"].values if group else None,
            directions=table.directions,
            at=[_value(text, x_unit, "--at") for text in at] if at else None,
            band=(
                None if band_from is None else _value(band_from, x_unit, "--band-from"),
                None if band_to is None else _value(band_to, x_unit, "--band-to"),
            ),
            probability=0.95 if probability is None else probability,
            share=0.95 if share is None else share,
            u_reference=_uncertainty(u_reference, y_unit, "--u-reference"),
            inverse=[_value(text, y_unit, "--inverse") for text in inverse or ()],
            u_inverse=None if u_inverse is None else _uncertainty(u_inverse, y_unit, "--u-inverse"),
        )
    labels = fit_text.Labels(
        x=x_column.label,
        x_unit=x_unit.symbol,
        y=y_column.label,
        y_unit=y_unit.symbol,
    )
    if plot:
        from calscope.reports.calibrations.fit_plot import fit_figure

        write_plot(plot, fit_figure(assessment, labels))
    if as_json:
        from calscope.answers.calculators.fit import FittedTable

        print_json(FittedTable.of_table(assessment, labels, table.warnings, plot))
        return
    print_warnings(table.warnings)
    print_fit(assessment, labels, rounding or rounding_near(context, path))
    if plot:
        print(f"Plot: {plot}")


def _parse_powers(text: str) -> list[int]:
    if not _LIST_OF_POWERS.fullmatch(text):
        raise typer.BadParameter("list powers from 0 to 10, like 0,1,3", param_hint="--terms")
    return [int(power) for power in text.split(",")]


def _value(text: str, unit: "Unit", option: str) -> float:
    from calscope.readers.quantities import parse_quantity

    with located(place=option):
        return parse_quantity(text).to(unit, difference=False)


def _uncertainty(text: str, unit: "Unit", option: str) -> float:
    """An uncertainty is a difference, so that 1 K is 1 °C."""
    from calscope.readers.quantities import parse_quantity

    with located(place=option):
        uncertainty = parse_quantity(text).to(unit, difference=True)
    if uncertainty < 0:
        raise typer.BadParameter("an uncertainty cannot be negative", param_hint=option)
    return uncertainty


def print_fit(assessment: "Assessment", labels: "Labels", rounding: Direction) -> None:
    """Print a fitted function with its coefficients, its bands and its tests."""
    from calscope.analysis.correction.fit_warnings import fit_warnings
    from calscope.reports.calibrations import fit_text

    print_lines(fit_text.heading(assessment, labels))
    tables = [
        fit_text.coefficient_table(assessment),
        fit_text.ranking_table(assessment),
        fit_text.band_table(assessment, labels, rounding),
    ]
    for table in tables:
        if table.rows:
            print()
            print_table(table)
    print()
    print_lines(fit_text.notes(assessment, labels))
    print_lines(fit_text.inverse_lines(assessment, labels, rounding))
    print_warnings(fit_warnings(assessment, x_unit=labels.x_unit, rescale_option="--rescale"))
