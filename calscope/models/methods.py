"""Methods, the immutable versions of their files, and which version is in use."""

from sqlalchemy import ForeignKey, ForeignKeyConstraint, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column, relationship

from calscope.models.base import Base, Id
from calscope.models.files import StoredFile
from calscope.models.runs import Run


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

    version: Mapped[MethodVersion] = relationship()
