"""A CMC in any of the five forms of ILAC P14."""

from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.rounding import exact
from calscope.analysis.statements.notation import Notation, Units
from calscope.analysis.statements.rows import Parameter, Span, Subrange, joined

FORMS = ("single", "subranges", "function", "matrix", "graph")
TEXT = "text"
"""The form of an imported row that has no numbers to read."""


@dataclass(frozen=True)
class Statement:
    """A CMC as a scope states it: rows of printed numbers, with their units."""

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
    """The range and the U of a row that is kept as text, as they were written."""

    @property
    def units(self) -> Units:
        return Units(
            x=self.unit,
            uncertainty=self.uncertainty_unit,
            symbol=self.symbol,
            is_relative=self.is_relative,
        )

    @property
    def bands(self) -> list[Span]:
        """The bands of a matrix, each once, in the order of its rows."""
        return list(dict.fromkeys(row.band for row in self.subranges if row.band))

    @property
    def reach(self) -> list[Span]:
        """The unbroken spans of the measured value that its rows cover."""
        return joined(row.span for row in self.subranges)

    def row_at(self, x: float | Decimal, parameter: float | None = None) -> Subrange | None:
        """Find the row that holds x, or None outside the scope.

        Of a matrix with no `parameter` given, it is the cell with the largest U.
        """
        value = exact(x)
        first_in_band: dict[Span | None, Subrange] = {}
        for row in self.subranges:
            is_in_band = parameter is None or row.band is None or row.band.holds(exact(parameter))
            if is_in_band and row.span.holds(value):
                first_in_band.setdefault(row.band, row)
        return max(first_in_band.values(), key=lambda row: row.at(value), default=None)

    def at(self, x: float | Decimal, parameter: float | None = None) -> Decimal | None:
        """Give the stated U at x, or None outside the scope."""
        row = self.row_at(x, parameter)
        return row.at(exact(x)) if row else None

    def texts(self, notation: Notation | None = None) -> list[tuple[str, str]]:
        """Write each row as two texts: its range, with any band, and its U."""
        if self.wording:
            return [(self.wording[0], self.wording[1])]
        notation = notation or Notation()
        texts = []
        for row in self.subranges:
            span = notation.span(row.span, self.unit)
            if row.band and self.parameter:
                span += notation.separator + notation.span(row.band, self.parameter.unit)
            texts.append((span, notation.uncertainty(row, self.units)))
        return texts

    @property
    def legend(self) -> str:
        """What the symbol in its formulas means, if they have one."""
        units = self.units
        if not any(units.needs_symbol(row) for row in self.subranges):
            return ""
        if self.unit:
            return f"{units.name} is the value in {self.unit}"
        return f"{units.name} is the value"

    def __str__(self) -> str:
        text = "; ".join(f"{span}: {uncertainty}" for span, uncertainty in self.texts())
        return f"{text}, where {self.legend}" if self.legend else text
