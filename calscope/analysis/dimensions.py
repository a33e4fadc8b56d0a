"""Checks an expression's units before any number is computed.

Values in °C and °F enter a model as the numbers that were written, with no 273.15 added. That
is right for sums, differences and coefficients per °C. Where the scale's zero would matter, the
text alone cannot say whether a temperature or a difference was meant, so it is refused.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from calscope.analysis.expression import AGGREGATES, CELSIUS, MPE, Expression
from calscope.analysis.graph import Graph
from calscope.analysis.units import TEMPERATURE, Dimension, Unit, coherent_unit, combine
from calscope.errors import CalscopeError, quote

# Beside a value in °C, fewer kelvins than this are a difference, and more are a temperature.
_LEAST_ABSOLUTE_KELVINS = 50.0
_OFFSET_SCALES = ("°C", "°F")
_OFFSETS_TO_CELSIUS = {"K": -273.15, "°F": -32 * 5 / 9}


@dataclass(frozen=True)
class Kind:
    """What is known of an expression without its data."""

    dimension: Dimension | None = ()
    """None for a bare zero, which suits any unit."""
    number: float | None = None
    """The value, if it is a fixed plain number; a power needs it."""
    is_ratio: bool = False
    degrees: frozenset[str] = frozenset()
    """The temperature units that it was written with."""
    scale: str = ""
    """The temperature scale whose zero its value depends on."""
    level: float = 0.0
    """How many times that zero counts: 1 in t, 0 in t − t0, NaN in a·t."""


def kind_of_value(unit: Unit, magnitude: float = math.inf) -> Kind:
    """Return the kind of a written value, or of data in a unit if no magnitude is given."""
    if not unit.symbol and math.isfinite(magnitude):
        return Kind(dimension=None if magnitude == 0 else (), number=magnitude)
    degrees = frozenset({unit.degrees}) if unit.degrees else frozenset()
    kind = Kind(unit.dimension, is_ratio=unit.is_ratio, degrees=degrees)
    is_large = abs(magnitude * unit.scale) >= _LEAST_ABSOLUTE_KELVINS
    if unit.is_temperature and (unit.degrees in _OFFSET_SCALES or is_large):
        return replace(kind, scale=unit.degrees, level=1.0)
    return kind


def describe(dimension: Dimension | None) -> str:
    """Put a dimension into words, for a refusal."""
    if not dimension:
        return "a plain number"
    return f"a quantity in {coherent_unit(dimension).symbol}"


def infer(node: Expression, names: Mapping[str, Kind], *, is_spread: bool = False) -> Kind:
    """Return the kind of an expression, or refuse it and name the term whose units are wrong."""
    if node.literal is not None:
        return kind_of_value(node.literal.unit, node.literal.magnitude)
    if node.operator == "name":
        return names[node.text]
    kinds = [infer(operand, names, is_spread=is_spread) for operand in node.operands]
    first = kinds[0]
    last = kinds[-1]
    if node.operator in AGGREGATES:
        return _aggregate(node.operator, first)
    if node.operator == MPE:
        return as_difference(first)
    if node.operator == CELSIUS:
        return _in_celsius(node, first)
    if node.operator in ("+", "-", "min", "max"):
        kind = _sum(node, first, last)
    elif node.operator in ("*", "/"):
        kind = _product(node, first, last, is_spread)
    elif node.operator == "**":
        kind = _power(node, first, last)
    elif node.operator == "sqrt":
        kind = _power(node, first, Kind(number=0.5))
    elif node.operator == "neg":
        kind = replace(first, level=-first.level)
    elif node.operator == "abs":
        kind = first
    elif node.operator == "atan2":
        _sum(node, first, last)  # This refuses two quantities of different kinds.
        kind = Kind()
    elif first.dimension:
        raise CalscopeError(
            f"{quote(node.text)} takes {node.operator} of {describe(first.dimension)}",
            "Divide it by a constant in the same unit. For a number of °C, write celsius(t).",
        )
    else:
        kind = Kind()
    return replace(kind, number=_fixed_number(node, kinds))


def as_difference(kind: Kind) -> Kind:
    """Give the kind of a difference between two values of this kind."""
    return Kind(kind.dimension, is_ratio=kind.is_ratio, degrees=kind.degrees)


def _aggregate(operator: str, kind: Kind) -> Kind:
    if operator == "count":
        return Kind()
    if operator in ("stdev", "span"):
        return as_difference(kind)
    if operator == "sum" and kind.scale:
        return replace(kind, number=None, level=math.nan)
    return replace(kind, number=None)


def _in_celsius(node: Expression, kind: Kind) -> Kind:
    """A plain number passes as it is, because a model may be written without units."""
    if kind.dimension and kind.dimension != ((TEMPERATURE, 1.0),):
        cause = f"{quote(node.text)} takes a temperature, and not {describe(kind.dimension)}"
        raise CalscopeError(cause, "Check the name and its unit.")
    if kind.scale and kind.level != 1:
        raise _ambiguous(node, kind.scale)
    return Kind()


def offset_to_celsius(kind: Kind) -> float:
    """Give what makes a number of °C of such a temperature, as it stands inside a model."""
    return _OFFSETS_TO_CELSIUS.get(kind.scale, 0.0)


def _fixed_number(node: Expression, kinds: list[Kind]) -> float | None:
    """Return the node's value if its operands, of these kinds, are all fixed plain numbers."""
    numbers = [kind.number for kind in kinds if kind.number is not None]
    if len(numbers) < len(kinds):
        return None
    graph = Graph()
    operands = [graph.number(number) for number in numbers]
    value = graph.constant(graph.apply(node.operator, *operands))
    if value is None or not math.isfinite(value):
        raise CalscopeError(f"{quote(node.text)} has no finite value", "Check its numbers.")
    return value


