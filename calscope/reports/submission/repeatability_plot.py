"""The best device's fitted repeatability, with its band, over the single points' own s."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calscope.analysis.cmc.cells import Cell
from calscope.analysis.cmc.curve import coarse_grid
from calscope.reports.submission.repeatability_text import BAND, ShownUnit, cell_title
from calscope.reports.toolkit.colours import ACCENT, MUTED
from calscope.reports.toolkit.language import Language
from calscope.reports.toolkit.plotting import SIZE, dress, localise, new_figure

PANELS_IN_A_FIGURE = 4


def repeatability_figure(cells: Sequence[Cell], _: Language) -> Figure:
    """A panel for each cell. All must have a best device."""
    columns = min(len(cells), 2)
    rows = -(-len(cells) // columns)
    figure = new_figure(0.5 + 2.1 * rows)
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes, cell in zip(panels, cells, strict=False):
        _draw(axes, cell, _)
    for axes in panels[len(cells) :]:
        axes.set_visible(False)
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=3,
        fontsize=SIZE - 0.5,
        frameon=False,
    )
    return figure


def _draw(axes: Axes, cell: Cell, _: Language) -> None:
    scatter, function = cell.device.scatter, cell.device.repeatability
    assert scatter is not None
    assert function is not None
    unit, span = ShownUnit.of(cell.method), cell.range
    kinks = np.clip(function.kinks, float(span.low), float(span.high))
    x = np.union1d(coarse_grid(span), kinks)
    fitted = unit.factor * function.deviation(x)
    low, high = (unit.factor * function.bound(x, edge) for edge in BAND)
    single = unit.factor * np.sqrt(scatter.variance)
    if not span.span:
        # A spot value is drawn as a short line.
        x = x[0] + (span.slack or 1.0) * np.array([-1.0, 1.0])
        fitted, low, high = (values.repeat(2) for values in (fitted, low, high))
        axes.set_xticks([float(span.low)])
    axes.plot(
        scatter.x,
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
    if x[0] > 0 and x[-1] > 8 * np.median(scatter.x):
        axes.set_xscale("log")
    if single.min() > 0 and fitted.max() > 30 * fitted.min() > 0:
        axes.set_yscale("log")
    else:
        # With one or two degrees of freedom, the band's top would dwarf all else.
        top = max(single.max(), min(high.max(), 3 * fitted.max()))
        axes.set_ylim(0, 1.08 * top or 1.0)
    axes.grid(color="#e3e7ec", linewidth=0.5)
    dress(
        axes,
        x=_.headed(_("Measured value"), cell.method.unit.symbol),
        y=_.headed("s", unit.symbol),
        title=cell_title(cell, _.notation("")),
    )
    localise(axes, _)
