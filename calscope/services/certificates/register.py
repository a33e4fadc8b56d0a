"""The register of the certificates that have been issued."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session, undefer

from calscope.errors import NotFound, quote
from calscope.models.calibrations import CURRENT, SUPERSEDED, WITHDRAWN, CalibrationRow
from calscope.models.certificates import CertificateRow, with_successors
from calscope.models.database import among
from calscope.models.files import StoredFile
from calscope.models.results import Evaluation, PointResult
from calscope.notices import Notice, NoticeKind
from calscope.services.scope.publish import restore_file
from calscope.services.workspace.laboratory import Laboratory

TO_BE_AMENDED = NoticeKind(
    "certificate-to-be-amended", "Certificate {number} is to be amended: {reason}."
)
CALIBRATION_SUPERSEDED = NoticeKind("amend-for-superseded", "its calibration is superseded")
CALIBRATION_WITHDRAWN = NoticeKind("amend-for-withdrawn", "its calibration is withdrawn")
RESULTS_CHANGED = NoticeKind("amend-for-changed-results", "its results have changed since")

# Both are in units of the reported U. Rounding alone stays well inside them.
_LARGEST_SHIFT = 0.25
_LARGEST_NEW_U = 1.2


@dataclass(frozen=True)
class IssuedCertificateRecord:
    """An issued certificate, and whether it still stands."""

    row: CertificateRow
    replaced_by: str | None
    """The number of the certificate that amends it."""
    reason_to_amend: Notice | None

    @property
    def state(self) -> str:
        """As the register prints it."""
        if self.reason_to_amend is not None:
            return f"to be amended: {self.reason_to_amend.text}"
        if self.replaced_by:
            return f"replaced by {self.replaced_by}"
        return "in force"


@dataclass(frozen=True)
class _CurrentResult:
    """The result that is stored for a point today."""

    unit: str
    value: float
    expanded: float


def load_issued(
    session: Session, *conditions: ColumnElement[bool], limit: int | None = None
) -> list[IssuedCertificateRecord]:
    """Load the certificates that meet the conditions, the newest first."""
    query = with_successors().where(*conditions).limit(limit)
    rows = session.execute(query.options(undefer(CertificateRow.content))).all()
    calibrations = {row.calibration_id for row, successor in rows if successor is None}
    results = _current_results(session, calibrations)
    certificates = []
    for row, successor in rows:
        reason = None if successor else _reason_to_amend(row, results[row.calibration_id])
        certificates.append(
            IssuedCertificateRecord(row=row, replaced_by=successor, reason_to_amend=reason)
        )
    return certificates


def _current_results(
    session: Session, calibrations: set[int]
) -> defaultdict[int, list[_CurrentResult]]:
    query = (
        select(PointResult.calibration_id, Evaluation.unit, PointResult.value, PointResult.expanded)
        .join(Evaluation)
        .where(among(PointResult.calibration_id, calibrations))
        .order_by(PointResult.number)
    )
    results = defaultdict(list)
    for point in session.execute(query):
        result = _CurrentResult(unit=point.unit, value=point.value, expanded=point.expanded)
        results[point.calibration_id].append(result)
    return results


def _reason_to_amend(row: CertificateRow, results: list[_CurrentResult]) -> Notice | None:
    """A corrected method or standard recomputes the results that a customer already has."""
    if row.calibration.state == SUPERSEDED:
        return CALIBRATION_SUPERSEDED()
    if row.calibration.state == WITHDRAWN:
        return CALIBRATION_WITHDRAWN()
    for printed, current in zip(row.content["points"], results, strict=False):
        allowed_shift = _LARGEST_SHIFT * printed["U"]
        has_shifted = abs(current.value - printed["value"]) > allowed_shift > 0
        has_grown = current.expanded > _LARGEST_NEW_U * printed["U"]
        if current.unit == row.content["unit"] and (has_shifted or has_grown):
            return RESULTS_CHANGED()
    return None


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


def certificates_to_amend(lab: Laboratory, recomputed: Collection[int] = ()) -> list[Notice]:
    """Warn of certificates that no longer stand.

    It looks only at those whose calibration is out of use, or has just been `recomputed`.
    """
    is_affected = (CalibrationRow.state != CURRENT) | among(CalibrationRow.id, recomputed)
    with lab.transaction() as session:
        certificates = load_issued(session, CertificateRow.calibration.has(is_affected))
    warnings = []
    for certificate in certificates:
        if certificate.reason_to_amend is not None:
            row = certificate.row
            warning = TO_BE_AMENDED(number=row.number, reason=certificate.reason_to_amend)
            warnings.append(warning.about(row.calibration.path))
    return warnings
