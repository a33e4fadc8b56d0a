"""Computing and storing each calibration's budget and correction function."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.calibrations.evaluated import (
    EvaluatedCalibration,
    evaluate_records,
    fit_corrections,
)
from calscope.analysis.calibrations.record import StoredCalibration
from calscope.errors import CalscopeError
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.database import take_turns
from calscope.models.definitions import ActiveMethod
from calscope.models.mapping.calibrations import stored_calibrations
from calscope.models.mapping.results import NewResults, replace_results
from calscope.models.results import Evaluation, stored_fingerprints
from calscope.notices import Notice, NoticeKind, Severity
from calscope.services.definitions.methods import StoredMethod, active_methods
from calscope.services.definitions.standards import Standards
from calscope.services.workspace.laboratory import Laboratory

NO_BUDGET = NoticeKind(
    "calibration-without-budget",
    "calibration {number} is stored, but has no budget: {reason}",
    Severity.REFUSAL,
)


@dataclass
class BatchReport:
    fitted: int = 0
    """How many got a correction function. Too few points for one is no fault of the run."""
    warnings: list[Notice] = field(default_factory=list)


def pending_calibrations(lab: Laboratory, methods: Collection[str]) -> list[int]:
    """The methods' current calibrations whose results are missing or out of date."""
    with lab.transaction() as session:
        active = active_methods(session, methods)
        standards = Standards(session)
        return [
            stored.calibration_id
            for stored in stored_fingerprints(session, methods)
            if stored.fingerprint is None
            or stored.fingerprint
            != standards.with_standards_on(active[stored.method], stored.day).fingerprint
        ]


def compute_results(session: Session, ids: Sequence[int]) -> BatchReport:
    """Compute and store the results of a batch of calibrations."""
    standards = Standards(session)
    groups = _by_method(standards, stored_calibrations(session, ids))
    report = BatchReport()
    all_results = []
    for method, calibrations in groups:
        fresh = fresh_results(method, calibrations)
        all_results += fresh
        for calibration, results in zip(calibrations, fresh, strict=True):
            if not isinstance(results.function, CalscopeError):
                report.fitted += 1
            if not isinstance(results.evaluated, CalscopeError):
                warnings = results.evaluated.warnings
                report.warnings += [warning.about(calibration.path) for warning in warnings]
    take_turns(session, ids[0])
    replace_results(session, all_results)
    standards.store_uses(method for method, _ in groups)
    return report


def _by_method(
    standards: Standards, calibrations: Sequence[StoredCalibration]
) -> list[tuple[StoredMethod, list[StoredCalibration]]]:
    """The calibrations that can be evaluated together.

    A method comes once for each state that its standards had on the calibrations' days.
    """
    names = {calibration.record.key.method for calibration in calibrations}
    active = active_methods(standards.session, names)
    groups: dict[str, tuple[StoredMethod, list[StoredCalibration]]] = {}
    for calibration in calibrations:
        key = calibration.record.key
        method = standards.with_standards_on(active[key.method], key.day)
        _, members = groups.setdefault(method.fingerprint, (method, []))
        members.append(calibration)
    return list(groups.values())


def fresh_budgets(
    method: StoredMethod, calibrations: Sequence[StoredCalibration]
) -> list[EvaluatedCalibration | CalscopeError]:
    """For each calibration, its budget or why it has none. Nothing is stored."""
    try:
        usable = method.require()
    except CalscopeError as error:
        return [error for _ in calibrations]
    return evaluate_records(usable, [calibration.record for calibration in calibrations])


def fresh_results(
    method: StoredMethod, calibrations: Sequence[StoredCalibration]
) -> list[NewResults]:
    """Each calibration's budget and correction function. Nothing is stored."""
    evaluations = fresh_budgets(method, calibrations)
    functions = fit_corrections(method.method, evaluations)
    return [
        NewResults(
            calibration_id=calibration.id,
            method=method.method,
            version_id=method.version_id,
            fingerprint=method.fingerprint,
            standard_uses=method.standard_uses,
            evaluated=evaluated,
            function=function,
        )
        for calibration, evaluated, function in zip(
            calibrations, evaluations, functions, strict=True
        )
    ]


def failed_budgets(lab: Laboratory) -> list[Notice]:
    """The calibrations in use that their method cannot evaluate. Their readings stay stored."""
    query = (
        select(CalibrationRow.id, CalibrationRow.path, Evaluation.failure)
        .join(Evaluation)
        .join(ActiveMethod, ActiveMethod.method_id == CalibrationRow.method_id)
        .where(CalibrationRow.state == CURRENT, Evaluation.failure.is_not(None))
        .order_by(CalibrationRow.id)
    )
    with lab.transaction() as session:
        return [
            NO_BUDGET(number=number, reason=failure or "").about(path)
            for number, path, failure in session.execute(query)
        ]
