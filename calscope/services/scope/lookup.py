"""Questions to the stored scope. They import no numerics, so that they answer quickly."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.analysis.rounding import exact, plain, round_up, with_unit
from calscope.analysis.scope.revision import (
    APPROVED,
    CARRIED,
    DRAFT,
    HOLDS,
    SUPERSEDED,
    WITHDRAWN,
    Change,
    Entry,
    Scope,
    changes,
)
from calscope.analysis.statements.rows import Subrange
from calscope.analysis.units import unit_or_scale
from calscope.errors import CalscopeError, NotFound, located, quote, suggest
from calscope.models.scope import (
    EntryRow,
    Revision,
    latest_ratings,
    newest_revision,
    revision_in_force,
)
from calscope.readers.quantities import parse_quantity
from calscope.services.workspace.laboratory import Laboratory


@dataclass(frozen=True)
class Lookup:
    scope: Scope
    entry: Entry
    """With today's status."""
    value: float
    parameter: float | None
    """In the entry's units."""
    row: Subrange | None
    """None outside the scope."""

    @property
    def U(self) -> Decimal | None:
        return self.row.at(exact(self.value)) if self.row else None

    @property
    def stated(self) -> str:
        """Rounded up, with its unit; empty outside the scope."""
        statement = self.entry.statement
        if self.U is None:
            return ""
        return with_unit(plain(round_up(self.U, statement.digits)), statement.uncertainty_unit)

    def as_json(self) -> dict[str, Any]:
        scope, entry, statement = self.scope, self.entry, self.entry.statement
        return {
            "method": entry.method,
            "value": self.value,
            "unit": statement.unit,
            "parameter": self.parameter,
            "in_scope": self.U is not None,
            "U": self.U,
            "uncertainty_unit": statement.uncertainty_unit,
            "provisional": bool(entry.provisional),
            "status": entry.status,
            "watch": entry.watch,
            "revision": scope.revision,
            "state": scope.state,
        }


@dataclass(frozen=True)
class Difference:
    before: Scope | None
    after: Scope
    changes: list[Change]

    @property
    def laboratory(self) -> list[str]:
        """The keys of lab.toml that differ."""
        old = vars(self.before.laboratory) if self.before else None
        return [
            key for key, value in vars(self.after.laboratory).items() if old and old[key] != value
        ]

    def as_json(self) -> dict[str, Any]:
        changed = [
            {
                "method": change.method,
                "change": change.kind,
                "keys": change.keys,
                "before": change.before and str(change.before.statement),
                "after": change.after and str(change.after.statement),
            }
            for change in self.changes
        ]
        head = {"from": self.before and self.before.revision, "to": self.after.revision}
        return head | {"laboratory": self.laboratory, "changes": changed}


def find_revision(session: Session, number: int | None = None) -> Revision:
    """By default the newest."""
    newest = newest_revision(session)
    if newest is None:
        raise NotFound("there is no scope yet", "Put a method in methods/, and 'calscope run'.")
    if number is None:
        return newest
    last = session.scalar(select(func.max(Revision.number))) or 0
    if not 1 <= number <= last:
        raise NotFound(f"there is no revision {number}", f"The newest is {last}.")
    return session.get_one(Revision, number)


def rated_today(session: Session, scope: Scope) -> list[Entry]:
    """Its entries with the status of the last run; a superseded one's, as they were drafted."""
    if scope.state == SUPERSEDED:
        return list(scope.entries)
    against = scope.revision if scope.state == APPROVED else scope.based_on
    ratings = latest_ratings(session, against) if against else {}
    entries = (
        scope.entries
        if scope.state == DRAFT
        else (
            e if e.status == CARRIED else replace(e, status=HOLDS, detail="", watch=False)
            for e in scope.offered
        )
    )
    return [
        replace(entry, status=row.status, detail=row.detail, watch=row.watch)
        if (row := ratings.get(entry.method))
        else entry
        for entry in entries
    ]


def offered_today(session: Session, scope: Scope) -> list[Entry]:
    offered = {entry.method for entry in scope.offered}
    return [entry for entry in rated_today(session, scope) if entry.method in offered]


