"""Calibrations and their readings, as the files gave them: same digits, same units."""

import datetime
from decimal import Decimal

from sqlalchemy import CheckConstraint, ForeignKey, Index, func, select, text
from sqlalchemy.orm import Mapped, Session, mapped_column

from calscope.models.base import Base, Id, StoredNotices, one_of, same_length
from calscope.models.definitions import MethodRow
from calscope.models.files import StoredFile
from calscope.models.runs import Run

CURRENT = "current"
SUPERSEDED = "superseded"
WITHDRAWN = "withdrawn"


class CalibrationRow(Base):
    """One version of a calibration. Only `state` ever changes, and only away from 'current'."""

    __tablename__ = "calibration"
    __table_args__ = (
        one_of("state", CURRENT, SUPERSEDED, WITHDRAWN),
        one_of("found_or_left", "", "as-found", "as-left"),
        CheckConstraint("instrument <> ''", name="instrument_named"),
        CheckConstraint("readings > 0", name="has_readings"),
        Index(None, "instrument", "date"),
        Index(
            "calibration_counted_once",
            "method_id",
            "instrument",
            "date",
            "digest",
            unique=True,
            postgresql_where=text("state = 'current'"),
        ),
    )

    id: Mapped[Id]
    method_id: Mapped[str] = mapped_column(ForeignKey(MethodRow.id))
    instrument: Mapped[str]
    date: Mapped[datetime.date]
    customer: Mapped[str]
    state: Mapped[str]
    supersedes: Mapped[int | None] = mapped_column(ForeignKey("calibration.id"))
    path: Mapped[str]
    sha256: Mapped[str] = mapped_column(ForeignKey(StoredFile.sha256))
    digest: Mapped[str]
    units: Mapped[dict[str, str]]
    readings: Mapped[int]
    reading_step: Mapped[float]
    """The last decimal place to which the readings were written."""
    warnings: Mapped[list[str]]
    run_id: Mapped[int] = mapped_column(ForeignKey(Run.id))
    notices: Mapped[StoredNotices]
    standard_ids: Mapped[list[str]] = mapped_column(server_default="{}")
    """The standards that its file names, as it spells them."""
    found_or_left: Mapped[str] = mapped_column(server_default="")
    """The instrument's state: as-found, as-left or empty."""
    reader_version: Mapped[int] = mapped_column(server_default="1")


class PointRow(Base):
    """The repeats at one point. Arrays load as fast as rows, in a third of the space."""

    __tablename__ = "point"
    __table_args__ = (
        one_of("direction", "", "up", "down", "cw", "ccw"),
        same_length("reading", "reference", "source_row", "operator"),
        CheckConstraint("cardinality(reading) > 0", name="has_readings"),
    )

    calibration_id: Mapped[int] = mapped_column(ForeignKey(CalibrationRow.id), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    nominal: Mapped[Decimal | None]
    direction: Mapped[str]
    reference: Mapped[list[Decimal]]
    reading: Mapped[list[Decimal]]
    source_row: Mapped[list[int]]
    operator: Mapped[list[str]]
    supplied: Mapped[dict[str, list[str]]]
    """For each name that a column supplied, its value beside each reading."""
    labels: Mapped[dict[str, str]] = mapped_column(server_default="{}")
    columns: Mapped[dict[str, list[str]]] = mapped_column(server_default="{}")
    """The cells of the other columns that the method names."""


def current_counts(session: Session) -> tuple[int, int, int]:
    """Files, calibrations and readings, of current calibrations only."""
    query = select(
        func.count(CalibrationRow.path.distinct()),
        func.count(),
        func.coalesce(func.sum(CalibrationRow.readings), 0),
    ).where(CalibrationRow.state == CURRENT)
    files, calibrations, readings = session.execute(query).one()
    return files, calibrations, readings


HAS_REPEATS = (
    select(PointRow.number)
    .where(PointRow.calibration_id == CalibrationRow.id, func.cardinality(PointRow.reading) > 1)
    .exists()
)
"""The condition that some point of a calibration was read more than once."""
