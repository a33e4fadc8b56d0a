"""The register of the issued certificates, and the marks on those that no longer stand."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from calscope.errors import CalscopeError, NotFound, quote
from calscope.models import audit
from calscope.models.calibrations import CURRENT, WITHDRAWN, CalibrationRow
from calscope.models.certificates import (
    IS_IN_FORCE,
    CertificateReview,
    CertificateRow,
    SectionRow,
    has_section,
    newest_reviews,
    with_successors,
)
from calscope.models.database import among
from calscope.models.files import StoredFile
from calscope.models.mapping.notices import notices_in
from calscope.models.settlements import CERTIFICATE, settle, settled_subjects
from calscope.notices import Notice, NoticeKind
from calscope.services.calibrations.find import newest_versions
from calscope.services.scope.publish import restore_file
from calscope.services.workspace.laboratory import Laboratory
from calscope.services.workspace.signature import Signature

TO_BE_AMENDED = NoticeKind(
    "certificate-to-be-amended", "Certificate {number} is to be amended: {reason}."
)
CALIBRATION_SUPERSEDED = NoticeKind("amend-for-superseded", "its calibration is superseded")
CALIBRATION_WITHDRAWN = NoticeKind("amend-for-withdrawn", "its calibration is withdrawn")
REASONS_AND_REASON = NoticeKind("amend-for-several-reasons", "{reasons}; and {reason}")
IN_SECTION = NoticeKind("amend-in-section", "{reason} ({section})")


@dataclass(frozen=True)
class Mark:
    """Why a certificate does not stand as it was issued."""

    reason: Notice
    subject: tuple[str, ...]
    """What a settlement is about: this certificate, this reason and these figures."""
    is_settled: bool


@dataclass(frozen=True)
class IssuedCertificateRecord:
    """An issued certificate, and whether it still stands."""

    row: CertificateRow
    replaced_by: str | None
    """The number of the certificate that amends it."""
    mark: Mark | None

    @property
    def reason_to_amend(self) -> Notice | None:
        return self.mark.reason if self.mark and not self.mark.is_settled else None

    @property
    def warning(self) -> Notice:
        assert self.reason_to_amend is not None
        warning = TO_BE_AMENDED(number=self.row.number, reason=self.reason_to_amend)
        return warning.about(self.row.calibration.path)

    @property
    def state(self) -> str:
        """As the register prints it."""
        if self.replaced_by:
            return f"replaced by {self.replaced_by}"
        if self.mark is None:
            return "in force"
        if self.mark.is_settled:
            return f"settled without an amendment: {self.mark.reason.text}"
        return f"to be amended: {self.mark.reason.text}"


def all_of(reasons: Sequence[Notice]) -> Notice:
    reason = reasons[0]
    for further in reasons[1:]:
        reason = REASONS_AND_REASON(reasons=reason, reason=further)
    return reason


def load_issued(
    session: Session, *conditions: ColumnElement[bool], limit: int | None = None
) -> list[IssuedCertificateRecord]:
    """Load the certificates that meet the conditions, the newest first."""
    rows = session.execute(with_successors().where(*conditions).limit(limit)).all()
    marks = _marks(session, [row for row, successor in rows if successor is None])
    return [
        IssuedCertificateRecord(row=row, replaced_by=successor, mark=marks.get(row.number))
        for row, successor in rows
    ]


def _marks(session: Session, rows: Sequence[CertificateRow]) -> dict[str, Mark]:
    """Mark certificates by the state of their calibrations, and by what their reviews found."""
    if not rows:
        return {}
    newest = newest_versions(
        session, [each.calibration_id for row in rows for each in row.sections]
    )
    query = select(CalibrationRow.id, CalibrationRow.state)
    query = query.where(among(CalibrationRow.id, newest.values()))
    states = dict(session.connection().execute(query).all())
    numbers = [row.number for row in rows]
    reviews = newest_reviews(session, among(CertificateReview.certificate, numbers))
    settled = settled_subjects(session, CERTIFICATE)

    marks = {}
    for row in rows:
        reasons = []
        subject = [row.number]
        for section in row.sections:
            version = newest[section.calibration_id]
            review = reviews.get((row.number, section.position))
            reason, figures = _reason_against(section, version, states[version], review)
            if reason is not None:
                subject += [reason.code, figures]
                reasons.append(in_section(reason, section))
        if reasons:
            marks[row.number] = Mark(
                reason=all_of(reasons), subject=tuple(subject), is_settled=tuple(subject) in settled
            )
    return marks


def _reason_against(
    section: SectionRow, version: int, state: str, review: CertificateReview | None
) -> tuple[Notice | None, str]:
    """Give why a section no longer stands, if it does not, and a hash of the figures that say so.

    `version` is the newest of its calibration, and has that `state`.
    """
    reviewed_version = review.calibration_id if review else section.calibration_id
    if state == WITHDRAWN:
        return CALIBRATION_WITHDRAWN(), ""
    if state != CURRENT or reviewed_version != version:
        return CALIBRATION_SUPERSEDED(), ""
    if review and review.warnings:
        (reason,) = notices_in(review)
        return reason, review.figures
    return None, ""


def in_section(reason: Notice, section: SectionRow) -> Notice:
    if len(section.of.sections) == 1:
        return reason
    calibration = section.calibration
    name = f"{calibration.method_id} {calibration.found_or_left.replace('-', ' ')}".strip()
    return IN_SECTION(reason=reason, section=name)


def list_certificates(lab: Laboratory, instrument: str = "") -> list[IssuedCertificateRecord]:
    """List the certificates of one instrument or of all, and write any missing file again."""
    conditions = []
    if instrument:
        conditions.append(CertificateRow.calibration.has(instrument=instrument))
    with lab.transaction() as session:
        certificates = load_issued(session, *conditions)
        for certificate in certificates:
            for name, sha256 in certificate.row.files.items():
                path = lab.workspace.root / name
                if not path.exists():
                    restore_file(path, session.get_one(StoredFile, sha256).content)
    return certificates


def certificate_file(lab: Laboratory, number: str, kind: str) -> tuple[str, bytes]:
    """Give the name and the stored content of a certificate's file; `kind` is pdf or xml."""
    with lab.transaction() as session:
        row = session.get(CertificateRow, number)
        files = row.files if row else {}
        for name, sha256 in files.items():
            if name.endswith(f".{kind}"):
                return name, session.get_one(StoredFile, sha256).content
    raise NotFound(f"there is no certificate {quote(number)} as {quote(kind)}")