def scope_in_force(lab: Laboratory, number: int | None = None) -> tuple[Scope, list[Entry]] | None:
    """By default the approved revision, or else the draft."""
    with lab.transaction() as session:
        revision = revision_in_force(session) if number is None else find_revision(session, number)
        scope = revision.as_value() if revision else None
        return (scope, offered_today(session, scope)) if scope else None


def show_scope(lab: Laboratory, number: int | None = None) -> tuple[Scope, list[Entry]]:
    with lab.transaction() as session:
        scope = find_revision(session, number).as_value()
        return scope, rated_today(session, scope)


def difference(session: Session, first: int | None, last: int | None) -> Difference:
    """By default, from the approved revision that the later one was drafted against."""
    after = find_revision(session, last).as_value()
    number = after.based_on if first is None else first
    before = None if number is None else find_revision(session, number).as_value()
    return Difference(before, after, changes(before.offered if before else (), after.offered))


def diff_scope(lab: Laboratory, first: int | None, last: int | None) -> Difference:
    with lab.transaction() as session:
        return difference(session, first, last)


def _in_unit(text: str, unit: str, place: str) -> float:
    """A bare number is in that unit already, and then Pint need not be loaded."""
    with located(place=place):
        quantity = parse_quantity(text.strip().removesuffix(f" {unit}"))
        return quantity.to(unit_or_scale(unit)) if quantity.unit.symbol else quantity.magnitude


def _entry_named(session: Session, revision: int, name: str) -> EntryRow:
    """By its method, or else by its object. The other entries are not loaded."""
    row = EntryRow
    query = select(row.position, row.method_id, row.object).filter_by(revision=revision)
    offered = session.execute(query.where(row.status != WITHDRAWN)).all()
    found = [one for one in offered if one.method_id.casefold() == name.casefold()]
    found = found or [one for one in offered if one.object.casefold() == name.casefold()]
    if len(found) != 1:
        cause = f"revision {revision} of the scope has no method {quote(name)}"
        later = select(func.max(row.revision)).filter_by(method_id=name)
        if number := session.scalar(later.where(row.revision > revision, row.status != WITHDRAWN)):
            raise NotFound(cause, f"The later revision {number} has it.")
        raise NotFound(cause, suggest(name, (one.method_id for one in found or offered)))
    return session.get_one(EntryRow, (revision, found[0].position))


def entry_of(lab: Laboratory, method: str, number: int | None) -> tuple[Scope, Entry]:
    """By default from the revision in force, or else from the draft that adds it."""
    with lab.transaction() as session:
        revision = find_revision(session, number)
        if number is None and (in_force := revision_in_force(session)):
            query = select(EntryRow.position).filter_by(revision=in_force.number, method_id=method)
            is_there = session.scalar(query.where(EntryRow.status != WITHDRAWN))
            revision = in_force if is_there else revision
        scope = revision.as_value([_entry_named(session, revision.number, method)])
        return scope, offered_today(session, scope)[0]


def look_up(
    lab: Laboratory,
    method: str,
    value: str,
    parameter: str | None = None,
    day: date | None = None,
    number: int | None = None,
) -> Lookup:
    """The CMC at a value, read from the printed numbers."""
    with lab.transaction() as session:
        revision = find_revision(session, number)
        if number is None and (revision_then := revision_in_force(session, day)):
            revision = revision_then
        elif number is None:
            cause = f"no revision of the scope had been approved by {day}"
            raise CalscopeError(cause, "'calscope scope history' lists the approvals.")
        scope = revision.as_value([_entry_named(session, revision.number, method)])
        (entry,) = offered_today(session, scope)
    if scope.state == SUPERSEDED:
        entry = replace(entry, status=SUPERSEDED, detail="", watch=False)
    statement, second = entry.statement, None
    if statement.wording:
        cause = f"{entry.method} was imported as text, and says: {statement}"
        raise CalscopeError(cause, "Read it from that.")
    if parameter is not None:
        if statement.parameter is None:
            raise CalscopeError(f"{entry.method} has no second parameter", "Leave out --parameter.")
        second = _in_unit(parameter, statement.parameter.unit, "--parameter")
    x = _in_unit(value, statement.unit, "VALUE")
    return Lookup(scope, entry, x, second, statement.row_at(x, second))


def revision_history(lab: Laboratory) -> list[Revision]:
    with lab.transaction() as session:
        return list(session.scalars(select(Revision).order_by(Revision.number)))
