"""A certificate's figures as JSON. An issued certificate is stored with them."""

import datetime
from typing import Self

from calscope.analysis.conformity.certificate import Certificate, Conformity
from calscope.analysis.conformity.judgement import Finding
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
    def at(cls, certificate: Certificate, index: int) -> Self | None:
        for borrowed in certificate.terms.borrowed:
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
    """up, down or empty."""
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

    @classmethod
    def of(cls, certificate: Certificate, index: int) -> Self:
        point = certificate.results.points[index]
        cmc = point.uncertainty.cmc
        conformity = certificate.conformity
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
            borrowed_repeatability=BorrowedRepeatability.at(certificate, index),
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
            characteristic=finding.requirement.characteristic,
            name=finding.requirement.name,
            verdict=finding.verdict if has_rule else None,
            points=[
                JudgedPoint.of(finding, index, has_rule=has_rule) for index in finding.decisions
            ],
        )


class CertificateFigures(JsonModel):
    """What a certificate states."""

    number: str | None
    """Its number; null for a draft."""
    state: str
    """draft or issued."""
    amends: str | None
    """The number of the certificate that it replaces."""
    calibration: int
    """The calibration's number."""
    instrument: str
    """What was calibrated."""
    method: str
    """The method's id."""
    date: datetime.date
    """The day of the calibration."""
    accredited: bool
    """Whether it claims accreditation, for some of its points at least."""
    revision: int | None
    """The revision of the scope that was in force on that day, if one was."""
    missing: list[str]
    """The keys of the details that ISO/IEC 17025, 7.8, asks for and that nobody has given."""
    unit: str
    """The unit of the results."""
    result: str
    """Whether the results are errors of indication, their opposites, or something else."""
    points: list[CertifiedPoint]
    """The results."""
    verdict: str | None
    """The verdict on the whole instrument."""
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
    standards: list[UsedStandard]
    """The standards with their certificates, each followed by those above it."""

    @classmethod
    def of(cls, certificate: Certificate) -> Self:
        issue = certificate.issue
        results = certificate.results
        conformity = certificate.conformity
        attainable = certificate.attainable
        requirements = []
        if conformity:
            for finding in conformity.findings:
                requirements.append(JudgedRequirement.of(finding, conformity))
        return cls(
            number=issue.number if issue else None,
            state="issued" if issue else "draft",
            amends=issue.amends if issue and issue.amends else None,
            calibration=certificate.calibration,
            instrument=certificate.order.instrument,
            method=results.method.id,
            date=certificate.order.date,
            accredited=certificate.is_accredited,
            revision=certificate.revision,
            missing=certificate.missing,
            unit=results.method.unit.symbol,
            result=results.kind,
            points=[CertifiedPoint.of(certificate, index) for index in range(len(results.points))],
            verdict=conformity.verdict if conformity else None,
            probability_of_conformity=conformity.probability if conformity else None,
            requirements=requirements,
            attainable_tolerance=None if attainable is None else float(attainable),
            method_version=certificate.method_version,
            result_number=certificate.result_number,
            standards=[UsedStandard.of(standard) for standard in certificate.standards],
        )
