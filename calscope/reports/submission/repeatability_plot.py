"""The best device's fitted repeatability, with its band, over the single points' own s."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calscope.analysis.cmc.cells import Cell
from calscope.analysis.cmc.shown_precision import ShownPrecision
from calscope.reports.submission.repeatability_text import cell_title
from calscope.reports.toolkit.colours import ACCENT, MUTED
from calscope.reports.toolkit.language import Language
from calscope.reports.toolkit.plotting import SIZE, label_axes, localise, new_figure

PANELS_IN_A_FIGURE = 4


def repeatability_figure(cells: Sequence[Cell], _: Language) -> Figure:
    """Plot a panel for each cell. All of them must have a best device."""
    columns = min(len(cells), 2)
    rows = math.ceil(len(cells) / columns)
    figure = new_figure(0.5 + 2.1 * rows)
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes, cell in zip(panels, cells, strict=False):
        _draw(axes, cell, _)
    for axes in panels[len(cells) :]:
        axes.set_visible(False)
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(
        handles,
        labels,
        loc="outside upper center",
        ncols=3,
        fontsize=SIZE - 0.5,
        frameon=False,
    )
    return figure


def _draw(axes: Axes, cell: Cell, _: Language) -> None:
    precision = ShownPrecision.of(cell)
    assert precision is not None
    x = precision.grid()
    fitted = precision.repeatability(x)
    low, high = precision.confidence_band(x)
    single_x, single = precision.single_points()
    span = cell.range
    if not span.span:
        # A spot value is drawn as a short line.
        x = x[0] + (span.slack or 1.0) * np.array([-1.0, 1.0])
        fitted = fitted.repeat(2)
        low = low.repeat(2)
        high = high.repeat(2)
        axes.set_xticks([float(span.low)])
    axes.plot(
        single_x,
        single,
        "o",
        color=MUTED,
        ms=3.6,
        mew=0,
        alpha=0.7 if single.size < 300 else 0.3,
        clip_on=False,
        label=_("s of single points"),
    )
    axes.plot(x, fitted, color=ACCENT, lw=1.4, label=_("Fitted repeatability"))
    axes.fill_between(x, low, high, color=ACCENT, alpha=0.15, lw=0, label=_("95 % confidence band"))
    if x[0] > 0 and x[-1] > 8 * np.median(single_x):
        axes.set_xscale("log")
    if single.min() > 0 and fitted.max() > 30 * fitted.min() > 0:
        axes.set_yscale("log")
    else:
        # With one or two degrees of freedom, the band's top would dwarf all else.
        top = max(single.max(), min(high.max(), 3 * fitted.max()))
        axes.set_ylim(0, 1.08 * top if top else 1.0)
    axes.grid(color="#e3e7ec", linewidth=0.5)
    label_axes(
        axes,
        x=_.headed(_("Measured value"), cell.method.unit.symbol),
        y=_.headed("s", precision.unit.symbol),
        title=cell_title(cell, _.notation("")),
    )
    localise(axes, _)
