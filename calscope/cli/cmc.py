"""The cmc command."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calscope.analysis.rounding import brief, percent
from calscope.cli.options import (
    AsOfOption,
    DecimalOption,
    EncodingOption,
    JsonOption,
    PlotOption,
    SheetOption,
    StandardsOption,
    file_hints,
    share_option,
)
from calscope.cli.output import print_json, print_table, print_warnings, write_plot
from calscope.errors import located
from calscope.reports.toolkit.json_text import statement_json

if TYPE_CHECKING:
    from calscope.services.calculators.cmc import Cmc


class Form(StrEnum):
    SINGLE = "single"
    SUBRANGES = "subranges"
    FUNCTION = "function"
    MATRIX = "matrix"
    GRAPH = "graph"


def cmc(
    path: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="A method file, or a table of x and U.")
    ],
    form: Annotated[Form | None, typer.Option(help="The form of the statement.")] = None,
    max_excess: Annotated[float | None, share_option('How far above U, such as "5 %".')] = None,
    digits: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=5, help="Significant digits of U.")
    ] = None,
    family: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of a function. Default: the simplest.")
    ] = None,
    plot: PlotOption = None,
    standards: StandardsOption = None,
    as_of: AsOfOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = "",
    sheet: SheetOption = None,
    as_json: JsonOption = False,
) -> None:
    """State a CMC that is nowhere below the budget."""
    from calscope.analysis.method import CmcRules
    from calscope.analysis.statements.families import FAMILIES
    from calscope.services.calculators.cmc import state_cmc, state_table
    from calscope.services.calculators.load_method import load_method

    if family is not None and family not in FAMILIES:
        raise typer.BadParameter(f"choose from {', '.join(FAMILIES)}", param_hint="--family")
    options: dict[str, Any] = {"max_excess": max_excess, "digits": digits, "family": family}
    options = {key: value for key, value in options.items() if value is not None}

    def chosen(rules: CmcRules) -> CmcRules:
        usual = "function" if family and rules.form != "matrix" else rules.form
        return replace(rules, form=form.value if form else usual, **options)

    with located(file=str(path)):
        if ".toml" in map(str.casefold, path.suffixes):
            method = load_method(path, standards, as_of)
            found = state_cmc(replace(method, cmc=chosen(method.cmc)))
        else:
            found = state_table(path, chosen(CmcRules()), file_hints(decimal, encoding, sheet))
    if plot:
        _write_plots(plot, found)
    if as_json:
        print_json(
            statement_json(found.statement)
            | _fits_json(found)
            | {"warnings": found.warnings, "plot": plot}
        )
        return
    _print(found)
    print(end=f"Plot: {plot}\n" if plot else "")


def _write_plots(path: Path, found: "Cmc") -> None:
    """A graph's further panels get a number after the name."""
    from calscope.analysis.statements.panels import panels_of
    from calscope.reports.scope.cmc_plot import panel_figure, statement_figure
    from calscope.reports.toolkit.language import language_of

    statement, english = found.statement, language_of("en")
    panels = panels_of(statement) if statement.form == "graph" else []
    for number, panel in enumerate(panels, start=1):
        own = path if number == 1 else path.with_stem(f"{path.stem}-{number}")
        write_plot(own, panel_figure(panel, statement, english))
    if not panels:
        write_plot(path, statement_figure(statement, found.curves, english))


def _fits_json(found: "Cmc") -> dict[str, Any]:
    keys = ("family", "coefficients", "r_squared", "max_error")
    ranges = list(enumerate(found.fits, start=1))
    return {
        "candidates": [
            {key: getattr(one, key) for key in keys}
            | {"range": n, "x": fits.x.tolist(), "errors": one.errors.tolist()}
            for n, fits in ranges
            for one in fits.candidates
        ],
        "skipped": [
            {"family": family, "range": n, "reason": reason}
            for n, fits in ranges
            for family, reason in fits.skipped.items()
        ],
    }


def _print(found: "Cmc") -> None:
    from calscope.reports.scope.scope_text import definitions
    from calscope.reports.toolkit.language import language_of

    statement = found.statement
    for fits, (span, _) in zip(found.fits, statement.texts(), strict=False):
        if fits.candidates:
            print(f"Least squares from {span}. These lie below U somewhere, so none is stated.")
            rows = [
                (
                    one.family,
                    ", ".join(brief(c, 6) for c in one.coefficients),
                    f"{one.r_squared:.5f}",
                    *(f"{100 * error:+.1f} %" for error in (one.errors.min(), one.errors.max())),
                )
                for one in fits.candidates
            ]
            print_table(("Family", "A0, A1, …", "R²", "Error from", "to"), rows, left=2)
            print(*(f"Skipped {name}: {why}." for name, why in fits.skipped.items()), "", sep="\n")
    print_table(("Range", "Expanded uncertainty"), statement.texts(), left=2)
    print("", *definitions(statement, language_of("en")), sep="\n")
    if statement.form == "graph":
        print("These are the corners of the graph; --plot draws it.")
    excess = percent(round(statement.max_excess, 9), 2)
    print(f"As printed, it is never below U, and up to {excess} above it.")
    print_warnings(found.warnings)
