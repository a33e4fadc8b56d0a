"""A calibration's correction function, used on a later reading."""

import math
from dataclasses import dataclass
from datetime import date

from sqlalchemy.orm import Session

from calscope.analysis.arrays import floats
from calscope.analysis.calibrations.evaluation import ONE_READING_KINDS
from calscope.analysis.calibrations.labels import AS_FOUND, AS_LEFT
from calscope.analysis.correction.function import Corrected
from calscope.analysis.rounding import brief
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.units import parse_unit
from calscope.errors import CalscopeError, located
from calscope.models.calibrations import CalibrationRow
from calscope.models.mapping.correction_functions import as_function
from calscope.models.mapping.notices import notices_in
from calscope.models.mapping.standard_uses import chain_of
from calscope.models.results import PointResult
from calscope.notices import Figure, Notice, NoticeKind
from calscope.readers.quantities import parse_quantity
from calscope.services.calibrations.find import calibrations_of, current_results
from calscope.services.definitions.in_house_standards import on_withdrawn
from calscope.services.workspace.laboratory import Laboratory

READING_EXTRAPOLATED = NoticeKind(
    "corrected-reading-extrapolated",
    "Extrapolated: the calibrated readings run from {low} to {high}, and outside them the "
    "uncertainty does not cover a change in the function's shape.",
)
IN_THE_CALIBRATION = NoticeKind("in-the-calibration", "In the calibration: {warning}")

_ABSURDLY_FAR = 1e8
"""From the centre of the fit's basis, in units of its scale."""


@dataclass(frozen=True)
class CorrectedReading:
    calibration: CalibrationRow
    """The one whose function was used."""
    unit: str
    reading_unit: str
    is_sensor: bool
    corrected: Corrected
    """Each of its arrays has one element."""
    standards: list[StandardInUse]
    warnings: list[Notice]

    @property
    def is_extrapolated(self) -> bool:
        return bool(self.corrected.extrapolated[0])

    @property
    def correction(self) -> float | None:
        """What was added to the reading. None for a sensor, whose reading is in another unit."""
        if self.is_sensor:
            return None
        return float(self.corrected.value[0] - self.corrected.reading[0])


def correct_reading(
    lab: Laboratory,
    instrument: str,
    reading: str,
    *,
    repeats: int,
    day: date | None,
    method: str,
    number: int | None,
) -> CorrectedReading:
    """Correct a reading by the instrument's newest calibration up to that day.

    Of several, it takes the one whose calibrated readings hold this one. `method` and `number`
    narrow the choice.
    """
    candidates = []
    refusals = []
    with lab.transaction() as session:
        rows = calibrations_of(session, instrument, day, method, or_before=True)
        if number is not None:
            rows = [_numbered(rows, number)]
        adjusted = {row.method_id for row in rows if row.found_or_left == AS_LEFT}
        rows = [
            row for row in rows if row.found_or_left != AS_FOUND or row.method_id not in adjusted
        ]
        for row in rows:
            try:
                candidates.append(_correct_by(session, row, reading, repeats))
            except CalscopeError as error:
                refusals.append(error)
    if not candidates:
        raise refusals[-1]
    interpolated = [candidate for candidate in candidates if not candidate.is_extrapolated]
    if interpolated:
        candidates = interpolated
    if len(candidates) > 1:
        calibrations = [candidate.calibration for candidate in candidates]
        listed = "; ".join(f"{row.id}, from {row.path}" for row in calibrations)
        raise CalscopeError(
            f"this reading fits several calibrations: {listed}",
            "Choose one with `calibration` or `method`.",
            arguments=["calibration", "method"],
        )
    return candidates[0]


def _numbered(rows: list[CalibrationRow], number: int) -> CalibrationRow:
    for row in rows:
        if row.id == number:
            return row
    numbers = ", ".join(str(row.id) for row in rows)
    raise CalscopeError(
        f"calibration {number} is not among the newest",
        f"Choose from {numbers}, or give its `date`.",
        arguments=["date"],
    )


def _correct_by(
    session: Session, row: CalibrationRow, reading: str, repeats: int
) -> CorrectedReading:
    evaluation = current_results(session, row)
    correction = evaluation.correction
    if correction.failure:
        cause = f"calibration {row.id} has no correction function"
        raise CalscopeError(f"{cause}: {correction.failure.rstrip('.')}")
    with located(place="READING"):
        x = parse_quantity(reading).to(parse_unit(correction.reading_unit))
    function = as_function(correction, evaluation)
    fit = function.fit
    is_far = abs(x - fit.basis.centre) > _ABSURDLY_FAR * fit.basis.scale
    if is_far or not math.isfinite(fit.value(floats(x))[0]):
        raise CalscopeError("the reading lies absurdly far from the calibration", "Check its unit.")
    corrected = function.correct(floats(x), repeats)

    standards = chain_of(session, evaluation.standard_uses)
    warnings = on_withdrawn(session, standards)
    if corrected.extrapolated[0]:
        low = Figure(brief(fit.low, 8), evaluation.reading_unit)
        high = Figure(brief(fit.high, 8), evaluation.reading_unit)
        warnings.append(READING_EXTRAPOLATED(low=low, high=high))
    warnings += _warnings_of_points(evaluation.points)
    return CorrectedReading(
        calibration=row,
        unit=evaluation.unit,
        reading_unit=evaluation.reading_unit,
        is_sensor=function.is_sensor,
        corrected=corrected,
        standards=standards,
        warnings=warnings,
    )


def _warnings_of_points(points: list[PointResult]) -> list[Notice]:
    """Each warning of the calibration's points that bears on a corrected reading, once."""
    warnings = []
    for point in points:
        for warning in notices_in(point):
            # The fit has its own scatter, so a point's lack of repeats does not matter here.
            if warning.kind not in ONE_READING_KINDS and warning not in warnings:
                warnings.append(warning)
    return [IN_THE_CALIBRATION(warning=warning) for warning in warnings]
