"""The runs of the nightly flow, and what each one refused."""

from datetime import date, datetime
from uuid import UUID

from sqlalchemy import CheckConstraint, ForeignKey, func, select, text
from sqlalchemy.orm import Mapped, Session, mapped_column

from calscope.errors import Busy
from calscope.models.base import Base, Id, Now, one_of
from calscope.models.database import LOCK_SPACE, RUN_LOCK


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
    started_by: Mapped[str] = mapped_column(server_default="")
    stage: Mapped[str] = mapped_column(server_default="")
    done: Mapped[int] = mapped_column(server_default="0")
    total: Mapped[int] = mapped_column(server_default="0")
    outcome: Mapped[str] = mapped_column(server_default="")
    warnings: Mapped[dict[str, list[str]]] = mapped_column(server_default="{}", deferred=True)
    """By file."""
    expiries: Mapped[dict[str, str]] = mapped_column(server_default="{}", deferred=True)
    """The last valid day of each standard."""


class RefusalRow(Base):
    __tablename__ = "refusal"

    id: Mapped[Id]
    run_id: Mapped[int] = mapped_column(ForeignKey(Run.id), index=True)
    file: Mapped[str]
    reason: Mapped[str]


def is_running(session: Session) -> bool:
    """By the lock, because a run that was killed is still on record as running."""
    query = text(
        "SELECT count(*) FROM pg_locks l JOIN pg_database d ON d.oid = l.database "
        "WHERE locktype = 'advisory' AND granted AND datname = current_database() "
        "AND (classid::int, objid::int) = (:space, :key)"
    )
    return bool(session.scalar(query, {"space": LOCK_SPACE, "key": RUN_LOCK}))


def exclude_runs(session: Session) -> None:
    """Keep runs, and others who call this, out until the transaction ends; or refuse."""
    if not session.scalar(select(func.pg_try_advisory_xact_lock(LOCK_SPACE, RUN_LOCK))):
        raise Busy("a run or another approval is in progress", "Wait for it to end.")


def last_run(session: Session) -> Run | None:
    return session.scalar(select(Run).order_by(Run.id.desc()).limit(1))


def standing_refusals(session: Session) -> list[RefusalRow]:
    """Those of the last completed run. Every run tries the refused files again."""
    newest = select(func.max(Run.id)).where(Run.state == "completed").scalar_subquery()
    query = select(RefusalRow).where(RefusalRow.run_id == newest).order_by(RefusalRow.id)
    return list(session.scalars(query))
