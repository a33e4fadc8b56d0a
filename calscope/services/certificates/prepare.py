"""From a calibration's results to the draft of its certificate, with what stands against it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy.orm import Session

from calscope.analysis.best_device.left_out import SLIP
from calscope.analysis.conformity.certificate import Certificate, Conformity, Terms, function_table
from calscope.analysis.conformity.obstacles import OUT_OF_TOLERANCE, Obstacle, obstacles_to
from calscope.errors import CalscopeError, located
from calscope.models.calibrations import CalibrationRow
from calscope.models.certificates import Agreement
from calscope.models.mapping.calibrations import stored_calibration
from calscope.models.mapping.correction_functions import as_function
from calscope.models.mapping.notices import notices_in
from calscope.models.mapping.standard_uses import chain_of
from calscope.models.results import Evaluation, calibration_states
from calscope.notices import Notice, NoticeKind
from calscope.readers.workspace.lab_file import LabFile
from calscope.runtime.workspace import Workspace
from calscope.services.calibrations.find import current_results
from calscope.services.calibrations.hindsight import Hindsight
from calscope.services.calibrations.method_choice import MethodChooser
from calscope.services.calibrations.twins import open_twins
from calscope.services.certificates import accreditation, guard
from calscope.services.certificates.compose import Composition, Sources, compose
from calscope.services.certificates.differences import changed_verdict
from calscope.services.certificates.issued import figures_of
from calscope.services.certificates.orders import Agreements, order_of
from calscope.services.certificates.repeatability import borrow_repeatability
from calscope.services.definitions.in_house_standards import on_withdrawn
from calscope.services.definitions.methods import method_as_used
from calscope.services.scope.left_out import left_out_of
from calscope.services.workspace.schedule import now_at

SINCE_OUT_OF_TOLERANCE = NoticeKind(
    "draft-since-out-of-tolerance",
    "A standard that it rests on has since come back out of tolerance. See 'calscope impact'.",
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


def draft_certificate(
    session: Session,
    workspace: Workspace,
    row: CalibrationRow,
    settings: LabFile,
    agreements: Agreements,
    amends: str = "",
) -> Draft:
    """Make a calibration's certificate, to its order and under the scope of its day."""
    evaluation = current_results(session, row)
    chooser = MethodChooser(session, [row.method_id])
    _require_up_to_date(session, row, evaluation, chooser)
    stored = method_as_used(session, evaluation.version_id, evaluation.standard_uses)
    method = stored.method
    calibration = stored_calibration(session, row.id)

    order_row = agreements.order_for(row)
    order = order_of(row, order_row)
    with located(file=order_row.path if order_row else ""):
        specification_row = None
        if order.request.kind:
            specification_row = agreements.specification_named(order.request.specification)
        sources = Sources(
            calibration=calibration,
            result_number=evaluation.result_number,
            method=stored,
            order=order,
            specification=specification_row,
            revision=accreditation.revision_for(session, row.date) if order.accredited else None,
            terms=Terms(
                rounding=settings.rounding,
                accuracy_classes=chooser.standards.accuracy_classes(stored.standards.values()),
                borrowed=borrow_repeatability(session, row, method, calibration.record),
            ),
        )
        composition = compose(session, sources)
    certificate = _completed(composition, evaluation, settings)

    left_out = left_out_of(session, method, evaluation.version_id, row)
    warnings = notices_in(row) + composition.evaluated.warnings
    warnings += [point.warning(method) for point in left_out if point.reason != SLIP]
    near_miss = None if order_row else agreements.near_miss(row)
    if near_miss:
        warnings.append(near_miss)
    warnings += _further_warnings(session, row, composition, now_at(settings).date())

    obstacles = obstacles_to(
        certificate,
        unapproved_keys=composition.unapproved_keys,
        provisional_reasons=evaluation.provisional_reasons,
        slips=[point.finding(method) for point in left_out if point.reason == SLIP],
        without_repeatability=composition.evaluated.points_without_repeatability,
    )
    obstacles += guard.obstacles_in_records(workspace, session, row, certificate, amends)
    if in_hindsight := Hindsight(session).method_of(evaluation):
        later = compose(session, replace(sources, method=in_hindsight)).certificate
        if change := changed_verdict(figures_of(certificate), figures_of(later)):
            obstacles.append(OUT_OF_TOLERANCE(change=change))
        else:
            warnings.append(SINCE_OUT_OF_TOLERANCE())
    return Draft(
        certificate=certificate,
        order=order_row,
        specification=specification_row,
        obstacles=obstacles,
        warnings=_each_said_once(warnings),
    )


def _further_warnings(
    session: Session, row: CalibrationRow, composition: Composition, today: date
) -> list[Notice]:
    """Give those about its twins, its points, its accreditation and its decisions."""
    certificate = composition.certificate
    warnings = [pair.warning for pair in open_twins(session, row.id)]
    for index in range(len(certificate.results.points)):
        warnings += composition.evaluated.budget.notices(index)
    if certificate.is_accredited:
        warnings += accreditation.warnings_on_accreditation(session, row, today)
    elif certificate.order.accredited:
        warnings += accreditation.why_not_accredited(session, row)
    if certificate.conformity and certificate.conformity.rule:
        warnings += _warnings_on_decisions(certificate.conformity)
    return warnings


def _require_up_to_date(
    session: Session, row: CalibrationRow, evaluation: Evaluation, chooser: MethodChooser
) -> None:
    """Refuse a calibration that has no budget, or whose results the next run would replace."""
    on_withdrawn_calibrations = on_withdrawn(session, chain_of(session, evaluation.standard_uses))
    if on_withdrawn_calibrations:
        remedy = on_withdrawn_calibrations[0].text
        raise CalscopeError(f"calibration {row.id} is out of date", remedy)
    if row.method_id in chooser.issues.active:
        (state,) = calibration_states(session, CalibrationRow.id == row.id)
        if not chooser.is_up_to_date(state):
            cause = f"the results of calibration {row.id} are out of date"
            raise CalscopeError(cause, "Run again.")
    if evaluation.failure:
        raise CalscopeError(f"calibration {row.id} has no budget", evaluation.failure)


def _completed(composition: Composition, evaluation: Evaluation, settings: LabFile) -> Certificate:
    """Add the laboratory's identity and the correction function to a certificate's figures."""
    certificate = composition.certificate
    function = None
    if not evaluation.correction.failure:
        fitted = as_function(evaluation.correction, evaluation)
        function = function_table(fitted, certificate.results, composition.guard)
    return replace(
        certificate, laboratory=settings.letterhead, country=settings.country, function=function
    )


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
