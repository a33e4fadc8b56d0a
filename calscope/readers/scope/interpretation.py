"""One way to take the letters of an uncertainty cell, and the statement that it gives.

A letter may be a unit or the symbol of the measured value. Under a wrong interpretation the
dimensions do not agree, and it raises `UnreadableCell`.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from lark import Token

from calscope.analysis.statements.restating import as_row, converted, form_of, share_unit, tidied
from calscope.analysis.statements.rows import Subrange
from calscope.analysis.statements.statement import Statement
from calscope.analysis.units import Unit, find_unit, unit_or_scale
from calscope.errors import quote
from calscope.readers.scope.grammar import (
    FULL_SCALE,
    RELATIVE,
    Node,
    UnreadableCell,
    contains,
    words_of,
)
from calscope.readers.scope.notes import Definition
from calscope.readers.scope.ranges import Extent
from calscope.readers.scope.values import End, Evaluator, Value, intervals_in

PER_MILLION = ("ppb", "ppm")
"""The units that a scope may not use."""

_WRITTEN_AS_RATIO = re.compile("[%‰/]|^pp[mb]$|percent")
# 2L is not twice the length: a term that large has a bare number for its symbol.
_LARGEST_SHARE = Decimal("0.1")
# A number with no unit is taken for a relative U only below this.
_LARGEST_BARE_SHARE = Decimal("0.001")


@dataclass(frozen=True)
class CellContext:
    """What the rest of the row and of the file says about an uncertainty cell."""

    extent: Extent
    """The range that it is for."""
    mark: str
    """The decimal mark."""
    definitions: Mapping[str, Sequence[Definition]]
    """By symbol."""
    unit: str
    """From the column's header, for a cell that has none."""
    is_relative: bool
    """Whether a note says so."""


