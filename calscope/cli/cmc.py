"""The cmc command."""

from dataclasses import replace
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.analysis.rounding import brief, percent, plain, share, to_place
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
from calscope.cli.output import print_json, print_lines, print_table, print_warnings, write_plot
from calscope.errors import located
from calscope.reports.toolkit.text_table import TextTable

if TYPE_CHECKING:
    from calscope.services.calculators.cmc import Cmc, Fits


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

    def with_options(rules: CmcRules) -> CmcRules:
        """The options override the method's own rules. --family alone asks for a function."""
        if form:
            rules = replace(rules, form=form.value)
        elif family and rules.form != "matrix":
            rules = replace(rules, form="function")
        if max_excess is not None:
            rules = replace(rules, max_excess=max_excess)
        if digits is not None:
            rules = replace(rules, digits=digits)
        if family is not None:
            rules = replace(rules, family=family)
        return rules

    is_method_file = any(suffix.casefold() == ".toml" for suffix in path.suffixes)
    with located(file=str(path)):
        if is_method_file:
            method = load_method(path, standards, as_of)
            stated = state_cmc(replace(method, cmc=with_options(method.cmc)))
        else:
            hints = file_hints(decimal, encoding, sheet)
            stated = state_table(path, with_options(CmcRules()), hints)
    if plot:
        _write_plots(plot, stated)
    if as_json:
        from calscope.answers.calculators.cmc import StatedCmc

        print_json(StatedCmc.of_cmc(stated, plot))
        return
    _print_cmc(stated)
    if plot:
        print(f"Plot: {plot}")


def _write_plots(path: Path, stated: "Cmc") -> None:
    """Write the plot. A graph's further panels get a number after the name."""
    from calscope.analysis.statements.panels import panels_of
    from calscope.reports.scope.cmc_plot import panel_figure, statement_figure
    from calscope.reports.toolkit.language import language_of

    statement = stated.statement
    english = language_of("en")
    panels = panels_of(statement) if statement.form == "graph" else []
    for number, panel in enumerate(panels, start=1):
        panel_path = path if number == 1 else path.with_stem(f"{path.stem}-{number}")
        write_plot(panel_path, panel_figure(panel, statement, english))
    if not panels:
        write_plot(path, statement_figure(statement, stated.curves, english))


def _print_cmc(stated: "Cmc") -> None:
    from calscope.reports.scope.scope_text import definitions
    from calscope.reports.toolkit.language import language_of

    statement = stated.statement
    for fits, (span, _) in zip(stated.fits, statement.texts(), strict=False):
        if fits.candidates:
            _print_fits(fits, span)
    print_table(TextTable(["Range", "Expanded uncertainty"], statement.texts(), text_columns=2))
    print()
    print_lines(definitions(statement, language_of("en")))
    if statement.form == "graph":
        print("These are the corners of the graph; --plot draws it.")
    # An excess that is only a rounding error of the arithmetic is shown as none.
    excess = float(to_place(statement.max_excess, Decimal("1e-9")))
    print(f"As printed, it is never below U, and up to {percent(excess, 2)} above it.")
    print_warnings(stated.notices)


def _print_fits(fits: "Fits", span: str) -> None:
    print(f"Least squares from {span}. These lie below U somewhere, so none is stated.")
    rows = [
        [
            candidate.family,
            ", ".join(brief(coefficient, 6) for coefficient in candidate.coefficients),
            plain(to_place(candidate.r_squared, Decimal("0.00001"))),
            _signed_share(float(candidate.errors.min())),
            _signed_share(float(candidate.errors.max())),
        ]
        for candidate in fits.candidates
    ]
    print_table(TextTable(["Family", "A0, A1, …", "R²", "Error from", "to"], rows, text_columns=2))
    for family, reason in fits.skipped.items():
        print(f"Skipped {family}: {reason}.")
    print()


def _signed_share(fraction: float) -> str:
    sign = "-" if fraction < 0 else "+"
    return sign + share(abs(fraction))
