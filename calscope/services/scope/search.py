"""Can we calibrate this, and how well? And may a certificate state this uncertainty?"""

import re
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from calscope.analysis.rounding import exact
from calscope.analysis.scope.revision import APPROVED, NOT_ACHIEVED, WITHDRAWN, Entry, Scope
from calscope.analysis.statements.restating import conversion_factor, converted
from calscope.analysis.units import Unit, parse_unit, unit_or_scale
from calscope.errors import CalscopeError, located, quote
from calscope.models.mapping.scope import scope_of
from calscope.models.scope import revision_in_force
from calscope.readers.quantities import parse_quantity
from calscope.readers.scope.ranges import Extent, read_range
from calscope.services.scope.lookup import Lookup, find_revision, offered_today
from calscope.services.workspace.laboratory import Laboratory

_EXAMPLE = 'Give one value with its unit, such as "75 mm", "caliper 75 mm" or "5 V at 1 kHz".'
_FIRST_NUMBER = re.compile(r"(?<!\S)[-−+]?[.,]?\d")
_AT_AFTER_A_UNIT = re.compile(r"\d.*[^\d\s]\s+at\b")


@dataclass(frozen=True)
class SearchResult:
    """What the scope in force says about one value."""

    revision: int
    state: str
    lookups: list[Lookup]
    """For each entry in that kind of unit, the best first. Those outside the scope come last."""
    unread: list[str]
    """The entries that were imported as text."""
    expired_on: date | None = None
    """The last day of the accreditation, if that has passed."""

    @property
    def is_unsupported_today(self) -> bool:
        """Whether the last run bore out none of the approved entries that cover the value."""
        statuses = {lookup.entry.status for lookup in self.lookups if lookup.row}
        return self.state == APPROVED and statuses <= {NOT_ACHIEVED, WITHDRAWN}


@dataclass(frozen=True)
class _Question:
    words: str
    """What stands before the value."""
    value: Extent
    parameter: Extent | None
    """The second value of "5 V at 1 kHz"."""


def matches(entry: Entry, words: str) -> bool:
    """Whether each of the words stands somewhere in the entry's texts, in any case."""
    texts = [
        entry.method,
        entry.quantity,
        entry.object,
        entry.document,
        entry.remarks,
        entry.status,
    ]
    whole = " ".join(texts).casefold()
    return all(word in whole for word in words.casefold().split())


def ask(lab: Laboratory, text: str) -> SearchResult:
    """Look a value up in every entry of its kind of unit. Words before it narrow the search."""
    question = _parse_question(text)
    with lab.transaction() as session:
        revision = revision_in_force(session) or find_revision(session)
        scope = scope_of(revision)
        entries = offered_today(session, scope)
    lookups = []
    for entry in entries:
        if matches(entry, question.words) and _can_answer(entry, question):
            lookups.append(_look_up(scope, entry, question))
    if not lookups:
        _refuse_unknown_units(question, text)

    is_over = scope.has_expired_by(date.today())
    lookups = [replace(lookup, has_expired=is_over) for lookup in lookups]
    inside = [lookup for lookup in lookups if lookup.row is not None]
    outside = [lookup for lookup in lookups if lookup.row is None]
    inside.sort(key=lambda lookup: _absolute_cmc(lookup, question.value.unit))
    return SearchResult(
        revision=scope.revision,
        state=scope.state,
        lookups=inside + outside,
        unread=[entry.method for entry in entries if entry.statement.wording],
        expired_on=scope.until if is_over else None,
    )


def _parse_question(text: str) -> _Question:
    not_understood = CalscopeError(f"{quote(text)} is not understood", _EXAMPLE)
    number = _FIRST_NUMBER.search(text)
    if number is None:
        raise not_understood
    try:
        cell = read_range(text[number.start() :], "")
    except (CalscopeError, ArithmeticError):
        raise not_understood from None
    if len(cell.extents) > 1:
        raise not_understood
    (value,) = cell.extents
    if not _is_single_value(value):
        raise not_understood
    if cell.band is not None and not _is_single_value(cell.band):
        raise not_understood
    # An "at" that brought no second value would be taken for the technical atmosphere.
    if cell.band is None and _AT_AFTER_A_UNIT.search(text):
        raise not_understood
    return _Question(words=text[: number.start()], value=value, parameter=cell.band)


