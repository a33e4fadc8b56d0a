"""What a run has to say about each standard today."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import select

from calscope.errors import CalscopeError
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.results import NEWEST_OF_CALIBRATION, Correction, Evaluation
from calscope.notices import Notice, NoticeKind, refusal
from calscope.services.definitions.standards import Standards
from calscope.services.runs.alerts import expiry_notice
from calscope.services.workspace.laboratory import Laboratory

EARLIER_FUNCTION_SERVES = NoticeKind(
    "earlier-function-serves",
    "Calibration {calibration} has no function, so an earlier one serves: {reason}",
)


@dataclass(frozen=True)
class StandardsReview:
    refused: list[Notice]
    """The standards that cannot be used today."""
    warnings: list[Notice]
    """About the others."""
    valid_until: dict[str, date]
    """The last day of each usable standard's certificate, by the standard's name."""


def review_standards(lab: Laboratory, as_of: date) -> StandardsReview:
    """Look at every standard as it stands on one day."""
    review = StandardsReview(refused=[], warnings=[], valid_until={})
    with lab.transaction() as session:
        standards = Standards(session)
        for key, row in standards.rows.items():
            try:
                certificate = standards.on(key, as_of).standard.certificate
            except CalscopeError as error:
                review.refused.append(refusal(error, row.path))
                continue
            review.valid_until[row.name] = certificate.valid_until
            expiry = expiry_notice(certificate.valid_until, as_of)
            if expiry is not None:
                review.warnings.append(expiry.about(row.path))
            for warning in _unfitted_recalibrations(standards, key, certificate.date, as_of):
                review.warnings.append(warning.about(row.path))
    return review


def _unfitted_recalibrations(
    standards: Standards, key: str, since: date, as_of: date
) -> list[Notice]:
    """Warn of each recalibration that gave no function, so that none is passed over in silence."""
    in_house = standards.files[key].in_house
    if in_house is None or in_house.is_measure:
        return []
    query = (
        select(CalibrationRow.id, Correction.failure)
        .select_from(CalibrationRow)
        .join(Evaluation, NEWEST_OF_CALIBRATION)
        .join(Evaluation.correction)
        .where(
            CalibrationRow.state == CURRENT,
            CalibrationRow.instrument == standards.instrument_of(in_house),
            CalibrationRow.date.between(since, as_of),
            Correction.failure.is_not(None),
        )
    )
    serving = {certificate.calibration for certificate in standards.history(key).certificates}
    return [
        EARLIER_FUNCTION_SERVES(calibration=row.id, reason=row.failure)
        for row in standards.session.execute(query)
        if row.id not in serving
    ]
