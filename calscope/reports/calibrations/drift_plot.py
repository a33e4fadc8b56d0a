"""Successive calibrations of one instrument or standard, over each other."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = "osD^vP"
_MOST_MARKED = 40


class Trace(NamedTuple):
    label: str
    points: Sequence[tuple[float, float, float]]
    """Each x, y and U."""


def drift_figure(traces: Sequence[Trace], x_label: str, y_label: str, bars: str = "U") -> "Figure":
    """The newest is darkest, and alone has its U drawn."""
    from calscope.reports.toolkit.colours import ACCENT, LIGHT
    from calscope.reports.toolkit.plotting import SIZE, dress, new_figure

    figure = new_figure(3.0)
    axes = figure.subplots()
    for age, trace in enumerate(reversed(traces)):
        x, y, expanded = zip(*trace.points, strict=True)
        step = len(x) // _MOST_MARKED + 1
        axes.errorbar(
            *(x, y, None if age else expanded),
            color=LIGHT if age else ACCENT,
            marker=_MARKERS[age % len(_MARKERS)],
            label=trace.label + f", ± {bars}" * (not age),
            zorder=len(traces) - age + 2,
            markersize=3.5,
            linewidth=0.8,
            markevery=step,
            errorevery=step,
        )
    dress(axes, x_label, y_label)
    axes.grid(color="#e3e7ec", linewidth=0.5)
    if traces:
        figure.legend(loc="outside upper center", ncols=6, fontsize=SIZE - 0.5, frameon=False)
    return figure
