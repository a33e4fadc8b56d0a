"""The answers of `calscope read`."""

import datetime
from decimal import Decimal
from typing import TYPE_CHECKING, Self

from calscope.notices import texts_of
from calscope.reports.toolkit.json_text import JsonModel, Number

if TYPE_CHECKING:
    from calscope.readers.standards.dcc import DigitalCertificate
    from calscope.services.calculators.preview import Preview


class PreviewedReadings(JsonModel):
    """How a readings file is understood."""

    unit: str
    """The unit of the references."""
    reading_unit: str
    """The unit of the readings. It differs only for a sensor."""
    readings: list[dict[str, int | float | str]]
    """Each reading's row in the file, and its value for each role that it has."""
    notes: list[str]
    """How the file was read, and any warnings."""

    @classmethod
    def of(cls, preview: "Preview") -> Self:
        readings = []
        for reading in preview.readings:
            readings.append({role: _plain(value) for role, value in reading.items()})
        return cls(
            unit=preview.unit,
            reading_unit=preview.reading_unit,
            readings=readings,
            notes=texts_of(preview.notes),
        )


def _plain(value: int | Decimal | str) -> int | float | str:
    return float(value) if isinstance(value, Decimal) else value


class SupplierPoint(JsonModel):
    """One point of a supplier's certificate."""

    at: Number
    """The standard's value."""
    correction: Number
    """What is added to it."""
    u: Number
    """The standard uncertainty of that."""


class PreviewedCertificate(JsonModel):
    """How a supplier's digital calibration certificate is understood."""

    number: str
    """Its number."""
    issuer: str
    """Who issued it."""
    date: datetime.date
    """The day of the calibration."""
    valid_until: datetime.date | None
    """Its last valid day, if it names one."""
    identifications: list[str]
    """Those of the calibrated item."""
    notes: list[str]
    """How the file was read."""
    unit: str
    """The unit of the points."""
    points: list[SupplierPoint]
    """Its results."""

    @classmethod
    def of(cls, certificate: "DigitalCertificate") -> Self:
        table = certificate.table
        points = []
        for x, correction, u in zip(table.x, table.correction, table.u, strict=True):
            points.append(SupplierPoint(at=x, correction=correction, u=u))
        return cls(
            number=certificate.number,
            issuer=certificate.issuer,
            date=certificate.date,
            valid_until=certificate.valid_until,
            identifications=list(certificate.identifications),
            notes=texts_of(certificate.notes),
            unit=certificate.unit.symbol,
            points=points,
        )