@dataclass(frozen=True)
class Interpretation:
    """A parsed cell, and which of its words stand for the measured value."""

    context: CellContext
    node: Node
    symbol: str = ""
    """The measured value's. Empty if every word is taken as a unit or a defined constant."""
    symbol_places: frozenset[int] = frozenset()
    """Where in the text it stands. Elsewhere the same letter is a unit."""
    symbol_unit: Unit | None = None
    """The unit in which the symbol is a bare number. None if it is the quantity, with its unit."""

    def statement(self) -> Statement:
        """Give the cell as a statement of one row."""
        is_relative = self._is_relative()
        u_unit = self._unit_of_u(is_relative)
        row = self._row(replace(Value.of(u_unit), is_share=is_relative))
        return Statement(
            unit=self.context.extent.unit.symbol,
            uncertainty_unit=u_unit.symbol,
            subranges=(row,),
            max_excess=0.0,
            digits=_digits_of(row),
            form=form_of([row]),
            is_relative=is_relative,
        )

    def _is_relative(self) -> bool:
        """Say whether the whole cell is a share of the measured value, from one point inside."""
        span = self.context.extent.span
        sample = self._value_at(span.low + (span.high - span.low) * Decimal("0.618"))
        if sample.is_plain and self.context.extent.unit.symbol:
            if sample.number >= _LARGEST_BARE_SHARE:
                raise UnreadableCell("dimension", "it has no unit", "Add it.")
            return True
        return sample.is_share

    def _unit_of_u(self, is_relative: bool) -> Unit:
        """Choose the last unit that the cell names, of those that U can be stated in."""
        range_unit = self.context.extent.unit
        words = [word for word in words_of(self.node) if word.start_pos not in self.symbol_places]
        for word in reversed([self.context.unit, *words]):
            unit = None if word == RELATIVE else find_unit(word)
            if unit is None or not unit.symbol or unit.symbol in PER_MILLION:
                continue
            if is_relative:
                is_suitable = unit.is_ratio
            else:
                is_alike = Value.of(unit).dimension == Value.of(range_unit).dimension
                is_suitable = is_alike and unit.is_ratio == range_unit.is_ratio
            if is_suitable:
                return unit
        if is_relative:
            return unit_or_scale(share_unit(range_unit.symbol))
        return range_unit

    def _row(self, u_unit: Value) -> Subrange:
        span = self.context.extent.span
        if self.symbol and not self.symbol_unit and not u_unit.is_share:
            self._check_slope(u_unit)
        if intervals_in(self.node):
            return Subrange.over(
                span,
                u_low=tidied(self._u_at(span.low, u_unit, End.FIRST)),
                u_high=tidied(self._u_at(span.high, u_unit, End.LAST)),
            )
        row = as_row(lambda x: self._u_at(x, u_unit), span, as_q=contains(self.node, "quadrature"))
        if row is None:
            cause = "its formula is of no family that calscope can store"
            raise UnreadableCell("unreadable", cause)
        return row

    def _check_slope(self, u_unit: Value) -> None:
        """Refuse to take the symbol for the quantity itself, if U would then grow too fast."""
        extent = self.context.extent
        farthest = max(extent.span.low, extent.span.high, key=abs)
        growth_of_u = self._u_at(farthest, u_unit) - self._u_at(farthest / 2, u_unit)
        growth_of_x = Value.of(extent.unit, abs(farthest) / 2).number_in(u_unit)
        if growth_of_u > growth_of_x * _LARGEST_SHARE:
            raise UnreadableCell("dimension", "a term of it has no unit", "Add it.")

    def _u_at(self, x: Decimal, u_unit: Value, end: End = End.LAST) -> Decimal:
        value = self._value_at(x, end)
        if u_unit.is_share:
            value = replace(value, is_share=True)
        return value.number_in(u_unit)

    def _value_at(self, x: Decimal, end: End = End.LAST) -> Value:
        evaluator = Evaluator(
            value_of_word=lambda word: self._value_of_word(word, x),
            end=end,
            measured_value=Value.of(self.context.extent.unit, abs(x)),
        )
        value = evaluator.evaluate(self.node)
        if value.is_plain and self.context.unit:
            header_unit = Token("WORD", self.context.unit, start_pos=-1)
            value = value.times(self._value_of_word(header_unit, x))
        return value

    def _value_of_word(self, word: Token, x: Decimal) -> Value:
        extent = self.context.extent
        if word.start_pos in self.symbol_places:
            if self.symbol_unit:
                return Value(converted(x, extent.unit, self.symbol_unit))
            return Value.of(extent.unit, x)
        if word == RELATIVE:
            return Value(Decimal(1), is_share=True)
        if word == FULL_SCALE:
            return Value.of(extent.unit, max(abs(extent.span.low), abs(extent.span.high)))
        for definition in self.context.definitions.get(word, ()):
            if definition.value is not None and definition.unit:
                return Value.of(definition.unit, definition.value)
        return self._value_of_unit(word)

    def _value_of_unit(self, word: Token) -> Value:
        range_unit = self.context.extent.unit
        unit = unit_or_scale(word) if word == range_unit.symbol else find_unit(word)
        # To Pint a count is 1, and so "2 counts" would be twice the value.
        if unit and unit.is_ratio and unit != range_unit and not _WRITTEN_AS_RATIO.search(word):
            unit = None
        if unit is None:
            cause = f"{quote(word)} is neither a known unit nor a symbol"
            raise UnreadableCell("unreadable", cause)
        # In a range that is itself in %, a % is that unit, unless a note says that U is relative.
        is_share = unit.is_ratio and (self.context.is_relative or not range_unit.is_ratio)
        denominator = find_unit(word.partition("/")[2])
        if is_share and denominator and denominator.dimension not in ((), range_unit.dimension):
            cause = f"{quote(word)} is no share of {quote(range_unit.symbol)}"
            raise UnreadableCell("dimension", cause)
        return replace(Value.of(unit), is_share=is_share)


def _digits_of(row: Subrange) -> int:
    """Count the significant digits of a row's values, as from two to four. A formula has two."""
    if row.formula:
        return 2
    at_low = len(row.u_low.normalize().as_tuple().digits)
    at_high = len(row.u_high.normalize().as_tuple().digits)
    return min(max(2, at_low, at_high), 4)
