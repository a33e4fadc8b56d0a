"""From an issued certificate to its budgets, its method's file and its standards, as they were."""

from dataclasses import dataclass

from calscope.analysis.conformity.certificate import Section
from calscope.errors import CalscopeError
from calscope.models.certificates import CertificateRow
from calscope.notices import Notice, NoticeKind
from calscope.readers.text import decode
from calscope.reports.budgets.budget_text import BudgetSheet
from calscope.services.certificates.compose import Composition, Sources, compose
from calscope.services.certificates.issued import (
    NOT_RECOVERED,
    RECOVERED,
    certificate_numbered,
    prints_the_same,
    sources_as_issued,
)
from calscope.services.certificates.register import IssuedCertificateRecord, load_issued
from calscope.services.workspace.laboratory import Laboratory

NOT_AS_PRINTED = NoticeKind(
    "trace-not-as-printed",
    "These budgets do not give the figures that it prints. Run 'calscope verify'.",
)


@dataclass(frozen=True, kw_only=True)
class SectionTrace:
    section: Section
    """As it comes out of its records."""
    path: str
    """Its readings file, by its name when it was stored."""
    method_file: bytes
    sheet: BudgetSheet

    @property
    def method_text(self) -> str:
        return decode(self.method_file).text


@dataclass(frozen=True, kw_only=True)
class CertificateTrace:
    record: IssuedCertificateRecord
    sections: list[SectionTrace]
    warnings: list[Notice]


def trace_certificate(lab: Laboratory, number: str) -> CertificateTrace:
    sections = []
    warnings = []
    with lab.transaction() as session:
        for row in certificate_numbered(session, number).sections:
            sources = sources_as_issued(session, row)
            if sources is None:
                raise CalscopeError(
                    NOT_RECOVERED(number=number).text.removesuffix("."),
                    "Its PDF and its readings are kept, and 'calscope results' has today's budget.",
                )
            composition = compose(session, sources)
            if row.result_number is None:
                warnings.append(RECOVERED())
            if not prints_the_same(row.content, composition.section):
                warnings.append(NOT_AS_PRINTED())
            sections.append(_traced(sources, composition))
        (record,) = load_issued(session, CertificateRow.number == number)
    return CertificateTrace(
        record=record, sections=sections, warnings=list(dict.fromkeys(warnings))
    )


def _traced(sources: Sources, composition: Composition) -> SectionTrace:
    evaluated = composition.evaluated
    sheet = BudgetSheet(
        method=sources.method.method,
        points=evaluated.budget.linear.points,
        budget=evaluated.budget,
        comparisons=[],
        calibrations=[evaluated.calibration],
        results=[evaluated.results],
        warnings=[],
    )
    return SectionTrace(
        section=composition.section,
        path=sources.calibration.path,
        method_file=sources.method.content,
        sheet=sheet,
    )
