"""What each method can achieve: its curves, the evidence for them, and the statement.

Revisions of the scope point here, so nothing in these tables is ever changed.
"""

from decimal import Decimal
from typing import Any

from sqlalchemy import CheckConstraint, ForeignKey, TextClause, text
from sqlalchemy.dialects.postgresql import ExcludeConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from calscope.analysis.statements.statement import FORMS, TEXT
from calscope.models.base import Base, Id, StoredNotices, one_of, same_length
from calscope.models.definitions import MethodVersion
from calscope.models.runs import Run


class CapabilityRow(Base):
    __tablename__ = "capability"

    id: Mapped[Id]
    version_id: Mapped[int] = mapped_column(ForeignKey(MethodVersion.id))
    fingerprint: Mapped[str] = mapped_column(unique=True)
    calibration_ids: Mapped[list[int]]
    """All that were considered for the best device."""
    standard_uses: Mapped[list[str]]
    provisional: Mapped[list[str]]
    """The codes of the reasons why it may be too good."""
    why_no_type_a: Mapped[str] = mapped_column("shortfall")
    """Why it has no Type A term; empty if it has one."""
    warnings: Mapped[list[str]]
    run_id: Mapped[int] = mapped_column(ForeignKey(Run.id))
    left_out: Mapped[list[dict[str, Any]]] = mapped_column(server_default="[]")
    """The points that are too far off to count."""
    notices: Mapped[StoredNotices]

    curves: Mapped[list["CurveRow"]] = relationship(order_by="CurveRow.number")


class CurveRow(Base):
    """U(x) over one range and band of the method, and the best existing device behind it."""

    __tablename__ = "curve"
    __table_args__ = (
        same_length("x", "expanded", "ceiling"),
        same_length("scatter_x", "scatter_variance", "scatter_dof"),
        same_length("operators_x", "operators_deviation", "operators_dof", "operators_size"),
        same_length("response_x", "response_values"),
        same_length("resolution_x", "resolution_values"),
    )

    capability_id: Mapped[int] = mapped_column(ForeignKey(CapabilityRow.id), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    """Counted through the bands of the first range, and so on."""
    x: Mapped[list[float]]
    expanded: Mapped[list[float]]
    ceiling: Mapped[list[float]]
    kinks: Mapped[list[float]]
    has_one_k: Mapped[bool]
    instruments: Mapped[list[str]]
    calibration_ids: Mapped[list[int]]
    why_no_type_a: Mapped[str] = mapped_column("shortfall")
    resolution: Mapped[float | None]
    """The coarsest. It holds everywhere if `resolution_x` is empty."""
    scatter_x: Mapped[list[float]]
    scatter_variance: Mapped[list[float]]
    scatter_dof: Mapped[list[float]]
    operators_x: Mapped[list[float]]
    operators_deviation: Mapped[list[float]]
    operators_dof: Mapped[list[float]]
    operators_size: Mapped[list[float]]
    operators_calibration_ids: Mapped[list[int]]
    """Empty unless operators differ."""
    response_x: Mapped[list[float]]
    response_values: Mapped[list[float]]
    """A sensor's readings."""
    supplied: Mapped[dict[str, list[list[float]]]]
    """For each name that the device's files supply, its x and its values."""
    resolution_x: Mapped[list[float]] = mapped_column(server_default="{}")
    resolution_values: Mapped[list[float]] = mapped_column(server_default="{}")
    scatter_calibration_ids: Mapped[list[int]] = mapped_column(server_default="{}")
    studies: Mapped[list[str]] = mapped_column(server_default="{}")
    """The kinds of reproducibility that the readings could have shown."""
    repeatability: Mapped[dict[str, Any] | None]
    """The variance function. Without one, s runs straight between the scatter's points."""
    between_days: Mapped[dict[str, Any] | None]
    """Null unless days differ."""


class StatementRow(Base):
    __tablename__ = "statement"
    __table_args__ = (
        one_of("form", *FORMS, TEXT),
        CheckConstraint("max_excess >= 0 AND digits > 0", name="limits_are_real"),
        CheckConstraint(
            "(form = 'matrix') = (parameter_unit IS NOT NULL)", name="matrix_has_bands"
        ),
    )

    id: Mapped[Id]
    capability_id: Mapped[int | None] = mapped_column(ForeignKey(CapabilityRow.id), unique=True)
    """None if it was imported."""
    form: Mapped[str]
    unit: Mapped[str]
    uncertainty_unit: Mapped[str]
    is_relative: Mapped[bool]
    digits: Mapped[int]
    max_excess: Mapped[float]
    symbol: Mapped[str]
    parameter_label: Mapped[str | None]
    parameter_unit: Mapped[str | None]
    wording: Mapped[list[str]] = mapped_column(server_default="{}")

    capability: Mapped[CapabilityRow] = relationship()
    subranges: Mapped[list["SubrangeRow"]] = relationship(
        order_by="SubrangeRow.number", lazy="subquery"
    )


def _inside(low: str, high: str) -> TextClause:
    """Without its ends, which neighbours share. Null ends make it all numbers."""
    return text(f"numrange({low}, {high}, CASE WHEN {low} = {high} THEN '[]' ELSE '()' END)")


class SubrangeRow(Base):
    __tablename__ = "subrange"
    __table_args__ = (
        CheckConstraint("low <= high AND band_low <= band_high", name="ends_in_order"),
        CheckConstraint("u_low >= 0 AND u_high >= 0", name="uncertainty_not_negative"),
        CheckConstraint("(family IS NULL) = (coefficients IS NULL)", name="formula_is_whole"),
        CheckConstraint("(band_low IS NULL) = (band_high IS NULL)", name="band_is_whole"),
        # A range of one id stands for equality, which spares a laboratory's server btree_gist.
        ExcludeConstraint(
            (text("int4range(statement_id, statement_id, '[]')"), "&&"),
            (_inside("low", "high"), "&&"),
            (_inside("band_low", "band_high"), "&&"),
            name="subrange_no_overlap",
        ),
    )

    statement_id: Mapped[int] = mapped_column(ForeignKey(StatementRow.id), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    low: Mapped[Decimal]
    high: Mapped[Decimal]
    u_low: Mapped[Decimal]
    u_high: Mapped[Decimal]
    excludes_low: Mapped[bool]
    family: Mapped[str | None]
    coefficients: Mapped[list[Decimal] | None]
    of_magnitude: Mapped[bool | None]
    as_q: Mapped[bool | None]
    expression: Mapped[str | None]
    """The formula again, for the SQL views."""
    band_low: Mapped[Decimal | None]
    band_high: Mapped[Decimal | None]
    band_excludes_low: Mapped[bool | None]
