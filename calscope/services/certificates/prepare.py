"""From a stored calibration, its order and the approved scope to a certificate."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.analysis.best_device.left_out import SLIP
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.in_method_units import resolutions_in
from calscope.analysis.conformity.certificate import (
    Certificate,
    Conformity,
    attainable_tolerance,
    function_table,
)
from calscope.analysis.conformity.distribution import ResultDistribution, simulated_distributions
from calscope.analysis.conformity.judgement import judge
from calscope.analysis.conformity.obstacles import Obstacle, keys_not_as_approved, obstacles_to
from calscope.analysis.conformity.reported import (
    CalibrationResults,
    ScopeGuard,
    kind_of_result,
    reported_points,
)
from calscope.analysis.conformity.rules import PROBABILITY, Rule
from calscope.analysis.conformity.specification import Order, Request
from calscope.analysis.method import Method
from calscope.analysis.scope.revision import NOT_ACHIEVED, WITHDRAWN, Entry, Scope
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.errors import CalscopeError, located
from calscope.models.calibrations import CalibrationRow
from calscope.models.certificates import Agreement
from calscope.models.definitions import ActiveMethod
from calscope.models.mapping.calibrations import stored_calibration
from calscope.models.mapping.correction_functions import as_function
from calscope.models.mapping.notices import notices_in
from calscope.models.mapping.scope import scope_of
from calscope.models.mapping.standard_uses import chain_of
from calscope.models.results import Evaluation
from calscope.models.scope import ApprovalRow, approved_revision
from calscope.notices import Notice, NoticeKind
from calscope.readers.workspace.lab_file import LabFile
from calscope.services.calibrations.evaluate import fresh_budgets
from calscope.services.calibrations.find import results_in_step
from calscope.services.certificates.orders import Agreements, order_in, specification_in
from calscope.services.definitions.in_house_standards import on_withdrawn
from calscope.services.definitions.methods import StoredMethod, method_as_used
from calscope.services.definitions.standards import Standards
from calscope.services.scope.left_out import left_out_of
from calscope.services.scope.lookup import rated_today

ENTRY_NOT_ACHIEVED = NoticeKind(
    "draft-entry-not-achieved", "Today the scope's entry is rated not-achieved. {detail}"
)
ENTRY_WITHDRAWN = NoticeKind(
    "draft-entry-withdrawn", "Today the scope's entry is rated withdrawn. {detail}"
)
BEFORE_FIRST_APPROVAL = NoticeKind(
    "draft-before-first-approval",
    "The calibration is from before the first approval here, of {day}.",
)


@dataclass(frozen=True, kw_only=True)
class Draft:
    """A certificate that has not been issued, and what its authoriser should know."""

    certificate: Certificate
    order: Agreement | None
    specification: Agreement | None
    """The records of the order and the specification that it was made to."""
    obstacles: list[Obstacle]
    """Issuing it despite these takes a recorded reason."""
    warnings: list[Notice]


@dataclass(frozen=True, kw_only=True)
class _Recomputed:
    """A stored calibration, evaluated again."""

    calibration: Calibration
    budget: Budget
    true_values: list[float]
    resolutions: list[float]
    """The resolution at each point, in the readings' unit; 0 if it is not known."""
    warnings: list[Notice]
    """Those about its file, and about its evaluation as a whole."""


def draft_certificate(
    session: Session, row: CalibrationRow, settings: LabFile, agreements: Agreements
) -> Draft:
    """Make a calibration's certificate, to its order and under the approved scope."""
    evaluation, correction = results_in_step(session, row)
    recomputed = _recompute(session, row, evaluation, _current_method(session, row, evaluation))
    method = recomputed.budget.linear.method
    standards = chain_of(session, evaluation.standard_uses)
    on_withdrawn_calibrations = on_withdrawn(session, standards)
    if on_withdrawn_calibrations:
        remedy = on_withdrawn_calibrations[0].text
        raise CalscopeError(f"calibration {row.id} is out of date", remedy)

    order_row = agreements.order_for(row)
    order = _order(row, order_row)
    request = order.request

    approved = approved_revision(session)
    scope = scope_of(approved) if approved else None
    entry = _entry_of(scope, row.method_id)
    unapproved_keys = []
    if approved and entry:
        unapproved_keys = keys_not_as_approved(entry, method, is_imported=bool(approved.source))
    guard = ScopeGuard(
        method=method,
        statement=entry.statement if entry and not unapproved_keys else None,
        rounding=settings.rounding,
    )
    results = _results(session, recomputed, guard, request)

    specification_row = None
    conformity = None
    with located(file=order_row.path if order_row else ""):
        attainable = _attainable(results, request)
        if request.kind:
            specification_row = agreements.specification_named(request.specification)
            conformity = _conformity(results, request, specification_row)
    function = None
    if not correction.failure:
        function = function_table(as_function(correction, evaluation), results, guard)
    certificate = Certificate(
        laboratory=settings.letterhead,
        country=settings.country,
        revision=scope.revision if scope else None,
        calibration=row.id,
        order=order,
        results=results,
        standards=standards,
        function=function,
        conformity=conformity,
        attainable=attainable,
    )

    warnings = list(recomputed.warnings)
    slips = []
    for point in left_out_of(session, method, evaluation.version_id, row):
        if point.reason == SLIP:
            slips.append(point.finding(method))
        else:
            warnings.append(point.warning(method))
    near_miss = None if order_row else agreements.near_miss(row)
    if near_miss:
        warnings.append(near_miss)
    for index in range(len(results.points)):
        warnings += recomputed.budget.notices(index)
    if scope and certificate.is_accredited:
        warnings += _warnings_on_accreditation(session, scope, row)
    if conformity and conformity.rule:
        warnings += _warnings_on_decisions(conformity)
    return Draft(
        certificate=certificate,
        order=order_row,
        specification=specification_row,
        obstacles=obstacles_to(
            certificate,
            unapproved_keys=unapproved_keys,
            provisional_reasons=evaluation.provisional_reasons,
            slips=slips,
        ),
        warnings=_each_said_once(warnings),
    )


