"""Ranges and uncertainties written as scopes write them, in any language and layout."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.rounding import plain, with_unit
from calscope.analysis.statements.prefixes import moved, split_prefix, suited, with_prefixes
from calscope.analysis.statements.rows import Band, Formula, Subrange

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Units:
    x: str
    uncertainty: str
    symbol: str
    is_relative: bool

    @property
    def name(self) -> str:
        return self.symbol or "x"

    def as_shares(self, part: Subrange) -> bool:
        """Whether its formula is written with a share of the value, as 12 µV/V + 0.6 µV."""
        formula, known = part.formula, split_prefix(self.x)
        if formula is None or known is None or self.symbol or self.is_relative:
            return False
        is_simple = formula.family == "linear" or formula.as_q
        is_of_size = part.low >= 0 or formula.of_magnitude or formula.as_q
        base = (split_prefix(self.uncertainty) or ("",))[0]
        return is_simple and is_of_size and base == known[0] and min(formula.coefficients) >= 0

    def needs_symbol(self, part: Subrange) -> bool:
        return part.formula is not None and not self.as_shares(part)


@dataclass(frozen=True)
class Notation:
    mark: str = "."
    between: str = "{low} to {high}"
    above: str = "> {low} to {high}"
    """For a range whose lower limit belongs to the row before."""
    unit: Callable[[str], str] = str
    in_brackets: bool = False
    """(0 to 2) V, and not 0 V to 2 V."""

    @property
    def separator(self) -> str:
        return "; " if self.mark == "," else ", "

    def number(self, value: Decimal) -> str:
        return plain(value).replace(".", self.mark)

    def quantity(self, value: Decimal, unit: str) -> str:
        return with_unit(self.number(value), self.unit(unit))

    def span(self, span: Band, unit: str) -> str:
        ends = with_prefixes([span.low, span.high], unit)
        # A limit has no significant zeros, and a new prefix must not give it any.
        return self._ends([(value.normalize(), own) for value, own in ends], span.excludes_low)

    def _ends(self, ends: list[tuple[Decimal, str]], excludes_low: bool = False) -> str:
        (low, first), (high, last) = ends
        words = self.above if excludes_low else self.between
        if ends[0] == ends[1]:
            return self.quantity(high, last)
        if self.in_brackets and first == last and last:
            inner = words.format(low=self.number(low), high=self.number(high))
            return with_unit(f"({inner})", self.unit(last))
        return words.format(low=self.quantity(low, first), high=self.quantity(high, last))

    def uncertainty(self, part: Subrange, units: Units) -> str:
        if part.formula is None:
            # One prefix makes interpolating easier.
            ends = with_prefixes([part.u_low, part.u_high], units.uncertainty, Decimal("0.01"))
            return self._ends(ends)
        if units.as_shares(part):
            return self._with_shares(part.formula, units)
        text, is_sum = self._with_symbol(part.formula, units.name)
        bracketed = f"({text})" if is_sum and units.uncertainty else text
        return with_unit(bracketed, self.unit(units.uncertainty))

    def _with_shares(self, formula: Formula, units: Units) -> str:
        floor, slope = formula.coefficients
        base = (split_prefix(units.x) or ("",))[0]
        slope = slope * moved(Decimal(1), base, units.x)
        top = suited(slope, units.uncertainty)
        slope = moved(slope, units.uncertainty, top)
        share = self.quantity(slope, f"{top}/{base}")
        if "·" in base or moved(slope, top, base) >= Decimal("0.001"):
            share = self.quantity(moved(slope, top, base).scaleb(2), "%")
        ((floor, unit),) = with_prefixes([floor], units.uncertainty)
        terms = [share] * bool(slope) + [self.quantity(floor, unit)] * bool(floor)
        if formula.as_q and len(terms) == 2:
            return f"Q[{self.separator.join(reversed(terms))}]"
        return " + ".join(terms)

    def _coefficient(self, value: Decimal) -> str:
        if not value or -6 < value.adjusted() < 6:
            return self.number(value)
        power = str(value.adjusted()).translate(_RAISED)
        return f"{self.number(value.scaleb(-value.adjusted()))}·10{power}"

    def _with_symbol(self, formula: Formula, name: str) -> tuple[str, bool]:
        """The formula, and whether a unit after it needs brackets."""
        x = f"|{name}|" if formula.of_magnitude else name
        numbers = [self._coefficient(value) for value in formula.coefficients]

        def times(number: str, factor: str) -> str:
            needs_dot = "·" in number or not (len(name) == 1 and factor.startswith(name))
            return f"{number}{'·' * needs_dot}{factor}"

        a, b = numbers[:2]
        if formula.is_polynomial:
            powers = [x, *(x + str(n).translate(_RAISED) for n in range(2, len(numbers)))]
            terms = [a, *map(times, numbers[1:], powers)]
            text = " + ".join(t for t, c in zip(terms, formula.coefficients, strict=True) if c)
        else:
            text = {
                "logarithmic": f"{a} + {b}·ln({x})",
                "exponential": f"{a}·exp({times(b, x)})",
                "power": f"{a}·{x}^({b})" if "-" in b or "·" in b else f"{a}·{x}^{b}",
                "hyperbolic": f"{a} + {b}/{x}",
                "homographic-1": f"1/({a} + {times(b, x)})",
                "homographic-2": f"{x}/({a} + {times(b, x)})",
                "quadrature": f"√({f'({a})' if '·' in a else a}² + ({times(b, x)})²)",
            }[formula.family]
        if formula.as_q:
            text = f"Q[{a}{self.separator}{times(b, x)}]"
        return text.replace("+ -", "- "), formula.family != "quadrature"
