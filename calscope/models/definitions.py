"""Methods and standards: the immutable versions of their files, and which version is in use."""

from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import ForeignKey, ForeignKeyConstraint, UniqueConstraint, select
from sqlalchemy.orm import Mapped, Session, mapped_column, relationship, synonym

from calscope.models.base import Base, Id, one_of
from calscope.models.files import StoredFile
from calscope.models.runs import Run

# How a version of a method came into use.
EDIT = "edit"
NEW_DATE = "new date"
"""The edit changed `valid_from` alone, and so takes the place of the change before it."""
REEVALUATION = "reevaluation"


class MethodRow(Base):
    __tablename__ = "method"

    id: Mapped[str] = mapped_column(primary_key=True)


class MethodVersion(Base):
    __tablename__ = "method_version"
    __table_args__ = (UniqueConstraint("method_id", "sha256"), UniqueConstraint("method_id", "id"))

    id: Mapped[Id]
    method_id: Mapped[str] = mapped_column(ForeignKey(MethodRow.id))
    sha256: Mapped[str] = mapped_column(ForeignKey(StoredFile.sha256))
    run_id: Mapped[int] = mapped_column(ForeignKey(Run.id))

    name: Mapped[str] = synonym("method_id")
    file: Mapped[StoredFile] = relationship()


class ActiveMethod(Base):
    """A method has a row here while its file is in methods/."""

    __tablename__ = "active_method"
    __table_args__ = (
        ForeignKeyConstraint(
            ["method_id", "version_id"], ["method_version.method_id", "method_version.id"]
        ),
    )

    method_id: Mapped[str] = mapped_column(primary_key=True)
    version_id: Mapped[int]
    path: Mapped[str]

    name: Mapped[str] = synonym("method_id")
    version: Mapped[MethodVersion] = relationship()


class MethodChange(Base):
    """A version's coming into use. In their order, these rows say which one serves which days."""

    __tablename__ = "method_change"
    __table_args__ = (
        one_of("kind", EDIT, NEW_DATE, REEVALUATION),
        ForeignKeyConstraint(
            ["method_id", "version_id"], ["method_version.method_id", "method_version.id"]
        ),
    )

    id: Mapped[Id]
    method_id: Mapped[str]
    version_id: Mapped[int]
    kind: Mapped[str]
    valid_from: Mapped[date | None]
    """The first day whose calibrations it is for; None for all days."""

    version: Mapped[MethodVersion] = relationship()


class StandardRow(Base):
    __tablename__ = "standard"

    id: Mapped[str] = mapped_column(primary_key=True)


class StandardVersion(Base):
    __tablename__ = "standard_version"
    __table_args__ = (
        UniqueConstraint("standard_id", "sha256"),
        UniqueConstraint("standard_id", "id"),
    )

    id: Mapped[Id]
    standard_id: Mapped[str] = mapped_column(ForeignKey(StandardRow.id))
    sha256: Mapped[str] = mapped_column(ForeignKey(StoredFile.sha256))
    run_id: Mapped[int] = mapped_column(ForeignKey(Run.id))

    name: Mapped[str] = synonym("standard_id")
    file: Mapped[StoredFile] = relationship()


class ActiveStandard(Base):
    __tablename__ = "active_standard"
    __table_args__ = (
        ForeignKeyConstraint(
            ["standard_id", "version_id"], ["standard_version.standard_id", "standard_version.id"]
        ),
    )

    standard_id: Mapped[str] = mapped_column(primary_key=True)
    version_id: Mapped[int]
    path: Mapped[str]

    name: Mapped[str] = synonym("standard_id")
    version: Mapped[StandardVersion] = relationship()


Active = ActiveMethod | ActiveStandard


class ActiveFile(NamedTuple):
    name: str
    version_id: int
    path: str
    content: bytes


def active_files(session: Session, table: type[Active], *conditions: Any) -> list[ActiveFile]:
    """The files that are in use, as they were stored, even if they have since been broken."""
    version = table.version.property.mapper.class_
    query = select(table.name, table.version_id, table.path, StoredFile.content)
    query = query.join(table.version).join(version.file).where(*conditions).order_by(table.name)
    return [
        ActiveFile(name=name, version_id=version_id, path=path, content=content)
        for name, version_id, path, content in session.execute(query).all()
    ]
