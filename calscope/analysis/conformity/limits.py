"""A limit as a specification writes it, and its value at a point.

Inside an expression all is in coherent SI units, with temperatures as the numbers of the
specification's scale. So 0.15 + 0.002·|t| for a platinum thermometer reads as it is published.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from calscope.analysis.dimensions import Kind, describe, infer
from calscope.analysis.expression import Expression
from calscope.analysis.graph import Graph
from calscope.analysis.method import is_share_of
from calscope.analysis.rounding import brief
from calscope.analysis.units import PLAIN, Quantity, Unit, convert
from calscope.errors import CalscopeError, quote

POINT_NAMES = ("reference", "reading", "resolution")
"""The names by which a limit's expression can refer to the point."""


@dataclass(frozen=True, kw_only=True)
class Limit:
    """A limit as it is written: either a sum of quantities, or an expression."""

    text: str
    terms: tuple[Quantity, ...] = ()
    """The quantities that are added up, as in '0.01 % + 2 mV'."""
    expression: Expression | None = None


@dataclass(frozen=True, kw_only=True)
class LimitContext:
    """All that a limit's value depends on: the point, and what the specification adds."""

    values: Mapping[str, float]
    """Those of `POINT_NAMES` that the point has, in the method's unit."""
    unit: Unit
    """The method's unit."""
    written_in: Unit | None = None
    """The unit that the specification gives to its bare numbers, if it gives one."""
    constants: Mapping[str, Quantity] = field(default_factory=dict)

    @property
    def reference(self) -> float:
        return self.values["reference"]

    def unit_of_bare_numbers(self) -> Unit:
        """Give the specification's own unit. It serves several methods, so it cannot borrow one."""
        if self.written_in is None and self.unit != PLAIN:
            raise CalscopeError(
                "a limit needs a unit, and the specification has none",
                f'Add unit = "{self.unit.symbol}" at its top, or the unit that it is written in.',
            )
        return self.written_in or PLAIN

    def to_method_unit(self, quantity: Quantity, *, difference: bool = False) -> float:
        """Convert a quantity of the specification. A difference of zero needs no unit."""
        is_zero_difference = difference and quantity.magnitude == 0
        if quantity.unit == PLAIN and not is_zero_difference:
            quantity = Quantity(quantity.magnitude, self.unit_of_bare_numbers())
        return quantity.to(self.unit, difference=difference)


def value_of(limit: Limit, context: LimitContext, *, is_level: bool = False) -> float:
    """Give a limit in the method's unit: a difference, or with `is_level` a value of the quantity.

    A share is of the reference's magnitude, so a level of −1 % lies that far below the reference.
    """
    if limit.expression:
        return _value_of_expression(limit.expression, context, is_level=is_level)
    shares = [term for term in limit.terms if is_share_of(term.unit, context.unit)]
    is_absolute = is_level and not shares and len(limit.terms) == 1
    total = context.reference if is_level and shares else 0.0
    for term in limit.terms:
        if term in shares:
            total += term.magnitude * term.unit.scale * abs(context.reference)
        else:
            total += context.to_method_unit(term, difference=not is_absolute)
    return total


def _value_of_expression(expression: Expression, context: LimitContext, *, is_level: bool) -> float:
    """Evaluate in SI units if a constant has a unit, or else in the specification's numbers."""
    constants_have_units = any(
        constant.unit != PLAIN and not constant.unit.is_ratio
        for constant in context.constants.values()
    )
    if constants_have_units and not context.unit.is_temperature:
        unit = context.unit
    else:
        unit = context.unit_of_bare_numbers()
    scale = unit.scale if constants_have_units else 1.0

    values = {
        name: constant.magnitude * constant.unit.scale
        for name, constant in context.constants.items()
    }
    for name in POINT_NAMES:
        if name in expression.names:
            values[name] = _point_value(name, context, unit) * scale
    if constants_have_units:
        _check_dimension(expression, context.constants, unit)

    value = _evaluate(expression, values)
    if value is None or not math.isfinite(value):
        cause = f"{quote(expression.text)} has no value at {brief(context.reference, 8)}"
        raise CalscopeError(cause, "Correct it.")
    return convert(value / scale, unit, context.unit, difference=not is_level)


def _point_value(name: str, context: LimitContext, unit: Unit) -> float:
    if name not in context.values:
        raise CalscopeError(
            f"the calibration has no {name} in {context.unit.symbol}",
            "Give it in the readings file, or take it out of the limit.",
        )
    return convert(context.values[name], context.unit, unit, difference=name == "resolution")


def _check_dimension(expression: Expression, constants: Mapping[str, Quantity], unit: Unit) -> None:
    kinds = {name: Kind(constant.unit.dimension) for name, constant in constants.items()}
    for name in POINT_NAMES:
        kinds[name] = Kind(unit.dimension)
    dimension = infer(expression, kinds).dimension
    if dimension is not None and dimension != unit.dimension:
        cause = f"{quote(expression.text)} is {describe(dimension)}, not in {unit.symbol}"
        raise CalscopeError(cause, "Check the constants' units.")


def _evaluate(expression: Expression, values: Mapping[str, float]) -> float | None:
    """Work out an expression whose names all have values. A graph folds it into one constant."""
    graph = Graph()

    def node_of(operand: Expression) -> int:
        if operand.operands:
            nodes = [node_of(inner) for inner in operand.operands]
            return graph.apply(operand.operator, *nodes)
        if operand.literal:
            return graph.number(operand.literal.magnitude)
        return graph.number(values[operand.text])

    return graph.constant(node_of(expression))
