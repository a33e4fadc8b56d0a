"""Standards that rest on a calibration of the laboratory's own."""

from collections.abc import Iterable
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.arrays import floats
from calscope.analysis.calibrations.labels import AS_FOUND, AS_LEFT, PIECE, RANGE
from calscope.analysis.standards.history import Standard, months_after
from calscope.analysis.standards.in_house import (
    MeasurePoints,
    table_of_instrument,
    table_of_measure,
    table_of_points,
)
from calscope.analysis.standards.in_use import Certificate, CorrectionTable, StandardInUse
from calscope.analysis.units import convert, parse_unit
from calscope.errors import CalscopeError, quote
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.mapping.calibrations import stored_calibration
from calscope.models.mapping.correction_functions import as_function
from calscope.models.mapping.standard_uses import chain_of
from calscope.models.results import NEWEST_OF_CALIBRATION, Correction, Evaluation
from calscope.notices import Notice, NoticeKind
from calscope.services.definitions.methods import method_as_used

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
    rows = session.execute(query).all()
    days_as_found = {row.date for row, *_results in rows if row.found_or_left == AS_FOUND}
    certificates: list[Certificate] = []
    for calibration, evaluation, correction in rows:
        certificate = _certificate(session, standard, calibration, evaluation, correction)
        if certificate and not _is_only_a_check(standard, certificate, certificates):
            is_adjusted = calibration.found_or_left == AS_LEFT and calibration.date in days_as_found
            certificates.append(replace(certificate, is_adjusted=is_adjusted))
    return certificates


def _is_only_a_check(
    standard: Standard, certificate: Certificate, earlier: list[Certificate]
) -> bool:
    """An indicating standard's reading at one point does not replace a calibration over a range."""
    is_indicating = standard.in_house is not None and not standard.in_house.is_measure
    follows_a_range = bool(earlier) and len(earlier[-1].table.x) > 1
    return is_indicating and follows_a_range and len(certificate.table.x) == 1


def _certificate(
    session: Session,
    standard: Standard,
    calibration: CalibrationRow,
    evaluation: Evaluation,
    correction: Correction,
) -> Certificate | None:
    unit = parse_unit(evaluation.unit)
    response: tuple[float, ...] = ()
    table: CorrectionTable | None
    if standard.in_house and standard.in_house.is_measure:
        if parse_unit(evaluation.reading_unit).dimension != unit.dimension:
            cause = f"the measure {quote(standard.id)} is calibrated by a sensor's method"
            raise CalscopeError(cause, "Its readings must be in the method's own unit.")
        table = table_of_measure(_measure_points(session, evaluation), unit, standard.unit)
    elif not correction.failure:
        function = as_function(correction, evaluation)
        table, response = table_of_instrument(function, unit, standard.unit)
    elif correction.is_sensor or not _is_read_by_points(session, evaluation):
        return None
    else:
        table = table_of_points(_measure_points(session, evaluation), unit, standard.unit)
    if table is None:
        return None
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


def _is_read_by_points(session: Session, evaluation: Evaluation) -> bool:
    """Tell whether it has no function because none suits it, and not for want of readings."""
    method = method_as_used(session, evaluation.version_id, ()).method
    record = stored_calibration(session, evaluation.calibration_id).record
    has_ranges = len({point.labels.get(RANGE) for point in record.points}) > 1
    is_one_point = len(record.points) == 1 and record.reading_count > 1
    return method.bands is None and (has_ranges or is_one_point or not method.correction.is_wanted)


def _measure_points(session: Session, evaluation: Evaluation) -> MeasurePoints:
    points = evaluation.points
    recorded = stored_calibration(session, evaluation.calibration_id).record.points
    return MeasurePoints(
        pieces=[recorded[point.number - 1].labels.get(PIECE, "") for point in points],
        reference=floats([point.reference for point in points]),
        true_value=floats([point.true_value for point in points]),
        reading=convert(
            floats([point.reading for point in points]),
            parse_unit(evaluation.reading_unit),
            parse_unit(evaluation.unit),
        ),
        result=floats([point.value for point in points]),
        u=floats([point.u for point in points]),
        dof=floats([point.dof for point in points]),
    )
