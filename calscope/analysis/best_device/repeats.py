"""Every point with repeats of many calibrations as one table, each with its farthest reading."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, Indices, Mask, floats, ratio
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.analysis.uncertainty.type_a import centre


@dataclass(frozen=True)
class Repeats:
    """Points of many calibrations, with one element of each array for each point."""

    evidence: Sequence[Evidence]
    calibration: Indices
    """The place of the point's calibration in `evidence`. These ascend."""
    point: Indices
    """The point's place in its calibration."""
    x: Array
    dof: Array
    squares: Array
    """The sum of squares of its readings about their mean."""
    farthest: Indices
    """The place in its calibration of the reading that lies farthest from the mean."""
    distance: Array
    """How far that reading lies from the mean of the others."""
    other_squares: Array
    """The sum of squares of those others."""
    step: Array
    """The display's step, as the file or the method states it, or as the readings are written."""

    def only(self, points: Mask) -> "Repeats":
        return Repeats(
            evidence=self.evidence,
            calibration=self.calibration[points],
            point=self.point[points],
            x=self.x[points],
            dof=self.dof[points],
            squares=self.squares[points],
            farthest=self.farthest[points],
            distance=self.distance[points],
            other_squares=self.other_squares[points],
            step=self.step[points],
        )

    def evidence_at(self, index: int) -> Evidence:
        """Give the calibration that this point is from."""
        return self.evidence[int(self.calibration[index])]

    def of_same_calibration(self, index: int) -> Indices:
        """Give the points that share their calibration with this one, itself among them."""
        calibration = self.calibration[index]
        start, stop = np.searchsorted(self.calibration, [calibration, calibration + 1])
        return np.arange(start, stop)


def repeats_by_range_and_band(
    method: Method, evidence: Sequence[Evidence]
) -> Iterator[tuple[int, Repeats]]:
    """Give the points with repeats of each range and band, with the index of that range."""
    if not evidence:
        return
    x = np.concatenate([item.calibration.set_points for item in evidence])
    ranges = method.range_of(x)
    bands = np.zeros(x.size, dtype=np.intp)
    if method.bands:
        values = [
            method.bands.values(item.calibration.supplied, item.calibration.counts.size)
            for item in evidence
        ]
        bands = method.bands.index(np.concatenate(values), ranges)

    table = _all_points(evidence, x, _display_steps(method, evidence, ranges))
    has_repeats = table.dof > 0
    for range_index, band in np.unique(np.column_stack([ranges, bands])[has_repeats], axis=0):
        chosen = has_repeats & (ranges == range_index) & (bands == band)
        yield int(range_index), table.only(chosen)


def _all_points(evidence: Sequence[Evidence], x: Array, step: Array) -> Repeats:
    """Make the table of all points, those with one reading too."""
    counts = np.concatenate([item.calibration.counts for item in evidence])
    point_counts = np.array([item.calibration.counts.size for item in evidence])
    calibration = np.arange(point_counts.size).repeat(point_counts)
    first_point_of_calibration = (point_counts.cumsum() - point_counts)[calibration]
    first_reading = counts.cumsum() - counts

    errors = np.concatenate([item.calibration.without_operators for item in evidence])
    _, residuals = centre(errors, counts)
    point_of_reading = np.arange(counts.size).repeat(counts)
    farthest = np.lexsort((-np.abs(residuals), point_of_reading))[first_reading]

    others = np.delete(errors, farthest[counts > 1])
    other_counts = np.maximum(counts - 1, 1)
    _, other_residuals = centre(others, other_counts)
    first_other = other_counts.cumsum() - other_counts

    return Repeats(
        evidence=evidence,
        calibration=calibration,
        point=np.arange(counts.size) - first_point_of_calibration,
        x=x,
        dof=counts - 1.0,
        squares=np.add.reduceat(residuals**2, first_reading),
        farthest=farthest - first_reading[first_point_of_calibration],
        distance=ratio(np.abs(residuals[farthest]) * counts, counts - 1),
        other_squares=np.add.reduceat(other_residuals**2, first_other),
        step=step,
    )


def _display_steps(method: Method, evidence: Sequence[Evidence], ranges: Indices) -> Array:
    """Give each point's resolution from its file, or else the method's or its last decimal."""
    point_counts = [item.calibration.counts.size for item in evidence]
    stated = np.concatenate(
        [
            item.calibration.supplied.get(RESOLUTION, np.zeros(count))
            for item, count in zip(evidence, point_counts, strict=True)
        ]
    )
    written = floats([item.step for item in evidence]).repeat(point_counts)
    range_count = max(len(method.ranges), 1)
    defaults = floats([method.default_resolution(index) for index in range(range_count)])
    return np.where(stated > 0, stated, np.maximum(written, defaults[ranges]))
