"""A reference standard, as the answers that rest on it name it."""

import datetime
from typing import Self

from calscope.analysis.standards.in_use import StandardInUse
from calscope.reports.toolkit.json_text import JsonModel


class UsedStandard(JsonModel):
    """A reference standard, with the certificate that was used."""

    id: str
    """The standard's id."""
    name: str
    """Its name."""
    serial: str
    """Its serial number."""
    certificate: str
    """The number of the certificate."""
    issuer: str
    """Who issued that."""
    date: datetime.date
    """The certificate's date."""
    valid_until: datetime.date
    """Its last valid day."""
    calibration: int | None
    """The laboratory's own calibration, if the standard is calibrated in-house."""
    expired: bool
    """Whether the certificate had expired when it was used."""

    @classmethod
    def of(cls, standard: StandardInUse) -> Self:
        certificate = standard.certificate
        return cls(
            id=standard.id,
            name=standard.name,
            serial=standard.serial,
            certificate=certificate.number,
            issuer=certificate.issuer,
            date=certificate.date,
            valid_until=certificate.valid_until,
            calibration=certificate.calibration,
            expired=standard.is_expired,
        )
