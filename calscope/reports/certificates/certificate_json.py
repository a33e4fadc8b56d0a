"""A certificate's figures as JSON. An issued certificate is stored with them."""

import datetime
from typing import Self

from calscope.analysis.conformity.certificate import Certificate, Conformity, Section
from calscope.analysis.conformity.judgement import Finding
from calscope.analysis.conformity.visit import final_probability, final_verdict
from calscope.reports.calibrations.results_json import ResultHeading
from calscope.reports.standards.standard_json import UsedStandard
from calscope.reports.toolkit.json_text import JsonModel, Number


class BorrowedRepeatability(JsonModel):
    """The repeatability of a point that was read once, taken from repeats elsewhere."""

    s: Number
    """The standard deviation, in the readings' unit."""
    dof: Number
    """Its degrees of freedom."""
    source: str
    """other-points, same-instrument or other-instruments."""
    calibrations: list[int]
    """The other calibrations that it comes from."""

    @classmethod
    def at(cls, section: Section, index: int) -> Self | None:
        for borrowed in section.terms.borrowed:
            if borrowed.point == index:
                return cls(
                    s=borrowed.deviation,
                    dof=borrowed.dof,
                    source=borrowed.source,
                    calibrations=list(borrowed.calibrations),
                )
        return None


class CertifiedPoint(JsonModel):
    """One row of a certificate's results."""

    reference: Number
    """The reference value."""
    true_value: Number
    """The reference with the model's corrections."""
    reading: Number
    """The mean reading."""
    value: Number
    """The result, as it is printed."""
    direction: str
    """up, down, cw, ccw or empty."""
    parameter: Number
    """The value of a matrix's second parameter."""
    k: Number
    """The coverage factor."""
    probability: Number
    """The coverage probability."""
    U: Number
    """The expanded uncertainty, as it is printed."""
    cmc: Number
    """The CMC in the same unit; null outside the scope."""
    raised: bool
    """Whether U was raised to the CMC."""
    in_scope: bool
    """Whether the approved scope covers the point."""
    verdict: str | None
    """The worst verdict at the point."""
    probability_of_conformity: Number
    """The least probability of conformity at the point."""
    readings: int
    """n, the number of readings."""
    borrowed_repeatability: BorrowedRepeatability | None
    """Null unless the point was read once, and U has a repeatability from elsewhere."""
    labels: dict[str, str]
    """Its state, channel, range, piece and test, as far as it has them."""
    results: dict[str, Number]
    """Those that the method declares, by name and each in its own unit."""

    @classmethod
    def of(cls, section: Section, index: int) -> Self:
        point = section.results.points[index]
        cmc = point.uncertainty.cmc
        conformity = section.conformity
        return cls(
            reference=point.reference,
            true_value=point.true_value,
            reading=point.reading,
            value=float(point.value),
            direction=point.direction,
            parameter=point.parameter,
            k=point.k,
            probability=point.probability,
            U=float(point.uncertainty.U),
            cmc=None if cmc is None else float(cmc),
            raised=point.uncertainty.is_raised,
            in_scope=cmc is not None,
            verdict=conformity.verdict_at(index) if conformity else None,
            probability_of_conformity=conformity.probability_at(index) if conformity else None,
            readings=point.readings,
            borrowed_repeatability=BorrowedRepeatability.at(section, index),
            labels=dict(point.labels),
            results={each.result.name: each.at(index) for each in section.results.declared},
        )


class JudgedPoint(JsonModel):
    """One requirement's decision at one point."""

    point: int | None
    """The point's number, from 1; null for a characteristic of the whole calibration."""
    value: Number
    """The value that was judged."""
    verdict: str | None
    """Null where the customer asked for no verdict."""
    probability_of_conformity: Number
    """Null for a characteristic that has no uncertainty."""
    limits: tuple[Number, Number]
    """The tolerance limits. A missing one is null."""
    acceptance_limits: tuple[Number, Number] | None
    """Between which a result passes; null if none does, or if no verdict was asked for."""
    guard_band: Number
    """How far the acceptance limits lie inside the tolerance limits."""
    test_uncertainty_ratio: Number
    """Half the tolerance interval over U; null for one limit alone."""

    @classmethod
    def of(cls, finding: Finding, index: int | None, *, has_rule: bool) -> Self:
        decision = finding.decisions[index]
        probability = decision.probability_of_conformity if finding.has_uncertainty else None
        return cls(
            point=None if index is None else index + 1,
            value=decision.value,
            verdict=decision.verdict if has_rule else None,
            probability_of_conformity=probability,
            limits=decision.limits,
            acceptance_limits=decision.acceptance_limits if has_rule else None,
            guard_band=decision.guard_band if has_rule else None,
            test_uncertainty_ratio=decision.test_uncertainty_ratio,
        )


