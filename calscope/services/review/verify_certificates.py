"""Checks each certificate against a fresh computation from the records that it names."""

from collections.abc import Callable
from functools import partial

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.models.certificates import CertificateRow
from calscope.notices import Notice, NoticeKind, Severity
from calscope.services.certificates.compose import compose
from calscope.services.certificates.issued import (
    NOT_RECOVERED,
    RECOVERED,
    printed_results,
    prints_the_same,
    sources_as_issued,
)
from calscope.services.certificates.register import certificates_to_amend
from calscope.services.review.verification import Verification

FIGURES_DIFFER = NoticeKind(
    "certified-figures-differ", "Its figures differ from a fresh computation."
)
EARLIER_ENGINE = NoticeKind(
    "certificate-of-earlier-release",
    "Certificate {number} was computed by an earlier release, and this one gives other figures.",
    Severity.NOTE,
)


def verify_certificates(
    session: Session, verification: Verification, tell: Callable[[str, int, int], None]
) -> None:
    """Check them all, the amended ones too, and name those that no longer stand."""
    rows = session.scalars(select(CertificateRow).order_by(CertificateRow.at)).all()
    for done, row in enumerate(rows):
        tell("Recomputing the certificates", done, len(rows))
        first = row.sections[0]
        if first.result_number is not None:
            test = partial(_problem, session, row, verification)
            verification.check("certificates", f"certificate {row.number}", test)
        elif sources_as_issued(session, first):
            verification.count("certificates", f"certificate {row.number}", None)
            verification.note(RECOVERED())
        else:
            verification.note(NOT_RECOVERED(number=row.number))
    for certificate in certificates_to_amend(session):
        verification.note(certificate.warning)


def _problem(session: Session, row: CertificateRow, verification: Verification) -> Notice | None:
    for section in row.sections:
        sources = sources_as_issued(session, section)
        assert sources is not None, "it names its result"
        fresh = compose(session, sources).section
        # The figures of a lone section are on record twice.
        records = [section.content, row.content] if len(row.sections) == 1 else [section.content]
        if all(prints_the_same(content, fresh) for content in records):
            continue
        if printed_results(session, section).fingerprint == sources.method.fingerprint:
            return FIGURES_DIFFER()
        verification.note(EARLIER_ENGINE(number=row.number))
    return None
