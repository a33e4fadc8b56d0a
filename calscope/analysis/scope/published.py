"""The rows of a scope that a laboratory has published, and what is wrong among them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.statements.restating import converted, factor, tidied
from calscope.analysis.statements.rows import Band, Subrange
from calscope.analysis.statements.statement import Statement
from calscope.analysis.units import Unit, unit_or_scale

ERROR, WARNING, NOTE = "error", "warning", "note"
# From one range to the next U grows about tenfold; a slip of the prefix makes it a thousandfold.
_SUSPICIOUS_STEP = 200
# As between 329.999 mV and 330 mV.
_NO_GAP = Decimal("0.0005")


class Finding(NamedTuple):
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
    row: int
    sheet: str
    subject: Subject
    range: str
    uncertainty: str
    """Both as written."""
    unit: str = ""
    span: Band | None = None
    statement: Statement | None = None
    """Of one subrange. None if the row is kept as text."""
    is_up_to: bool = False
    """Whether it names no lower limit."""
    findings: list[Finding] = field(default_factory=list)

    @property
    def part(self) -> Subrange:
        assert self.statement is not None
        return self.statement.subranges[0]

    @property
    def kind(self) -> tuple[object, ...]:
        """Equal for rows that may be of one entry."""
        parameter = self.statement and self.statement.parameter
        units = map(unit_or_scale, (self.unit, parameter.unit) if parameter else (self.unit,))
        return self.subject, *(unit.measures for unit in units)

    def u_at(self, x: Decimal) -> Decimal:
        """In the range's unit."""
        assert self.statement is not None
        u, own = self.part.at(x), unit_or_scale(self.statement.uncertainty_unit)
        if self.statement.is_relative:
            return tidied(u * Decimal(repr(own.scale)) * abs(x))
        return tidied(u * factor(own, unit_or_scale(self.unit)))


def groups_of(rows: Sequence[PublishedRow]) -> list[list[PublishedRow]]:
    """The readable rows, by kind."""
    groups: dict[object, list[PublishedRow]] = {}
    for row in (row for row in rows if row.statement):
        groups.setdefault(row.kind, []).append(row)
    return list(groups.values())


class _Placed(NamedTuple):
    """A row in the units of its group's first."""

    span: Band
    band: Band | None
    row: PublishedRow


def compare_neighbours(rows: Sequence[PublishedRow]) -> None:
    """Add the findings that no row shows alone: overlaps, gaps and jumps."""
    for group in groups_of(rows):
        unit, placed = unit_or_scale(group[0].unit), [*_placed(group)]
        placed.sort(key=lambda one: (one.span.low, one.span.high))
        open_rows: list[_Placed] = []
        for one in placed:
            open_rows = [other for other in open_rows if other.span.high >= one.span.low]
            if other := next((o for o in open_rows if _overlap(o, one)), None):
                is_named = one.row.subject != Subject()
                text = f"It overlaps row {other.row.row}, so some values have two CMCs."
                one.row.findings.append(Finding("overlap", ERROR if is_named else WARNING, text))
            open_rows.append(one)
        spans = sorted((one for one in placed if one.span.low < one.span.high), key=_by_band)
        for _, members in groupby(spans, _by_band):
            before, *others = members
            for one in others:
                one.row.findings += _at_the_joint(before, one, unit)
                before = max(before, one, key=lambda which: which.span.high)


def _by_band(one: _Placed) -> tuple[Decimal, ...]:
    return (one.band.low, one.band.high) if one.band else ()


def _placed(group: Sequence[PublishedRow]) -> Iterator[_Placed]:
    def moved(span: Band, source: str, target: str) -> Band:
        units = unit_or_scale(source), unit_or_scale(target)
        low, high = (tidied(converted(end, *units)) for end in (span.low, span.high))
        return replace(span, low=low, high=high)

    first = group[0].statement
    assert first is not None
    for row in group:
        band, own = row.part.band, row.statement and row.statement.parameter
        if band and own and first.parameter:
            band = moved(band, own.unit, first.parameter.unit)
        yield _Placed(moved(row.part.span, row.unit, first.unit), band, row)


def cross(one: Band | None, other: Band | None) -> bool:
    """Whether they have more in common than an end. Two equal spot values do."""
    if one is None or other is None:
        return True
    is_same = (one.low, one.high) == (other.low, other.high)
    return is_same or (one.low < other.high and other.low < one.high)


def _overlap(one: _Placed, other: _Placed) -> bool:
    return cross(one.span, other.span) and cross(one.band, other.band)


def _at_the_joint(before: _Placed, after: _Placed, unit: Unit) -> Iterator[Finding]:
    def shown(value: Decimal) -> str:
        return with_unit(brief(float(value), 8), unit.symbol)

    end, start, other = before.span.high, after.span.low, f"row {before.row.row}"
    if start - end > _NO_GAP * max(abs(start), abs(end)):
        text = f"After {other}, no row covers {shown(end)} to {shown(start)}."
        yield Finding("gap", WARNING, text)
        return
    if start < end:
        return
    lower, upper = (
        row.u_at(x) * factor(unit_or_scale(row.unit), unit)
        for row, x in ((before.row, before.row.part.high), (after.row, after.row.part.low))
    )
    is_drawn = any(
        part.formula is None and part.u_low != part.u_high
        for part in (before.row.part, after.row.part)
    )
    step = f"At {shown(start)}, U is {shown(lower)} by {other} and {shown(upper)} by this one"
    if max(lower, upper) > _SUSPICIOUS_STEP * min(lower, upper) > 0:
        yield Finding("typo", WARNING, f"{step}. Check the prefixes.")
    elif lower != upper and start == end and not after.span.excludes_low:
        remedy = "Mark with > the row that the limit does not belong to."
        if is_drawn:
            yield Finding("jump", WARNING, f"{step}, though they are to be interpolated. {remedy}")
        else:
            yield Finding("shared-limit", NOTE, f"{step}. {remedy}")
