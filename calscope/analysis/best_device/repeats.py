"""Every point with repeats of many calibrations as one table, each with its farthest reading."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, Indices, floats, ratio
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.analysis.uncertainty.type_a import centre


@dataclass(frozen=True)
class Repeats:
    """The points with repeats of one range and band, from all calibrations."""

    evidence: Sequence[Evidence]
    item: Indices
    """Each point's place in `evidence`."""
    number: Indices
    """Its place in its calibration."""
    x: Array
    dof: Array
    squares: Array
    """The sum of squares of its readings about their mean."""
    farthest: Indices
    """The place in its calibration of the reading that lies farthest from the mean."""
    distance: Array
    """Of that reading from the mean of the others."""
    other_squares: Array
    """The sum of squares of those others."""
    step: Array
    """The display's, as the file or the method states it, or as the readings are written."""

    def of_calibration(self, index: int) -> Indices:
        """The points that share their calibration with this one."""
        item = self.item[index]
        return np.arange(*np.searchsorted(self.item, [item, item + 1]))


def repeats_by_range_and_band(
    method: Method, evidence: Sequence[Evidence]
) -> Iterator[tuple[int, Repeats]]:
    """Each table comes with the number of its range."""
    if not evidence:
        return
    calibrations = [item.calibration for item in evidence]
    counts = np.concatenate([calibration.counts for calibration in calibrations])
    x = np.concatenate([calibration.set_points for calibration in calibrations])
    sizes = np.array([calibration.counts.size for calibration in calibrations])
    item = np.arange(sizes.size).repeat(sizes)
    first_point = (sizes.cumsum() - sizes)[item]
    starts = counts.cumsum() - counts

    errors = np.concatenate([calibration.without_operators for calibration in calibrations])
    residuals = centre(errors, counts)[1]
    point = np.arange(counts.size).repeat(counts)
    farthest = np.lexsort((-np.abs(residuals), point))[starts]
    others = np.delete(errors, farthest[counts > 1])
    other_counts = np.maximum(counts - 1, 1)
    other_residuals = centre(others, other_counts)[1]
    other_starts = other_counts.cumsum() - other_counts

    ranges = method.range_of(x)
    defaults = floats([method.default_resolution(n) for n in range(len(method.ranges) or 1)])
    written = floats([item.step for item in evidence])[item]
    stated = [c.supplied.get(RESOLUTION, np.zeros(c.counts.size)) for c in calibrations]
    step = np.concatenate(stated)
    columns = {
        "item": item,
        "number": np.arange(counts.size) - first_point,
        "x": x,
        "dof": counts - 1.0,
        "squares": np.add.reduceat(residuals**2, starts),
        "farthest": farthest - starts[first_point],
        "distance": ratio(np.abs(residuals[farthest]) * counts, counts - 1),
        "other_squares": np.add.reduceat(other_residuals**2, other_starts),
        "step": np.where(step > 0, step, np.maximum(written, defaults[ranges])),
    }
    bands = np.zeros(x.size, dtype=np.intp)
    if method.bands:
        values = [method.bands.values(c.supplied, c.counts.size) for c in calibrations]
        bands = method.bands.index(np.concatenate(values))
    repeated = counts > 1
    for number, band in np.unique(np.column_stack([ranges, bands])[repeated], axis=0):
        chosen = repeated & (ranges == number) & (bands == band)
        yield int(number), Repeats(evidence, **{k: v[chosen] for k, v in columns.items()})
