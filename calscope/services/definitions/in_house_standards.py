"""Standards that rest on a calibration of the laboratory's own."""

from collections.abc import Iterable

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.arrays import floats
from calscope.analysis.standards.history import Standard, months_after
from calscope.analysis.standards.in_house import (
    MeasurePoints,
    table_of_instrument,
    table_of_measure,
)
from calscope.analysis.standards.in_use import Certificate, StandardInUse
from calscope.analysis.units import parse_unit
from calscope.errors import CalscopeError, quote
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.mapping.correction_functions import as_function
from calscope.models.mapping.standard_uses import chain_of
from calscope.models.results import NEWEST_OF_CALIBRATION, Correction, Evaluation, PointResult
from calscope.notices import Notice, NoticeKind

RESTS_ON_OLD_CALIBRATION = NoticeKind(
    "rests-on-old-calibration",
    "This rests on calibration {number}, which is {state} now. Run again.",
)


def on_withdrawn(session: Session, standards: Iterable[StandardInUse]) -> list[Notice]:
    """Warn of each standard whose own calibration has since been withdrawn or superseded."""
    warnings = []
    for standard in standards:
        if standard.certificate.calibration:
            row = session.get_one(CalibrationRow, standard.certificate.calibration)
            if row.state != CURRENT:
                warnings.append(RESTS_ON_OLD_CALIBRATION(number=row.id, state=row.state))
    return warnings


def own_certificates(
    session: Session, standard: Standard, method: str, instrument: str
) -> list[Certificate]:
    """Make a certificate of each current calibration of an in-house standard that has results."""
    assert standard.in_house is not None
    query = (
        select(CalibrationRow, Evaluation, Correction)
        .select_from(CalibrationRow)
        .join(Evaluation, NEWEST_OF_CALIBRATION)
        .join(Evaluation.correction)
        .where(
            CalibrationRow.state == CURRENT,
            CalibrationRow.method_id == method,
            Evaluation.failure.is_(None),
            CalibrationRow.instrument == instrument,
        )
        .order_by(CalibrationRow.date, CalibrationRow.id)
    )
    return [
        _certificate(session, standard, calibration, evaluation, correction)
        for calibration, evaluation, correction in session.execute(query).all()
        # A material measure needs no correction function.
        if standard.in_house.is_measure or not correction.failure
    ]


def _certificate(
    session: Session,
    standard: Standard,
    calibration: CalibrationRow,
    evaluation: Evaluation,
    correction: Correction,
) -> Certificate:
    unit = parse_unit(evaluation.unit)
    response: tuple[float, ...] = ()
    if standard.in_house and standard.in_house.is_measure:
        if correction.is_sensor:
            cause = f"the measure {quote(standard.id)} is calibrated by a sensor's method"
            raise CalscopeError(cause, "Its readings must be in the method's own unit.")
        table = table_of_measure(_measure_points(evaluation.points), unit, standard.unit)
    else:
        function = as_function(correction, evaluation)
        table, response = table_of_instrument(function, unit, standard.unit)
    standards_above = chain_of(session, evaluation.standard_uses)
    return Certificate(
        number=f"calibration {calibration.id}",
        issuer="",
        date=calibration.date,
        valid_until=months_after(calibration.date, standard.interval_months),
        table=table,
        calibration=calibration.id,
        above=tuple(evaluation.standard_uses),
        ancestors=tuple(sorted({ancestor.id.casefold() for ancestor in standards_above})),
        provisional_reasons=tuple(evaluation.provisional_reasons),
        response=response,
    )


def _measure_points(points: list[PointResult]) -> MeasurePoints:
    return MeasurePoints(
        reference=floats([point.reference for point in points]),
        true_value=floats([point.true_value for point in points]),
        reading=floats([point.reading for point in points]),
        result=floats([point.value for point in points]),
        u=floats([point.u for point in points]),
        dof=floats([point.dof for point in points]),
    )
