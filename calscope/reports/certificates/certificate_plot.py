"""A certificate's plot of its correction function, and a decision's of its distribution."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from calscope.analysis.arrays import floats
from calscope.analysis.conformity.certificate import Certificate, FunctionTable
from calscope.analysis.conformity.decision import Decision
from calscope.analysis.correction.bands import bands
from calscope.analysis.rounding import floor_percent, plain
from calscope.reports.calibrations.band_plot import draw_bands
from calscope.reports.certificates.certificate_text import BANDS
from calscope.reports.toolkit import plotting
from calscope.reports.toolkit.colours import ALERT, INK, LIGHT, MUTED
from calscope.reports.toolkit.language import Language
from calscope.reports.toolkit.plotting import SIZE
from calscope.reports.toolkit.text_table import headed

_STEPS = 61
_BINS = 240


def function_figure(table: FunctionTable, certificate: Certificate, _: Language) -> Figure:
    """A sensor's bands would vanish in its curve, so all is drawn as the distance from that."""
    fit, measured = table.function.fit, certificate.measured
    model = measured.method.model
    curve = bands(fit, np.linspace(fit.low, fit.high, _STEPS), table.levels)
    base = curve.value * (not model.is_sensor)
    figure = plotting.new_figure(2.9)
    axes = figure.subplots()
    draw_bands(axes, curve, base, [_("Function"), *map(_, BANDS)], (fit.low, fit.high))
    readings = floats([point.reading for point in measured.points])
    true = floats([point.true_value for point in measured.points])
    y = true - (fit.value(readings) if model.is_sensor else readings)
    axes.plot(readings, y, "o", color=INK, markersize=3, label=_("Calibrated points"), zorder=4)
    title = _("Distance from the function") if model.is_sensor else _("Correction")
    across = _.headed(_("Reading"), model.reading_unit.symbol)
    plotting.dress(axes, across, _.headed(title, model.unit.symbol))
    plotting.localise(axes, _)
    figure.legend(loc="outside upper center", ncols=3, fontsize=SIZE - 0.5, frameon=False)
    return figure


def decision_figure(decision: Decision, name: str) -> Figure:
    value, spread, (lower, upper) = decision.value, decision.spread, decision.limits
    accepted = [end for end in decision.acceptance_limits or () if math.isfinite(end)]
    limits = [end for end in decision.limits if math.isfinite(end)]
    ends = [value - 4 * spread.u, value + 4 * spread.u, *limits]
    pad = 0.06 * np.ptp(ends) or abs(value) or 1.0
    figure = plotting.new_figure(3.2)
    axes = figure.subplots()
    if spread.u:
        edges = np.linspace(ends[0], ends[1], _BINS // 3 if spread.shape else _BINS)
        edges = np.union1d(edges, [end for end in limits if ends[0] < end < ends[1]])
        density = spread.between(edges[:-1] - value, edges[1:] - value) / np.diff(edges)
        conforms = ((edges[:-1] + edges[1:]) / 2 >= lower) & ((edges[:-1] + edges[1:]) / 2 <= upper)
        share = plain(floor_percent(decision.probability_of_conformity, 2))
        axes.stairs(density * conforms, edges, fill=True, color=LIGHT, label=f"Conforms: {share} %")
        look: dict[str, Any] = {
            "facecolor": "#f3d9da",
            "edgecolor": ALERT,
            "hatch": "////",
            "linewidth": 0,
        }
        axes.stairs(density * ~conforms, edges, fill=True, label="Does not conform", **look)
    for positions, line, colour, label in (
        ([value], "-", INK, "Result"),
        (limits, "-", ALERT, "Tolerance limit"),
        (accepted if accepted != limits else [], "--", MUTED, "Acceptance limit"),
    ):
        for number, end in enumerate(positions):
            axes.axvline(end, ls=line, color=colour, lw=1.2, label=None if number else label)
    axes.set_xlim(min(ends) - pad, max(ends) + pad)
    axes.set_yticks([])
    title = f"Verdict: {decision.verdict}"
    plotting.dress(axes, headed(name, decision.unit), "Probability density", title)
    figure.legend(loc="outside lower center", ncols=5, fontsize=SIZE - 0.5, frameon=False)
    return figure
