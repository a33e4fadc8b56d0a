"""Each calibration's results: its budget and its correction function, which are stored together.

Results are appended, and numbered from 1 for each calibration. The newest is the current one, and
a certificate names the one that it printed.
"""

from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import (
    CheckConstraint,
    ColumnElement,
    ForeignKey,
    ForeignKeyConstraint,
    exists,
    select,
)
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, Session, mapped_column, relationship

from calscope.models.base import Base, StoredNotices, same_length
from calscope.models.calibrations import CalibrationRow
from calscope.models.definitions import MethodVersion


def refers_to_result() -> ForeignKeyConstraint:
    return ForeignKeyConstraint(
        ["calibration_id", "result_number"],
        ["evaluation.calibration_id", "evaluation.result_number"],
    )


class Result(Base):
    __abstract__ = True

    calibration_id: Mapped[int] = mapped_column(primary_key=True, sort_order=-1)
    version_id: Mapped[int] = mapped_column(ForeignKey(MethodVersion.id), sort_order=-1)
    fingerprint: Mapped[str] = mapped_column(sort_order=-1)
    unit: Mapped[str] = mapped_column(sort_order=-1)
    reading_unit: Mapped[str] = mapped_column(sort_order=-1)
    failure: Mapped[str | None] = mapped_column(sort_order=-1)
    result_number: Mapped[int] = mapped_column(primary_key=True, sort_order=1)


class Evaluation(Result):
    __tablename__ = "evaluation"
    __table_args__ = (
        ForeignKeyConstraint(["calibration_id"], [CalibrationRow.id]),
        same_length("shared_x", "shared_u", "shared_dof"),
    )

    standard_uses: Mapped[list[str]]
    """For each standard that the method's version names, the one that stood in its place."""
    provisional_reasons: Mapped[list[str]] = mapped_column("flaws")
    """The codes of what is wrong with those standards."""
    shared_x: Mapped[list[float] | None]
    shared_u: Mapped[list[float] | None]
    shared_dof: Mapped[list[float] | None]
    """The uncertainty that all its readings share, along their true values."""

    points: Mapped[list["PointResult"]] = relationship(order_by="PointResult.number", viewonly=True)
    correction: Mapped["Correction"] = relationship(viewonly=True)


class PointResult(Base):
    __tablename__ = "point_result"
    __table_args__ = (
        ForeignKeyConstraint(
            ["calibration_id", "number"], ["point.calibration_id", "point.number"]
        ),
        refers_to_result(),
        # PostgreSQL sorts NaN above infinity, so this keeps both out.
        CheckConstraint(
            "u >= 0 AND expanded >= 0 AND expanded < 'Infinity' AND k > 0 AND dof > 0",
            name="uncertainty_is_real",
        ),
    )

    calibration_id: Mapped[int] = mapped_column(primary_key=True)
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
    result_number: Mapped[int] = mapped_column(primary_key=True)
    results: Mapped[dict[str, Any] | None]
    """Those that the method declares, by name and each in its own unit."""


class Correction(Result):
    """The fit, whose columns are all null if it failed. Bands are computed when asked for."""

    __tablename__ = "correction"
    __table_args__ = (
        refers_to_result(),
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
    form: Mapped[dict[str, Any] | None] = mapped_column(sort_order=2)
    """The function that the method declares, if it is no polynomial."""


_later = Evaluation.__table__.alias("later")
IS_NEWEST = ~exists().where(
    _later.c.calibration_id == Evaluation.calibration_id,
    _later.c.result_number > Evaluation.result_number,
)
"""The condition that an `Evaluation` is its calibration's current one."""

NEWEST_OF_CALIBRATION = (Evaluation.calibration_id == CalibrationRow.id) & IS_NEWEST
"""What joins a calibration to its current results."""


def newest_evaluation(
    session: Session, calibration: int, *conditions: ColumnElement[bool]
) -> Evaluation | None:
    query = select(Evaluation).filter_by(calibration_id=calibration).where(*conditions)
    return session.scalar(query.order_by(Evaluation.result_number.desc()).limit(1))


class CalibrationState(NamedTuple):
    """What decides how a calibration is evaluated, and what its current results came from.

    The last four fields are None if it has no results yet.
    """

    id: int
    method: str
    instrument: str
    day: date
    standard_ids: list[str]
    supersedes: int | None
    fingerprint: str | None
    version_id: int | None
    standard_uses: list[str] | None
    failure: str | None


def calibration_states(
    session: Session, *conditions: ColumnElement[bool]
) -> list[CalibrationState]:
    """Load the state of each calibration that meets the conditions, method by method."""
    query = (
        select(
            CalibrationRow.id,
            CalibrationRow.method_id,
            CalibrationRow.instrument,
            CalibrationRow.date,
            CalibrationRow.standard_ids,
            CalibrationRow.supersedes,
            Evaluation.fingerprint,
            Evaluation.version_id,
            Evaluation.standard_uses,
            Evaluation.failure,
        )
        .outerjoin(Evaluation, NEWEST_OF_CALIBRATION)
        .where(*conditions)
        .order_by(CalibrationRow.method_id, CalibrationRow.id)
    )
    # The columns are in the order of the fields. By their names it takes ten times as long.
    return [CalibrationState._make(row) for row in session.connection().execute(query).all()]
