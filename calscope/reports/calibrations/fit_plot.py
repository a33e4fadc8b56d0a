"""A fit's data, curve and bands, above its residuals."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calscope.analysis.arrays import Array
from calscope.analysis.correction.assessment import Assessment
from calscope.analysis.correction.bands import bands
from calscope.analysis.correction.declared import DeclaredFit
from calscope.analysis.correction.diagnostics import residuals_of
from calscope.analysis.correction.fitting import Sample
from calscope.reports.calibrations.band_plot import BandLegend, draw_bands
from calscope.reports.calibrations.fit_text import Labels, band_meanings
from calscope.reports.toolkit.colours import INK
from calscope.reports.toolkit.plotting import SIZE, label_axes, literal, new_figure
from calscope.reports.toolkit.text_table import headed

_STEPS = 121
_MARKERS = {"": ("o", "Readings"), "up": ("^", "Rising"), "down": ("v", "Falling")}
"""The marker and its label, by the readings' direction."""


def fit_figure(assessment: Assessment, labels: Labels) -> Figure:
    fit = assessment.fit
    sample = assessment.sample
    x = _plotted_x(assessment)
    curve = bands(fit, x, assessment.levels)
    residuals = residuals_of(sample, fit)
    legend = _legend(assessment, labels)
    interval = assessment.levels.interval(fit)

    def draw_panel(axes: Axes, *, centre: Array, y: Array) -> None:
        draw_bands(axes, curve, centre=centre, legend=legend, interval=interval)
        _draw_readings(axes, sample, y)
        _hatch_extrapolated(axes, x[0], fit.low)
        _hatch_extrapolated(axes, fit.high, x[-1])
        axes.margins(x=0.02)

    figure = new_figure(6.4)
    upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=(3, 2))
    draw_panel(upper, centre=curve.value, y=sample.y)
    draw_panel(lower, centre=np.zeros(x.shape), y=residuals)
    _limit_residual_axis(lower, assessment, residuals)

    is_inverted = isinstance(fit, DeclaredFit) and fit.is_of_reference
    title = textwrap.fill(f"{labels.x if is_inverted else labels.y} = {fit.formula()}", 80)
    label_axes(upper, y=headed(labels.y, labels.y_unit), title=title)
    label_axes(lower, headed(labels.x, labels.x_unit), headed("Residual", labels.y_unit))
    # The two extrapolated sides have one name, and so get one entry.
    handles, names = upper.get_legend_handles_labels()
    entries = dict(zip(names, handles, strict=True))
    figure.legend(
        entries.values(), entries, loc="outside lower left", fontsize=SIZE - 0.5, frameon=False
    )
    return figure


def _plotted_x(assessment: Assessment) -> Array:
    """Span the calibrated range, the simultaneous band's interval, and every x asked for."""
    fit = assessment.fit
    band_low, band_high = assessment.levels.interval(fit)
    shown = np.concatenate([[fit.low, fit.high, band_low, band_high], assessment.at.x])
    margin = 0.0
    if not np.ptp(shown):
        margin = abs(shown[0]) / 100 or 1.0
    return np.linspace(shown.min() - margin, shown.max() + margin, _STEPS)


def _legend(assessment: Assessment, labels: Labels) -> BandLegend:
    meanings = band_meanings(assessment, labels)
    entries = {name: literal(f"{name}: {meaning}") for name, meaning in meanings.items()}
    return BandLegend(
        function="Fitted function",
        confidence=entries["Confidence"],
        simultaneous=entries["Simultaneous"],
        prediction=entries["Prediction"],
        tolerance=entries["Tolerance"],
    )


def _hatch_extrapolated(axes: Axes, start: float, end: float) -> None:
    if start < end:
        axes.axvspan(
            start,
            end,
            facecolor="none",
            edgecolor="#c9ced6",
            hatch="////",
            linewidth=0,
            zorder=0,
            label="Extrapolated",
        )


def _limit_residual_axis(axes: Axes, assessment: Assessment, residuals: Array) -> None:
    """Cut off bands that flare out beyond the data. They would flatten the residuals to a line."""
    fit = assessment.fit
    at_ends = bands(fit, np.array([fit.low, fit.high]), assessment.levels)
    reach = max(2 * at_ends.tolerance.max(), 1.1 * np.abs(residuals).max())
    _, top = axes.get_ylim()
    if 0 < reach < top:
        axes.set_ylim(-reach, reach)


def _draw_readings(axes: Axes, sample: Sample, y: Array) -> None:
    directions = np.array(sample.directions or [""] * y.size)
    for direction, (marker, label) in _MARKERS.items():
        chosen = directions == direction
        if not chosen.any():
            continue
        axes.errorbar(
            sample.x[chosen],
            y[chosen],
            yerr=None if sample.u_y is None else sample.u_y[chosen],
            xerr=None if sample.u_x is None else sample.u_x[chosen],
            fmt=marker,
            color=INK,
            markerfacecolor="white" if direction == "down" else INK,
            markersize=3.5,
            markeredgewidth=0.6,
            elinewidth=0.6,
            label=label if sample.u_y is None else f"{label} ± u",
            zorder=4,
        )
