"""An uncertainty budget as a PDF, with a page for each point."""

from collections.abc import Iterator
from importlib.metadata import version

from reportlab.platypus import Flowable, KeepTogether, PageBreak, Spacer

from calscope.analysis.rounding import Direction
from calscope.analysis.uncertainty.monte_carlo.distribution_function import DistributionFunction
from calscope.errors import CalscopeError
from calscope.reports.budgets import budget_text
from calscope.reports.budgets.budget_lines import describe_derived, describe_inputs
from calscope.reports.budgets.budget_plot import budget_figure
from calscope.reports.budgets.budget_text import BudgetSheet
from calscope.reports.toolkit.blocks import (
    BODY,
    HEADING,
    SMALL,
    STRONG,
    TITLE,
    WARNING,
    facts_table,
    figures_table,
    picture,
    true_minus,
)
from calscope.reports.toolkit.language import language_of
from calscope.reports.toolkit.pages import RunningText, render
from calscope.reports.toolkit.plotting import render_figure
from calscope.reports.toolkit.typography import register_fonts, text

_TITLE = "Uncertainty budget"


def budget_pdf(
    sheet: BudgetSheet,
    distributions: list[DistributionFunction] | CalscopeError,
    laboratory: str,
    rounding: Direction,
) -> bytes:
    """Render the budget.

    `distributions` holds that of the result at each point, or else the refusal to simulate them.
    """
    register_fonts()
    method = sheet.method
    about = [
        ("Laboratory", laboratory),
        ("Method", method.id),
        ("Object", method.object),
        ("Document", method.document),
        ("Model", method.model.equation.text),
        ("Inputs", describe_inputs(method, language_of("en"))),
        ("Constants", _constants(sheet)),
        ("From the readings", describe_derived(method)),
    ]
    story = [text(_TITLE, TITLE), facts_table(about)]
    story += [text(f"Warning: {warning}", WARNING) for warning in sheet.warnings]
    for point in range(sheet.budget.value.size):
        if point > 0:
            story.append(PageBreak())
        story += _budget_blocks(sheet, point, rounding)
        story.append(_plot_block(sheet, point, distributions))
        if sheet.comparisons:
            story += _comparison_blocks(sheet, point)
    edition = f"Method {method.id}; computed by calscope {version('calscope')}"
    return render(story, RunningText(_TITLE, laboratory or method.id, edition))


def _constants(sheet: BudgetSheet) -> str:
    method = sheet.method
    descriptions = []
    for name, expression in method.model.constants.items():
        value = "by range" if name in method.range_constants else expression.text
        if name in sheet.points.supplied:
            value += " (the readings give their own)"
        descriptions.append(f"{name} = {value}")
    return ", ".join(descriptions)


def _budget_blocks(sheet: BudgetSheet, point: int, rounding: Direction) -> Iterator[Flowable]:
    budget = sheet.budget
    yield text(true_minus(budget_text.point_title(sheet, point)) or "Budget", HEADING)
    yield figures_table(budget_text.budget_table(budget, point))
    for line in budget_text.summary(sheet, point):
        yield text(true_minus(line), BODY)
    yield text(true_minus(budget_text.result_line(budget, point, rounding)), STRONG)
    for line in budget_text.declared_lines(sheet, point):
        yield text(true_minus(line), BODY)
    for warning in budget.warnings(point):
        yield text(f"Warning: {warning}", WARNING)


def _plot_block(
    sheet: BudgetSheet, point: int, distributions: list[DistributionFunction] | CalscopeError
) -> Flowable:
    caption = "The percentages are shares of the variance. "
    if isinstance(distributions, CalscopeError):
        function = None
        caption += f"The result's distribution cannot be simulated: {distributions.cause}."
    else:
        function = distributions[point]
        caption += "The distribution is that of the full model, by Monte Carlo."
    plot = picture(render_figure(budget_figure(sheet.budget, point, function)))
    return KeepTogether([Spacer(0, 10), plot, text(caption, SMALL)])


def _comparison_blocks(sheet: BudgetSheet, point: int) -> Iterator[Flowable]:
    comparison = sheet.comparisons[point]
    unit = sheet.budget.unit.symbol
    yield text("Coverage methods compared", HEADING)
    yield figures_table(budget_text.comparison_table(comparison, unit))
    for line in budget_text.comparison_notes(comparison, unit):
        yield text(true_minus(line), BODY)
