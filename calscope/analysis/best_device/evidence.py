"""A calibration that may show how good an instrument is."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from calscope.analysis.arrays import Mask
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.labels import AS_FOUND, AS_LEFT, STATE
from calscope.analysis.method import Method


@dataclass(frozen=True)
class PointsInRange:
    """Which of a calibration's points bear on one range, and on the method's band if it has one."""

    counted: Mask
    """The points whose readings count for the range. A boundary belongs to one range only."""
    touching: Mask
    """The points that lie in the range or at its ends."""


@dataclass(frozen=True)
class Evidence:
    """One calibration of one instrument, in the method's units."""

    id: int
    instrument: str
    calibration: Calibration
    step: float = 0.0
    """The last decimal place to which its readings were written."""
    day: date | None = None

    @property
    def state(self) -> str:
        states = [labels[STATE] for labels in self.calibration.labels if STATE in labels]
        return states[0] if states else ""

    def points_in(self, method: Method, range_index: int) -> PointsInRange:
        measuring_range = method.ranges[range_index]
        x = self.calibration.set_points
        touching = measuring_range.distance(x) <= measuring_range.slack
        counted = method.range_of(x) == range_index
        if not measuring_range.span:
            # Only the points at a spot value count for it.
            counted = counted & touching
        if method.bands is None or method.band is None:
            return PointsInRange(counted=counted, touching=touching)

        values = method.bands.values(self.calibration.supplied, x.size)
        ranges = np.full(x.size, range_index)
        in_band = method.bands.index(values, ranges) == method.band
        in_band &= ~method.bands.is_outside(values, ranges)
        return PointsInRange(counted=counted & in_band, touching=touching & in_band)


def once_for_each_visit(evidence: Sequence[Evidence]) -> list[Evidence]:
    """Of a calibration as found and as left, keep the one with more readings, or else as left.

    They are one instrument on one day, and would otherwise have twice the weight of any other.
    """
    counts: Counter[tuple[str, date | None, str]] = Counter()
    for item in evidence:
        counts[item.instrument, item.day, item.state] += item.calibration.reading.size

    def is_outweighed(item: Evidence) -> bool:
        as_found = counts[item.instrument, item.day, AS_FOUND]
        as_left = counts[item.instrument, item.day, AS_LEFT]
        return item.state == (AS_LEFT if as_found > as_left else AS_FOUND)

    return [item for item in evidence if not is_outweighed(item)]
