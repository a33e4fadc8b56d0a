"""A calibration's correction function, used on a later reading."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.arrays import floats
from calscope.analysis.correction.function import Corrected
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.units import parse_unit
from calscope.errors import CalscopeError, located
from calscope.models.calibrations import CalibrationRow
from calscope.models.mapping.functions import as_function
from calscope.models.mapping.standard_uses import chain_of, on_withdrawn
from calscope.models.results import PointResult
from calscope.readers.quantities import parse_quantity
from calscope.services.calibrations.find import calibrations_of, results_in_step
from calscope.services.workspace.laboratory import Laboratory


@dataclass(frozen=True)
class CorrectedReading:
    calibration: CalibrationRow
    unit: str
    reading_unit: str
    is_sensor: bool
    found: Corrected
    standards: list[StandardInUse]
    warnings: list[str]


def correct(
    lab: Laboratory,
    instrument: str,
    reading: str,
    repeats: int,
    day: date | None,
    method: str,
    number: int | None,
) -> CorrectedReading:
    """By the newest calibration up to that day; of several, by the one that holds the reading."""
    found, refusals = [], []
    with lab.transaction() as session:
        rows = calibrations_of(session, instrument, day, method, or_before=True)
        if number is not None and number not in (ids := [row.id for row in rows]):
            remedy = f"Choose from {', '.join(map(str, ids))}, or give its --date."
            raise CalscopeError(f"calibration {number} is not among the newest", remedy)
        for row in (row for row in rows if number in (None, row.id)):
            try:
                found.append(_corrected(session, row, reading, repeats))
            except CalscopeError as error:
                refusals.append(error)
    if not found:
        raise refusals[-1]
    inside = [one for one in found if not one.found.extrapolated[0]] or found
    if len(inside) > 1:
        listed = "; ".join(f"{one.calibration.id}, from {one.calibration.path}" for one in inside)
        cause = f"this reading fits several calibrations: {listed}"
        raise CalscopeError(cause, "Choose one with --calibration or --method.")
    return inside[0]


def _corrected(
    session: Session, row: CalibrationRow, reading: str, repeats: int
) -> CorrectedReading:
    budget, correction = results_in_step(session, row)
    if correction.failure:
        cause = f"calibration {row.id} has no correction function"
        raise CalscopeError(f"{cause}: {correction.failure.rstrip('.')}")
    with located(place="READING"):
        x = parse_quantity(reading).to(parse_unit(correction.reading_unit))
    function, standards = as_function(correction, budget), chain_of(session, budget.standard_uses)
    fit = function.fit
    if abs(x - fit.basis.centre) > 1e8 * fit.basis.scale:
        raise CalscopeError("the reading lies absurdly far from the calibration", "Check its unit.")
    corrected = function.correct(floats(x), repeats)
    warnings = on_withdrawn(session, standards)
    if corrected.extrapolated[0]:
        span = " to ".join(with_unit(brief(e, 8), budget.reading_unit) for e in (fit.low, fit.high))
        warnings.append(
            f"Extrapolated: the calibrated readings run from {span}, and outside them the "
            "uncertainty does not cover a change in the function's shape."
        )
    notes = session.scalars(select(PointResult.warnings).filter_by(calibration_id=row.id))
    # The fit has its own scatter, so a point's lack of repeats does not matter here.
    texts = (text for own in notes for text in own if "one reading only" not in text)
    warnings += dict.fromkeys(f"In the calibration: {text}" for text in texts)
    units = budget.unit, budget.reading_unit
    return CorrectedReading(row, *units, function.is_sensor, corrected, standards, warnings)
