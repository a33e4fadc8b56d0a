"""The expressions of a method file, parsed from a whitelist.

Python's own parser is not used: `lambda` must be an ordinary name, and nothing that a user
wrote may come near `eval`.
"""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from calscope.analysis.units import PLAIN, Quantity
from calscope.errors import CalscopeError, quote, suggest

FUNCTIONS = (
    "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "atan2",
    "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "abs", "min", "max",
)  # fmt: skip

CELSIUS = "celsius"
"""The function that gives a temperature as its plain number of °C, for an empirical formula."""
MPE = "mpe"
"""The function that gives the maximum permissible error of the pieces that an input stands for."""

# min and max of one argument.
LEAST = "least"
GREATEST = "greatest"
_WRITTEN_AGGREGATES = ("mean", "stdev", "span", "sum", "count", "first", "last", "extreme")
AGGREGATES = (*_WRITTEN_AGGREGATES, LEAST, GREATEST)
"""The operators that make one value of many rows."""

_OTHER_SPELLINGS = {
    "ln": "Write log, which is the natural logarithm.",
    "arcsin": "Write asin.",
    "arccos": "Write acos.",
    "arctan": "Write atan.",
    "average": "Write mean.",
    "std": "Write stdev.",
}
NAME = re.compile(r"[^\W\d⁰¹²³⁴⁵⁶⁷⁸⁹][^\W⁰¹²³⁴⁵⁶⁷⁸⁹]*")
NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")

_LONGEST = 4000
_DEEPEST = 150
_TOKEN = re.compile(rf"{NUMBER.pattern}|{NAME.pattern}|\*\*|\S")
_TYPOGRAPHY = str.maketrans("−–×·⋅", "--***")
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "**": 4, "^": 4}
_SIGN_BINDING = 3
_SYNTAX = "An expression holds names, numbers, + - * / ** ^, brackets and functions such as sqrt."


@dataclass(frozen=True)
class Expression:
    """A node of a parsed expression, with the text that it was written as.

    Its `operator` is 'literal', 'name', 'neg', one of + - * / **, or a function.
    """

    operator: str
    text: str
    operands: tuple["Expression", ...] = ()
    literal: Quantity | None = None
    depth: int = 1

    def walk(self) -> Iterator["Expression"]:
        """Give this node and all those below it, in the order in which they were written."""
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.operands))

    @property
    def names(self) -> tuple[str, ...]:
        """The names that it uses, each once."""
        names = [node.text for node in self.walk() if node.operator == "name"]
        return tuple(dict.fromkeys(names))

    @property
    def operators(self) -> set[str]:
        """The operators and functions that it uses."""
        return {node.operator for node in self.walk() if node.operands}


def literal(quantity: Quantity) -> Expression:
    """Make the expression of one fixed quantity."""
    text = f"{quantity.magnitude:.15g} {quantity.unit.symbol}".strip()
    return Expression("literal", text, literal=quantity)


def canonical_name(name: str) -> str:
    """Return one spelling for names that look the same, such as the two µ and the two Δ."""
    return unicodedata.normalize("NFC", name).replace("μ", "µ").replace("∆", "Δ")


def parse_expression(text: str, *, with_aggregates: bool = False) -> Expression:
    """Parse an expression, or refuse it and say where it goes wrong."""
    if len(text) > _LONGEST:
        raise CalscopeError(
            f"the expression is longer than {_LONGEST} characters",
            "Give parts of it names under [constants].",
        )
    return _Parser(canonical_name(text).translate(_TYPOGRAPHY), with_aggregates).parse()


def require_plain_functions(expression: Expression) -> None:
    """Refuse the functions that need a method's units or standards."""
    for function in (CELSIUS, MPE):
        if function in expression.operators:
            raise CalscopeError(
                f"{function} cannot be used here", "It belongs in a method's model."
            )


