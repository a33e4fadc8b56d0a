"""Ranges and uncertainties written as scopes write them, in any language and layout."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.rounding import plain, with_unit
from calscope.analysis.statements.prefixes import (
    PrintedValue,
    base_unit,
    ends_with_prefixes,
    move_point,
    with_prefix,
)
from calscope.analysis.statements.rows import Formula, Span, Subrange

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# A share of the measured value from this size upwards is written in percent.
_LEAST_SHARE_IN_PERCENT = Decimal("0.001")


@dataclass(frozen=True)
class Units:
    """The units of a statement, which decide how its formulas are written."""

    x: str
    uncertainty: str
    symbol: str
    """The one that the laboratory chose for the measured value, if it chose one."""
    is_relative: bool

    @property
    def name(self) -> str:
        """What a formula calls the measured value."""
        return self.symbol or "x"

    def as_shares(self, row: Subrange) -> bool:
        """Say whether the row's formula is written with a share, as 12 µV/V + 0.6 µV is."""
        formula = row.formula
        base = base_unit(self.x)
        if formula is None or not base or self.symbol or self.is_relative:
            return False
        is_simple = formula.family == "linear" or formula.as_q
        depends_on_magnitude = row.low >= 0 or formula.of_magnitude or formula.as_q
        return (
            is_simple
            and depends_on_magnitude
            and base_unit(self.uncertainty) == base
            and min(formula.coefficients) >= 0
        )

    def needs_symbol(self, row: Subrange) -> bool:
        """Say whether the row's formula names the measured value, as (0.5 + 2L) µm does."""
        return row.formula is not None and not self.as_shares(row)


@dataclass(frozen=True)
class Notation:
    """How one language and layout write numbers, ranges and formulas."""

    mark: str = "."
    """The decimal mark."""
    between: str = "{low} to {high}"
    above: str = "> {low} to {high}"
    """For a range whose lower limit belongs to the row before."""
    unit: Callable[[str], str] = str
    """Gives the language's own symbol for a unit."""
    in_brackets: bool = False
    """(0 to 2) V, and not 0 V to 2 V."""

    @property
    def separator(self) -> str:
        """What stands between the items of a list, so that it differs from the decimal mark."""
        return "; " if self.mark == "," else ", "

    def number(self, value: Decimal) -> str:
        return plain(value).replace(".", self.mark)

    def quantity(self, value: Decimal, unit: str) -> str:
        return with_unit(self.number(value), self.unit(unit))

    def span(self, span: Span, unit: str) -> str:
        """Write a range or a spot value, with the prefixes that suit it."""
        low, high = ends_with_prefixes(span.low, span.high, unit)
        # A limit has no significant zeros, and a new prefix must not give it any.
        low = PrintedValue(low.number.normalize(), low.unit)
        high = PrintedValue(high.number.normalize(), high.unit)
        return self._ends(low, high, self.above if span.excludes_low else self.between)

    def uncertainty(self, row: Subrange, units: Units) -> str:
        """Write a row's U: one value, the values at its two ends, or its formula."""
        if row.formula is None:
            # One prefix makes interpolating easier, so it is kept down to a smaller number.
            first, last = ends_with_prefixes(
                row.u_low, row.u_high, units.uncertainty, least=Decimal("0.01")
            )
            return self._ends(first, last, self.between)
        if units.as_shares(row):
            return self._with_shares(row.formula, units)
        text = self._with_symbol(row.formula, units.name).replace("+ -", "- ")
        # A quadrature ends in a bracket of its own.
        if units.uncertainty and row.formula.family != "quadrature":
            text = f"({text})"
        return with_unit(text, self.unit(units.uncertainty))

    def _ends(self, low: PrintedValue, high: PrintedValue, template: str) -> str:
        if low == high:
            return self.quantity(high.number, high.unit)
        if self.in_brackets and high.unit and low.unit == high.unit:
            numbers = template.format(low=self.number(low.number), high=self.number(high.number))
            return with_unit(f"({numbers})", self.unit(high.unit))
        return template.format(
            low=self.quantity(low.number, low.unit),
            high=self.quantity(high.number, high.unit),
        )

    def _with_shares(self, formula: Formula, units: Units) -> str:
        """Write 12 µV/V + 0.6 µV, or Q[0.6 µV, 12 µV/V]. A term that is zero is left out."""
        constant, slope = formula.coefficients
        terms = []
        if slope:
            terms.append(self._share(slope, units))
        if constant:
            printed = with_prefix(constant, units.uncertainty)
            terms.append(self.quantity(printed.number, printed.unit))
        if formula.as_q and len(terms) == 2:
            return f"Q[{self.separator.join(reversed(terms))}]"
        return " + ".join(terms)

    def _share(self, slope: Decimal, units: Units) -> str:
        """Write a slope as a ratio of units, such as 12 µV/V, or in percent."""
        base = base_unit(units.x)
        per_base_unit = with_prefix(
            slope * move_point(Decimal(1), base, units.x), units.uncertainty
        )
        fraction = move_point(per_base_unit.number, per_base_unit.unit, base)
        if "·" in base or fraction >= _LEAST_SHARE_IN_PERCENT:
            return self.quantity(fraction.scaleb(2), "%")
        return self.quantity(per_base_unit.number, f"{per_base_unit.unit}/{base}")

    def _coefficient(self, value: Decimal) -> str:
        """Write a coefficient, with a power of ten if it is very large or very small."""
        power = value.adjusted()
        if not value or -6 < power < 6:
            return self.number(value)
        return f"{self.number(value.scaleb(-power))}·10{_superscript(power)}"

    def _with_symbol(self, formula: Formula, symbol: str) -> str:
        """Write a formula of the symbol, without its unit."""
        x = f"|{symbol}|" if formula.of_magnitude else symbol

        def times(number: str, factor: str) -> str:
            # 0.4L needs no dot, and 0.4·|L|, 0.4·len and 4·10⁻⁷·L do.
            is_one_letter = len(symbol) == 1 and factor.startswith(symbol)
            if is_one_letter and "·" not in number:
                return f"{number}{factor}"
            return f"{number}·{factor}"

        numbers = [self._coefficient(value) for value in formula.coefficients]
        a, b = numbers[:2]
        if formula.as_q:
            return f"Q[{a}{self.separator}{times(b, x)}]"
        match formula.family:
            case "logarithmic":
                return f"{a} + {b}·ln({x})"
            case "exponential":
                return f"{a}·exp({times(b, x)})"
            case "power":
                exponent = f"({b})" if "-" in b or "·" in b else b
                return f"{a}·{x}^{exponent}"
            case "hyperbolic":
                return f"{a} + {b}/{x}"
            case "homographic-1":
                return f"1/({a} + {times(b, x)})"
            case "homographic-2":
                return f"{x}/({a} + {times(b, x)})"
            case "quadrature":
                constant = f"({a})" if "·" in a else a
                return f"√({constant}² + ({times(b, x)})²)"
        # What remains is a polynomial.
        terms = []
        for power, number in enumerate(numbers):
            if not formula.coefficients[power]:
                continue
            if power == 0:
                terms.append(number)
            elif power == 1:
                terms.append(times(number, x))
            else:
                terms.append(times(number, x + _superscript(power)))
        return " + ".join(terms)


def _superscript(power: int) -> str:
    return str(power).translate(_SUPERSCRIPTS)
