"""Questions to the stored scope. They import no numerics, so that they answer quickly."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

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
from calscope.models.mapping.scope import scope_of
from calscope.models.scope import (
    EntryRow,
    Revision,
    last_approved_by,
    latest_ratings,
    newest_revision,
    revision_in_force,
)
from calscope.readers.quantities import parse_quantity
from calscope.services.workspace.laboratory import Laboratory


@dataclass(frozen=True)
class Lookup:
    """The CMC of one entry at one value."""

    scope: Scope
    entry: Entry
    """With today's status."""
    value: float
    """In the entry's unit."""
    parameter: float | None
    """The value of a matrix's second parameter, in the unit of its bands."""
    row: Subrange | None
    """The printed row that holds the value; None outside the scope."""
    has_expired: bool = False
    """Whether the accreditation under this revision has ended."""

    @property
    def U(self) -> Decimal | None:
        """The CMC in the entry's unit of uncertainty; None outside the scope."""
        return self.row.at(exact(self.value)) if self.row else None

    @property
    def stated(self) -> str:
        """The CMC rounded up, with its unit; empty outside the scope."""
        statement = self.entry.statement
        if self.U is None:
            return ""
        return with_unit(plain(round_up(self.U, statement.digits)), statement.uncertainty_unit)


@dataclass(frozen=True)
class LetterheadChange:
    key: str
    """As in lab.toml."""
    before: object
    after: object


@dataclass(frozen=True)
class Difference:
    """What changed between two revisions."""

    before: Scope | None
    """None if no revision had been approved."""
    after: Scope
    changes: list[Change]

    @property
    def laboratory(self) -> list[LetterheadChange]:
        """The laboratory's details that differ."""
        if self.before is None:
            return []
        old = self.before.laboratory
        new = self.after.laboratory
        details = [
            LetterheadChange("name", old.name, new.name),
            LetterheadChange("address", old.address, new.address),
            LetterheadChange(
                "accreditation_number", old.accreditation_number, new.accreditation_number
            ),
            LetterheadChange("accreditation_body", old.accreditation_body, new.accreditation_body),
            LetterheadChange("translations", old.translations, new.translations),
        ]
        return [detail for detail in details if detail.before != detail.after]


def find_revision(session: Session, number: int | None = None) -> Revision:
    """Find the revision of that number, or by default the newest."""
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
    """Give a revision's entries the status that the last run gave them.

    The entries of a superseded revision stay as they were drafted.
    """
    if scope.state == SUPERSEDED:
        return list(scope.entries)
    rated_revision = scope.revision if scope.state == APPROVED else scope.based_on
    ratings = latest_ratings(session, rated_revision) if rated_revision else {}
    if scope.state == DRAFT:
        entries = list(scope.entries)
    else:
        entries = [_as_approved(entry) for entry in scope.offered]
    rated = []
    for entry in entries:
        rating = ratings.get(entry.method)
        if rating:
            entry = replace(entry, status=rating.status, detail=rating.detail, watch=rating.watch)
        rated.append(entry)
    return rated


def _as_approved(entry: Entry) -> Entry:
    """An approved entry holds until a run rates it. Its stored status was the draft's."""
    if entry.status == CARRIED:
        return entry
    return replace(entry, status=HOLDS, detail="", watch=False)


def offered_today(session: Session, scope: Scope) -> list[Entry]:
    """Give the entries that a revision's document prints, with today's status."""
    offered = {entry.method for entry in scope.offered}
    return [entry for entry in rated_today(session, scope) if entry.method in offered]


def scope_in_force(lab: Laboratory, number: int | None = None) -> tuple[Scope, list[Entry]] | None:
    """Load a revision and its offered entries: by default the approved one, or else the draft."""
    with lab.transaction() as session:
        revision = revision_in_force(session) if number is None else find_revision(session, number)
        if revision is None:
            return None
        scope = scope_of(revision)
        return scope, offered_today(session, scope)


def show_scope(lab: Laboratory, number: int | None = None) -> tuple[Scope, list[Entry]]:
    """Load a revision, by default the newest, and its entries with today's status."""
    with lab.transaction() as session:
        scope = scope_of(find_revision(session, number))
        return scope, rated_today(session, scope)


def difference(session: Session, first: int | None, last: int | None) -> Difference:
    """Compare two revisions.

    By default the later is the newest, and the earlier is the approved revision that the later
    was drafted against.
    """
    after = scope_of(find_revision(session, last))
    if first is None:
        first = after.based_on
    if first is None:
        return Difference(before=None, after=after, changes=changes((), after.offered))
    before = scope_of(find_revision(session, first))
    return Difference(before=before, after=after, changes=changes(before.offered, after.offered))


