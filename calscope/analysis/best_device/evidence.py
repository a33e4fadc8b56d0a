"""A calibration that may show how good an instrument is."""

from dataclasses import dataclass
from datetime import date

from calscope.analysis.arrays import Mask
from calscope.analysis.calibration import Calibration
from calscope.analysis.method import Method


@dataclass(frozen=True)
class Evidence:
    id: int
    instrument: str
    calibration: Calibration
    step: float = 0.0
    """The last decimal place to which its readings were written."""
    day: date | None = None

    def points_in(self, method: Method, number: int) -> tuple[Mask, Mask]:
        """The points that count for a range, and those that lie in it or at its ends."""
        span, x = method.ranges[number], self.calibration.set_points
        touches = span.distance(x) <= span.slack
        own = (method.range_of(x) == number) & (touches | bool(span.span))
        if method.bands is None or method.band is None:
            return own, touches
        values = method.bands.values(self.calibration.supplied, x.size)
        in_band = (method.bands.index(values) == method.band) & ~method.bands.is_outside(values)
        return own & in_band, touches & in_band
