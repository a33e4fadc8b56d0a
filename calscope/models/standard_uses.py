"""A standard exactly as a result used it, so that the result can be traced and recomputed."""

import datetime
from typing import Any

from sqlalchemy import CheckConstraint, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from calscope.models.base import Base, one_of, same_length
from calscope.models.calibrations import CalibrationRow
from calscope.models.definitions import StandardVersion


class StandardUse(Base):
    __tablename__ = "standard_use"
    __table_args__ = (
        same_length("x", "correction", "u", "dof"),
        same_length("drift_x", "drift_half_width"),
        one_of("drift_source", "", "history", "stated"),
        CheckConstraint("date <= valid_until", name="dates_in_order"),
    )

    fingerprint: Mapped[str] = mapped_column(primary_key=True)
    version_id: Mapped[int] = mapped_column(ForeignKey(StandardVersion.id))
    """The first version of its file that gave this."""
    standard_id: Mapped[str]
    name: Mapped[str]
    serial: Mapped[str]
    unit: Mapped[str]
    number: Mapped[str]
    issuer: Mapped[str]
    date: Mapped[datetime.date]
    valid_until: Mapped[datetime.date]
    is_expired: Mapped[bool]
    is_adjusted: Mapped[bool]
    calibration_id: Mapped[int | None] = mapped_column(ForeignKey(CalibrationRow.id))
    above: Mapped[list[str]]
    """For an in-house calibration, the fingerprints of the standards that it used."""
    ancestors: Mapped[list[str]]
    provisional_reasons: Mapped[list[str]] = mapped_column("flaws")
    x: Mapped[list[float]]
    correction: Mapped[list[float]]
    u: Mapped[list[float]]
    dof: Mapped[list[float]]
    kinks: Mapped[list[float]]
    relative_u: Mapped[float]
    holds_everywhere: Mapped[bool]
    drift_x: Mapped[list[float]]
    drift_half_width: Mapped[list[float]]
    drift_relative: Mapped[float]
    drift_source: Mapped[str]
    details: Mapped[dict[str, Any] | None]
    """Its coverage factor, and any pieces or data sheet; see `mapping/standard_uses.py`."""
