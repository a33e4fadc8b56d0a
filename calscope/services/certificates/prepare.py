"""From a stored calibration, its order and the approved scope to a certificate."""

from dataclasses import dataclass, replace

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.analysis.arrays import floats
from calscope.analysis.best_device.left_out import SLIP
from calscope.analysis.conformity import specification
from calscope.analysis.conformity.certificate import (
    Certificate,
    Conformity,
    attainable_tolerance,
    doubts,
    function_table,
)
from calscope.analysis.conformity.judgement import Measured, judge
from calscope.analysis.conformity.reported import ScopeGuard, kind_of_result, reported_points
from calscope.analysis.conformity.rules import PROBABILITY, Rule
from calscope.analysis.conformity.specification import Order, Request
from calscope.analysis.conformity.spread import Spread, own_spreads
from calscope.analysis.method import Method
from calscope.analysis.provisional import EXPIRED, OUTSIDE
from calscope.analysis.recorded import to_model_unit
from calscope.analysis.scope.revision import NOT_ACHIEVED, WITHDRAWN, Entry, is_about_95
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.analysis.units import parse_unit
from calscope.errors import CalscopeError, located
from calscope.models.calibrations import CalibrationRow
from calscope.models.certificates import Agreement
from calscope.models.definitions import ActiveMethod
from calscope.models.mapping.functions import as_function
from calscope.models.mapping.standard_uses import chain_of, on_withdrawn
from calscope.models.results import Evaluation
from calscope.models.scope import ApprovalRow, approved_revision
from calscope.readers.workspace.lab_file import LabFile
from calscope.services.calibrations.evaluate import Outcome, outcomes
from calscope.services.calibrations.find import results_in_step
from calscope.services.calibrations.load import stored_calibrations
from calscope.services.certificates.orders import Agreements
from calscope.services.definitions.methods import method_as_used
from calscope.services.definitions.standards import Standards
from calscope.services.scope.left_out import left_out_of
from calscope.services.scope.lookup import rated_today


@dataclass(frozen=True)
class Draft:
    certificate: Certificate
    order: Agreement | None
    specification: Agreement | None
    doubts: list[str]
    """Issuing it despite these takes a recorded reason."""
    warnings: list[str]


def draft_certificate(
    session: Session, row: CalibrationRow, settings: LabFile, agreements: Agreements
) -> Draft:
    budget, correction = results_in_step(session, row)
    outcome, standards = _outcome(session, row, budget), chain_of(session, budget.standard_uses)
    if stale := on_withdrawn(session, standards):
        raise CalscopeError(f"calibration {row.id} is out of date", stale[0])
    order_row, order = agreements.order_for(row) or (None, Order(row.instrument, row.date))
    order, request = replace(order, customer=order.customer or row.customer), order.request
    approved = approved_revision(session)
    scope = approved.as_value() if approved else None
    offered = {entry.method: entry for entry in scope.offered} if scope else {}
    entry, method = offered.get(row.method_id), outcome.budget.linear.method
    unapproved = _unapproved(entry, method, bool(approved and approved.source)) if entry else []
    entry = None if unapproved else entry
    guard = ScopeGuard(method, entry.statement if entry else None, settings.rounding)
    measured = _measured(session, row, outcome, guard, request)
    wanted_row = conformity = attainable = None
    with located(file=order_row.path if order_row else ""):
        if request.attainable:
            with located(place="conformity.attainable"):
                attainable = attainable_tolerance(measured, request.attainable)
        if request.kind:
            wanted_row, wanted = agreements.specification(request.specification)
            is_statement = request.kind == specification.STATEMENT
            rule = request.rule_under(wanted) if is_statement else None
            if rule or not is_statement:
                with located(file=wanted_row.path):
                    findings = judge(measured, wanted, rule or Rule(PROBABILITY))
                conformity = Conformity(wanted, rule, findings)
    function = None if correction.failure else as_function(correction, budget)
    certificate = Certificate(
        settings.letterhead,
        settings.country,
        scope.revision if scope else None,
        row.id,
        order,
        measured,
        standards,
        function_table(function, measured, guard) if function else None,
        conformity,
        attainable,
    )
    found = [*doubts(certificate)]
    if unapproved:
        changed = " and ".join(unapproved)
        found.append(f"it claims no accreditation, as the method's {changed} is not as approved")
    found += ["a standard was used outside its calibrated range"] * (OUTSIDE in budget.flaws)
    if EXPIRED in budget.flaws and not any(standard.is_expired for standard in standards):
        found.append("a standard's certificate had expired")
    warnings = [*row.warnings, *outcome.remarks]
    for point in left_out_of(session, method, budget.version_id, row):
        if point.reason == SLIP:
            found.append(f"it seems to hold a slip, as {point.finding(method)}")
        else:
            warnings.append(point.warning(method))
    warnings += [] if order_row else agreements.near_misses(row)
    warnings += [t for n in range(len(measured.points)) for t in outcome.budget.warnings(n)]
    if scope and certificate.is_accredited:
        warnings += [
            f"Today the scope's entry is rated {one.status}. {one.detail}"
            for one in rated_today(session, scope)
            if one.method == row.method_id and one.status in (NOT_ACHIEVED, WITHDRAWN)
        ]
        first = session.scalars(select(func.min(ApprovalRow.effective))).one()
        if row.date < first:
            warnings.append(f"The calibration is from before the first approval here, of {first}.")
    for finding in conformity.findings if conformity and conformity.rule else ():
        warnings += [text for one in finding.decisions.values() for text in one.warnings][:1]
    return Draft(certificate, order_row, wanted_row, found, list(dict.fromkeys(warnings)))