def _is_single_value(extent: Extent) -> bool:
    return extent.span.low == extent.span.high


def _refuse_unknown_units(question: _Question, text: str) -> None:
    """A slip of the pen must not be answered with "no"."""
    if not question.value.unit.symbol:
        raise CalscopeError(f"{quote(text)} has no unit", _EXAMPLE)
    parse_unit(question.value.unit.symbol)
    if question.parameter:
        parse_unit(question.parameter.unit.symbol)


def _can_answer(entry: Entry, question: _Question) -> bool:
    """Whether the entry has figures, in the kinds of unit that the question has."""
    statement = entry.statement
    if not _measures_the_same(question.value.unit, statement.unit):
        return False
    if statement.unit and not question.value.unit.symbol:
        return False
    if not statement.subranges:
        return False
    if question.parameter is None:
        return True
    if statement.parameter is None:
        return False
    return _measures_the_same(question.parameter.unit, statement.parameter.unit)


def _measures_the_same(unit: Unit, symbol: str) -> bool:
    return unit_or_scale(symbol).measures == unit.measures


def _look_up(scope: Scope, entry: Entry, question: _Question) -> Lookup:
    statement = entry.statement
    x = _value_in(question.value, statement.unit)
    parameter = None
    if question.parameter and statement.parameter:
        parameter = _value_in(question.parameter, statement.parameter.unit)
    return Lookup(
        scope=scope,
        entry=entry,
        value=x,
        parameter=parameter,
        row=statement.row_at(x, parameter),
    )


def _value_in(extent: Extent, symbol: str) -> float:
    return float(converted(extent.span.high, extent.unit, unit_or_scale(symbol)))


def _absolute_cmc(lookup: Lookup, unit: Unit) -> Decimal:
    """The CMC as an amount in that unit; zero outside the scope."""
    statement = lookup.entry.statement
    in_entry_unit = _in_entry_unit(
        lookup,
        lookup.U or Decimal(0),
        statement.uncertainty_unit,
        is_relative=statement.is_relative,
    )
    return in_entry_unit * conversion_factor(unit_or_scale(statement.unit), unit)


def _in_entry_unit(
    lookup: Lookup, uncertainty: Decimal, symbol: str, *, is_relative: bool
) -> Decimal:
    """An uncertainty in the unit `symbol`, or in that share of the value, in the entry's unit."""
    unit = unit_or_scale(symbol)
    if is_relative:
        return uncertainty * exact(unit.scale) * abs(exact(lookup.value))
    return uncertainty * conversion_factor(unit, unit_or_scale(lookup.entry.statement.unit))


def is_acceptable(lookup: Lookup, uncertainty: str) -> bool:
    """Whether an approved scope covers the value, and this U is not below its CMC.

    A bare number is in the entry's unit of uncertainty. A U in % or ppm is a share of the value,
    unless the entry itself measures a ratio and states an absolute U.
    """
    statement = lookup.entry.statement
    with located(place="U"):
        quantity = parse_quantity(uncertainty)
        symbol = quantity.unit.symbol or statement.uncertainty_unit
        is_share = False
        if symbol and unit_or_scale(symbol).is_ratio:
            is_share = statement.is_relative or not unit_or_scale(statement.unit).is_ratio
        given = _in_entry_unit(lookup, exact(quantity.magnitude), symbol, is_relative=is_share)
    was_approved = lookup.scope.state == APPROVED or lookup.scope.approval is not None
    cmc = _absolute_cmc(lookup, unit_or_scale(statement.unit))
    is_accredited = was_approved and not lookup.has_expired
    return is_accredited and lookup.row is not None and exact(float(given)) >= exact(float(cmc))
