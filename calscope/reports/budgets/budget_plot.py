"""A budget's contributions beside the distribution of its result."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calscope.analysis.rounding import share
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.monte_carlo.distribution_function import DistributionFunction
from calscope.reports.budgets.budget_lines import (
    describe_term,
    in_unit,
    shown_terms,
    unit_of_uncertainty,
)
from calscope.reports.toolkit.colours import ACCENT, ALERT, LIGHT, PALE
from calscope.reports.toolkit.language import language_of
from calscope.reports.toolkit.plotting import SIZE, label_axes, literal, new_figure
from calscope.reports.toolkit.text_table import headed

_MOST_BARS = 12
_LONGEST_LABEL = 32
_BINS = 90


@dataclass(frozen=True)
class _Bar:
    name: str
    contribution: float
    share: float


def budget_figure(budget: Budget, point: int, function: DistributionFunction | None) -> Figure:
    """Draw the contributions at a point, and the result's distribution if there is one."""
    figure = new_figure(2.5)
    columns = 2 if function else 1
    _draw_contributions(figure.add_subplot(1, columns, 1), budget, point)
    if function:
        _draw_distribution(figure.add_subplot(1, columns, 2), budget, point, function)
    return figure


def _bars(budget: Budget, point: int) -> list[_Bar]:
    """Return a bar for each finite contribution, the largest first."""
    scale = in_unit(1.0, budget.unit, unit_of_uncertainty(budget, point))
    bars = [
        _Bar(
            describe_term(budget.linear.method, term.name, language_of("en")),
            scale * abs(term.contribution[point]),
            term.share[point],
        )
        for term in shown_terms(budget)
    ]
    if budget.second_order.is_applied:
        contribution = budget.second_order_contribution(point)
        if contribution > 0:
            bars.append(
                _Bar("Second order", scale * contribution, budget.second_order_share(point))
            )
    finite_bars = [bar for bar in bars if math.isfinite(bar.contribution)]
    return sorted(finite_bars, key=lambda bar: -bar.contribution)


def _label(name: str) -> str:
    if len(name) > _LONGEST_LABEL:
        name = name[: _LONGEST_LABEL - 1] + "…"
    return literal(name)


def _draw_contributions(axes: Axes, budget: Budget, point: int) -> None:
    bars = _bars(budget, point)
    title = "Contributions"
    if len(bars) > _MOST_BARS:
        bars = bars[:_MOST_BARS]
        title = f"The {_MOST_BARS} largest contributions"
    positions = range(len(bars))
    lengths = [bar.contribution for bar in bars]
    drawn = axes.barh(positions, lengths, color=ACCENT, height=0.6)
    axes.bar_label(drawn, [share(bar.share) for bar in bars], fontsize=SIZE - 1, padding=3)
    axes.set_yticks(positions, [_label(bar.name) for bar in bars])
    axes.set_ylim(max(len(bars), 4) - 0.5, -0.5)
    axes.set_xlim(0, 1.25 * max(lengths, default=0) or 1)
    axes.locator_params(axis="x", nbins=4)
    label_axes(
        axes, headed("|sensitivity × u|", unit_of_uncertainty(budget, point).symbol), title=title
    )


def _draw_distribution(
    axes: Axes, budget: Budget, point: int, function: DistributionFunction
) -> None:
    """Draw the result's density and the stated interval, as distances from the value."""
    expanded = budget.U[point]
    lowest, median, highest = function.quantile(np.array([0.002, 0.5, 0.998]))
    if math.isnan(budget.value[point]):
        centre = median
        stated_low = -expanded
        stated_high = expanded
    else:
        centre = budget.value[point]
        stated_low = budget.low[point] - centre
        stated_high = budget.high[point] - centre

    # Heavy tails would squeeze all that matters into a line.
    reach = 2.5 * expanded or math.inf
    left = min(max(lowest - centre, -reach), stated_low)
    right = max(min(highest - centre, reach), stated_high)
    padding = 0.08 * (right - left) or 1.0
    edges = np.linspace(left - padding, right + padding, _BINS + 1)
    density = function.between(centre + edges[:-1], centre + edges[1:])
    axes.stairs(density, edges, fill=True, facecolor=PALE, edgecolor=LIGHT, linewidth=0.8)
    for end, label in ((stated_low, "Stated interval"), (stated_high, None)):
        axes.axvline(end, color=ALERT, linestyle="--", linewidth=1, label=label, ymax=0.86)
    axes.set_ylim(0, 1.25 * density.max() or 1)
    axes.set_yticks([])
    axes.locator_params(axis="x", nbins=4)
    axes.legend(fontsize=SIZE - 1, frameon=False, loc="upper right", borderaxespad=0)
    label = headed("Distance from the value", budget.unit.symbol)
    label_axes(axes, label, "Probability density", "Distribution of the result")
