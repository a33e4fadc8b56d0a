"""Plots of a CMC: the statement over its computed curve, and the graph that is a statement."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoMinorLocator, MultipleLocator

from calscope.analysis.cmc.curve import Curve, basis_of, floor_of
from calscope.analysis.cmc.formulas import stated_values
from calscope.analysis.statements.panels import Panel
from calscope.analysis.statements.rows import Band
from calscope.analysis.statements.statement import Statement
from calscope.reports.toolkit.colours import ACCENT, ALERT, MUTED, RULE
from calscope.reports.toolkit.language import Language
from calscope.reports.toolkit.plotting import SIZE, dress, literal, localise, new_figure

_COLOURS = (ACCENT, "#b8610a", "#2a7f62", "#7a3e9d", ALERT, "#5b6b00")


def statement_figure(statement: Statement, curves: Sequence[Curve], _: Language) -> Figure:
    """Below them, how far the statement lies above the curve, or below it if it is on watch."""
    figure = new_figure(3.7 + 0.15 * (len(statement.bands) // 3))
    upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=(5, 2))
    bands, notation = [(band.low, band.high) for band in statement.bands], _.notation("")
    for curve in curves:
        key = curve.band and (curve.band.low, curve.band.high)
        colour = _COLOURS[bands.index(key) % len(_COLOURS)] if key in bands else ACCENT
        marker = "o" if curve.x.size == 1 else ""
        upper.plot(
            curve.x,
            curve.U,
            "--",
            marker=marker,
            color=colour if key else ALERT,
            lw=1,
            ms=3,
            zorder=3,
        )
        for part in statement.subranges:
            low, high = max(float(part.low), curve.x[0]), min(float(part.high), curve.x[-1])
            is_own = key == (part.band and (part.band.low, part.band.high))
            if is_own and (
                low < high or (low == high and curve.x.size == 1 and part.low == part.high)
            ):
                x = np.union1d(curve.x[(curve.x > low) & (curve.x < high)], [low, high])
                stated = stated_values(part, x)
                upper.plot(x, stated, marker=marker and "_", color=colour, lw=1.4, ms=14)
                excess = 100 * (stated / np.interp(x, curve.x, basis_of(curve)) - 1)
                # Where U falls to zero, the basis may lie above a statement that covers U.
                is_below = stated < np.interp(x, curve.x, floor_of(curve)) * (1 - 1e-9)
                excess = np.where(is_below, excess, np.maximum(excess, 0))
                lower.plot(x, excess, marker=marker, color=colour, lw=1, ms=3)
    upper.plot([], [], color=MUTED if bands else ACCENT, label=_("Stated CMC"))
    upper.plot([], [], "--", color=MUTED if bands else ALERT, label=_("Computed U"))
    for index, band in enumerate(statement.bands if statement.parameter else ()):
        label = notation.span(
            Band(*vars(band).values()), statement.parameter.unit if statement.parameter else ""
        )
        upper.plot([], [], color=_COLOURS[index % len(_COLOURS)], lw=3, label=literal(label))
    _scale(upper, curves)
    lower.set_ylim(min(1.15 * lower.dataLim.y0, 0), max(1.15 * lower.dataLim.y1, 1))
    if lower.dataLim.y0 < 0:
        lower.axhline(0, color=RULE, linewidth=0.8)
    dress(upper, y=_.headed("U", statement.uncertainty_unit))
    dress(lower, _.headed(_("Measured value"), statement.unit), _.headed(_("Excess"), "%"))
    for axes in (upper, lower):
        axes.grid(color="#e3e7ec", linewidth=0.5)
        localise(axes, _)
    figure.legend(loc="outside upper center", ncols=3, fontsize=SIZE - 0.5, frameon=False)
    return figure


def _scale(axes: Axes, curves: Sequence[Curve]) -> None:
    x, expanded = np.concatenate([c.x for c in curves]), np.concatenate([c.U for c in curves])
    narrowest = min(np.abs(curve.x).max() for curve in curves)
    if x.min() > 0 and x.max() > (30 if len(curves) > 1 else 500) * x.min():
        axes.set_xscale("log")
    elif 0 < 30 * narrowest < np.abs(x).max():
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(narrowest)))
        axes.set_xlim(x.min(), x.max())
    if expanded.min() > 0 and expanded.max() > 30 * expanded.min():
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, 1.12 * axes.dataLim.y1)


def panel_figure(panel: Panel, statement: Statement, _: Language) -> Figure:
    """Its finest lines lie one or two units of U's second digit apart."""
    figure = new_figure(4.95)
    axes = figure.subplots()
    units = (max(panel.U) - min(panel.U)) / panel.unit
    major = panel.unit * (10 if units > 30 else 5 if units > 8 else 1)
    axes.plot(panel.x, panel.U, color=ACCENT, linewidth=1.1, zorder=3)
    axes.set_xlim(panel.x[0], panel.x[-1])
    axes.set_ylim(
        major * np.floor(min(panel.U) / major - 1e-6), major * np.ceil(max(panel.U) / major + 1e-6)
    )
    axes.set_ylim(bottom=max(axes.get_ylim()[0], 0))
    axes.yaxis.set_major_locator(MultipleLocator(major))
    axes.yaxis.set_minor_locator(MultipleLocator(panel.unit * (2 if units > 100 else 1)))
    axes.xaxis.set_minor_locator(AutoMinorLocator(10))
    axes.grid(which="major", color=RULE, linewidth=0.6)
    axes.grid(which="minor", color="#d5dae1", linewidth=0.35)
    dress(
        axes,
        _.headed(_("Measured value"), statement.unit),
        _.headed("U", statement.uncertainty_unit),
    )
    localise(axes, _)
    return figure
