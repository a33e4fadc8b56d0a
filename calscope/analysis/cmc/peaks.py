"""Where in a band of a second parameter U is largest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, Indices, ratio
from calscope.analysis.method import Range

_ZOOMS = 3


@dataclass(frozen=True)
class Grid:
    """How many points the search for peaks tries."""

    along_range: int
    along_band: int
    candidates: int
    """Peaks that are looked at closely, since the grid may misjudge which is highest."""
    zoomed: int
    """Points in each such closer look."""
    kept_every: int
    """The peak of every so many x is kept. Each costs a whole curve; the rest only test those."""


DENSE = Grid(along_range=65, along_band=129, candidates=4, zoomed=33, kept_every=4)
SPARSE = Grid(along_range=5, along_band=17, candidates=1, zoomed=9, kept_every=2)


@dataclass(frozen=True)
class Peaks:
    """The values of the band's parameter at which a curve must be traced."""

    values: tuple[float, ...]
    margin: float = 0.0
    """By what share U may be larger elsewhere in the band than at any of the values."""

    def together_with(self, other: "Peaks") -> "Peaks":
        values = sorted(set(self.values + other.values))
        return Peaks(values=tuple(values), margin=max(self.margin, other.margin))


def find_peaks(
    expanded: Callable[[Array, Array], Array], x: Array, band: Range, grid: Grid
) -> Peaks:
    """Find the band's ends, and any values between them at which U peaks for one of the x.

    `expanded` gives U with a row for each x, and a column for each value of the parameter.
    """
    low = float(band.low)
    high = float(band.high)
    steps = np.unique(np.linspace(low, high, grid.along_band))
    if low > 0:
        steps = np.union1d(steps, np.geomspace(low, high, grid.along_band))
    table = expanded(x, steps)
    highest = table.max(axis=1)
    is_flat = np.all(np.ptp(table, axis=1) <= 1e-12 * highest)
    if is_flat:
        return Peaks(values=(high,))

    # From here on there is a row for each candidate of each x. Each zoom narrows a row down to
    # the two neighbours of its best column.
    best = _highest_summits(table, grid.candidates).ravel()
    rows = np.arange(best.size)
    x_of_row = np.repeat(x, best.size // x.size)
    zoomed = np.tile(steps, (best.size, 1))
    for _ in range(_ZOOMS):
        left = zoomed[rows, np.maximum(best - 1, 0)]
        right = zoomed[rows, np.minimum(best + 1, zoomed.shape[1] - 1)]
        zoomed = np.linspace(left, right, grid.zoomed, axis=1)
        table = expanded(x_of_row, zoomed)
        best = table.argmax(axis=1)
        highest = np.maximum(highest, table.reshape(x.size, -1).max(axis=1))

    winners = table.reshape(x.size, -1).argmax(axis=1)
    peak_of_each_x = zoomed.reshape(x.size, -1)[np.arange(x.size), winners]
    kept = [float(f"{peak:.10g}") for peak in peak_of_each_x[:: grid.kept_every]]
    values = np.unique(np.clip([low, high, *kept], low, high))
    missed_share = float(ratio(highest, expanded(x, values).max(axis=1), 1).max()) - 1
    margin = 2 * missed_share if missed_share > 1e-12 else 0.0
    return Peaks(values=tuple(values.tolist()), margin=margin)


def _highest_summits(table: Array, count: int) -> Indices:
    """Give, for each row, the columns of its highest local maxima."""
    padded = np.pad(table, ((0, 0), (1, 1)))
    is_summit = (table >= padded[:, :-2]) & (table >= padded[:, 2:])
    summits = np.where(is_summit, table, 0.0)
    return np.argsort(-summits, axis=1)[:, :count]
