"""Files kept whole, under their SHA-256, and what the inbox held when it was last read."""

from collections.abc import Iterable
from datetime import datetime

from sqlalchemy import CheckConstraint, ForeignKey, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from calscope.models.base import Base
from calscope.models.bulk import copy_rows
from calscope.models.database import among
from calscope.models.fingerprints import sha256_of


class StoredFile(Base):
    __tablename__ = "stored_file"
    __table_args__ = (CheckConstraint("sha256 = encode(sha256(content), 'hex')", name="hash_fits"),)

    sha256: Mapped[str] = mapped_column(primary_key=True)
    content: Mapped[bytes]


class InboxFile(Base):
    """The last accepted content of a path, so that it is read again only if something changed."""

    __tablename__ = "inbox_file"

    path: Mapped[str] = mapped_column(primary_key=True)
    sha256: Mapped[str] = mapped_column(ForeignKey(StoredFile.sha256))
    reader_keys: Mapped[dict[str, str]]
    """For each method in the file, a hash of the settings that the file was read with."""
    calibration_ids: Mapped[list[int]]
    missing_since: Mapped[datetime | None]
    """When a run first found that the file is gone."""
    reader_version: Mapped[int] = mapped_column(server_default="1")


def store_files(session: Session, contents: Iterable[bytes]) -> None:
    """Store those that are not stored yet."""
    by_hash = {sha256_of(content): content for content in contents}
    known = set(session.scalars(select(StoredFile.sha256).where(among(StoredFile.sha256, by_hash))))
    rows = [
        {"sha256": sha256, "content": content}
        for sha256, content in by_hash.items()
        if sha256 not in known
    ]
    copy_rows(session, StoredFile, rows)
