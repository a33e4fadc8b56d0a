"""Successive calibrations of one instrument or standard, over each other."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = "osD^vP"
_MOST_MARKED = 40


class Trace(NamedTuple):
    """One calibration, as a line of the plot."""

    label: str
    points: Sequence[tuple[float, float, float]]
    """The x, y and U of each point."""


def drift_figure(traces: Sequence[Trace], x_label: str, y_label: str, bars: str = "U") -> "Figure":
    """Plot the traces, which come oldest first. The newest is darkest, and alone has its U drawn.

    `bars` is what the legend calls that U.
    """
    from calscope.reports.toolkit.colours import ACCENT, LIGHT
    from calscope.reports.toolkit.plotting import SIZE, label_axes, new_figure

    figure = new_figure(3.0)
    axes = figure.subplots()
    for age, trace in enumerate(reversed(traces)):
        is_newest = age == 0
        marked_every = len(trace.points) // _MOST_MARKED + 1
        axes.errorbar(
            [x for x, _, _ in trace.points],
            [y for _, y, _ in trace.points],
            yerr=[expanded for _, _, expanded in trace.points] if is_newest else None,
            color=ACCENT if is_newest else LIGHT,
            marker=_MARKERS[age % len(_MARKERS)],
            label=f"{trace.label}, ± {bars}" if is_newest else trace.label,
            zorder=len(traces) - age + 2,
            markersize=3.5,
            linewidth=0.8,
            markevery=marked_every,
            errorevery=marked_every,
        )
    label_axes(axes, x_label, y_label)
    axes.grid(color="#e3e7ec", linewidth=0.5)
    if traces:
        figure.legend(loc="outside upper center", ncols=6, fontsize=SIZE - 0.5, frameon=False)
    return figure
