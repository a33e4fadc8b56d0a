"""Can we calibrate this, and how well? And may a certificate state this uncertainty?"""

import re
from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.rounding import exact
from calscope.analysis.scope.revision import APPROVED, NOT_ACHIEVED, WITHDRAWN, Entry
from calscope.analysis.statements.restating import converted, factor
from calscope.analysis.units import Unit, parse_unit, unit_or_scale
from calscope.errors import CalscopeError, located, quote
from calscope.models.scope import revision_in_force
from calscope.readers.quantities import parse_quantity
from calscope.readers.scope.ranges import Extent, read_range
from calscope.services.scope.lookup import Lookup, find_revision, offered_today
from calscope.services.workspace.laboratory import Laboratory

_EXAMPLE = 'Give one value with its unit, such as "75 mm", "caliper 75 mm" or "5 V at 1 kHz".'


@dataclass(frozen=True)
class Answer:
    revision: int
    state: str
    lookups: list[Lookup]
    """For each entry in that kind of unit, the best first. Those outside the scope come last."""
    unread: list[str]
    """The entries that were imported as text."""

    @property
    def is_in_doubt(self) -> bool:
        statuses = {one.entry.status for one in self.lookups if one.row}
        return self.state == APPROVED and statuses <= {NOT_ACHIEVED, WITHDRAWN}


def matches(entry: Entry, words: str) -> bool:
    texts = entry.method, entry.quantity, entry.object, entry.document, entry.remarks, entry.status
    whole = " ".join(texts).casefold()
    return all(word in whole for word in words.casefold().split())


def _fits(unit: Unit, symbol: str) -> bool:
    own = unit_or_scale(symbol)
    return own.measures == unit.measures


def _in(extent: Extent, symbol: str) -> float:
    return float(converted(extent.span.high, extent.unit, unit_or_scale(symbol)))


def ask(lab: Laboratory, question: str) -> Answer:
    """Words before the value narrow the search."""
    start = re.search(r"(?<!\S)[-−+]?[.,]?\d", question)
    try:
        cell = read_range(question[start.start() if start else 0 :], "")
    except (CalscopeError, ArithmeticError):
        cell = None
    spans = [e.span for e in (*cell.extents, cell.band) if e] if cell else []
    if not (start and cell) or len(cell.extents) > 1 or any(s.low != s.high for s in spans):
        raise CalscopeError(f"{quote(question)} is not understood", _EXAMPLE)
    (value,), band = cell.extents, cell.band
    if band is None and re.search(r"\d.*[^\d\s]\s+at\b", question):  # Not the atmosphere "at".
        raise CalscopeError(f"{quote(question)} is not understood", _EXAMPLE)
    with lab.transaction() as session:
        scope = (revision_in_force(session) or find_revision(session)).as_value()
        entries = offered_today(session, scope)
    found = []
    for entry in (entry for entry in entries if matches(entry, question[: start.start()])):
        statement, own = entry.statement, entry.statement.parameter
        is_alike = _fits(value.unit, statement.unit) and bool(
            value.unit.symbol or not statement.unit
        )
        if is_alike and statement.subranges and (not band or (own and _fits(band.unit, own.unit))):
            x, second = _in(value, statement.unit), _in(band, own.unit) if band and own else None
            found.append(Lookup(scope, entry, x, second, statement.row_at(x, second)))
    if not found and not value.unit.symbol:
        raise CalscopeError(f"{quote(question)} has no unit", _EXAMPLE)
    for extent in () if found else filter(None, (value, band)):
        parse_unit(extent.unit.symbol)  # A slip of the pen must not be answered with "no".
    found.sort(key=lambda one: (one.row is None, _absolute(one, value.unit) if one.row else 0))
    return Answer(
        scope.revision, scope.state, found, [e.method for e in entries if e.statement.wording]
    )


def _absolute(found: Lookup, unit: Unit) -> Decimal:
    statement = found.entry.statement
    return _size(
        found, found.U or Decimal(0), statement.uncertainty_unit, statement.is_relative
    ) * (factor(unit_or_scale(statement.unit), unit))


def _size(found: Lookup, number: Decimal, symbol: str, is_relative: bool) -> Decimal:
    """In the entry's unit."""
    own = unit_or_scale(symbol)
    if is_relative:
        return number * exact(own.scale) * abs(exact(found.value))
    return number * factor(own, unit_or_scale(found.entry.statement.unit))


def is_acceptable(found: Lookup, uncertainty: str) -> bool:
    """Whether an approved scope covers the value, and U is not below its CMC."""
    statement = found.entry.statement
    with located(place="U"):
        given = parse_quantity(uncertainty)
        symbol = given.unit.symbol or statement.uncertainty_unit
        is_ratio = unit_or_scale(symbol).is_ratio
        is_share = is_ratio and (
            statement.is_relative or not unit_or_scale(statement.unit).is_ratio
        )
        size = _size(found, exact(given.magnitude), symbol, is_share and bool(symbol))
    is_in_force = found.scope.state == APPROVED or found.scope.approval is not None
    least = _absolute(found, unit_or_scale(statement.unit))
    return is_in_force and found.row is not None and exact(float(size)) >= exact(float(least))