class JudgedRequirement(JsonModel):
    """One requirement of the specification, and how the instrument met it."""

    characteristic: str
    """What the requirement limits."""
    name: str
    """Its name in the specification."""
    verdict: str | None
    """The worst at any point; null where the customer asked for no verdict."""
    points: list[JudgedPoint]
    """The decisions at the points in its range."""

    @classmethod
    def of(cls, finding: Finding, conformity: Conformity) -> Self:
        has_rule = conformity.rule is not None
        return cls(
            characteristic=finding.declared.result.name
            if finding.declared
            else finding.requirement.characteristic,
            name=finding.requirement.name,
            verdict=finding.verdict if has_rule else None,
            points=[
                JudgedPoint.of(finding, index, has_rule=has_rule) for index in finding.decisions
            ],
        )


class SectionFigures(JsonModel):
    """What a certificate states of one calibration."""

    calibration: int
    """The calibration's number."""
    method: str
    """The method's id."""
    state: str
    """as-found, as-left or empty."""
    accredited: bool
    """Whether it claims accreditation, for some of its points at least."""
    revision: int | None
    """The revision of the scope that it was held to, if any."""
    unit: str
    """The unit of the results."""
    result: str
    """Whether the results are errors of indication, their opposites, or something else."""
    declared_results: list[ResultHeading]
    """The label and the unit of each of the points' results."""
    points: list[CertifiedPoint]
    """The results."""
    verdict: str | None
    """The worst verdict on any requirement."""
    probability_of_conformity: Number
    """The least probability of conformity of any requirement."""
    requirements: list[JudgedRequirement]
    """Empty unless the order names a specification."""
    attainable_tolerance: Number
    """The least tolerance that the instrument meets, if the order asks for it."""
    method_version: str
    """The SHA-256 of the method's file."""
    result_number: int | None
    """Which of the calibration's stored results it prints."""

    @classmethod
    def of(cls, section: Section) -> Self:
        results = section.results
        conformity = section.conformity
        requirements = []
        if conformity:
            for finding in conformity.findings:
                requirements.append(JudgedRequirement.of(finding, conformity))
        return cls(
            calibration=section.calibration,
            method=results.method.id,
            state=section.state,
            accredited=section.is_accredited,
            revision=section.revision,
            unit=results.method.unit.symbol,
            result=results.kind,
            declared_results=ResultHeading.all_of(results.method),
            points=[CertifiedPoint.of(section, index) for index in range(len(results.points))],
            verdict=conformity.verdict if conformity else None,
            probability_of_conformity=conformity.probability if conformity else None,
            requirements=requirements,
            attainable_tolerance=None if section.attainable is None else float(section.attainable),
            method_version=section.method_version,
            result_number=section.result_number,
        )


class CertificateFigures(JsonModel):
    """What a certificate states. With several sections, the keys of a lone one are empty."""

    number: str | None
    """Its number; null for a draft."""
    state: str
    """draft or issued."""
    amends: str | None
    """The number of the certificate that it replaces."""
    calibration: int | None
    """The calibration's number."""
    instrument: str
    """What was calibrated."""
    method: str | None
    """The method's id."""
    date: datetime.date
    """The day of the calibration."""
    accredited: bool
    """Whether it claims accreditation, for some of its points at least."""
    revision: int | None
    """The revision of the scope that was in force on that day, if one was."""
    missing: list[str]
    """The keys of the details that ISO/IEC 17025, 7.8, asks for and that nobody has given."""
    unit: str | None
    """The unit of the results."""
    result: str | None
    """Whether the results are errors of indication, their opposites, or something else."""
    points: list[CertifiedPoint]
    """The results."""
    verdict: str | None
    """The verdict on the whole instrument, as it leaves the laboratory."""
    probability_of_conformity: Number
    """The least probability of conformity of the points that this verdict is about."""
    requirements: list[JudgedRequirement]
    """Empty unless the order names a specification."""
    attainable_tolerance: Number
    """The least tolerance that the instrument meets, if the order asks for it."""
    method_version: str | None
    """The SHA-256 of the method's file."""
    result_number: int | None
    """Which of the calibration's stored results it prints."""
    standards: list[UsedStandard]
    """The standards with their certificates, each followed by those above it."""
    due: datetime.date | None
    """The day of the next calibration, if the customer asked for it."""
    sections: list[SectionFigures]
    """One for each method, and for each of its states."""

    @classmethod
    def of(cls, certificate: Certificate) -> Self:
        issue = certificate.issue
        sections = [SectionFigures.of(section) for section in certificate.sections]
        lone = sections[0] if len(sections) == 1 else None
        return cls(
            number=issue.number if issue else None,
            state="issued" if issue else "draft",
            amends=issue.amends if issue and issue.amends else None,
            calibration=lone.calibration if lone else None,
            instrument=certificate.order.instrument,
            method=lone.method if lone else None,
            date=certificate.order.date,
            accredited=certificate.is_accredited,
            revision=certificate.revision,
            missing=certificate.missing,
            unit=lone.unit if lone else None,
            result=lone.result if lone else None,
            points=lone.points if lone else [],
            verdict=final_verdict(certificate.sections),
            probability_of_conformity=final_probability(certificate.sections),
            requirements=lone.requirements if lone else [],
            attainable_tolerance=lone.attainable_tolerance if lone else None,
            method_version=lone.method_version if lone else None,
            result_number=lone.result_number if lone else None,
            standards=[UsedStandard.of(standard) for standard in certificate.standards],
            due=certificate.order.due,
            sections=sections,
        )
