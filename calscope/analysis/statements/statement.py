"""A CMC in any of the five forms of ILAC P14."""

from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.rounding import exact
from calscope.analysis.statements.notation import Notation, Units
from calscope.analysis.statements.rows import Band, Parameter, Subrange, joined

FORMS = ("single", "subranges", "function", "matrix", "graph")
TEXT = "text"
"""The form of an imported row that has no numbers to read."""


@dataclass(frozen=True)
class Statement:
    unit: str
    uncertainty_unit: str
    subranges: tuple[Subrange, ...]
    max_excess: float
    """The most by which it exceeds the budget's U, as a fraction of that U."""
    digits: int = 2
    form: str = "subranges"
    is_relative: bool = False
    """Whether U is a share of the measured value."""
    symbol: str = ""
    """For the measured value in a formula; empty where shares of it, such as µV/V, can serve."""
    parameter: Parameter | None = None
    wording: tuple[str, ...] = ()
    """Of a text: its range and its U, as they were written."""

    @property
    def units(self) -> Units:
        return Units(self.unit, self.uncertainty_unit, self.symbol, self.is_relative)

    @property
    def bands(self) -> list[Band]:
        return list(dict.fromkeys(part.band for part in self.subranges if part.band))

    @property
    def reach(self) -> list[Band]:
        return joined(part.span for part in self.subranges)

    def row_at(self, x: float | Decimal, parameter: float | None = None) -> Subrange | None:
        """Of a matrix with no `parameter` given, the cell with the largest U."""
        value = exact(x)
        rows: dict[Band | None, Subrange] = {}
        for part in self.subranges:
            in_band = parameter is None or part.band is None or part.band.holds(exact(parameter))
            if in_band and part.span.holds(value):
                rows.setdefault(part.band, part)
        return max(rows.values(), key=lambda part: part.at(value), default=None)

    def at(self, x: float | Decimal, parameter: float | None = None) -> Decimal | None:
        """The stated U at x, or None outside the scope."""
        row = self.row_at(x, parameter)
        return row.at(exact(x)) if row else None

    def texts(self, notation: Notation | None = None) -> list[tuple[str, str]]:
        """Each row's range, with any band, and its U."""
        notation, rows = notation or Notation(), []
        if self.wording:
            return [(self.wording[0], self.wording[1])]
        for part in self.subranges:
            span = notation.span(part.span, self.unit)
            if part.band and self.parameter:
                span += f"{notation.separator}{notation.span(part.band, self.parameter.unit)}"
            rows.append((span, notation.uncertainty(part, self.units)))
        return rows

    @property
    def legend(self) -> str:
        """What the symbol in its formulas means, if they have one."""
        if any(map(self.units.needs_symbol, self.subranges)):
            return f"{self.units.name} is the value{self.unit and f' in {self.unit}'}"
        return ""

    def __str__(self) -> str:
        text = "; ".join(f"{span}: {uncertainty}" for span, uncertainty in self.texts())
        return f"{text}, where {self.legend}" if self.legend else text