def _unapproved(entry: Entry, method: Method, is_imported: bool) -> list[str]:
    """What has changed in a method, so that the approved entry no longer describes it."""
    keys = () if is_imported else ("quantity", "object", "document")
    changed = [key for key in keys if getattr(entry, key) != getattr(method, key)]
    is_usual = is_about_95(method.coverage.probability, method.coverage.k)
    return changed + ["coverage"] * (not is_usual)


def _outcome(session: Session, row: CalibrationRow, budget: Evaluation) -> Outcome:
    """Computed again from its records, because a row of results holds no distribution."""
    stored = method_as_used(session, budget.version_id, budget.standard_uses)
    active = session.get(ActiveMethod, row.method_id)
    is_stale = stored.fingerprint != budget.fingerprint and not budget.failure
    if active and (is_stale or active.version_id != budget.version_id):
        raise CalscopeError(f"the results of calibration {row.id} are out of date", "Run again.")
    outcome = budget.failure or outcomes(stored, stored_calibrations(session, [row.id]))[0]
    if isinstance(outcome, str):
        raise CalscopeError(f"calibration {row.id} has no budget", outcome)
    return outcome


def _measured(
    session: Session, row: CalibrationRow, outcome: Outcome, guard: ScopeGuard, request: Request
) -> Measured:
    budget, calibration, method = outcome.budget, outcome.calibration, guard.method
    if request.distribution == "budget":
        spreads = own_spreads(method, budget.linear.points, budget)
    else:
        spreads = [*map(Spread, budget.u.tolist())]
    usual = [method.default_resolution(n) for n in method.range_of(calibration.set_points)]
    ((_, recorded),) = stored_calibrations(session, [row.id])
    if RESOLUTION in recorded[0].supplied:
        steps = floats([max(map(float, point.supplied[RESOLUTION])) for point in recorded])
        usual = to_model_unit(method, RESOLUTION, steps, parse_unit(row.units[RESOLUTION])).tolist()
    files = Standards(session).files
    return Measured(
        method,
        calibration,
        kind_of_result(budget),
        reported_points(calibration, budget, outcome.true_values.tolist(), spreads, guard),
        usual,
        {key: files[key].accuracy_class if key in files else None for key in method.standards},
    )
