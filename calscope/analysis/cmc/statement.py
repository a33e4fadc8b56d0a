"""A CMC as it is printed. The numbers are decimals, so what is read back is what was signed."""

from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.rounding import exact, plain, with_unit


@dataclass(frozen=True)
class Subrange:
    """U runs linearly from `u_low` at `low` to `u_high` at `high`."""

    low: Decimal
    high: Decimal
    u_low: Decimal
    u_high: Decimal
    excludes_low: bool = False
    """True where the boundary belongs to the range below, which has another U there."""

    def holds(self, x: Decimal) -> bool:
        return self.low < x <= self.high or (x == self.low and not self.excludes_low)

    def at(self, x: Decimal) -> Decimal:
        if self.high == self.low:
            return self.u_low
        return self.u_low + (self.u_high - self.u_low) * (x - self.low) / (self.high - self.low)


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

    def at(self, x: float | Decimal) -> Decimal | None:
        """The stated U at x, or None outside the scope."""
        value = exact(x)
        return next((part.at(value) for part in self.subranges if part.holds(value)), None)

    def range_text(self, part: Subrange) -> str:
        return ("> " if part.excludes_low else "") + _span(part.low, part.high, self.unit)

    def uncertainty_text(self, part: Subrange) -> str:
        return _span(part.u_low, part.u_high, self.uncertainty_unit)

    def __str__(self) -> str:
        return "; ".join(
            f"{self.range_text(part)}: {self.uncertainty_text(part)}" for part in self.subranges
        )


def _span(first: Decimal, last: Decimal, unit: str) -> str:
    ends = (first,) if first == last else (first, last)
    return " to ".join(with_unit(plain(end), unit) for end in ends)
