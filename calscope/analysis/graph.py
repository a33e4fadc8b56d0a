"""Exact derivatives, and evaluation over arrays.

Expressions are held as one graph in which equal subexpressions are one node, so a budget's
value, sensitivities and higher derivatives share their work and no derivative swells. A node is
an index, and its operands always have smaller ones, so nothing here needs recursion.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from calscope.analysis.arrays import Array
from calscope.errors import CalscopeError

Values = dict[int, Array | float]
_MOST_NODES = 200_000
OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "neg": np.negative,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "if-not-negative": lambda test, then, otherwise: np.where(test >= 0, then, otherwise),
}


def _compute(
    operation: Callable[..., Any], arguments: list[Array | float], spare: list[Array | float]
) -> Any:
    """Apply an operation, and write into a `spare` array if there is one.

    Allocating an array takes longer than the arithmetic.
    """
    for array in spare:
        if isinstance(array, np.ndarray) and array.ndim and isinstance(operation, np.ufunc):
            return operation(*arguments, out=array)
    return operation(*arguments)


class Graph:
    """A growing set of expressions that share their equal parts."""

    def __init__(self) -> None:
        self._nodes: list[tuple[str, tuple[int, ...]]] = []
        """Each node's operator and operands."""
        self._variables: list[frozenset[str]] = []
        """The variables that each node depends on."""
        self._index: dict[tuple[str, object], int] = {}
        self._numbers: dict[int, float] = {}
        self._derivatives: dict[tuple[int, str], int] = {}
        self.zero = self.number(0.0)
        self.one = self.number(1.0)

    def _add(self, operator: str, key: object, operands: tuple[int, ...], *names: str) -> int:
        """Return the node with this operator and key, which is added if it is new."""
        if (operator, key) not in self._index:
            if len(self._nodes) > _MOST_NODES:
                raise CalscopeError(
                    "the model joins too many inputs in products and functions to differentiate",
                    "Combine some of them beforehand, or write them as a sum of corrections.",
                    "model",
                )
            self._index[operator, key] = len(self._nodes)
            self._nodes.append((operator, operands))
            self._variables.append(self._union(frozenset(names), operands))
        return self._index[operator, key]

    def _union(self, names: frozenset[str], operands: tuple[int, ...]) -> frozenset[str]:
        """Join the names with the operands' variables.

        An operand's own set is reused where that serves, as it does for most derivatives.
        """
        for operand in operands:
            operand_names = self._variables[operand]
            if operand_names <= names:
                continue
            names = operand_names if names <= operand_names else names | operand_names
        return names

    def number(self, value: float) -> int:
        node = self._add("number", value, ())
        self._numbers.setdefault(node, value)
        return node

    def variable(self, name: str) -> int:
        return self._add("variable", name, (), name)

    def variables(self, node: int) -> frozenset[str]:
        """Return the names of the variables that a node depends on."""
        return self._variables[node]

    def constant(self, node: int) -> float | None:
        """Return the node's value, if it depends on no variable."""
        return self._numbers.get(node)

    def apply(self, operator: str, *operands: int) -> int:
        """Return the node of an operation, in a simpler form where there is one."""
        if all(operand in self._numbers for operand in operands):
            numbers = [self._numbers[operand] for operand in operands]
            with np.errstate(all="ignore"):
                value = OPERATIONS[operator](*numbers)
            return self.number(float(value))
        simpler = self._simplify(operator, operands[0], operands[-1])
        if simpler is not None:
            return simpler
        return self._add(operator, operands, operands)

    def _simplify(self, operator: str, left: int, right: int) -> int | None:
        if operator == "*" and self.zero in (left, right):
            return self.zero
        if operator in ("+", "-") and right == self.zero:
            return left
        if operator in ("*", "/", "**") and right == self.one:
            return left
        if operator == "+" and left == self.zero:
            return right
        if operator == "*" and left == self.one:
            return right
        if operator == "**" and right == self.zero:
            return self.one
        return None

    def below(
        self, roots: Iterable[int], through: Callable[[int], bool] | None = None
    ) -> list[int]:
        """Return the roots and all that they are computed from, operands first.

        With `through`, the search stops short of each node for which that is false.
        """
        seen: set[int] = set()
        pending = list(roots)
        while pending:
            node = pending.pop()
            if node not in seen and (through is None or through(node)):
                seen.add(node)
                _, operands = self._nodes[node]
                pending.extend(operands)
        return sorted(seen)

    def derivative(self, root: int, name: str) -> int:
        """Return the node of the root's partial derivative by a variable."""
        if name not in self.variables(root):
            return self.zero

        def is_due(node: int) -> bool:
            return name in self._variables[node] and (node, name) not in self._derivatives

        for node in self.below([root], is_due):
            self._derivatives[node, name] = self._chain_rule(node, name)
        return self._derivatives[root, name]

    def _chain_rule(self, node: int, name: str) -> int:
        operator, operands = self._nodes[node]
        if operator == "variable":
            return self.one
        slopes = [self._derivatives.get((operand, name), self.zero) for operand in operands]
        if operator == "if-not-negative":
            return self.apply(operator, operands[0], slopes[1], slopes[2])
        if operator == "max":
            return self.apply("if-not-negative", self.apply("-", *operands), slopes[0], slopes[1])
        if operator == "min":
            return self.apply("if-not-negative", self.apply("-", *operands), slopes[1], slopes[0])
        total = self.zero
        for position, slope in enumerate(slopes):
            if slope != self.zero:
                term = self.apply("*", self._partial(node, position), slope)
                total = self.apply("+", total, term)
        return total

    def _partial(self, node: int, position: int) -> int:
        """Return the derivative of a node by its own first (0) or second (1) operand."""
        apply = self.apply
        number = self.number
        operator, operands = self._nodes[node]
        first = operands[0]
        last = operands[-1]
        match operator, position:
            case ("+", _) | ("-", 0):
                return self.one
            case ("-", 1) | ("neg", _):
                return number(-1.0)
            case "*", 0:
                return last
            case "*", 1:
                return first
            case "/", 0:
                return apply("/", self.one, last)
            case "/", 1:
                return apply("neg", apply("/", node, last))
            case "**", 0:
                return apply("*", last, apply("**", first, apply("-", last, self.one)))
            case "**", 1:
                return apply("*", node, apply("log", first))
            case "sqrt", _:
                return apply("/", number(0.5), node)
            case "exp", _:
                return node
            case "log", _:
                return apply("/", self.one, first)
            case "log10", _:
                return apply("/", number(1 / math.log(10)), first)
            case "sin", _:
                return apply("cos", first)
            case "cos", _:
                return apply("neg", apply("sin", first))
            case "tan", _:
                return apply("+", self.one, apply("*", node, node))
            case "abs", _:
                # One-sided at zero: a slope of 0 there would make an uncertainty vanish.
                return apply("if-not-negative", first, self.one, number(-1.0))
            case "sinh", _:
                return apply("cosh", first)
            case "cosh", _:
                return apply("sinh", first)
            case "tanh", _:
                return apply("-", self.one, apply("*", node, node))
            case "atan2", _:
                radius_squared = apply("+", apply("*", first, first), apply("*", last, last))
                return apply("/", last if position == 0 else apply("neg", first), radius_squared)
        return self._slope_of_inverse_function(operator, first)

    def _slope_of_inverse_function(self, operator: str, x: int) -> int:
        apply = self.apply
        one = self.one
        square = apply("*", x, x)
        match operator:
            case "asin":
                return apply("/", one, apply("sqrt", apply("-", one, square)))
            case "acos":
                return apply("neg", self._slope_of_inverse_function("asin", x))
            case "atan":
                return apply("/", one, apply("+", one, square))
            case "asinh":
                return apply("/", one, apply("sqrt", apply("+", square, one)))
            case "acosh":
                return apply("/", one, apply("sqrt", apply("-", square, one)))
            case "atanh":
                return apply("/", one, apply("-", one, square))
        raise KeyError(operator)

    def switches(self, roots: Iterable[int]) -> tuple[list[int], list[int]]:
        """Return the nodes at whose zeros the roots have a kink, and those where a pole."""
        kinks = []
        poles = []
        for node in self.below(roots):
            operator, operands = self._nodes[node]
            if operator == "abs":
                kinks.append(operands[0])
            elif operator in ("min", "max"):
                kinks.append(self.apply("-", *operands))
            elif operator == "/":
                poles.append(operands[1])
            elif operator == "tan":
                poles.append(self.apply("cos", operands[0]))
            elif operator == "**" and self._numbers.get(operands[1], 0.0) < 0:
                poles.append(operands[0])
        return kinks, poles

    def function(self, roots: Iterable[int]) -> Callable[[Mapping[str, Array | float]], Values]:
        """Return a function that gives the roots' values from the variables' values.

        What is undefined comes out as NaN or ∞.
        """
        kept = set(roots)
        nodes = self.below(kept)
        last_user = {}
        for node in nodes:
            _, operands = self._nodes[node]
            for operand in operands:
                last_user[operand] = node
        # For each node, the intermediate results that nothing needs after it.
        spent: dict[int, list[int]] = {node: [] for node in nodes}
        for operand, node in last_user.items():
            operator, _ = self._nodes[operand]
            if operand not in kept and operator not in ("number", "variable"):
                spent[node].append(operand)

        def evaluate(variables: Mapping[str, Array | float]) -> Values:
            values: Values = {}
            with np.errstate(all="ignore"):
                for node in nodes:
                    operator, operands = self._nodes[node]
                    if operator == "number":
                        values[node] = self._numbers[node]
                    elif operator == "variable":
                        (name,) = self._variables[node]
                        values[node] = variables[name]
                    else:
                        arguments = [values[operand] for operand in operands]
                        spare = [values.pop(operand) for operand in spent[node]]
                        values[node] = _compute(OPERATIONS[operator], arguments, spare)
            return values

        return evaluate