def _sum(node: Expression, left: Kind, right: Kind) -> Kind:
    if None not in (left.dimension, right.dimension) and left.dimension != right.dimension:
        remedy = (
            "Give the terms of a sum units of one kind; a number with a unit goes in [constants]."
        )
        if left.scale or right.scale:
            remedy += " In an empirical formula, celsius(t) is the plain number of °C."
        raise CalscopeError(
            f"{quote(node.operands[1].text)} is {describe(right.dimension)}, but "
            f"{quote(node.operands[0].text)} is {describe(left.dimension)}",
            remedy,
        )
    if left.scale and right.scale and left.scale != right.scale:
        raise CalscopeError(
            f"{quote(node.text)} mixes temperatures in {left.scale} and {right.scale}",
            "Write all the temperatures on one scale.",
        )
    if node.operator == "+":
        level = left.level + right.level
    elif node.operator == "-":
        level = left.level - right.level
    else:  # min or max
        level = left.level or right.level
    scale = left.scale or right.scale
    return Kind(
        dimension=right.dimension if left.dimension is None else left.dimension,
        is_ratio=left.is_ratio or right.is_ratio,
        degrees=left.degrees | right.degrees,
        scale=scale if level != 0 else "",
        level=level,
    )


def _ambiguous(node: Expression, scale: str) -> CalscopeError:
    return CalscopeError(
        f"in {quote(node.text)}, a value in {scale} could be a temperature or a difference",
        f"Write it in K (20 °C is 293.15 K; a difference of 2 °C is 2 K), subtract a "
        f"temperature from it, or write its coefficient per {scale}. In an empirical formula, "
        "celsius(t) is the plain number of °C.",
    )


def _product(node: Expression, left: Kind, right: Kind, is_spread: bool) -> Kind:
    divides = node.operator == "/"
    for factor, other_factor in ((left, right), (right, left)):
        if factor.scale in _OFFSET_SCALES and other_factor.degrees - {factor.scale}:
            raise _ambiguous(node, factor.scale)
    # Only in a tolerance formula is t / (100 °C) sure to mean the numbers as written.
    if divides and right.scale in _OFFSET_SCALES and not is_spread:
        raise _ambiguous(node, right.scale)
    if left.dimension is None or (right.dimension is None and not divides):
        return Kind(None)  # A bare zero stays one.
    dimension = combine(left.dimension, right.dimension or (), -1 if divides else 1)
    if TEMPERATURE not in dict(dimension):
        return Kind(dimension, is_ratio=not dimension and (left.is_ratio or right.is_ratio))
    scale = left.scale or right.scale
    level = math.nan if scale else 0.0
    if right.number:
        level = left.level / right.number if divides else left.level * right.number
    elif left.number and not divides:
        level = left.number * right.level
    return Kind(dimension, degrees=left.degrees | right.degrees, scale=scale, level=level)


def _power(node: Expression, base: Kind, exponent: Kind) -> Kind:
    if exponent.dimension or (base.dimension and exponent.number is None):
        raise CalscopeError(
            f"the power in {quote(node.text)} is not a fixed plain number",
            "Raise a quantity with a unit only to a number.",
        )
    if not base.dimension or exponent.number is None:
        return Kind()
    if base.scale in _OFFSET_SCALES and exponent.number < 0:
        raise _ambiguous(node, base.scale)
    dimension = combine((), base.dimension, exponent.number)
    level = math.nan if base.scale else 0.0
    return Kind(dimension, degrees=base.degrees, scale=base.scale, level=level)
