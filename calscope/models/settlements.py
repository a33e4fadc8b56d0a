"""What calscope has pointed out and cannot decide, and how the laboratory has settled it."""

from collections.abc import Sequence

from sqlalchemy import CheckConstraint, ForeignKey, select
from sqlalchemy.orm import Mapped, Session, mapped_column

from calscope.models import audit
from calscope.models.base import Base, Id, one_of
from calscope.models.calibrations import CalibrationRow

# What a settlement is about.
CERTIFICATE = "certificate"
CALIBRATIONS = "calibrations"
INSTRUMENTS = "instruments"


class Twin(Base):
    """Two calibrations that seem to be one, which would then count twice."""

    __tablename__ = "twin"
    __table_args__ = (CheckConstraint("first_id < second_id", name="in_order"),)

    first_id: Mapped[int] = mapped_column(ForeignKey(CalibrationRow.id), primary_key=True)
    second_id: Mapped[int] = mapped_column(ForeignKey(CalibrationRow.id), primary_key=True)


class InstrumentAlias(Base):
    """A name that readings files give to an instrument which goes by another."""

    __tablename__ = "instrument_alias"

    name: Mapped[str] = mapped_column(primary_key=True)
    instrument: Mapped[str]


class Settlement(Base):
    """The decision that something which was pointed out is right as it is.

    The audit log says who decided so, and why.
    """

    __tablename__ = "settlement"
    __table_args__ = (one_of("kind", CERTIFICATE, CALIBRATIONS, INSTRUMENTS),)

    id: Mapped[Id]
    kind: Mapped[str]
    subject: Mapped[list[str]]


def instrument_aliases(session: Session) -> dict[str, str]:
    return {row.name: row.instrument for row in session.scalars(select(InstrumentAlias))}


def twins_subject(first: int, second: int) -> tuple[str, ...]:
    """Give the subject under which two calibrations are settled, in whichever order they come."""
    return tuple(str(number) for number in sorted([first, second]))


def settled_subjects(session: Session, kind: str) -> set[tuple[str, ...]]:
    query = select(Settlement.subject).filter_by(kind=kind)
    return {tuple(subject) for subject in session.scalars(query)}


def settle(
    session: Session, kind: str, subject: Sequence[str], by: str, event: audit.Event
) -> None:
    session.add(Settlement(kind=kind, subject=list(subject)))
    audit.record(session, by, [event])