def diff_scope(lab: Laboratory, first: int | None, last: int | None) -> Difference:
    """Compare two revisions as `difference` does, in a transaction of its own."""
    with lab.transaction() as session:
        return difference(session, first, last)


def _entry_named(session: Session, revision: int, name: str) -> EntryRow:
    """Find an entry by its method, or else by its object. The other entries are not loaded."""
    query = (
        select(EntryRow.position, EntryRow.method_id, EntryRow.object)
        .filter_by(revision=revision)
        .where(EntryRow.status != WITHDRAWN)
    )
    offered = session.execute(query).all()
    matches = [row for row in offered if row.method_id.casefold() == name.casefold()]
    if not matches:
        matches = [row for row in offered if row.object.casefold() == name.casefold()]
    if len(matches) == 1:
        return session.get_one(EntryRow, (revision, matches[0].position))

    cause = f"revision {revision} of the scope has no method {quote(name)}"
    later_revision = session.scalar(
        select(func.max(EntryRow.revision))
        .filter_by(method_id=name)
        .where(EntryRow.revision > revision, EntryRow.status != WITHDRAWN)
    )
    if later_revision:
        raise NotFound(cause, f"The later revision {later_revision} has it.")
    raise NotFound(cause, suggest(name, [row.method_id for row in matches or offered]))


def _offers(session: Session, revision: Revision, method: str) -> bool:
    query = (
        select(EntryRow.position)
        .filter_by(revision=revision.number, method_id=method)
        .where(EntryRow.status != WITHDRAWN)
    )
    return bool(session.scalar(query))


def entry_of(lab: Laboratory, method: str, number: int | None) -> tuple[Scope, Entry]:
    """Load one entry: by default from the revision in force, or else from the newest."""
    with lab.transaction() as session:
        revision = find_revision(session, number)
        if number is None:
            in_force = revision_in_force(session)
            if in_force and _offers(session, in_force, method):
                revision = in_force
        scope = scope_of(revision, [_entry_named(session, revision.number, method)])
        return scope, offered_today(session, scope)[0]


def look_up(
    lab: Laboratory,
    method: str,
    value: str,
    parameter: str | None = None,
    day: date | None = None,
    number: int | None = None,
) -> Lookup:
    """Read the CMC at a value from the printed numbers.

    They are those of the revision of that `number`, or else of the one in force on that `day`.
    """
    with lab.transaction() as session:
        revision = find_revision(session, number)
        if number is None:
            revision = _in_force_on(session, day)
        scope = scope_of(revision, [_entry_named(session, revision.number, method)])
        (entry,) = offered_today(session, scope)
    if scope.state == SUPERSEDED:
        entry = replace(entry, status=SUPERSEDED, detail="", watch=False)
    statement = entry.statement
    if statement.wording:
        cause = f"{entry.method} was imported as text, and says: {statement}"
        raise CalscopeError(cause, "Read it from that.")
    parameter_value = None if parameter is None else _parameter_value(entry, parameter)
    with located(place="VALUE"):
        x = _in_unit(value, statement.unit)
    return Lookup(
        scope=scope,
        entry=entry,
        value=x,
        parameter=parameter_value,
        row=statement.row_at(x, parameter_value),
        has_expired=day is None and scope.has_expired_by(date.today()),
    )


def _in_force_on(session: Session, day: date | None) -> Revision:
    revision = revision_in_force(session, day)
    if revision is None:
        cause = f"no revision of the scope had been approved by {day}"
        if day and last_approved_by(session, day):
            cause = f"the accreditation had expired before {day}"
        raise CalscopeError(cause, "'calscope scope history' lists the approvals.")
    return revision


def _parameter_value(entry: Entry, text: str) -> float:
    if entry.statement.parameter is None:
        raise CalscopeError(
            f"{entry.method} has no second parameter",
            "Leave out `parameter`.",
            arguments=["parameter"],
        )
    try:
        return _in_unit(text, entry.statement.parameter.unit)
    except CalscopeError as error:
        error.place = error.place or "`parameter`"
        error.arguments = [*error.arguments, "parameter"]
        raise


def _in_unit(text: str, unit: str) -> float:
    """Read a value into that unit. A bare number is in it already, and then Pint is not loaded."""
    quantity = parse_quantity(text.strip().removesuffix(f" {unit}"))
    if not quantity.unit.symbol:
        return quantity.magnitude
    return quantity.to(unit_or_scale(unit))


def revision_history(lab: Laboratory) -> list[Revision]:
    """Load all revisions, the oldest first."""
    with lab.transaction() as session:
        return list(session.scalars(select(Revision).order_by(Revision.number)))
