"""Computing and storing each calibration's budget and correction function."""

from collections.abc import Collection, Mapping, Sequence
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
from calscope.models.database import among, take_turns
from calscope.models.definitions import ActiveMethod
from calscope.models.mapping.calibrations import stored_calibrations
from calscope.models.mapping.results import NewResults, append_results
from calscope.models.results import NEWEST_OF_CALIBRATION, Evaluation, calibration_states
from calscope.notices import Notice, NoticeKind, Severity
from calscope.services.calibrations.changed_results import ResultChange, change_of, earlier_points
from calscope.services.calibrations.method_choice import MethodChoice, MethodChooser
from calscope.services.definitions.methods import StoredMethod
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
    changes: list[ResultChange] = field(default_factory=list)
    """For each calibration that had results before."""


def pending_calibrations(lab: Laboratory, methods: Collection[str]) -> list[int]:
    """The methods' current calibrations whose results are missing or out of date."""
    is_in_use = (CalibrationRow.state == CURRENT) & among(CalibrationRow.method_id, methods)
    with lab.transaction() as session:
        chooser = MethodChooser(session, methods)
        states = calibration_states(session, is_in_use)
        return [state.id for state in states if not chooser.is_up_to_date(state)]


def compute_results(
    session: Session, ids: Sequence[int], *, keeps_standards: bool = True
) -> BatchReport:
    """Compute the results of a batch of calibrations, and append them to any that these have."""
    states = {
        state.id: state for state in calibration_states(session, among(CalibrationRow.id, ids))
    }
    chooser = MethodChooser(session, {state.method for state in states.values()})
    choices = {
        number: chooser.choose(state, keeps_standards=keeps_standards)
        for number, state in states.items()
    }
    groups = _by_method(choices, stored_calibrations(session, ids))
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
    earlier = earlier_points(session, list(states.values()))
    for results in all_results:
        state = states[results.calibration_id]
        if state.fingerprint is not None:
            valid_from = chooser.issues.active[state.method].method.valid_from
            choice = choices[state.id]
            report.changes.append(change_of(state, choice, earlier[state.id], results, valid_from))
    append_results(session, all_results)
    chooser.standards.store_uses(method for method, _ in groups)
    return report


def _by_method(
    choices: Mapping[int, MethodChoice], calibrations: Sequence[StoredCalibration]
) -> list[tuple[StoredMethod, list[StoredCalibration]]]:
    """The calibrations that can be evaluated together.

    A method comes once for each of its issues, and each state of its standards.
    """
    groups: dict[str, tuple[StoredMethod, list[StoredCalibration]]] = {}
    for calibration in calibrations:
        method = choices[calibration.id].method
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
        .join(Evaluation, NEWEST_OF_CALIBRATION)
        .join(ActiveMethod, ActiveMethod.method_id == CalibrationRow.method_id)
        .where(CalibrationRow.state == CURRENT, Evaluation.failure.is_not(None))
        .order_by(CalibrationRow.id)
    )
    with lab.transaction() as session:
        return [
            NO_BUDGET(number=number, reason=failure or "").about(path)
            for number, path, failure in session.execute(query)
        ]
