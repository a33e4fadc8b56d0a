"""A certificate's plot of its correction function, and a decision's of its distribution."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calscope.analysis.arrays import floats
from calscope.analysis.conformity.certificate import (
    FunctionTable,
    Section,
    distances_from_function,
    observed_corrections,
)
from calscope.analysis.conformity.decision import Decision, Interval
from calscope.analysis.conformity.printed_figures import printed_percentage
from calscope.analysis.rounding import plain
from calscope.reports.certificates.function_text import reading_heading
from calscope.reports.toolkit import plotting
from calscope.reports.toolkit.colours import ACCENT, ALERT, INK, LIGHT, MUTED
from calscope.reports.toolkit.language import Language
from calscope.reports.toolkit.plotting import SIZE
from calscope.reports.toolkit.text_table import headed

_STEPS = 61
_EDGES_IF_NORMAL = 240
_EDGES_IF_SIMULATED = 80


def function_figure(table: FunctionTable, section: Section, _: Language) -> Figure:
    """Plot the correction function, the U of a corrected reading, and the calibrated points.

    A sensor's U would vanish in its curve, so all is drawn as the distance from that.
    """
    function = table.function
    results = section.results
    model = results.method.model
    x = np.linspace(function.fit.low, function.fit.high, _STEPS)
    # The table's U is rounded, and held to the CMC.
    order = np.argsort(table.readings)
    tabulated = floats([float(each.U) for each in table.uncertainties])[order]
    expanded = np.interp(x, table.readings[order], tabulated)
    if model.is_sensor:
        y_name = _("Distance from the function")
        centre = np.zeros(x.shape)
        y = distances_from_function(results, function)
    else:
        y_name = _("Correction")
        centre = function.fit.value(x)
        y = observed_corrections(results)

    figure = plotting.new_figure(2.6)
    axes = figure.subplots()
    axes.fill_between(x, centre - expanded, centre + expanded, color=LIGHT, linewidth=0, label="±U")
    axes.plot(x, centre, color=ACCENT, linewidth=1.2, label=_("Function"))
    readings = floats([point.reading for point in results.points])
    axes.plot(readings, y, "o", color=INK, markersize=3, label=_("Calibrated points"), zorder=4)
    plotting.label_axes(
        axes, reading_heading(results.method, _), _.headed(y_name, model.unit.symbol)
    )
    plotting.localise(axes, _)
    figure.legend(loc="outside upper center", ncols=3, fontsize=SIZE - 0.5, frameon=False)
    return figure


def decision_figure(decision: Decision, name: str) -> Figure:
    """Plot the true value's distribution among the limits. `name` is that of the x axis."""
    value = decision.value
    u = decision.distribution.u
    limits = _finite_ends(decision.limits)
    acceptance_limits = _finite_ends(decision.acceptance_limits)
    start = value - 4 * u
    end = value + 4 * u

    figure = plotting.new_figure(3.2)
    axes = figure.subplots()
    if u:
        _draw_density(axes, decision, start, end)
    _draw_uprights(axes, [value], line="-", colour=INK, label="Result")
    _draw_uprights(axes, limits, line="-", colour=ALERT, label="Tolerance limit")
    if acceptance_limits != limits:
        _draw_uprights(axes, acceptance_limits, line="--", colour=MUTED, label="Acceptance limit")

    shown = [start, end, *limits]
    margin = 0.06 * np.ptp(shown)
    if not margin:
        margin = abs(value) or 1.0
    axes.set_xlim(min(shown) - margin, max(shown) + margin)
    axes.set_yticks([])
    title = f"Verdict: {decision.verdict}"
    plotting.label_axes(axes, headed(name, decision.unit), "Probability density", title)
    figure.legend(loc="outside lower center", ncols=5, fontsize=SIZE - 0.5, frameon=False)
    return figure


def _finite_ends(interval: Interval | None) -> list[float]:
    if interval is None:
        return []
    return [end for end in interval if math.isfinite(end)]


def _draw_density(axes: Axes, decision: Decision, start: float, end: float) -> None:
    """Fill in the density, in bins of which none lies across a limit."""
    edge_count = _EDGES_IF_SIMULATED if decision.distribution.shape else _EDGES_IF_NORMAL
    limits_within = [limit for limit in decision.limits if start < limit < end]
    edges = np.union1d(np.linspace(start, end, edge_count), limits_within)
    density = decision.density_in_bins(edges)
    conforms = decision.conforming_bins(edges)
    percentage = plain(printed_percentage(decision.probability_of_conformity))
    axes.stairs(
        np.where(conforms, density, 0.0),
        edges,
        fill=True,
        color=LIGHT,
        label=f"Conforms: {percentage} %",
    )
    axes.stairs(
        np.where(conforms, 0.0, density),
        edges,
        fill=True,
        facecolor="#f3d9da",
        edgecolor=ALERT,
        hatch="////",
        linewidth=0,
        label="Does not conform",
    )


def _draw_uprights(
    axes: Axes, positions: Sequence[float], *, line: str, colour: str, label: str
) -> None:
    """Draw a vertical line at each position, with one entry in the legend for them all."""
    for number, x in enumerate(positions):
        axes.axvline(
            x, linestyle=line, color=colour, linewidth=1.2, label=label if number == 0 else None
        )
