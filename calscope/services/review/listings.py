"""The long lists, a page at a time. Each takes the same few queries however long it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sqlalchemy import ColumnElement, Select, func, or_, select
from sqlalchemy.orm import undefer

from calscope.errors import NotFound
from calscope.models.audit import AuditEvent
from calscope.models.calibrations import CURRENT, CalibrationRow
from calscope.models.runs import RefusalRow, Run
from calscope.models.scope import Revision
from calscope.services.workspace.laboratory import Laboratory

T = TypeVar("T")


@dataclass(frozen=True)
class Window:
    offset: int = 0
    limit: int = 100


@dataclass(frozen=True)
class Page(Generic[T]):
    items: Sequence[T]
    total: int
    offset: int
    limit: int


def page_of(items: Sequence[T], window: Window) -> Page[T]:
    shown = items[window.offset : window.offset + window.limit]
    return Page(shown, len(items), window.offset, window.limit)


def _page(lab: Laboratory, query: Select[*tuple[Any, ...]], window: Window) -> Page[Any]:
    with lab.transaction() as session:
        total = session.scalar(select(func.count()).select_from(query.order_by(None).subquery()))
        rows = session.execute(query.offset(window.offset).limit(window.limit)).all()
    items = [row[0] if len(row) == 1 else row for row in rows]
    return Page(items, total or 0, window.offset, window.limit)


def _holding(words: str, *columns: Any) -> list[ColumnElement[bool]]:
    return [or_(*(c.icontains(word, autoescape=True) for c in columns)) for word in words.split()]


def calibrations(
    lab: Laboratory, window: Window, instrument: str = "", method: str = ""
) -> Page[CalibrationRow]:
    row, given = CalibrationRow, {"instrument": instrument, "method_id": method}
    query = select(row).filter_by(**{key: value for key, value in given.items() if value})
    return _page(lab, query.order_by(row.date.desc(), row.id.desc()), window)


def instruments(lab: Laboratory, window: Window, words: str = "") -> Page[Any]:
    row = CalibrationRow
    query = select(
        row.instrument.label("name"),
        func.array_agg(row.method_id.distinct()).label("methods"),
        func.count().filter(row.state == CURRENT).label("calibrations"),
        func.max(row.date).label("latest"),
    ).where(*_holding(words, row.instrument, row.method_id, row.customer))
    return _page(lab, query.group_by(row.instrument).order_by(row.instrument), window)


def revisions(lab: Laboratory, window: Window) -> Page[Revision]:
    return _page(lab, select(Revision).order_by(Revision.number.desc()), window)


def runs(lab: Laboratory, window: Window) -> Page[Run]:
    return _page(lab, select(Run).order_by(Run.id.desc()), window)


def run_numbered(lab: Laboratory, number: int) -> tuple[Run, Sequence[RefusalRow]]:
    with lab.transaction() as session:
        run = session.get(Run, number, options=[undefer(Run.warnings)])
        if run is None:
            raise NotFound(f"there is no run {number}")
        refused = select(RefusalRow).filter_by(run_id=number).order_by(RefusalRow.id)
        return run, session.scalars(refused).all()


def audit_log(lab: Laboratory, window: Window, words: str = "") -> Page[AuditEvent]:
    row = AuditEvent
    query = select(row).where(*_holding(words, row.actor, row.action, row.subject, row.reason))
    return _page(lab, query.order_by(row.id.desc()), window)
