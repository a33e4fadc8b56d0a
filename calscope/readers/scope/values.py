"""The value of a parsed cell, with its unit, in decimal arithmetic."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from lark import Token

from calscope.analysis.units import Dimension, Unit, combine
from calscope.errors import quote
from calscope.readers.scope.grammar import Fault, Node

_ONE = Decimal(1)
_HIGHEST_POWER = 30


@dataclass(frozen=True)
class Value:
    number: Decimal
    symbol: str = ""
    scale: Decimal = _ONE
    dimension: Dimension = ()
    is_share: bool = False
    """Of the measured value."""

    @classmethod
    def of(cls, unit: Unit, number: Decimal = _ONE) -> "Value":
        angle = (("angle", 1.0),) * unit.has_angle
        return cls(number, unit.symbol, Decimal(repr(unit.scale)), combine(unit.dimension, angle))

    @property
    def is_plain(self) -> bool:
        return not (self.symbol or self.is_share)

    def times(self, other: "Value") -> "Value":
        dimension = combine(self.dimension, other.dimension)
        return Value(
            self.number * other.number,
            "·".join(filter(None, (self.symbol, other.symbol))),
            self.scale * other.scale,
            dimension,
            (self.is_share or other.is_share) and not dimension,
        )

    def raised(self, power: Decimal) -> "Value":
        if abs(power) > _HIGHEST_POWER:
            raise Fault("unreadable", "it has too high a power")
        return Value(
            self.number**power,
            self.symbol and f"{self.symbol}^{power}",
            self.scale**power,
            combine((), self.dimension, float(power)),
            self.is_share,
        )

    def number_in(self, other: "Value") -> Decimal:
        if self.dimension != other.dimension or self.is_plain != other.is_plain:
            own, its = (quote(v.symbol) if v.symbol else "a bare number" for v in (self, other))
            raise Fault("dimension", f"{own} does not go with {its}", "Check the units.")
        return self.number * (self.scale / other.scale).normalize()


@dataclass(frozen=True)
class Evaluator:
    word: Callable[[Token], Value]
    end: int = 1
    """Which end of an interval is wanted: 0 or 1."""
    whole: Value | None = None
    """What a share is of."""

    def __call__(self, node: Node) -> Value:
        parts: list[Any] = node.children
        match node.data:
            case "number":
                return Value(Decimal(parts[0]))
            case "word":
                return self.word(parts[0])
            case "interval":
                own, last = self(parts[self.end]), self(parts[1])
                return own.times(replace(last, number=_ONE)) if own.is_plain else own
            case "up_to":
                return self(parts[0]) if self.end else replace(self(parts[0]), number=Decimal(0))
            case "compared":
                return self(parts[1])
            case "call":
                return _call(parts[0], self(parts[1]))
        return self._arithmetic(str(node.data), *map(self, parts))

    def _arithmetic(self, kind: str, first: Value, second: Value | None = None) -> Value:
        if second is None:
            if kind == "root":
                return _call("sqrt", first)
            is_negative = kind == "negative" or not self.end
            return replace(first, number=-first.number) if is_negative else first
        match kind:
            case "times":
                return first.times(second)
            case "times_negative":
                return first.times(replace(second, number=-second.number))
            case "over":
                return first.times(second.raised(-_ONE))
            case "raised":
                return first.raised(second.number_in(Value(_ONE)))
        if first.is_share != second.is_share and self.whole:
            first, second = (
                replace(one.times(self.whole), is_share=False) if one.is_share else one
                for one in (first, second)
            )
        a, b = first.number, second.number_in(first)
        number = (a * a + b * b).sqrt() if kind == "quadrature" else a + b * (-1) ** (kind != "add")
        return replace(first, number=number)


def _call(name: str, value: Value) -> Value:
    if name == "sqrt":
        return value.raised(Decimal("0.5"))
    if name == "abs":
        return replace(value, number=abs(value.number))
    number = value.number_in(Value(_ONE))
    return Value(number.ln() if name == "ln" else number.exp())


def intervals_in(node: Node) -> list[Node]:
    return [one for one in node.iter_subtrees() if one.data in ("interval", "up_to")]


def with_dashes_as_intervals(node: Node) -> Node:
    """'0 - 200 mV' has no symbol, so it is no difference."""
    for one in node.iter_subtrees():
        if one.data == "subtract":
            one.data = "interval"
    return node
