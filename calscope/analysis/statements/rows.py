"""The rows of a CMC as they are printed. Their numbers are decimals, so they read back exactly."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.rounding import plain

# Each family that is not a polynomial, in Python's syntax.
_EXPRESSIONS = {
    "logarithmic": "{a} + {b} * log({x})",
    "exponential": "{a} * exp({b} * {x})",
    "power": "{a} * {x}**{b}",
    "hyperbolic": "{a} + {b} / {x}",
    "homographic-1": "1 / ({a} + {b} * {x})",
    "homographic-2": "{x} / ({a} + {b} * {x})",
    "quadrature": "({a}**2 + ({b} * {x})**2)**0.5",
}


@dataclass(frozen=True)
class Formula:
    """A formula that gives U in the statement's `uncertainty_unit`, of x in its `unit`."""

    family: str
    coefficients: tuple[Decimal, ...]
    of_magnitude: bool = False
    """Whether it takes |x| in place of x."""
    as_q: bool = False
    """A quadrature whose two parts have one k, and which may so be written Q[a, b]."""

    @property
    def is_polynomial(self) -> bool:
        return self.family not in _EXPRESSIONS

    @property
    def is_constant(self) -> bool:
        """Whether it comes down to its first coefficient."""
        return not any(self.coefficients[1:]) and not self.family.startswith("homographic")

    def at(self, x: Decimal) -> Decimal:
        """Give U at x."""
        if self.of_magnitude:
            x = abs(x)
        a, b = self.coefficients[:2]
        match self.family:
            case "logarithmic":
                return a + b * x.ln()
            case "exponential":
                return a * (b * x).exp()
            case "power":
                return a * x**b
            case "hyperbolic":
                return a + b / x
            case "homographic-1":
                return 1 / (a + b * x)
            case "homographic-2":
                return x / (a + b * x)
            case "quadrature":
                return (a**2 + (b * x) ** 2).sqrt()
        # What remains is a polynomial.
        total = a
        for power, coefficient in enumerate(self.coefficients[1:], start=1):
            total += coefficient * x**power
        return total

    @property
    def expression(self) -> str:
        """The formula in Python's syntax, with exp and log as in its math module."""
        x = "abs(x)" if self.of_magnitude else "x"
        if self.is_polynomial:
            text = " + ".join(self._polynomial_terms(x))
        else:
            a, b = self.coefficients[:2]
            text = _EXPRESSIONS[self.family].format(a=plain(a), b=plain(b), x=x)
        return text.replace("+ -", "- ")

    def _polynomial_terms(self, x: str) -> list[str]:
        terms = []
        for power, coefficient in enumerate(self.coefficients):
            if not coefficient:
                continue
            if power == 0:
                terms.append(plain(coefficient))
            elif power == 1:
                terms.append(f"{plain(coefficient)} * {x}")
            else:
                terms.append(f"{plain(coefficient)} * {x}**{power}")
        return terms


@dataclass(frozen=True)
class Span:
    """A span of values: of a matrix's second parameter, or of the measured value."""

    low: Decimal
    high: Decimal
    excludes_low: bool = False

    @classmethod
    def among(cls, low: Decimal, high: Decimal, upper_ends: Container[Decimal]) -> "Span":
        """Make one of several spans. Where two of them meet, the lower one owns the boundary."""
        return cls(low, high, excludes_low=low in upper_ends and low != high)

    def holds(self, x: Decimal) -> bool:
        return self.low < x <= self.high or (x == self.low and not self.excludes_low)


def joined(spans: Iterable[Span]) -> list[Span]:
    """Sort the spans, and join those that touch or overlap."""
    wholes: list[Span] = []
    for span in sorted(set(spans), key=lambda span: (span.low, span.high)):
        if wholes and span.low <= wholes[-1].high:
            wholes[-1] = Span(wholes[-1].low, max(span.high, wholes[-1].high))
        else:
            wholes.append(span)
    return wholes


@dataclass(frozen=True)
class Subrange:
    """One row of a statement.

    U runs linearly from `u_low` at `low` to `u_high` at `high`, unless the row has a formula.
    """

    low: Decimal
    high: Decimal
    u_low: Decimal
    u_high: Decimal
    excludes_low: bool = False
    """True where the boundary belongs to the range below, which has another U there."""
    formula: Formula | None = None
    band: Span | None = None

    @classmethod
    def over(
        cls,
        span: Span,
        *,
        u_low: Decimal,
        u_high: Decimal,
        formula: Formula | None = None,
        band: Span | None = None,
    ) -> "Subrange":
        """Make a row that has the limits of a span."""
        return cls(
            low=span.low,
            high=span.high,
            u_low=u_low,
            u_high=u_high,
            excludes_low=span.excludes_low,
            formula=formula,
            band=band,
        )

    @property
    def span(self) -> Span:
        return Span(self.low, self.high, self.excludes_low)

    @property
    def is_interpolated(self) -> bool:
        """Whether it gives two values of U, between which the reader is to interpolate."""
        return self.formula is None and self.u_low != self.u_high

    def at(self, x: Decimal) -> Decimal:
        """Give U at x."""
        if self.formula:
            return self.formula.at(x)
        if self.high == self.low:
            return self.u_low
        return self.u_low + (self.u_high - self.u_low) * (x - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class Parameter:
    """The second parameter of a matrix, such as the frequency, which its bands divide."""

    label: str
    unit: str
