"""The rows of a CMC as they are printed. Their numbers are decimals, so they read back exactly."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.rounding import plain

_PYTHON = {
    "logarithmic": "{0} + {1} * log({x})",
    "exponential": "{0} * exp({1} * {x})",
    "power": "{0} * {x}**{1}",
    "hyperbolic": "{0} + {1} / {x}",
    "homographic-1": "1 / ({0} + {1} * {x})",
    "homographic-2": "{x} / ({0} + {1} * {x})",
    "quadrature": "({0}**2 + ({1} * {x})**2)**0.5",
}


@dataclass(frozen=True)
class Formula:
    """U in the statement's `uncertainty_unit`, of x in its `unit`."""

    family: str
    coefficients: tuple[Decimal, ...]
    of_magnitude: bool = False
    as_q: bool = False
    """A quadrature whose two parts have one k, and which may so be written Q[a, b]."""

    @property
    def is_polynomial(self) -> bool:
        return self.family not in _PYTHON

    @property
    def is_constant(self) -> bool:
        """Whether it comes down to its first coefficient."""
        return not any(self.coefficients[1:]) and not self.family.startswith("homographic")

    def at(self, x: Decimal) -> Decimal:
        x, (a, b, *_) = abs(x) if self.of_magnitude else x, self.coefficients
        if self.is_polynomial:
            return sum((c * x**n for n, c in enumerate(self.coefficients) if n), a)
        return {
            "logarithmic": lambda: a + b * x.ln(),
            "exponential": lambda: a * (b * x).exp(),
            "power": lambda: a * x**b,
            "hyperbolic": lambda: a + b / x,
            "homographic-1": lambda: 1 / (a + b * x),
            "homographic-2": lambda: x / (a + b * x),
            "quadrature": lambda: (a**2 + (b * x) ** 2).sqrt(),
        }[self.family]()

    @property
    def expression(self) -> str:
        """In Python's syntax, with exp and log as in its math module."""
        x, numbers = "abs(x)" if self.of_magnitude else "x", [*map(plain, self.coefficients)]
        if self.is_polynomial:
            powers = ["", f" * {x}", *(f" * {x}**{n}" for n in range(2, len(numbers)))]
            terms = (a + b for a, b, c in zip(numbers, powers, self.coefficients, strict=True) if c)
            return " + ".join(terms).replace("+ -", "- ")
        return _PYTHON[self.family].format(*numbers, x=x).replace("+ -", "- ")


@dataclass(frozen=True)
class Band:
    """Of a matrix's second parameter."""

    low: Decimal
    high: Decimal
    excludes_low: bool = False

    @classmethod
    def among(cls, low: Decimal, high: Decimal, upper_ends: Container[Decimal]) -> "Band":
        """Where two spans meet, the lower one owns the boundary."""
        return cls(low, high, low in upper_ends and low != high)

    def holds(self, x: Decimal) -> bool:
        return self.low < x <= self.high or (x == self.low and not self.excludes_low)


def joined(spans: Iterable[Band]) -> list[Band]:
    """Spans that touch, as one."""
    found: list[Band] = []
    for span in sorted(set(spans), key=lambda span: (span.low, span.high)):
        if found and span.low <= found[-1].high:
            found[-1] = Band(found[-1].low, max(span.high, found[-1].high))
        else:
            found.append(span)
    return found


@dataclass(frozen=True)
class Subrange:
    """U runs linearly from `u_low` at `low` to `u_high` at `high`, unless it has a formula."""

    low: Decimal
    high: Decimal
    u_low: Decimal
    u_high: Decimal
    excludes_low: bool = False
    """True where the boundary belongs to the range below, which has another U there."""
    formula: Formula | None = None
    band: Band | None = None

    @property
    def span(self) -> Band:
        return Band(self.low, self.high, self.excludes_low)

    def at(self, x: Decimal) -> Decimal:
        if self.formula:
            return self.formula.at(x)
        if self.high == self.low:
            return self.u_low
        return self.u_low + (self.u_high - self.u_low) * (x - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class Parameter:
    """What a matrix's bands are of."""

    label: str
    unit: str
