"""A fit's data, curve and bands, above its residuals."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calscope.analysis.arrays import Array
from calscope.analysis.correction.assessment import Assessment
from calscope.analysis.correction.bands import bands
from calscope.reports.calibrations.band_plot import draw_bands
from calscope.reports.calibrations.fit_text import Labels, band_meanings
from calscope.reports.toolkit.colours import INK
from calscope.reports.toolkit.plotting import SIZE, dress, literal, new_figure
from calscope.reports.toolkit.text_table import headed

_STEPS = 121
_MARKERS = {"": ("o", "Readings"), "up": ("^", "Rising"), "down": ("v", "Falling")}


def fit_figure(found: Assessment, labels: Labels) -> Figure:
    fit, sample = found.fit, found.sample
    ends = np.concatenate([[fit.low, fit.high, *found.levels.interval(fit)], found.at.x])
    pad = 0.0 if np.ptp(ends) else abs(ends[0]) / 100 or 1.0
    x = np.linspace(ends.min() - pad, ends.max() + pad, _STEPS)
    curve = bands(fit, x, found.levels)
    meanings = [literal(f"{name}: {text}") for name, text in band_meanings(found, labels).items()]
    figure = new_figure(6.4)
    upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=(3, 2))
    for axes, base, y in (
        (upper, curve.value, sample.y),
        (lower, 0 * x, sample.y - fit.value(sample.x)),
    ):
        draw_bands(axes, curve, base, ["Fitted function", *meanings], found.levels.interval(fit))
        _readings(axes, found, y)
        for outside in ((x[0], fit.low), (fit.high, x[-1])):
            if outside[0] < outside[1]:
                look = {"facecolor": "none", "edgecolor": "#c9ced6", "hatch": "////"}
                axes.axvspan(*outside, **look, linewidth=0, zorder=0, label="Extrapolated")
        axes.margins(x=0.02)
    # Bands that flare out beyond the data would flatten the residuals into a line.
    reach = 2 * bands(fit, np.array([fit.low, fit.high]), found.levels).tolerance.max()
    reach = max(reach, 1.1 * np.abs(sample.y - fit.value(sample.x)).max())
    if 0 < reach < lower.get_ylim()[1]:
        lower.set_ylim(-reach, reach)
    title = textwrap.fill(f"{labels.y} = {fit.formula()}", 80)
    dress(upper, y=headed(labels.y, labels.y_unit), title=title)
    dress(lower, headed(labels.x, labels.x_unit), headed("Residual", labels.y_unit))
    handles, names = upper.get_legend_handles_labels()
    entries = dict(zip(names, handles, strict=True))
    figure.legend(
        entries.values(), entries, loc="outside lower left", fontsize=SIZE - 0.5, frameon=False
    )
    return figure


def _readings(axes: Axes, found: Assessment, y: Array) -> None:
    sample = found.sample
    ways = np.array(sample.directions or ("",) * y.size)
    for way, (marker, label) in _MARKERS.items():
        own = ways == way
        if own.any():
            u_x, u_y = (None if u is None else u[own] for u in (sample.u_x, sample.u_y))
            axes.errorbar(
                *(sample.x[own], y[own], u_y, u_x, marker),
                color=INK,
                markerfacecolor="white" if way == "down" else INK,
                markersize=3.5,
                markeredgewidth=0.6,
                elinewidth=0.6,
                label=label + " ± u" * (u_y is not None),
                zorder=4,
            )
