"""Each calibration's budget and correction function.

They follow from records that never change, so a result whose fingerprint is out of date is
simply replaced. The two are always stored together.
"""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from sqlalchemy import CheckConstraint, ForeignKey, ForeignKeyConstraint, select
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, Session, mapped_column

from calscope.models.base import Base, StoredNotices, same_length
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.database import among
from calscope.models.definitions import MethodVersion


class Result(Base):
    __abstract__ = True

    calibration_id: Mapped[int] = mapped_column(
        ForeignKey(CalibrationRow.id), primary_key=True, sort_order=-1
    )
    version_id: Mapped[int] = mapped_column(ForeignKey(MethodVersion.id), sort_order=-1)
    fingerprint: Mapped[str] = mapped_column(sort_order=-1)
    unit: Mapped[str] = mapped_column(sort_order=-1)
    reading_unit: Mapped[str] = mapped_column(sort_order=-1)
    failure: Mapped[str | None] = mapped_column(sort_order=-1)


class Evaluation(Result):
    __tablename__ = "evaluation"
    __table_args__ = (same_length("shared_x", "shared_u", "shared_dof"),)

    standard_uses: Mapped[list[str]]
    provisional_reasons: Mapped[list[str]] = mapped_column("flaws")
    """The codes of what is wrong with those standards."""
    shared_x: Mapped[list[float] | None]
    shared_u: Mapped[list[float] | None]
    shared_dof: Mapped[list[float] | None]
    """The uncertainty that all its readings share, along their true values."""


class PointResult(Base):
    __tablename__ = "point_result"
    __table_args__ = (
        ForeignKeyConstraint(
            ["calibration_id", "number"], ["point.calibration_id", "point.number"]
        ),
        # PostgreSQL sorts NaN above infinity, so this keeps both out.
        CheckConstraint(
            "u >= 0 AND expanded >= 0 AND expanded < 'Infinity' AND k > 0 AND dof > 0",
            name="uncertainty_is_real",
        ),
    )

    calibration_id: Mapped[int] = mapped_column(
        ForeignKey("evaluation.calibration_id", ondelete="CASCADE"), primary_key=True
    )
    number: Mapped[int] = mapped_column(primary_key=True)
    reference: Mapped[float]
    true_value: Mapped[float]
    """The reference with the model's corrections."""
    reading: Mapped[float]
    readings: Mapped[int]
    value: Mapped[float]
    u: Mapped[float]
    dof: Mapped[float]
    k: Mapped[float]
    expanded: Mapped[float]
    low: Mapped[float]
    high: Mapped[float]
    """The coverage interval."""
    coverage: Mapped[str]
    operators_f: Mapped[float | None]
    operators_p: Mapped[float | None]
    """Of the ANOVA, where several operators read the point."""
    operators_differ: Mapped[bool]
    warnings: Mapped[list[str]]
    notices: Mapped[StoredNotices]


class Correction(Result):
    """The fit, whose columns are all null if it failed. Bands are computed when asked for."""

    __tablename__ = "correction"
    __table_args__ = (
        CheckConstraint("(failure IS NULL) = (coefficients IS NOT NULL)", name="fitted_or_failed"),
        same_length("terms", "coefficients"),
        same_length("ranked_terms", "ranked_inadequacy"),
    )

    is_sensor: Mapped[bool]
    estimator: Mapped[str | None]
    terms: Mapped[list[int] | None]
    centre: Mapped[float | None]
    scale: Mapped[float | None]
    coefficients: Mapped[list[float] | None]
    root: Mapped[list[float] | None]
    residual_sd: Mapped[float | None]
    dof: Mapped[int | None]
    low: Mapped[float | None]
    high: Mapped[float | None]
    weighting: Mapped[dict[str, list[float]] | None] = mapped_column(JSONB(none_as_null=True))
    misfit: Mapped[float | None]
    misfit_dof: Mapped[int | None]
    ranked_terms: Mapped[list[str] | None]
    ranked_inadequacy: Mapped[list[float] | None]


class StoredFingerprint(NamedTuple):
    calibration_id: int
    method: str
    day: date
    fingerprint: str | None
    """None if the calibration has no results yet."""


def stored_fingerprints(session: Session, methods: Collection[str]) -> list[StoredFingerprint]:
    """What the results of these methods' current calibrations were computed from."""
    row = CalibrationRow
    query = (
        select(row.id, row.method_id, row.date, Evaluation.fingerprint)
        .outerjoin(Evaluation)
        .where(row.state == CURRENT, among(row.method_id, methods))
        .order_by(row.method_id, row.id)
    )
    return [
        StoredFingerprint(number, method, day, fingerprint)
        for number, method, day, fingerprint in session.connection().execute(query).all()
    ]
