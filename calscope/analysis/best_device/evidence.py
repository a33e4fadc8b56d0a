"""A calibration that may show how good an instrument is."""

from dataclasses import dataclass
from datetime import date

from calscope.analysis.arrays import Mask
from calscope.analysis.calibrations.calibration import Calibration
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
        in_band = (method.bands.index(values) == method.band) & ~method.bands.is_outside(values)
        return PointsInRange(counted=counted & in_band, touching=touching & in_band)
