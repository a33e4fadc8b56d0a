"""The answer of `calscope certificates`."""

import datetime
from collections.abc import Iterable
from pathlib import Path
from typing import Self

from calscope.reports.toolkit.json_text import JsonModel
from calscope.services.certificates.register import IssuedCertificateRecord


class IssuedCertificate(JsonModel):
    """One line of the register."""

    number: str
    """The certificate's number."""
    issued: datetime.date
    """The day on which it was issued."""
    authoriser: str
    """Who authorised it."""
    verdict: str | None
    """Its verdict on the instrument, if it gives one."""
    language: str
    """The code of its language."""
    amends: str | None
    """The number of the certificate that it replaces."""
    reason: str
    """What that amendment changes, and why."""
    calibration: int
    """The number of its first calibration."""
    calibrations: list[int]
    """Those of all its calibrations."""
    instrument: str
    """What was calibrated."""
    date: datetime.date
    """The day of the calibration."""
    replaced_by: str | None
    """The number of the certificate that has replaced it."""
    needs_amending: bool
    """Whether it has a mark that is not settled."""
    mark: str | None
    """Why it no longer stands as it was issued, even if that is settled."""
    files: list[Path]
    """Its PDF and its XML."""

    @classmethod
    def of(cls, certificate: IssuedCertificateRecord, workspace_root: Path) -> Self:
        row = certificate.row
        return cls(
            number=row.number,
            issued=row.issued,
            authoriser=row.authoriser,
            verdict=row.verdict,
            language=row.language,
            amends=row.amends,
            reason=row.reason,
            calibration=row.calibration.id,
            calibrations=[section.calibration_id for section in row.sections],
            instrument=row.calibration.instrument,
            date=row.calibration.date,
            replaced_by=certificate.replaced_by,
            needs_amending=certificate.reason_to_amend is not None,
            mark=certificate.mark.reason.text if certificate.mark else None,
            files=[workspace_root / name for name in row.files],
        )


class Register(JsonModel):
    """The certificates that have been issued."""

    certificates: list[IssuedCertificate]
    """The newest first."""

    @classmethod
    def of(cls, certificates: Iterable[IssuedCertificateRecord], workspace_root: Path) -> Self:
        return cls(
            certificates=[IssuedCertificate.of(issued, workspace_root) for issued in certificates]
        )
