"""Plots of a CMC: the statement over its computed curve, and the graph that is a statement."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoMinorLocator, MultipleLocator

from calscope.analysis.cmc.curve import Curve
from calscope.analysis.cmc.stated_pieces import stated_pieces
from calscope.analysis.statements.panels import Panel
from calscope.analysis.statements.statement import Statement
from calscope.reports.toolkit.colours import ACCENT, ALERT, MUTED, RULE
from calscope.reports.toolkit.language import Language
from calscope.reports.toolkit.plotting import SIZE, label_axes, literal, localise, new_figure

_BAND_COLOURS = (ACCENT, "#b8610a", "#2a7f62", "#7a3e9d", ALERT, "#5b6b00")


def statement_figure(statement: Statement, curves: Sequence[Curve], _: Language) -> Figure:
    """Plot a statement with its computed curves.

    A lower plot shows how far the statement lies above them, or below them if it is on watch.
    """
    figure = new_figure(3.7 + 0.15 * (len(statement.bands) // 3))
    upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=(5, 2))
    for curve in curves:
        _draw_curve(upper, lower, statement, curve)
    _add_legend_entries(upper, statement, _)
    _choose_scales(upper, curves)
    lower.set_ylim(min(1.15 * lower.dataLim.y0, 0), max(1.15 * lower.dataLim.y1, 1))
    if lower.dataLim.y0 < 0:
        lower.axhline(0, color=RULE, linewidth=0.8)
    label_axes(upper, y=_.headed("U", statement.uncertainty_unit))
    label_axes(lower, x=_.headed(_("Measured value"), statement.unit), y=_.headed(_("Excess"), "%"))
    for axes in (upper, lower):
        axes.grid(color="#e3e7ec", linewidth=0.5)
        localise(axes, _)
    figure.legend(loc="outside upper center", ncols=3, fontsize=SIZE - 0.5, frameon=False)
    return figure


def _draw_curve(upper: Axes, lower: Axes, statement: Statement, curve: Curve) -> None:
    """Draw one curve, the rows that are stated for it, and their excess."""
    colour = _colour_of(curve, statement)
    curve_colour = colour if curve.band else ALERT
    is_spot = curve.x.size == 1
    dot = "o" if is_spot else ""
    dash = "_" if is_spot else ""
    upper.plot(curve.x, curve.U, "--", marker=dot, color=curve_colour, lw=1, ms=3, zorder=3)
    for piece in stated_pieces(statement, curve):
        upper.plot(piece.x, piece.stated, marker=dash, color=colour, lw=1.4, ms=14)
        lower.plot(piece.x, piece.excess_in_percent, marker=dot, color=colour, lw=1, ms=3)


def _colour_of(curve: Curve, statement: Statement) -> str:
    for index, band in enumerate(statement.bands):
        if curve.band and curve.band.low == band.low and curve.band.high == band.high:
            return _band_colour(index)
    return ACCENT


def _band_colour(index: int) -> str:
    return _BAND_COLOURS[index % len(_BAND_COLOURS)]


def _add_legend_entries(axes: Axes, statement: Statement, _: Language) -> None:
    """Draw an empty line for each. In a matrix, the colours stand for the bands."""
    bands = statement.bands
    axes.plot([], [], color=MUTED if bands else ACCENT, label=_("Stated CMC"))
    axes.plot([], [], "--", color=MUTED if bands else ALERT, label=_("Computed U"))
    if statement.parameter:
        notation = _.notation("")
        for index, band in enumerate(bands):
            label = notation.span(band, statement.parameter.unit)
            axes.plot([], [], color=_band_colour(index), lw=3, label=literal(label))


def _choose_scales(axes: Axes, curves: Sequence[Curve]) -> None:
    """Make an axis logarithmic where a linear one would hide the small ranges or values."""
    x = np.concatenate([curve.x for curve in curves])
    expanded = np.concatenate([curve.U for curve in curves])
    narrowest = min(np.abs(curve.x).max() for curve in curves)
    largest_linear_ratio = 30 if len(curves) > 1 else 500
    if x.min() > 0 and x.max() > largest_linear_ratio * x.min():
        axes.set_xscale("log")
    elif 0 < 30 * narrowest < np.abs(x).max():
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(narrowest)))
        axes.set_xlim(x.min(), x.max())
    if expanded.min() > 0 and expanded.max() > 30 * expanded.min():
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, 1.12 * axes.dataLim.y1)


def panel_figure(panel: Panel, statement: Statement, _: Language) -> Figure:
    """Plot a graph's panel. Its finest lines lie one or two units of U's second digit apart."""
    figure = new_figure(4.95)
    axes = figure.subplots()
    height_in_units = (max(panel.U) - min(panel.U)) / panel.unit
    major_step = panel.unit * _units_in_major_step(height_in_units)
    minor_step = panel.unit * (2 if height_in_units > 100 else 1)
    bottom = major_step * np.floor(min(panel.U) / major_step - 1e-6)
    top = major_step * np.ceil(max(panel.U) / major_step + 1e-6)

    axes.plot(panel.x, panel.U, color=ACCENT, linewidth=1.1, zorder=3)
    axes.set_xlim(panel.x[0], panel.x[-1])
    axes.set_ylim(max(bottom, 0), top)
    axes.yaxis.set_major_locator(MultipleLocator(major_step))
    axes.yaxis.set_minor_locator(MultipleLocator(minor_step))
    axes.xaxis.set_minor_locator(AutoMinorLocator(10))
    axes.grid(which="major", color=RULE, linewidth=0.6)
    axes.grid(which="minor", color="#d5dae1", linewidth=0.35)
    label_axes(
        axes,
        x=_.headed(_("Measured value"), statement.unit),
        y=_.headed("U", statement.uncertainty_unit),
    )
    localise(axes, _)
    return figure


def _units_in_major_step(height_in_units: float) -> int:
    if height_in_units > 30:
        return 10
    if height_in_units > 8:
        return 5
    return 1
