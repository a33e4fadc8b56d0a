"""A point of a calibration that is too far off to count towards the CMC."""

from dataclasses import dataclass

from calscope.analysis.method import Method
from calscope.analysis.rounding import brief, with_unit

SLIP = "slip"
"""A reading lies far from its repeats. Its calibration counts for nothing."""
SCATTER = "scatter"
"""A point's repeats scatter far more than other instruments'. Its instrument is not pooled."""
DAY = "day"
"""A point's result lies far from the other days'. It does not count for the term between days."""


@dataclass(frozen=True)
class LeftOut:
    calibration: int
    reason: str
    """One of the three codes above."""
    x: float
    """The point, in the method's unit."""
    rows: tuple[int, ...]
    """In the calibration's file; empty if that has none."""
    readings: tuple[float, ...]
    """A slip's reading, or both if its point has only two."""
    size: float
    """How far off it lies, or for `scatter` its standard deviation, in the readings' unit."""
    usual: float
    """The standard deviation that it was held against."""

    def finding(self, method: Method) -> str:
        """What was seen, as a sentence without its full stop."""
        unit = method.model.reading_unit.symbol
        size, usual = (with_unit(brief(value, 2), unit) for value in (self.size, self.usual))
        point = with_unit(brief(self.x, 8), method.unit.symbol)
        place = f" in {name_rows(self.rows)}" if self.rows else ""
        if self.reason == SCATTER:
            return (
                f"the readings at {point}{place} scatter by {size}, where the other instruments' "
                f"scatter by {usual}"
            )
        if self.reason == DAY:
            return (
                f"the result at {point}{place} lies {size} from those of the instrument's other "
                f"days, which scatter by {usual}"
            )
        readings = " and ".join(with_unit(brief(value, 12), unit) for value in self.readings)
        if len(self.readings) > 1:
            seen = f"the readings {readings}{place} lie {size} apart"
        else:
            seen = f"the reading {readings}{place} lies {size} from its repeats"
        return f"{seen} at {point}, where the usual standard deviation is {usual}"

    def warning(self, method: Method) -> str:
        subject = {
            SLIP: "This calibration is left out of the CMC",
            SCATTER: "This instrument is left out of the best device's pool",
            DAY: "This point is left out of the CMC's term between days",
        }[self.reason]
        return (
            f"{subject}: {self.finding(method)}. If a reading or reference has slipped, correct it."
        )


def name_rows(rows: tuple[int, ...]) -> str:
    if len(rows) == 1:
        return f"row {rows[0]}"
    if len(rows) > 2 and rows[-1] - rows[0] == len(rows) - 1:
        return f"rows {rows[0]} to {rows[-1]}"
    return f"rows {', '.join(map(str, rows[:-1]))} and {rows[-1]}"