class _Parser:
    """A parser by precedence climbing.

    Powers bind to the right and tighter than a sign, as in algebra.
    """

    def __init__(self, source: str, with_aggregates: bool) -> None:
        self.source = source
        self.with_aggregates = with_aggregates
        self.tokens = list(_TOKEN.finditer(source))
        self.position = 0

    def parse(self) -> Expression:
        expression = self._expression(least_binding=0, nesting=0)
        if self._peek():
            raise self._unexpected()
        return expression

    def _peek(self) -> str:
        """Return the next token without moving on; empty at the end."""
        if self.position >= len(self.tokens):
            return ""
        return self.tokens[self.position].group()

    def _take(self, token: str) -> bool:
        """Move past the next token if it is this one, and tell whether it was."""
        if self._peek() != token:
            return False
        self.position += 1
        return True

    def _unexpected(self) -> CalscopeError:
        shown = quote(" ".join(self.source.split()))
        token = self._peek()
        if not token:
            return CalscopeError(f"{shown} ends too early", "Complete it and close its brackets.")
        column = self.tokens[self.position].start() + 1
        remedy = _SYNTAX
        if token == ",":
            remedy = "Write decimals with a point."
        elif NAME.fullmatch(token) or token in "%°":
            remedy = "Write * between factors. A number with a unit belongs under [constants]."
        return CalscopeError(
            f"{quote(token)} cannot stand at character {column} of {shown}", remedy
        )

    def _node(self, operator: str, start: int, *operands: Expression) -> Expression:
        """Make the node whose text runs from the token `start` to the last one taken."""
        depth = 1 + max(operand.depth for operand in operands)
        self._limit(depth)
        first_token = self.tokens[start]
        last_token = self.tokens[self.position - 1]
        text = self.source[first_token.start() : last_token.end()]
        return Expression(operator, " ".join(text.split()), operands, depth=depth)

    @staticmethod
    def _limit(depth: int) -> None:
        if depth > _DEEPEST:
            raise CalscopeError(
                f"the expression has more than {_DEEPEST} levels of brackets or operations",
                "Give parts of it names under [constants].",
            )

    def _expression(self, least_binding: int, nesting: int) -> Expression:
        """Read on for as long as the operators bind tighter than `least_binding`."""
        self._limit(nesting)
        start = self.position
        left = self._operand(nesting + 1)
        while _BINDING.get(self._peek(), 0) > least_binding:
            operator = self._peek().replace("^", "**")
            self.position += 1
            binding = _SIGN_BINDING if operator == "**" else _BINDING[operator]
            right = self._expression(binding, nesting + 1)
            left = self._node(operator, start, left, right)
        return left

    def _operand(self, nesting: int) -> Expression:
        start = self.position
        token = self._peek()
        if self._take("+"):
            return self._expression(_SIGN_BINDING, nesting)
        if self._take("-"):
            return self._node("neg", start, self._expression(_SIGN_BINDING, nesting))
        if self._take("("):
            inner = self._expression(0, nesting)
            self._close()
            return inner
        if NUMBER.fullmatch(token):
            self.position += 1
            if not math.isfinite(float(token)):
                raise CalscopeError(f"{quote(token)} is too large a number", "Check its exponent.")
            return Expression("literal", token, literal=Quantity(float(token), PLAIN))
        if not NAME.fullmatch(token):
            raise self._unexpected()
        self.position += 1
        if self._take("("):
            return self._call(token, start, nesting)
        return Expression("name", token)

    def _call(self, function: str, start: int, nesting: int) -> Expression:
        self._require_known(function)
        arguments = [self._expression(0, nesting)]
        while self._take(","):
            arguments.append(self._expression(0, nesting))
        self._close()

        remedy = "Separate values with commas, and write decimals with a point."
        if function == "atan2":
            if len(arguments) != 2:
                raise CalscopeError("atan2 takes two values, y and then x", remedy)
            return self._node(function, start, *arguments)
        if function not in ("min", "max"):
            if len(arguments) > 1:
                raise CalscopeError(f"{function} takes one value", remedy)
            return self._node(function, start, arguments[0])
        if len(arguments) == 1:
            if not self.with_aggregates:
                raise CalscopeError(f"{function} takes two or more values", remedy)
            return self._node(LEAST if function == "min" else GREATEST, start, arguments[0])
        # max(a, b, c) is max(max(a, b), c).
        node = arguments[0]
        for argument in arguments[1:]:
            node = self._node(function, start, node, argument)
        return node

    def _require_known(self, function: str) -> None:
        known = [*FUNCTIONS, CELSIUS, MPE]
        if self.with_aggregates:
            known += _WRITTEN_AGGREGATES
        if function in known:
            return
        if function in _WRITTEN_AGGREGATES:
            raise CalscopeError(
                f"{function} works on the rows of a sheet, which this expression does not see",
                "Give it a name under [derived], and use that name here.",
            )
        remedy = _OTHER_SPELLINGS.get(function) or suggest(function, known)
        raise CalscopeError(f"{quote(function)} is not a known function", remedy)

    def _close(self) -> None:
        if not self._take(")"):
            raise self._unexpected()
