"""The rows of a scope that a laboratory has published, and what is wrong with each."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from calscope.analysis.statements.restating import conversion_factor, scale_of, tidied
from calscope.analysis.statements.rows import Span, Subrange
from calscope.analysis.statements.statement import Statement
from calscope.analysis.units import unit_or_scale

# The severities of a finding.
ERROR = "error"
WARNING = "warning"
NOTE = "note"


class Finding(NamedTuple):
    """What the check of a published scope says about one row."""

    code: str
    severity: str
    message: str


@dataclass(frozen=True)
class Subject:
    """What a row is about. Rows that have it in common must not overlap."""

    method: str = ""
    quantity: str = ""
    object: str = ""
    document: str = ""
    remarks: str = ""


@dataclass
class PublishedRow:
    """One row of a published scope: its cells as written, and what they were read as."""

    row: int
    """Its number in the file."""
    sheet: str
    subject: Subject
    range: str
    uncertainty: str
    """Both as written."""
    unit: str = ""
    span: Span | None = None
    statement: Statement | None = None
    """Of one subrange. None if the row is kept as text."""
    is_up_to: bool = False
    """Whether it names no lower limit."""
    findings: list[Finding] = field(default_factory=list)

    @property
    def subrange(self) -> Subrange:
        """The one subrange of a row that could be read."""
        assert self.statement is not None
        return self.statement.subranges[0]

    def u_at(self, x: Decimal) -> Decimal:
        """Give U at x, both in the range's unit."""
        assert self.statement is not None
        u = self.subrange.at(x)
        u_unit = unit_or_scale(self.statement.uncertainty_unit)
        if self.statement.is_relative:
            return tidied(u * scale_of(u_unit) * abs(x))
        return tidied(u * conversion_factor(u_unit, unit_or_scale(self.unit)))


def spans_cross(first: Span | None, second: Span | None) -> bool:
    """Say whether two spans have more in common than an end.

    Two equal spot values do. So does None, which is the band of a row that holds in all bands.
    """
    if first is None or second is None:
        return True
    if first.low == second.low and first.high == second.high:
        return True
    return first.low < second.high and second.low < first.high
