"""Who did what, when and why. The database lets rows be added, and nothing else."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import CheckConstraint
from sqlalchemy.orm import Mapped, Session

from calscope.models.base import Base, Id, Now
from calscope.models.bulk import copy_rows


class AuditEvent(Base):
    __tablename__ = "audit_event"
    __table_args__ = (CheckConstraint("actor <> '' AND action <> ''", name="says_who_and_what"),)

    id: Mapped[Id]
    at: Mapped[Now]
    actor: Mapped[str]
    action: Mapped[str]
    subject: Mapped[str]
    reason: Mapped[str]


class Event(NamedTuple):
    action: str
    subject: str
    reason: str = ""


def record(session: Session, actor: str, events: Iterable[Event]) -> None:
    rows = [
        {"actor": actor, "action": event.action, "subject": event.subject, "reason": event.reason}
        for event in events
    ]
    copy_rows(session, AuditEvent, rows)
