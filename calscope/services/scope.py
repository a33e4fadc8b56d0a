"""Questions to the stored scope. They import no numerics, so that they answer quickly."""

from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.scope import Entry, Scope
from calscope.analysis.units import parse_unit
from calscope.errors import CalscopeError, quote, suggest
from calscope.models.scope import Revision, newest_revision, revision_in_force
from calscope.readers.quantities import parse_quantity
from calscope.services.laboratory import Laboratory


@dataclass(frozen=True)
class Lookup:
    scope: Scope
    entry: Entry
    value: float
    """In the entry's unit."""
    U: Decimal | None
    """None outside the scope."""


def _require(revision: Revision | None) -> Revision:
    if revision is None:
        raise CalscopeError(
            "there is no scope yet", "Put a method in methods/, and 'calscope run'."
        )
    return revision


def show_scope(lab: Laboratory, number: int | None = None) -> Scope:
    with lab.transaction() as session:
        newest = _require(newest_revision(session))
        if number is None:
            return newest.as_value()
        if not 1 <= number <= newest.number:
            raise CalscopeError(f"there is no revision {number}", f"The newest is {newest.number}.")
        return session.get_one(Revision, number).as_value()


def look_up(lab: Laboratory, method: str, value: str) -> Lookup:
    """The CMC at a value, read from the printed numbers. A bare number is in the entry's unit."""
    with lab.transaction() as session:
        scope = _require(revision_in_force(session)).as_value()
    entry = next((e for e in scope.entries if e.method.casefold() == method.casefold()), None)
    if entry is None:
        raise CalscopeError(
            f"revision {scope.revision} of the scope has no method {quote(method)}",
            suggest(method, (known.method for known in scope.entries)),
        )
    unit = entry.statement.unit
    quantity = parse_quantity(value.strip().removesuffix(f" {unit}"))
    x = quantity.to(parse_unit(unit)) if quantity.unit.symbol else quantity.magnitude
    return Lookup(scope, entry, x, entry.statement.at(x))