def certificates_to_amend(session: Session) -> list[IssuedCertificateRecord]:
    """List the certificates in force that have a mark which is not settled."""
    faulted = select(CertificateReview.certificate)
    faulted = faulted.where(func.cardinality(CertificateReview.warnings) > 0)
    is_out_of_use = has_section(SectionRow.calibration.has(CalibrationRow.state != CURRENT))
    candidates = load_issued(
        session, IS_IN_FORCE, is_out_of_use | CertificateRow.number.in_(faulted)
    )
    return [certificate for certificate in candidates if certificate.reason_to_amend]


def settle_certificate(lab: Laboratory, number: str, signature: Signature) -> Notice:
    """Record that a marked certificate needs no amendment, and give what its mark said.

    It is marked again if its figures change further.
    """
    with lab.transaction() as session:
        certificates = load_issued(session, CertificateRow.number == number)
        mark = certificates[0].mark if certificates else None
        if mark is None or mark.is_settled:
            raise CalscopeError(
                f"there is no certificate {quote(number)} with a mark to settle",
                "'calscope certificates' lists them, with their marks.",
            )
        event = audit.Event("certificate settled", number, f"{mark.reason}: {signature.note}")
        settle(session, CERTIFICATE, mark.subject, signature.by, event)
    return mark.reason
