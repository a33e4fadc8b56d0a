"""The value of a parsed cell, with its unit, in decimal arithmetic."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import Enum, auto
from typing import Any

from lark import Token

from calscope.analysis.statements.restating import scale_of
from calscope.analysis.units import Dimension, Unit, combine
from calscope.errors import quote
from calscope.readers.scope.grammar import Node, UnreadableCell

_ONE = Decimal(1)
_HIGHEST_POWER = 30


@dataclass(frozen=True)
class Value:
    """A number with a unit that may be a product of several."""

    number: Decimal
    symbol: str = ""
    scale: Decimal = _ONE
    """The unit's size in coherent SI units."""
    dimension: Dimension = ()
    """Here an angle is a dimension of its own, so that it is never taken for a share."""
    is_share: bool = False
    """Whether it is a share of the measured value."""

    @classmethod
    def of(cls, unit: Unit, number: Decimal = _ONE) -> "Value":
        angle: Dimension = (("angle", 1.0),) if unit.has_angle else ()
        return cls(
            number=number,
            symbol=unit.symbol,
            scale=scale_of(unit),
            dimension=combine(unit.dimension, angle),
        )

    @property
    def is_plain(self) -> bool:
        """Whether it is a bare number."""
        return not (self.symbol or self.is_share)

    def negated(self) -> "Value":
        return replace(self, number=-self.number)

    def times(self, other: "Value") -> "Value":
        dimension = combine(self.dimension, other.dimension)
        return Value(
            number=self.number * other.number,
            symbol="·".join(symbol for symbol in (self.symbol, other.symbol) if symbol),
            scale=self.scale * other.scale,
            dimension=dimension,
            is_share=(self.is_share or other.is_share) and not dimension,
        )

    def raised(self, power: Decimal) -> "Value":
        if abs(power) > _HIGHEST_POWER:
            raise UnreadableCell("unreadable", "it has too high a power")
        return Value(
            number=self.number**power,
            symbol=f"{self.symbol}^{power}" if self.symbol else "",
            scale=self.scale**power,
            dimension=combine((), self.dimension, float(power)),
            is_share=self.is_share,
        )

    def number_in(self, other: "Value") -> Decimal:
        """Give its number in the other's unit, which must be of the same kind."""
        if self.dimension != other.dimension or self.is_plain != other.is_plain:
            cause = f"{_unit_in_words(self)} does not go with {_unit_in_words(other)}"
            raise UnreadableCell("dimension", cause, "Check the units.")
        return self.number * (self.scale / other.scale).normalize()

    def bare_number(self) -> Decimal:
        """Give its number, and refuse it if it has a unit."""
        return self.number_in(Value(_ONE))


def _unit_in_words(value: Value) -> str:
    return quote(value.symbol) if value.symbol else "a bare number"


class End(Enum):
    """An end of an interval, as it is written. Of ± 10 V the first is −10 V."""

    FIRST = auto()
    LAST = auto()


@dataclass(frozen=True)
class Evaluator:
    """Works out a parsed cell. The kinds of node are the names in `grammar`."""

    value_of_word: Callable[[Token], Value]
    end: End
    """Which end of an interval is wanted."""
    measured_value: Value | None = None
    """What a share is of."""

    def evaluate(self, node: Node) -> Value:
        children: list[Any] = node.children
        match node.data:
            case "number":
                return Value(Decimal(children[0]))
            case "word":
                return self.value_of_word(children[0])
            case "interval":
                return self._end_of_interval(children[0], children[1])
            case "up_to":
                limit = self.evaluate(children[0])
                return limit if self.end is End.LAST else replace(limit, number=Decimal(0))
            case "compared":
                return self.evaluate(children[1])
            case "call":
                return _call(children[0], self.evaluate(children[1]))
            case "root":
                return _call("sqrt", self.evaluate(children[0]))
            case "negative":
                return self.evaluate(children[0]).negated()
            case "either_sign":
                limit = self.evaluate(children[0])
                return limit if self.end is End.LAST else limit.negated()
        left = self.evaluate(children[0])
        right = self.evaluate(children[1])
        return self._operation(str(node.data), left, right)

    def _end_of_interval(self, first: Node, last: Node) -> Value:
        """In 1 to 10 V, the first end has the unit of the last."""
        wanted = self.evaluate(last if self.end is End.LAST else first)
        last_unit = replace(self.evaluate(last), number=_ONE)
        return wanted.times(last_unit) if wanted.is_plain else wanted

    def _operation(self, kind: str, left: Value, right: Value) -> Value:
        match kind:
            case "times":
                return left.times(right)
            case "times_negative":
                return left.times(right.negated())
            case "over":
                return left.times(right.raised(-_ONE))
            case "raised":
                return left.raised(right.bare_number())
        return self._sum(kind, left, right)

    def _sum(self, kind: str, left: Value, right: Value) -> Value:
        """Add, subtract, or add in quadrature. The result has the left term's unit."""
        if left.is_share != right.is_share:
            left = self._as_quantity(left)
            right = self._as_quantity(right)
        a = left.number
        b = right.number_in(left)
        if kind == "quadrature":
            return replace(left, number=(a * a + b * b).sqrt())
        if kind == "add":
            return replace(left, number=a + b)
        return replace(left, number=a - b)

    def _as_quantity(self, value: Value) -> Value:
        """Turn a share into so much of the measured value, as in 0.01 % + 1 mV."""
        if value.is_share and self.measured_value:
            return replace(value.times(self.measured_value), is_share=False)
        return value


def _call(function: str, argument: Value) -> Value:
    match function:
        case "sqrt":
            return argument.raised(Decimal("0.5"))
        case "abs":
            return replace(argument, number=abs(argument.number))
        case "ln":
            return Value(argument.bare_number().ln())
    return Value(argument.bare_number().exp())


def intervals_in(node: Node) -> list[Node]:
    """List the intervals in a cell, those that name no lower limit too."""
    return [subtree for subtree in node.iter_subtrees() if subtree.data in ("interval", "up_to")]


def with_dashes_as_intervals(node: Node) -> Node:
    """Turn each difference into an interval, in place. '0 - 200 mV' has no symbol, so it is one."""
    for subtree in node.iter_subtrees():
        if subtree.data == "subtract":
            subtree.data = "interval"
    return node
