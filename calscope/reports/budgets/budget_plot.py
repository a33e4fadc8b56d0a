"""A budget's contributions beside the distribution of its result."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calscope.analysis.rounding import share
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.monte_carlo.distribution_function import DistributionFunction
from calscope.reports.toolkit.colours import ACCENT, ALERT, LIGHT, PALE
from calscope.reports.toolkit.plotting import SIZE, dress, literal, new_figure
from calscope.reports.toolkit.text_table import headed

_MOST_BARS = 12
_BINS = 90


def budget_figure(budget: Budget, point: int, function: DistributionFunction | None) -> Figure:
    figure = new_figure(2.5)
    _contributions(figure.add_subplot(1, 2 if function else 1, 1), budget, point)
    if function:
        _distribution(figure.add_subplot(1, 2, 2), budget, point, function)
    return figure


def _contributions(axes: Axes, budget: Budget, point: int) -> None:
    bars = [(t.name, abs(t.contribution[point]), t.share[point]) for t in budget.terms]
    added = budget.second_order.variance[point]
    if budget.second_order.is_applied and added > 0:
        bars.append(("second order", math.sqrt(added), added / budget.u[point] ** 2))
    bars = sorted((bar for bar in bars if math.isfinite(bar[1])), key=lambda bar: -bar[1])
    title = (
        "Contributions" if len(bars) <= _MOST_BARS else f"The {_MOST_BARS} largest contributions"
    )
    bars = bars[:_MOST_BARS]
    drawn = axes.barh(range(len(bars)), [size for _, size, _ in bars], color=ACCENT, height=0.6)
    axes.bar_label(drawn, [share(part) for _, _, part in bars], fontsize=SIZE - 1, padding=3)
    names = (name if len(name) < 25 else name[:23] + "…" for name, _, _ in bars)
    axes.set_yticks(range(len(bars)), [literal(name) for name in names])
    axes.set_ylim(max(len(bars), 4) - 0.5, -0.5)
    axes.set_xlim(0, 1.25 * max((size for _, size, _ in bars), default=0) or 1)
    axes.locator_params(axis="x", nbins=4)
    dress(axes, headed("|sensitivity × u|", budget.unit.symbol), title=title)


def _distribution(axes: Axes, budget: Budget, point: int, function: DistributionFunction) -> None:
    value, expanded = budget.value[point], budget.U[point]
    low, middle, high = function.quantile(np.array([0.002, 0.5, 0.998]))
    centre = middle if math.isnan(value) else value
    ends = (-expanded, expanded)
    if not math.isnan(value):
        ends = (budget.low[point] - centre, budget.high[point] - centre)
    # Heavy tails would squeeze all that matters into a line.
    reach = 2.5 * expanded or math.inf
    low, high = min(max(low - centre, -reach), ends[0]), max(min(high - centre, reach), ends[1])
    pad = 0.08 * (high - low) or 1.0
    edges = np.linspace(low - pad, high + pad, _BINS + 1)
    density = function.between(centre + edges[:-1], centre + edges[1:])
    axes.stairs(density, edges, fill=True, facecolor=PALE, edgecolor=LIGHT, linewidth=0.8)
    for end, label in zip(ends, ("Stated interval", None), strict=True):
        axes.axvline(end, color=ALERT, linestyle="--", linewidth=1, label=label, ymax=0.86)
    axes.set_ylim(0, 1.25 * density.max() or 1)
    axes.set_yticks([])
    axes.locator_params(axis="x", nbins=4)
    axes.legend(fontsize=SIZE - 1, frameon=False, loc="upper right", borderaxespad=0)
    label = headed("Distance from the value", budget.unit.symbol)
    dress(axes, label, "Probability density", "Distribution of the result")
