"""What was agreed with customers, and the certificates issued to them. None of it ever changes."""

import datetime
from typing import Any

from sqlalchemy import CheckConstraint, ForeignKey, Select, UniqueConstraint, select
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, aliased, mapped_column, relationship

from calscope.models.base import Base, Id, Now, one_of
from calscope.models.calibrations import CalibrationRow
from calscope.models.files import StoredFile
from calscope.models.scope import Revision

SPECIFICATION = "specification"
ORDER = "order"


class Agreement(Base):
    """One version of a specification's or an order's file."""

    __tablename__ = "agreement"
    __table_args__ = (one_of("kind", SPECIFICATION, ORDER), UniqueConstraint("path", "sha256"))

    id: Mapped[Id]
    kind: Mapped[str]
    name: Mapped[str]
    """A specification's id, or an order's instrument."""
    date: Mapped[datetime.date | None]
    method: Mapped[str]
    """With the date, which calibration an order is for."""
    path: Mapped[str]
    sha256: Mapped[str] = mapped_column(ForeignKey(StoredFile.sha256))
    recorded_at: Mapped[Now]

    file: Mapped[StoredFile] = relationship()


class CertificateRow(Base):
    __tablename__ = "certificate"
    __table_args__ = (
        CheckConstraint("number <> '' AND authoriser <> ''", name="numbered_and_authorised"),
        CheckConstraint("amends IS NULL OR reason <> ''", name="amended_for_a_reason"),
    )

    number: Mapped[str] = mapped_column(primary_key=True)
    calibration_id: Mapped[int] = mapped_column(ForeignKey(CalibrationRow.id), index=True)
    amends: Mapped[str | None] = mapped_column(ForeignKey("certificate.number"), unique=True)
    revision: Mapped[int | None] = mapped_column(ForeignKey(Revision.number))
    order_id: Mapped[int | None] = mapped_column(ForeignKey(Agreement.id))
    specification_id: Mapped[int | None] = mapped_column(ForeignKey(Agreement.id))
    language: Mapped[str]
    issued: Mapped[datetime.date]
    authoriser: Mapped[str]
    reason: Mapped[str]
    verdict: Mapped[str | None]
    content: Mapped[dict[str, Any]] = mapped_column(JSONB, deferred=True)
    """Its JSON."""
    stem: Mapped[str] = mapped_column(unique=True)
    """Its files' name: the number in lower case, with what a file name cannot hold replaced."""
    pdf: Mapped[str] = mapped_column(ForeignKey(StoredFile.sha256))
    xml: Mapped[str] = mapped_column(ForeignKey(StoredFile.sha256))
    at: Mapped[Now]

    calibration: Mapped[CalibrationRow] = relationship(lazy="joined")

    @property
    def files(self) -> dict[str, str]:
        """Each path in the workspace, with its hash."""
        name = f"published/certificates/{self.stem}"
        return {f"{name}.pdf": self.pdf, f"{name}.xml": self.xml}


def with_successors() -> Select[CertificateRow, str]:
    """Each certificate, the newest first, with the number of any that has replaced it."""
    later = aliased(CertificateRow)
    query = select(CertificateRow, later.number)
    query = query.outerjoin(later, later.amends == CertificateRow.number)
    return query.order_by(CertificateRow.at.desc(), CertificateRow.number.desc())
