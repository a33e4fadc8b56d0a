"""The long lists, a page at a time. Each takes the same few queries however long it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

from sqlalchemy import ColumnElement, GenerativeSelect, Select, func, or_, select
from sqlalchemy.orm import InstrumentedAttribute, Session, undefer

from calscope.errors import NotFound
from calscope.models.audit import AuditEvent
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.runs import RefusalRow, Run
from calscope.models.scope import Revision
from calscope.services.workspace.laboratory import Laboratory

Item = TypeVar("Item")


@dataclass(frozen=True)
class Window:
    """Which page of a list is wanted."""

    offset: int = 0
    limit: int = 100


@dataclass(frozen=True)
class Page(Generic[Item]):
    items: Sequence[Item]
    total: int
    """How many items the whole list has."""
    offset: int
    limit: int


@dataclass(frozen=True)
class InstrumentSummary:
    name: str
    methods: list[str]
    calibrations: int
    """How many are in use."""
    latest: date


def page_of(items: Sequence[Item], window: Window) -> Page[Item]:
    """Cut a page from a list that is in memory already."""
    shown = items[window.offset : window.offset + window.limit]
    return Page(items=shown, total=len(items), offset=window.offset, limit=window.limit)


def _load_page(lab: Laboratory, query: Select[Item], window: Window) -> Page[Item]:
    with lab.transaction() as session:
        total = _count(session, query)
        items = session.scalars(query.offset(window.offset).limit(window.limit)).all()
    return Page(items=items, total=total, offset=window.offset, limit=window.limit)


def _count(session: Session, query: GenerativeSelect) -> int:
    return session.scalar(select(func.count()).select_from(query.order_by(None).subquery())) or 0


def _holding(words: str, *columns: InstrumentedAttribute[str]) -> list[ColumnElement[bool]]:
    """The conditions that each of the words stands in one of the columns, in any case."""
    conditions = []
    for word in words.split():
        in_each_column = [column.icontains(word, autoescape=True) for column in columns]
        conditions.append(or_(*in_each_column))
    return conditions


def calibrations(
    lab: Laboratory, window: Window, instrument: str = "", method: str = ""
) -> Page[CalibrationRow]:
    """List the calibrations, in use or not, the newest first."""
    query = select(CalibrationRow).order_by(CalibrationRow.date.desc(), CalibrationRow.id.desc())
    if instrument:
        query = query.filter_by(instrument=instrument)
    if method:
        query = query.filter_by(method_id=method)
    return _load_page(lab, query, window)


def instruments(lab: Laboratory, window: Window, words: str = "") -> Page[InstrumentSummary]:
    """List the instruments by name. `words` are sought in names, methods and customers."""
    conditions = _holding(
        words, CalibrationRow.instrument, CalibrationRow.method_id, CalibrationRow.customer
    )
    query = (
        select(
            CalibrationRow.instrument,
            func.array_agg(CalibrationRow.method_id.distinct()).label("methods"),
            func.count().filter(CalibrationRow.state == CURRENT).label("calibrations"),
            func.max(CalibrationRow.date).label("latest"),
        )
        .where(*conditions)
        .group_by(CalibrationRow.instrument)
        .order_by(CalibrationRow.instrument)
    )
    with lab.transaction() as session:
        total = _count(session, query)
        rows = session.execute(query.offset(window.offset).limit(window.limit)).all()
    items = [
        InstrumentSummary(
            name=row.instrument,
            methods=row.methods,
            calibrations=row.calibrations,
            latest=row.latest,
        )
        for row in rows
    ]
    return Page(items=items, total=total, offset=window.offset, limit=window.limit)


def revisions(lab: Laboratory, window: Window) -> Page[Revision]:
    """List the scope's revisions, the newest first."""
    return _load_page(lab, select(Revision).order_by(Revision.number.desc()), window)


def runs(lab: Laboratory, window: Window) -> Page[Run]:
    """List the runs, the newest first."""
    return _load_page(lab, select(Run).order_by(Run.id.desc()), window)


def run_numbered(lab: Laboratory, number: int) -> tuple[Run, Sequence[RefusalRow]]:
    """Load one run with its warnings, and the files that it refused."""
    with lab.transaction() as session:
        run = session.get(Run, number, options=[undefer(Run.warnings)])
        if run is None:
            raise NotFound(f"there is no run {number}")
        refused = select(RefusalRow).filter_by(run_id=number).order_by(RefusalRow.id)
        return run, session.scalars(refused).all()


def audit_log(lab: Laboratory, window: Window, words: str = "") -> Page[AuditEvent]:
    """List the events that hold all the `words`, the newest first."""
    conditions = _holding(
        words, AuditEvent.actor, AuditEvent.action, AuditEvent.subject, AuditEvent.reason
    )
    query = select(AuditEvent).where(*conditions).order_by(AuditEvent.id.desc())
    return _load_page(lab, query, window)
