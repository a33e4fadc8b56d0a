"""The budget command."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.analysis.rounding import Direction
from calscope.cli.options import (
    AsOfOption,
    JsonOption,
    MethodArgument,
    RoundingOption,
    StandardsOption,
    settings_near,
)
from calscope.cli.output import print_json, print_table, print_warnings, write_output
from calscope.errors import located
from calscope.reports.budgets.budget_json import point_json, standard_json

if TYPE_CHECKING:
    from calscope.reports.budgets.budget_text import BudgetSheet


class CoverageName(StrEnum):
    STUDENT = "student"
    KURTOSIS = "kurtosis"
    CONVOLUTION = "convolution"
    MONTE_CARLO = "monte-carlo"
    FIXED = "fixed"


def budget(
    context: typer.Context,
    path: MethodArgument,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VALUE", help="A reference value; repeatable. Default: the range's ends."
        ),
    ] = None,
    reading: Annotated[
        list[str] | None, typer.Option(metavar="X", help="A reading at that value; repeatable.")
    ] = None,
    file: Annotated[
        Path | None,
        typer.Option("--file", metavar="FILE", help="A readings file, in place of those two."),
    ] = None,
    resolution: Annotated[
        str | None, typer.Option(metavar="VALUE", help="The instrument's resolution.")
    ] = None,
    coverage: Annotated[CoverageName | None, typer.Option(help="In place of the method's.")] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Judge every coverage method against Monte Carlo.")
    ] = False,
    digits: Annotated[
        int, typer.Option(metavar="N", min=1, max=2, help="Digits of u that --compare judges by.")
    ] = 2,
    standards: StandardsOption = None,
    as_of: AsOfOption = None,
    rounding: RoundingOption = None,
    pdf: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as a PDF too.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Evaluate a method's uncertainty budget."""
    from calscope.analysis.uncertainty.comparison import with_coverage
    from calscope.services.calculators.budget import budget_sheet, output_distributions
    from calscope.services.calculators.load_method import load_method

    if file and (at or reading):
        raise typer.BadParameter("it replaces --at and --reading", param_hint="--file")
    settings = settings_near(context, path)
    rounding = rounding or (settings.rounding if settings else Direction.UP)
    with located(file=str(path)):
        method = load_method(path, standards, as_of)
        method = with_coverage(method, coverage.value) if coverage else method
        compared = digits if compare else None
        sheet = budget_sheet(method, at or (), reading or (), resolution, file, compared)
    if pdf:
        from calscope.reports.budgets.budget_pdf import budget_pdf

        name = settings.name if settings else ""
        write_output(pdf, budget_pdf(sheet, output_distributions(sheet), name, rounding), ".pdf")
    points = range(sheet.budget.reference.size)
    if as_json:
        print_json(
            {"unit": sheet.budget.unit.symbol, "warnings": sheet.warnings, "pdf": pdf}
            | {"standards": [*map(standard_json, method.standards.values())]}
            | {"points": [point_json(sheet, point, rounding) for point in points]}
        )
        return
    print_warnings(sheet.warnings)
    for point in points:
        print(end="\n" * bool(point))
        print_point(sheet, point, rounding)
    print(end=f"\nPDF: {pdf}\n" if pdf else "")


def print_point(sheet: "BudgetSheet", point: int, rounding: Direction) -> None:
    from calscope.reports.budgets import budget_text

    found = sheet.budget
    if title := budget_text.point_title(sheet, point):
        print(title)
    print_table(*budget_text.budget_table(found, point))
    print(*budget_text.summary(sheet, point), sep="\n")
    print(budget_text.result_line(found, point, rounding))
    print_warnings(found.warnings(point))
    if sheet.comparisons:
        print()
        print_table(*budget_text.comparison_table(sheet.comparisons[point], found.unit.symbol))
        print(*budget_text.comparison_notes(sheet.comparisons[point], found.unit.symbol), sep="\n")
