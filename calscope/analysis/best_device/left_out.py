"""A point of a calibration that is too far off to count towards the CMC."""

from dataclasses import dataclass

from calscope.analysis.method import Method
from calscope.analysis.rounding import brief
from calscope.notices import Figure, Notice, NoticeKind

SLIP = "slip"
"""A reading lies far from its repeats. Its calibration counts for nothing."""
SCATTER = "scatter"
"""A point's repeats scatter far more than other instruments'. Its instrument is not pooled."""
DAY = "day"
"""A point's result lies far from the other days'. It does not count for the term between days."""

CALIBRATION_LEFT_OUT = NoticeKind(
    "calibration-left-out",
    "This calibration is left out of the CMC: {finding}. "
    "If a reading or reference has slipped, correct it.",
)
INSTRUMENT_LEFT_OUT = NoticeKind(
    "instrument-left-out",
    "This instrument is left out of the best device's pool: {finding}. "
    "If a reading or reference has slipped, correct it.",
)
POINT_LEFT_OUT = NoticeKind(
    "point-left-out",
    "This point is left out of the CMC's term between days: {finding}. "
    "If a reading or reference has slipped, correct it.",
)

# The findings, which stand inside those warnings.
FAR_READING = NoticeKind(
    "far-reading",
    "the reading {reading} lies {size} from its repeats at {point}, "
    "where the usual standard deviation is {usual}",
)
FAR_PAIR_OF_READINGS = NoticeKind(
    "far-pair-of-readings",
    "the readings {first} and {second} lie {size} apart at {point}, "
    "where the usual standard deviation is {usual}",
)
NOISY_POINT = NoticeKind(
    "noisy-point",
    "the readings at {point} scatter by {size}, where the other instruments' scatter by {usual}",
)
FAR_DAY = NoticeKind(
    "far-day",
    "the result at {point} lies {size} from those of the instrument's other days, "
    "which scatter by {usual}",
)

# A reading or a point in a finding, with the rows of its file.
FIGURE_IN_ROW = NoticeKind("figure-in-row", "{figure} in row {row}")
FIGURE_IN_RUN_OF_ROWS = NoticeKind("figure-in-run-of-rows", "{figure} in rows {first} to {last}")
FIGURE_IN_ROWS = NoticeKind("figure-in-rows", "{figure} in rows {others} and {last}")

_WARNING_FOR_REASON = {
    SLIP: CALIBRATION_LEFT_OUT,
    SCATTER: INSTRUMENT_LEFT_OUT,
    DAY: POINT_LEFT_OUT,
}


@dataclass(frozen=True)
class LeftOut:
    """A point that is too far off, and what it was held against."""

    calibration: int
    reason: str
    """`SLIP`, `SCATTER` or `DAY`."""
    x: float
    """The point, in the method's unit."""
    rows: tuple[int, ...]
    """Its rows in the calibration's file; empty if that has none."""
    readings: tuple[float, ...]
    """A slip's reading, or both if its point has only two."""
    size: float
    """How far off it lies, or for `SCATTER` its standard deviation, in the readings' unit."""
    usual_deviation: float
    """The standard deviation that it was held against."""

    def warning(self, method: Method) -> Notice:
        """Say what is left out, why, and what to do about it."""
        return _WARNING_FOR_REASON[self.reason](finding=self.finding(method))

    def finding(self, method: Method) -> Notice:
        """Say what was seen, as a clause to stand inside another notice."""
        unit = method.model.reading_unit.symbol
        size = Figure(brief(self.size, 2), unit)
        usual = Figure(brief(self.usual_deviation, 2), unit)
        point = Figure(brief(self.x, 8), method.unit.symbol)
        if self.reason == SCATTER:
            return NOISY_POINT(point=self._with_rows(point), size=size, usual=usual)
        if self.reason == DAY:
            return FAR_DAY(point=self._with_rows(point), size=size, usual=usual)

        readings = [Figure(brief(reading, 12), unit) for reading in self.readings]
        if len(readings) == 1:
            return FAR_READING(
                reading=self._with_rows(readings[0]),
                size=size,
                point=point,
                usual=usual,
            )
        return FAR_PAIR_OF_READINGS(
            first=readings[0],
            second=self._with_rows(readings[1]),
            size=size,
            point=point,
            usual=usual,
        )

    def _with_rows(self, figure: Figure) -> Figure | Notice:
        rows = self.rows
        if not rows:
            return figure
        if len(rows) == 1:
            return FIGURE_IN_ROW(figure=figure, row=rows[0])
        is_run = len(rows) > 2 and rows[-1] - rows[0] == len(rows) - 1
        if is_run:
            return FIGURE_IN_RUN_OF_ROWS(figure=figure, first=rows[0], last=rows[-1])
        others = ", ".join(str(row) for row in rows[:-1])
        return FIGURE_IN_ROWS(figure=figure, others=others, last=rows[-1])
