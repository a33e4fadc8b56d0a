"""The runs of the nightly flow, and what each one refused."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import CheckConstraint, ForeignKey, func, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from calscope.models.base import Base, Id, Now, one_of


class Run(Base):
    __tablename__ = "run"
    __table_args__ = (
        one_of("state", "running", "completed", "failed"),
        CheckConstraint(
            "(state = 'running') = (finished_at IS NULL)", name="finished_unless_running"
        ),
    )

    id: Mapped[Id]
    as_of: Mapped[date]
    state: Mapped[str]
    started_at: Mapped[Now]
    finished_at: Mapped[datetime | None]
    flow_run_id: Mapped[UUID | None]
    failure: Mapped[str | None]


class RefusalRow(Base):
    __tablename__ = "refusal"

    id: Mapped[Id]
    run_id: Mapped[int] = mapped_column(ForeignKey(Run.id), index=True)
    file: Mapped[str]
    reason: Mapped[str]


def last_run(session: Session) -> Run | None:
    return session.scalar(select(Run).order_by(Run.id.desc()).limit(1))


def standing_refusals(session: Session) -> list[RefusalRow]:
    """Those of the last completed run. Every run tries the refused files again."""
    newest = select(func.max(Run.id)).where(Run.state == "completed").scalar_subquery()
    query = select(RefusalRow).where(RefusalRow.run_id == newest).order_by(RefusalRow.id)
    return list(session.scalars(query))
