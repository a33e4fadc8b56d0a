"""A function and its four bands, as every plot draws them."""

from dataclasses import dataclass

from matplotlib.axes import Axes

from calscope.analysis.arrays import Array
from calscope.analysis.correction.bands import Bands
from calscope.reports.toolkit.colours import ACCENT, ALERT, LIGHT, MUTED, PALE


@dataclass(frozen=True, kw_only=True)
class BandLegend:
    """What a plot's legend calls the function and each of its bands."""

    function: str
    confidence: str
    simultaneous: str
    prediction: str
    tolerance: str


def draw_bands(
    axes: Axes, bands: Bands, *, centre: Array, legend: BandLegend, interval: tuple[float, float]
) -> None:
    """Draw the bands about `centre`, which is the function's value, or zero among residuals.

    The simultaneous band is drawn only over its `interval`.
    """
    x = bands.x
    axes.plot(x, centre, color=ACCENT, linewidth=1.3, label=legend.function, zorder=3)
    axes.fill_between(
        x,
        centre - bands.confidence,
        centre + bands.confidence,
        color=LIGHT,
        linewidth=0,
        label=legend.confidence,
        zorder=1.5,
    )
    low, high = interval
    axes.fill_between(
        x,
        centre - bands.simultaneous,
        centre + bands.simultaneous,
        where=((x >= low) & (x <= high)).tolist(),
        color=PALE,
        linewidth=0,
        label=legend.simultaneous,
        zorder=1,
    )

    def outline(half_width: Array, *, line: str, colour: str, label: str) -> None:
        axes.plot(x, centre + half_width, line, color=colour, linewidth=1, label=label)
        axes.plot(x, centre - half_width, line, color=colour, linewidth=1)

    outline(bands.prediction, line="--", colour=MUTED, label=legend.prediction)
    outline(bands.tolerance, line=":", colour=ALERT, label=legend.tolerance)
