"""Who may use the site. No password, session key or token is stored, only their hashes."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from calscope.models.base import Base, one_of

VIEWER = "viewer"
METROLOGIST = "metrologist"
APPROVER = "approver"
ROLES = (VIEWER, METROLOGIST, APPROVER)

SESSION = "session"
TOKEN = "token"


class Account(Base):
    __tablename__ = "account"
    __table_args__ = (one_of("role", *ROLES),)

    name: Mapped[str] = mapped_column(primary_key=True)
    role: Mapped[str]
    password_hash: Mapped[str]

    def may(self, role: str) -> bool:
        """Each role includes those before it."""
        return ROLES.index(self.role) >= ROLES.index(role)


class Credential(Base):
    __tablename__ = "credential"
    __table_args__ = (one_of("kind", SESSION, TOKEN),)

    digest: Mapped[str] = mapped_column(primary_key=True)
    account: Mapped[str] = mapped_column(ForeignKey(Account.name, ondelete="CASCADE"))
    kind: Mapped[str]
    expires_at: Mapped[datetime | None]
