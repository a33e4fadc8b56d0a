"""What stays pointed out, night after night, until the laboratory has dealt with it."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy.orm import Session

from calscope.models.scope import approved_revision
from calscope.notices import Notice, NoticeKind
from calscope.services.calibrations.instrument_names import alike_names
from calscope.services.calibrations.twins import open_twins
from calscope.services.certificates.register import certificates_to_amend

ACCREDITATION_ENDS = NoticeKind(
    "accreditation-ends",
    "The accreditation expires on {until}. When it is renewed: "
    "calscope scope approve --revision {revision} --until DATE --granted TEXT --by …",
)
ACCREDITATION_HAS_ENDED = NoticeKind(
    "accreditation-has-ended",
    "The accreditation expired on {until}, and later calibrations are not accredited. When it is "
    "renewed: calscope scope approve --revision {revision} --until DATE --granted TEXT --by …",
)

# A reassessment takes months to arrange.
_ACCREDITATION_WARNING_DAYS = 90


@dataclass(frozen=True, kw_only=True)
class Unsettled:
    kind: str
    """accreditation, certificate, twins or instrument."""
    subject: str
    """The revision, the certificate, the file or the instrument that it is about."""
    instrument: str
    notice: Notice


def unsettled(session: Session, today: date) -> list[Unsettled]:
    """List it all, the most pressing first."""
    items = _on_accreditation(session, today)
    for certificate in certificates_to_amend(session):
        items.append(
            Unsettled(
                kind="certificate",
                subject=certificate.row.number,
                instrument=certificate.row.calibration.instrument,
                notice=certificate.warning,
            )
        )
    for pair in open_twins(session):
        second = pair.second
        items.append(
            Unsettled(
                kind="twins", subject=second.path, instrument=second.instrument, notice=pair.warning
            )
        )
    for names in alike_names(session):
        items.append(
            Unsettled(
                kind="instrument", subject=names.later, instrument=names.later, notice=names.warning
            )
        )
    return items


def _on_accreditation(session: Session, today: date) -> list[Unsettled]:
    revision = approved_revision(session)
    until = revision.approval.until if revision and revision.approval else None
    if revision is None or until is None or (until - today).days > _ACCREDITATION_WARNING_DAYS:
        return []
    kind = ACCREDITATION_HAS_ENDED if until < today else ACCREDITATION_ENDS
    notice = kind(until=until, revision=revision.number).about("published/scope-approved.pdf")
    subject = f"Revision {revision.number}"
    return [Unsettled(kind="accreditation", subject=subject, instrument="", notice=notice)]
