"""A function and its four bands, as every plot draws them."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from calscope.analysis.arrays import Array
from calscope.analysis.correction.bands import Bands
from calscope.reports.toolkit.colours import ACCENT, ALERT, LIGHT, MUTED, PALE


def draw_bands(
    axes: Axes, curve: Bands, base: Array, labels: Sequence[str], interval: tuple[float, float]
) -> None:
    """About `base`. The labels are the function's and the bands', in the order of `Bands`."""
    x, (function, confidence, simultaneous, prediction, tolerance) = curve.x, labels
    axes.plot(x, base, color=ACCENT, linewidth=1.3, label=function, zorder=3)
    inside = (x >= interval[0]) & (x <= interval[1])
    for label, width, colour, where, depth in (
        (confidence, curve.confidence, LIGHT, None, 1.5),
        (simultaneous, curve.simultaneous, PALE, inside.tolist(), 1),
    ):
        low, high = base - width, base + width
        axes.fill_between(x, low, high, where, color=colour, lw=0, label=label, zorder=depth)
    for label, width, style, colour in (
        (prediction, curve.prediction, "--", MUTED),
        (tolerance, curve.tolerance, ":", ALERT),
    ):
        axes.plot(x, base + width, style, color=colour, linewidth=1, label=label)
        axes.plot(x, base - width, style, color=colour, linewidth=1)
