"""An uncertainty budget as a PDF, with a page for each point."""

from collections.abc import Iterator
from importlib.metadata import version

from reportlab.platypus import Flowable, KeepTogether, PageBreak, Spacer

from calscope.analysis.rounding import Direction
from calscope.analysis.uncertainty.monte_carlo.distribution_function import DistributionFunction
from calscope.reports.budgets import budget_text
from calscope.reports.budgets.budget_plot import budget_figure
from calscope.reports.budgets.budget_text import BudgetSheet
from calscope.reports.toolkit.blocks import (
    BODY,
    HEADING,
    SMALL,
    STRONG,
    TITLE,
    WARNING,
    facts,
    figures,
    picture,
    true_minus,
)
from calscope.reports.toolkit.pages import Running, render
from calscope.reports.toolkit.plotting import render_figure
from calscope.reports.toolkit.typography import register_fonts, text

_TITLE = "Uncertainty budget"


def budget_pdf(
    sheet: BudgetSheet,
    distributions: list[DistributionFunction] | str,
    laboratory: str,
    rounding: Direction,
) -> bytes:
    """In place of the `distributions` there may be the reason why there are none."""
    register_fonts()
    method = sheet.method
    constants = ", ".join(
        f"{name} = {'by range' if name in method.range_constants else field.text}"
        + " (the readings give their own)" * (name in sheet.points.supplied)
        for name, field in method.model.constants.items()
    )
    about = [
        *(("Laboratory", laboratory), ("Method", method.id), ("Object", method.object)),
        *(("Document", method.document), ("Model", method.model.equation.text)),
        ("Constants", constants),
    ]
    story = [text(_TITLE, TITLE), facts(about)]
    story += [text(f"Warning: {warning}", WARNING) for warning in sheet.warnings]
    for point in range(sheet.budget.value.size):
        story += [PageBreak()] if point else []
        story += point_blocks(sheet, point, distributions, rounding)
    edition = f"Method {method.id}; computed by calscope {version('calscope')}"
    return render(story, Running(_TITLE, laboratory or method.id, edition))


def point_blocks(
    sheet: BudgetSheet,
    point: int,
    distributions: list[DistributionFunction] | str,
    rounding: Direction,
) -> Iterator[Flowable]:
    budget = sheet.budget
    yield text(true_minus(budget_text.point_title(sheet, point)) or "Budget", HEADING)
    yield figures(budget_text.budget_table(budget, point))
    yield from (text(true_minus(line), BODY) for line in budget_text.summary(sheet, point))
    yield text(true_minus(budget_text.result_line(budget, point, rounding)), STRONG)
    yield from (text(f"Warning: {warning}", WARNING) for warning in budget.warnings(point))
    function = None if isinstance(distributions, str) else distributions[point]
    caption = "The percentages are shares of the variance. " + (
        "The distribution is that of the full model, by Monte Carlo."
        if function
        else f"The result's distribution cannot be simulated: {distributions}."
    )
    plot = picture(render_figure(budget_figure(budget, point, function)))
    yield KeepTogether([Spacer(0, 10), plot, text(caption, SMALL)])
    if sheet.comparisons:
        found, unit = sheet.comparisons[point], budget.unit.symbol
        yield text("Coverage methods compared", HEADING)
        yield figures(budget_text.comparison_table(found, unit))
        yield from (text(true_minus(n), BODY) for n in budget_text.comparison_notes(found, unit))
