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
from calscope.cli.output import print_json, print_table, print_warnings, write_plot
from calscope.errors import located

if TYPE_CHECKING:
    from calscope.analysis.correction.assessment import Assessment
    from calscope.analysis.units import Unit
    from calscope.reports.calibrations.fit_text import Labels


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
    from calscope.reports.calibrations.fit_json import fit_json
    from calscope.services.calculators.fit import fit_function, uncertainty_in

    if sum(choice is not None for choice in (degree, terms, select)) > 1:
        raise typer.BadParameter("give only one of --degree, --terms and --select")
    if terms is not None and not re.fullmatch(r" *(10|[0-9]) *(, *(10|[0-9]) *)*", terms):
        raise typer.BadParameter("list powers from 0 to 10, like 0,1,3", param_hint="--terms")
    named = {"x": x, "y": y, "u_y": u_y, "u_x": u_x, "group": group, "direction": direction}
    wanted = {key: name for key, name in named.items() if name is not None}
    table = read_columns(path, wanted, file_hints(decimal, encoding, sheet))
    across, up = table.series["x"], table.series["y"]
    with located(file=str(path)):
        found = fit_function(
            across.values,
            up.values,
            degree=degree,
            terms=None if terms is None else [int(term) for term in terms.split(",")],
            select=select and select.value,
            u_y=uncertainty_in(table, "u_y", "y"),
            u_x=uncertainty_in(table, "u_x", "x"),
            rescale=rescale,
            least_absolute=least_absolute,
            groups=table.series["group"].values if group else None,
            directions=table.directions,
            at=[_number(value, across.unit, "--at") for value in at] if at else None,
            band=(
                None if band_from is None else _number(band_from, across.unit, "--band-from"),
                None if band_to is None else _number(band_to, across.unit, "--band-to"),
            ),
            probability=0.95 if probability is None else probability,
            share=0.95 if share is None else share,
            u_reference=_number(u_reference, up.unit, "--u-reference"),
            inverse=[_number(value, up.unit, "--inverse") for value in inverse or ()],
            u_inverse=None if u_inverse is None else _number(u_inverse, up.unit, "--u-inverse"),
        )
    labels = fit_text.Labels(across.label, across.unit.symbol, up.label, up.unit.symbol)
    if plot:
        from calscope.reports.calibrations.fit_plot import fit_figure

        write_plot(plot, fit_figure(found, labels))
    if as_json:
        content = fit_json(found, labels)
        content["warnings"] += table.warnings
        print_json(content | {"plot": plot})
        return
    print_warnings(table.warnings)
    print_fit(found, labels, rounding or rounding_near(context, path))
    print(end=f"Plot: {plot}\n" if plot else "")


def _number(text: str, unit: "Unit", option: str) -> float:
    from calscope.readers.quantities import parse_quantity

    with located(place=option):
        is_spread = option.startswith("--u-")
        value = parse_quantity(text).to(unit, difference=is_spread)
    if is_spread and value < 0:
        raise typer.BadParameter("an uncertainty cannot be negative", param_hint=option)
    return value


def print_fit(found: "Assessment", labels: "Labels", rounding: Direction) -> None:
    from calscope.reports.calibrations import fit_text

    print(*fit_text.heading(found, labels), sep="\n")
    for table in (
        fit_text.coefficient_table(found),
        fit_text.ranking_table(found),
        fit_text.band_table(found, labels, rounding),
    ):
        if table.rows:
            print()
            print_table(*table)
    print("", *fit_text.notes(found, labels), sep="\n")
    for line in fit_text.inverse_lines(found, labels, rounding):
        print(line)
    print_warnings(fit_text.warnings(found, labels))
