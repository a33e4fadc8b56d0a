"""The answers of `calscope impact` and `calscope trace`."""

import datetime
from pathlib import Path
from typing import Self

from calscope.analysis.standards.history import Recalibration as StandardRecalibration
from calscope.answers.calculators.budget import BudgetPoint
from calscope.answers.certificates.register import IssuedCertificate
from calscope.notices import texts_of
from calscope.reports.standards.standard_json import UsedStandard
from calscope.reports.toolkit.json_text import JsonModel, Number
from calscope.services.certificates.trace import CertificateTrace, SectionTrace
from calscope.services.review import impact as service


class Recalibration(JsonModel):
    """What the standard's next certificate found, where the allowance was tightest."""

    used: str
    """The number of the certificate that results have used."""
    certificate: str
    """The number of the next one."""
    date: datetime.date
    """The date of that."""
    unit: str
    """The unit of the next three keys."""
    at: Number
    """The standard's value."""
    change: Number
    """The later correction less the one that was used."""
    allowance: Number
    """The drift that the budgets counted, with the expanded uncertainty of the change."""
    out_of_tolerance: bool
    """Whether the change is larger than that."""

    @classmethod
    def of(cls, recalibration: StandardRecalibration) -> Self:
        return cls(
            used=recalibration.used.certificate.number,
            certificate=recalibration.later.number,
            date=recalibration.later.date,
            unit=recalibration.used.unit,
            at=recalibration.at,
            change=recalibration.change,
            allowance=recalibration.allowance,
            out_of_tolerance=recalibration.is_out_of_tolerance,
        )


class AffectedCalibration(JsonModel):
    """A calibration in use that rests on the standard."""

    calibration: int
    """Its number."""
    method: str
    """The method's id."""
    instrument: str
    """What was calibrated."""
    date: datetime.date
    """Its day."""
    customer: str
    """From its order or its file; empty if neither names one."""
    through: list[str]
    """The in-house standards between it and the standard, the nearest to it first."""
    shift: Number
    """The largest change of a result over its U; null if there is no next certificate."""

    @classmethod
    def of(cls, affected: service.AffectedCalibration) -> Self:
        row = affected.row
        return cls(
            calibration=row.id,
            method=row.method_id,
            instrument=row.instrument,
            date=row.date,
            customer=affected.customer,
            through=affected.through,
            shift=affected.shift,
        )


class AffectedCertificate(IssuedCertificate):
    """A certificate in force that rests on the standard."""

    customer: str
    """Who has it."""
    new_verdict: str | None
    """Its verdict with what is known of the standard now; null if it gives none."""
    verdict_changes: bool
    """Whether that verdict, or the one at some point, differs from the printed one."""

    @classmethod
    def of_affected(cls, affected: service.AffectedCertificate, workspace_root: Path) -> Self:
        return cls(
            **dict(IssuedCertificate.of(affected.record, workspace_root)),
            customer=affected.customer,
            new_verdict=affected.new_verdict,
            verdict_changes=affected.change is not None,
        )


class AffectedEntry(JsonModel):
    """An entry of the scope in force that rests on the standard."""

    method: str
    """The method's id."""
    revision: int
    """The revision in force."""
    through: list[str]
    """The in-house standards between it and the standard."""
    status: str
    """How the last run rated it."""

    @classmethod
    def of(cls, entry: service.AffectedEntry) -> Self:
        return cls(
            method=entry.method, revision=entry.revision, through=entry.through, status=entry.status
        )


class Impact(JsonModel):
    """All that rests on a standard."""

    standard: str
    """Its id."""
    since: datetime.date | None
    """The first day that was asked for."""
    recalibrations: list[Recalibration]
    """For each of its certificates that was used, what the next one found."""
    calibrations: list[AffectedCalibration]
    """The oldest first."""
    certificates: list[AffectedCertificate]
    """The oldest first."""
    customers: list[str]
    """Those of the calibrations and the certificates."""
    entries: list[AffectedEntry]
    """In the scope's order."""
    warnings: list[str]
    """What could not be judged, and why."""

    @classmethod
    def of(cls, impact: service.Impact, workspace_root: Path) -> Self:
        return cls(
            standard=impact.standard,
            since=impact.since,
            recalibrations=[Recalibration.of(each) for each in impact.recalibrations],
            calibrations=[AffectedCalibration.of(each) for each in impact.calibrations],
            certificates=[
                AffectedCertificate.of_affected(each, workspace_root)
                for each in impact.certificates
            ],
            customers=impact.customers,
            entries=[AffectedEntry.of(entry) for entry in impact.entries],
            warnings=texts_of(impact.warnings),
        )


class TracedSection(JsonModel):
    """The budgets of one calibration on an issued certificate."""

    calibration: int
    """The calibration's number."""
    file: str
    """The readings file, by its name when it was stored."""
    method: str
    """The method's id."""
    method_version: str
    """The SHA-256 of the method's file."""
    method_file: str
    """The text of that file."""
    result_number: int | None
    """Which of the calibration's stored results it prints; null if release 0.1.0 issued it."""
    standards: list[UsedStandard]
    """The standards with their certificates, each followed by those above it."""
    unit: str
    """The unit of the results."""
    points: list[BudgetPoint]
    """The budget at each point. Its U is not yet held to the CMC."""

    @classmethod
    def of_section(cls, trace: SectionTrace) -> "TracedSection":
        section = trace.section
        points = range(len(section.results.points))
        return TracedSection(
            calibration=section.calibration,
            file=trace.path,
            method=section.method.id,
            method_version=section.method_version,
            method_file=trace.method_text,
            result_number=section.result_number,
            standards=[UsedStandard.of(standard) for standard in section.standards],
            unit=trace.sheet.budget.unit.symbol,
            points=[BudgetPoint.of(trace.sheet, point, section.terms.rounding) for point in points],
        )


class TracedCertificate(TracedSection, IssuedCertificate):
    """An issued certificate with its budgets. The keys of a section are those of its first."""

    sections: list[TracedSection]
    """One for each of its calibrations."""
    warnings: list[str]
    """What the records leave open."""

    @classmethod
    def of_trace(cls, trace: CertificateTrace, workspace_root: Path) -> Self:
        sections = [TracedSection.of_section(section) for section in trace.sections]
        return cls(
            **{**dict(IssuedCertificate.of(trace.record, workspace_root)), **dict(sections[0])},
            sections=sections,
            warnings=texts_of(trace.warnings),
        )
