"""What was agreed with customers, and the certificates issued to them. None of it ever changes."""

import datetime
from typing import Any

from sqlalchemy import (
    CheckConstraint,
    ColumnElement,
    ForeignKey,
    Select,
    UniqueConstraint,
    and_,
    exists,
    func,
    select,
)
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, Session, aliased, mapped_column, relationship

from calscope.models.base import Base, Id, Now, StoredNotices, one_of
from calscope.models.calibrations import CalibrationRow
from calscope.models.files import StoredFile
from calscope.models.results import refers_to_result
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
    """That of its first section, which gives the instrument and the day."""
    amends: Mapped[str | None] = mapped_column(ForeignKey("certificate.number"), unique=True)
    revision: Mapped[int | None] = mapped_column(ForeignKey(Revision.number))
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
    sections: Mapped[list["SectionRow"]] = relationship(
        back_populates="of", order_by="SectionRow.position", lazy="selectin"
    )

    @property
    def files(self) -> dict[str, str]:
        """Each path in the workspace, with its hash."""
        name = f"published/certificates/{self.stem}"
        return {f"{name}.pdf": self.pdf, f"{name}.xml": self.xml}


class SectionRow(Base):
    """One calibration on a certificate, with what its figures were made from."""

    __tablename__ = "certificate_section"
    __table_args__ = (refers_to_result(),)

    certificate: Mapped[str] = mapped_column(ForeignKey(CertificateRow.number), primary_key=True)
    position: Mapped[int] = mapped_column(primary_key=True)
    """Counted from 1."""
    calibration_id: Mapped[int] = mapped_column(ForeignKey(CalibrationRow.id), index=True)
    result_number: Mapped[int | None]
    """The calibration's result that it prints. Release 0.1.0 did not record this, or `terms`."""
    order_id: Mapped[int | None] = mapped_column(ForeignKey(Agreement.id))
    specification_id: Mapped[int | None] = mapped_column(ForeignKey(Agreement.id))
    terms: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    """What else its figures depend on; see `mapping/certificates.py`."""

    of: Mapped[CertificateRow] = relationship(back_populates="sections")
    calibration: Mapped[CalibrationRow] = relationship()

    @property
    def content(self) -> dict[str, Any]:
        """Its JSON. A certificate of release 0.1.0 is its own only section."""
        sections: list[dict[str, Any]] = self.of.content.get("sections", [self.of.content])
        return sections[self.position - 1]


class CertificateReview(Base):
    """What was found when a section was held against later results. The newest row counts."""

    __tablename__ = "certificate_review"
    __table_args__ = (refers_to_result(),)

    id: Mapped[Id]
    certificate: Mapped[str] = mapped_column(ForeignKey(CertificateRow.number), index=True)
    calibration_id: Mapped[int]
    result_number: Mapped[int]
    revision: Mapped[int | None]
    """The number of the scope's revision that it was held to."""
    hindsight: Mapped[str]
    """A hash of the standards as their next certificates found them, if any had moved too far."""
    figures: Mapped[str]
    """A hash of the reasons and the figures that were found. A settlement is tied to it."""
    warnings: Mapped[list[str]]
    """Why it is to be amended; empty if it stands."""
    notices: Mapped[StoredNotices]
    position: Mapped[int] = mapped_column(server_default="1")
    """That of the section."""


_amendment = CertificateRow.__table__.alias("amendment")
IS_IN_FORCE = ~exists().where(_amendment.c.amends == CertificateRow.number)
"""The condition that no amendment has replaced a certificate."""


def has_section(*conditions: ColumnElement[bool]) -> ColumnElement[bool]:
    """The condition that a certificate has a section which meets these."""
    return CertificateRow.sections.any(and_(*conditions))


def newest_reviews(
    session: Session, *conditions: ColumnElement[bool]
) -> dict[tuple[str, int], CertificateReview]:
    """Load the newest review of each section that has one, by its certificate and its position."""
    newest = select(func.max(CertificateReview.id))
    newest = newest.group_by(CertificateReview.certificate, CertificateReview.position)
    query = select(CertificateReview).where(CertificateReview.id.in_(newest), *conditions)
    return {(review.certificate, review.position): review for review in session.scalars(query)}


def with_successors() -> Select[CertificateRow, str]:
    """Each certificate, the newest first, with the number of any that has replaced it."""
    later = aliased(CertificateRow)
    query = select(CertificateRow, later.number)
    query = query.outerjoin(later, later.amends == CertificateRow.number)
    return query.order_by(CertificateRow.at.desc(), CertificateRow.number.desc())