def _current_method(session: Session, row: CalibrationRow, evaluation: Evaluation) -> StoredMethod:
    """Give the method as the stored results used it, or refuse them if they are out of date."""
    stored = method_as_used(session, evaluation.version_id, evaluation.standard_uses)
    active = session.get(ActiveMethod, row.method_id)
    is_stale = stored.fingerprint != evaluation.fingerprint and not evaluation.failure
    if active and (is_stale or active.version_id != evaluation.version_id):
        raise CalscopeError(f"the results of calibration {row.id} are out of date", "Run again.")
    return stored


def _recompute(
    session: Session, row: CalibrationRow, evaluation: Evaluation, stored: StoredMethod
) -> _Recomputed:
    """Evaluate a calibration again from its records, as a row of results holds no distribution."""
    no_budget = f"calibration {row.id} has no budget"
    if evaluation.failure:
        raise CalscopeError(no_budget, evaluation.failure)
    calibration = stored_calibration(session, row.id)
    (evaluated,) = fresh_budgets(stored, [calibration])
    if isinstance(evaluated, CalscopeError):
        raise CalscopeError(no_budget, evaluated.reason)

    # The file's own resolution comes before the method's.
    method = evaluated.budget.linear.method
    record = calibration.record
    if RESOLUTION in record.points[0].supplied:
        resolutions = resolutions_in(method, record.units, record.points).tolist()
    else:
        resolutions = _default_resolutions(method, evaluated.calibration)
    return _Recomputed(
        calibration=evaluated.calibration,
        budget=evaluated.budget,
        true_values=evaluated.true_values.tolist(),
        resolutions=resolutions,
        warnings=notices_in(row) + evaluated.warnings,
    )


def _default_resolutions(method: Method, calibration: Calibration) -> list[float]:
    return [method.default_resolution(number) for number in method.range_of(calibration.set_points)]


def _order(row: CalibrationRow, order_row: Agreement | None) -> Order:
    """Give the calibration's order, or a blank one. Its readings file may name the customer."""
    order = order_in(order_row) if order_row else Order(instrument=row.instrument, date=row.date)
    return replace(order, customer=order.customer or row.customer)


def _entry_of(scope: Scope | None, method_id: str) -> Entry | None:
    if scope is None:
        return None
    offered = {entry.method: entry for entry in scope.offered}
    return offered.get(method_id)


def _results(
    session: Session, recomputed: _Recomputed, guard: ScopeGuard, request: Request
) -> CalibrationResults:
    method = guard.method
    budget = recomputed.budget
    if request.wants_budget_distribution:
        distributions = simulated_distributions(method, budget.linear.points, budget)
    else:
        distributions = [ResultDistribution(u=u) for u in budget.u.tolist()]
    standard_files = Standards(session).files
    accuracy_classes = {
        name: standard_files[name].accuracy_class if name in standard_files else None
        for name in method.standards
    }
    return CalibrationResults(
        method=method,
        calibration=recomputed.calibration,
        kind=kind_of_result(budget),
        points=reported_points(
            calibration=recomputed.calibration,
            budget=budget,
            true_values=recomputed.true_values,
            distributions=distributions,
            guard=guard,
        ),
        resolutions=recomputed.resolutions,
        accuracy_classes=accuracy_classes,
    )


def _attainable(results: CalibrationResults, request: Request) -> Decimal | None:
    if not request.attainable:
        return None
    with located(place="conformity.attainable"):
        return attainable_tolerance(results, request.attainable)


def _conformity(
    results: CalibrationResults, request: Request, specification_row: Agreement
) -> Conformity | None:
    """Hold the results against the specification. Without a rule there can be no statement."""
    specification = specification_in(specification_row)
    rule = None
    if request.wants_statement:
        rule = request.rule_under(specification)
        if rule is None:
            return None
    with located(file=specification_row.path):
        # For the probability alone any rule will do, as its verdicts are never shown.
        findings = judge(results, specification, rule or Rule(name=PROBABILITY))
    return Conformity(specification=specification, rule=rule, findings=findings)


def _warnings_on_accreditation(session: Session, scope: Scope, row: CalibrationRow) -> list[Notice]:
    """Warn if the approved entry no longer holds today, or did not yet on the calibration's day."""
    warnings = []
    for entry in rated_today(session, scope):
        if entry.method != row.method_id:
            continue
        if entry.status == NOT_ACHIEVED:
            warnings.append(ENTRY_NOT_ACHIEVED(detail=entry.detail))
        elif entry.status == WITHDRAWN:
            warnings.append(ENTRY_WITHDRAWN(detail=entry.detail))
    first_approval = session.scalars(select(func.min(ApprovalRow.effective))).one()
    if row.date < first_approval:
        warnings.append(BEFORE_FIRST_APPROVAL(day=first_approval))
    return warnings


def _warnings_on_decisions(conformity: Conformity) -> list[Notice]:
    """Give each requirement's first warning. Those at its other points say much the same."""
    warnings = []
    for finding in conformity.findings:
        for decision in finding.decisions.values():
            if decision.notices:
                warnings.append(decision.notices[0])
                break
    return warnings


def _each_said_once(warnings: Iterable[Notice]) -> list[Notice]:
    """Leave out a warning that reads like an earlier one. A stored warning has only its text."""
    by_text: dict[str, Notice] = {}
    for warning in warnings:
        by_text.setdefault(warning.text, warning)
    return list(by_text.values())
