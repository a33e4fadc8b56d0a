"""From a visit's results to the draft of its certificate, with what stands against it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date

from sqlalchemy.orm import Session

from calscope.analysis.best_device.left_out import SLIP
from calscope.analysis.conformity.certificate import (
    Certificate,
    Conformity,
    Section,
    Terms,
    function_table,
)
from calscope.analysis.conformity.obstacles import (
    OUT_OF_TOLERANCE,
    SHOWED_AN_OVERLOAD,
    Obstacle,
    obstacles_to,
)
from calscope.errors import CalscopeError, located
from calscope.models.calibrations import CalibrationRow
from calscope.models.certificates import Agreement
from calscope.models.mapping.calibrations import stored_calibration
from calscope.models.mapping.correction_functions import as_function
from calscope.models.mapping.notices import notices_in
from calscope.models.mapping.standard_uses import chain_of
from calscope.models.results import Evaluation, calibration_states
from calscope.notices import Notice, NoticeKind
from calscope.readers.readings.block_readings import OVERLOAD, OVERLOAD_TURNED
from calscope.readers.workspace.lab_file import LabFile
from calscope.readers.workspace.logo import read_logo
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
    agreements: list["SectionAgreements"]
    """One for each section."""
    obstacles: list[Obstacle]
    """Issuing it despite these takes a recorded reason."""
    warnings: list[Notice]


@dataclass(frozen=True, kw_only=True)
class SectionAgreements:
    """The records of the order and the specification that a section was made to."""

    order: Agreement | None
    specification: Agreement | None


@dataclass(frozen=True, kw_only=True)
class _SectionDraft:
    section: Section
    agreements: SectionAgreements
    obstacles: list[Obstacle]
    warnings: list[Notice]


def draft_certificate(
    session: Session,
    workspace: Workspace,
    rows: Sequence[CalibrationRow],
    settings: LabFile,
    agreements: Agreements,
    amends: str = "",
) -> Draft:
    """Make the certificate of a visit's calibrations, to their order and the scope of their day."""
    drafts = [_draft_section(session, workspace, row, settings, agreements, amends) for row in rows]
    _require_one_order(drafts)
    _require_a_requirement(drafts)
    is_accredited = any(draft.section.is_accredited for draft in drafts)
    certificate = Certificate(
        laboratory=settings.letterhead,
        country=settings.country,
        logo=read_logo(workspace.root, settings.logo),
        sections=[replace(draft.section, is_beside_accredited=is_accredited) for draft in drafts],
    )
    obstacles = [obstacle for draft in drafts for obstacle in draft.obstacles]
    obstacles += guard.other_accreditation_number(session, certificate)
    return Draft(
        certificate=certificate,
        agreements=[draft.agreements for draft in drafts],
        obstacles=list(dict.fromkeys(obstacles)),
        warnings=_each_said_once(warning for draft in drafts for warning in draft.warnings),
    )


def _require_one_order(drafts: Sequence[_SectionDraft]) -> None:
    first = drafts[0].section
    for draft in drafts[1:]:
        if draft.section.order.particulars != first.order.particulars:
            raise CalscopeError(
                f"the calibrations {first.calibration}, by {first.method.id}, and "
                f"{draft.section.calibration}, by {draft.section.method.id}, have different orders",
                "Give the visit one order, or make a certificate of each with `method`.",
                arguments=["method"],
            )


def _require_a_requirement(drafts: Sequence[_SectionDraft]) -> None:
    judged = [draft for draft in drafts if draft.section.conformity]
    if judged and not any(
        draft.section.conformity.applies for draft in judged if draft.section.conformity
    ):
        specification = judged[0].agreements.specification
        raise CalscopeError(
            "no requirement applies to any calibrated point",
            "Check the requirements' ranges, methods and labels.",
            file=specification.path if specification else "",
        )


def _draft_section(
    session: Session,
    workspace: Workspace,
    row: CalibrationRow,
    settings: LabFile,
    agreements: Agreements,
    amends: str,
) -> _SectionDraft:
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
    section = _with_function(composition, evaluation)

    left_out = left_out_of(session, method, evaluation.version_id, row)
    warnings = notices_in(row) + composition.evaluated.warnings
    warnings += [point.warning(method) for point in left_out if point.reason != SLIP]
    near_miss = None if order_row else agreements.near_miss(row)
    if near_miss:
        warnings.append(near_miss)
    warnings += _further_warnings(session, row, composition, now_at(settings).date())

    obstacles = obstacles_to(
        section,
        unapproved_keys=composition.unapproved_keys,
        provisional_reasons=evaluation.provisional_reasons,
        slips=[point.finding(method) for point in left_out if point.reason == SLIP],
        without_repeatability=composition.evaluated.points_without_repeatability,
    )
    obstacles += guard.obstacles_in_records(workspace, session, row, section.standards, amends)
    if section.conformity and any(each.kind in (OVERLOAD, OVERLOAD_TURNED) for each in warnings):
        obstacles.append(SHOWED_AN_OVERLOAD())
    if in_hindsight := Hindsight(session).method_of(evaluation):
        later = compose(session, replace(sources, method=in_hindsight)).section
        if change := changed_verdict(figures_of(section), figures_of(later)):
            obstacles.append(OUT_OF_TOLERANCE(change=change))
        else:
            warnings.append(SINCE_OUT_OF_TOLERANCE())
    return _SectionDraft(
        section=section,
        agreements=SectionAgreements(order=order_row, specification=specification_row),
        obstacles=obstacles,
        warnings=warnings,
    )


def _further_warnings(
    session: Session, row: CalibrationRow, composition: Composition, today: date
) -> list[Notice]:
    """Give those about its twins, its points, its accreditation and its decisions."""
    section = composition.section
    warnings = [pair.warning for pair in open_twins(session, row.id)]
    for index in range(len(section.results.points)):
        warnings += composition.evaluated.budget.notices(index)
    if section.is_accredited:
        warnings += accreditation.warnings_on_accreditation(session, row, today)
    elif section.order.accredited:
        warnings += accreditation.why_not_accredited(session, row)
    if section.conformity and section.conformity.rule:
        warnings += _warnings_on_decisions(section.conformity)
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


def _with_function(composition: Composition, evaluation: Evaluation) -> Section:
    section = composition.section
    if evaluation.correction.failure:
        return section
    fitted = as_function(evaluation.correction, evaluation)
    return replace(section, function=function_table(fitted, section.results, composition.guard))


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
