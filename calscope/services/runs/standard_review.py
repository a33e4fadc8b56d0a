"""What a run has to say about each standard today."""

from datetime import date

from sqlalchemy import select

from calscope.errors import CalscopeError
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.results import Correction
from calscope.notices import Notice, refusal
from calscope.services.definitions.standards import Standards
from calscope.services.remarks import untyped
from calscope.services.runs.alerts import expiry
from calscope.services.workspace.laboratory import Laboratory


def review_standards(
    lab: Laboratory, as_of: date
) -> tuple[list[Notice], list[Notice], dict[str, str]]:
    """The standards that cannot be used today, warnings about the others, and their last days."""
    refused, warnings, expiries = [], [], {}
    with lab.transaction() as session:
        standards = Standards(session)
        for key, row in standards.rows.items():
            try:
                until = standards.on(key, as_of)[0].certificate.valid_until
            except CalscopeError as error:
                refused.append(refusal(error, row.path))
                continue
            expiries[row.name] = until.isoformat()
            if text := expiry(until, as_of):
                warnings.append(untyped(row.path, text))
            warnings += [untyped(row.path, text) for text in _unfitted(standards, key, as_of)]
    return refused, warnings, expiries


def _unfitted(standards: Standards, key: str, as_of: date) -> list[str]:
    """A recalibration that gave no function must not be passed over in silence."""
    own, row = standards.files[key].in_house, CalibrationRow
    if own is None or own.is_measure:
        return []
    since = standards.on(key, as_of)[0].certificate.date
    query = select(row.id, Correction.failure).join(Correction).where(row.state == CURRENT)
    query = query.where(row.instrument == own.instrument, row.date.between(since, as_of))
    found = standards.session.execute(query.where(Correction.failure.is_not(None)))
    return [f"Calibration {n} has no function, so an earlier one serves: {why}" for n, why in found]
