"""A section's figures from their sources: for a preview, and for a check years later."""

from dataclasses import dataclass
from decimal import Decimal

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.evaluated import EvaluatedCalibration, evaluate_record
from calscope.analysis.calibrations.in_method_units import resolutions_in
from calscope.analysis.calibrations.record import CalibrationRecord, StoredCalibration
from calscope.analysis.conformity.certificate import (
    Conformity,
    Section,
    Terms,
    attainable_tolerance,
)
from calscope.analysis.conformity.distribution import ResultDistribution, simulated_distributions
from calscope.analysis.conformity.judgement import judge
from calscope.analysis.conformity.obstacles import keys_not_as_approved
from calscope.analysis.conformity.reported import (
    CalibrationResults,
    ScopeGuard,
    budgets_as_reported,
    kind_of_result,
    reported_points,
)
from calscope.analysis.conformity.rules import PROBABILITY, Rule
from calscope.analysis.conformity.specification import Order, Request
from calscope.analysis.derived.results import declared_results
from calscope.analysis.method import Method
from calscope.analysis.scope.revision import WITHDRAWN, Entry
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.errors import CalscopeError, located
from calscope.models.certificates import Agreement
from calscope.models.fingerprints import sha256_of
from calscope.models.mapping.scope import entry_of
from calscope.models.mapping.standard_uses import chain_of
from calscope.models.scope import EntryRow, Revision
from calscope.services.certificates.orders import specification_in
from calscope.services.definitions.methods import StoredMethod


@dataclass(frozen=True, kw_only=True)
class Sources:
    """All that the figures of a certificate's section follow from."""

    calibration: StoredCalibration
    result_number: int | None
    method: StoredMethod
    order: Order
    specification: Agreement | None
    revision: Revision | None
    """The revision of the scope that it is held to."""
    terms: Terms


@dataclass(frozen=True, kw_only=True)
class Composition:
    section: Section
    """Without the correction function."""
    evaluated: EvaluatedCalibration
    guard: ScopeGuard
    unapproved_keys: list[str]
    """What differs between the method and its entry in the scope."""


def compose(session: Session, sources: Sources) -> Composition:
    """Evaluate a calibration from its records, hold it to the scope, and judge it as ordered."""
    calibration = sources.calibration
    try:
        method = sources.method.require()
        evaluated = evaluate_record(method, calibration.record, sources.terms.borrowed)
    except CalscopeError as error:
        raise CalscopeError(f"calibration {calibration.id} has no budget", error.reason) from error

    revision = sources.revision
    entry = entry_in(session, revision, method.id)
    unapproved_keys = []
    if revision and entry:
        unapproved_keys = keys_not_as_approved(entry, method, is_imported=bool(revision.source))
    guard = ScopeGuard(
        method=method,
        statement=entry.statement if entry and not unapproved_keys else None,
        rounding=sources.terms.rounding,
    )
    results = _results(sources, evaluated, guard)
    request = sources.order.request
    conformity = None
    if sources.specification:
        conformity = _conformity(results, request, sources.specification)
    section = Section(
        revision=revision.number if revision else None,
        calibration=calibration.id,
        result_number=sources.result_number,
        method_version=sha256_of(sources.method.content),
        order=sources.order,
        results=results,
        terms=sources.terms,
        standards=chain_of(session, sources.method.standard_uses),
        function=None,
        conformity=conformity,
        attainable=_attainable(results, request),
    )
    return Composition(
        section=section, evaluated=evaluated, guard=guard, unapproved_keys=unapproved_keys
    )


def entry_in(session: Session, revision: Revision | None, method: str) -> Entry | None:
    """Load a method's entry, if the revision offers one."""
    if revision is None:
        return None
    query = select(EntryRow).filter_by(revision=revision.number, method_id=method)
    row = session.scalar(query.where(EntryRow.status != WITHDRAWN))
    return entry_of(row) if row else None


def _results(
    sources: Sources, evaluated: EvaluatedCalibration, guard: ScopeGuard
) -> CalibrationResults:
    method = guard.method
    budget = evaluated.budget
    if sources.order.request.wants_budget_distribution:
        distributions = simulated_distributions(method, budget.linear.points, budget)
    else:
        distributions = [ResultDistribution(u=u) for u in budget.u.tolist()]
    keys = [standard.id.casefold() for standard in method.standards.values()]
    points = reported_points(
        calibration=evaluated.calibration,
        budget=budget,
        true_values=evaluated.true_values.tolist(),
        distributions=distributions,
        guard=guard,
    )
    budgets = budgets_as_reported(budget, points)
    declared, _left_out = declared_results(method, evaluated.calibration, budgets)
    return CalibrationResults(
        method=method,
        calibration=evaluated.calibration,
        kind=kind_of_result(budget),
        points=points,
        budgets=budgets,
        declared=declared,
        resolutions=_resolutions(method, sources.calibration.record, evaluated.calibration),
        accuracy_classes={key: sources.terms.accuracy_classes.get(key) for key in keys},
    )


def _resolutions(
    method: Method, record: CalibrationRecord, calibration: Calibration
) -> list[float]:
    """Give the resolution at each point. The file's own comes before the method's."""
    if RESOLUTION in record.points[0].supplied:
        steps = resolutions_in(method, record.units, record.points)
        return [float(step) for step in steps[calibration.record_points]]
    return [method.default_resolution(number) for number in method.range_of(calibration.set_points)]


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
