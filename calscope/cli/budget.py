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
from calscope.cli.output import print_json, print_lines, print_table, print_warnings, write_output
from calscope.errors import located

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
    from calscope.services.calculators.load_method import load_method_for

    if file and (at or reading):
        raise typer.BadParameter("it replaces --at and --reading", param_hint="--file")
    settings = settings_near(context, path)
    if rounding is None:
        rounding = settings.rounding if settings else Direction.UP
    with located(file=str(path)):
        method = load_method_for(file, path, standards, as_of)
        if coverage:
            method = with_coverage(method, coverage.value)
        compared_digits = digits if compare else None
        sheet = budget_sheet(method, at or (), reading or (), resolution, file, compared_digits)
    if pdf:
        from calscope.reports.budgets.budget_pdf import budget_pdf

        laboratory = settings.name if settings else ""
        content = budget_pdf(sheet, output_distributions(sheet), laboratory, rounding)
        write_output(pdf, content, ".pdf")
    if as_json:
        from calscope.answers.calculators.budget import EvaluatedBudget

        print_json(EvaluatedBudget.of(sheet, rounding, pdf))
        return
    print_budget(sheet, rounding)
    if pdf:
        print()
        print(f"PDF: {pdf}")


def print_budget(sheet: "BudgetSheet", rounding: Direction) -> None:
    print_warnings(sheet.warnings)
    for point in range(sheet.budget.reference.size):
        if point > 0:
            print()
        _print_point(sheet, point, rounding)


def _print_point(sheet: "BudgetSheet", point: int, rounding: Direction) -> None:
    from calscope.reports.budgets import budget_text

    title = budget_text.point_title(sheet, point)
    if title:
        print(title)
    print_table(budget_text.budget_table(sheet.budget, point))
    print_lines(budget_text.summary(sheet, point))
    print(budget_text.result_line(sheet.budget, point, rounding))
    print_lines(budget_text.declared_lines(sheet, point))
    print_warnings(sheet.budget.notices(point))
    if sheet.comparisons:
        comparison = sheet.comparisons[point]
        unit = sheet.budget.unit.symbol
        print()
        print_table(budget_text.comparison_table(comparison, unit))
        print_lines(budget_text.comparison_notes(comparison, unit))
