"""A scope's range cell: a span or spot values, perhaps with a band of a second parameter."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal

from lark import Token

from calscope.analysis.statements.restating import converted, tidied
from calscope.analysis.statements.rows import Span
from calscope.analysis.units import Unit, find_unit, unit_or_scale
from calscope.errors import CalscopeError, quote
from calscope.readers.scope.grammar import Node, UnreadableCell, contains, normalised, parse
from calscope.readers.scope.values import (
    End,
    Evaluator,
    Value,
    intervals_in,
    with_dashes_as_intervals,
)

_CONDITION = re.compile(r"\(?(?<![^\W\d])(?:AC|DC|rms|RMS|pk-pk|p-p)(?!\w)\)?")
# What stands between a range and its band.
_AT = re.compile(r"@|(?<![^\W\d])(?:at|bei|при)(?= )")
# As in (1, 10, 100) Ω.
_LIST_IN_BRACKETS = re.compile(r"\((?P<numbers>[^()…]*[,;][^()…]*)\) ?(?P<unit>[^()]+)")
_LARGEST_LIMIT = Decimal("1e30")


@dataclass(frozen=True)
class Extent:
    """One range or spot value, with its unit."""

    span: Span
    unit: Unit
    is_up_to: bool = False
    """Whether it names no lower limit."""
    has_two_units: bool = False
    """Whether its limits were written in different units, as in 1 mm to 1 m."""


@dataclass(frozen=True)
class RangeCell:
    """What a range cell was read as."""

    extents: list[Extent]
    band: Extent | None
    conditions: str
    """Words such as AC or rms, which belong among the remarks."""


def read_range(text: str, mark: str, unit: str = "", *, has_band: bool = False) -> RangeCell:
    """Read a range cell, or raise `UnreadableCell`. `unit` is for bare numbers.

    The band is what follows "at", or else a last item of another dimension. With `has_band`, the
    last of several items is the band whatever its dimension.
    """
    conditions = " ".join(word.strip("()") for word in _CONDITION.findall(text))
    before_at, *after_at = _AT.split(_CONDITION.sub(" ", text), maxsplit=1)
    extents = _extents(before_at, mark, unit)
    bands = _extents(after_at[0], mark, "") if after_at else []
    if not bands and len(extents) > 1 and (has_band or not _are_alike(extents[0], extents[-1])):
        bands = [extents.pop()]
    if len(bands) > 1 or not all(_are_alike(extents[0], other) for other in extents):
        raise UnreadableCell("unreadable", "it has more than one further parameter")
    return RangeCell(extents=extents, band=bands[0] if bands else None, conditions=conditions)


def _are_alike(first: Extent, second: Extent) -> bool:
    return Value.of(first.unit).dimension == Value.of(second.unit).dimension


def _extents(text: str, mark: str, unit: str) -> list[Extent]:
    text = normalised(text, mark).strip(" ,;")
    if listed := _LIST_IN_BRACKETS.fullmatch(text):
        text = f"{listed['numbers']} {listed['unit']}"
    # From the last, because in 1, 10, 100 Ω a spot value lends its unit to those before it.
    extents: list[Extent] = []
    for item in reversed(parse(text)):
        extent = _extent(with_dashes_as_intervals(item), unit)
        if extent.span.low == extent.span.high:
            unit = extent.unit.symbol
        extents.insert(0, extent)
    return extents


def _extent(item: Node, default_unit: str) -> Extent:
    intervals = intervals_in(item)
    plus_or_minus = list(item.find_data("either_sign"))
    if len(intervals) + len(plus_or_minus) > 1 or contains(item, "add"):
        raise UnreadableCell(
            "unreadable", "it is not one range", "Give each range a row of its own."
        )
    interval = intervals[0] if intervals else None

    first = Evaluator(_value_of_unit, End.FIRST).evaluate(item)
    last = Evaluator(_value_of_unit, End.LAST).evaluate(item)
    for limit in (first, last):
        if re.search("[·^]", limit.symbol) and not find_unit(limit.symbol):
            raise UnreadableCell("unreadable", f"{quote(limit.symbol)} is not a known unit")
    first_unit = unit_or_scale(first.symbol or default_unit)
    unit = unit_or_scale(last.symbol or default_unit)
    try:
        start = tidied(converted(first.number, first_unit, unit))
    except CalscopeError as error:
        raise UnreadableCell("dimension", error.cause, error.remedy) from None
    end = tidied(last.number)
    if max(abs(start), abs(end)) > _LARGEST_LIMIT:
        raise UnreadableCell("unreadable", "a limit is too large", "Check its exponent.")

    # A range may run down to a negative value, as 0 to −100 kPa does. Its U would run so too.
    runs_downwards = start > end
    if runs_downwards and end >= 0:
        raise UnreadableCell(
            "typo", "it ends below its start", "Check the limits and their prefixes."
        )
    extent = Extent(
        span=Span(end, start) if runs_downwards else Span(start, end),
        unit=unit,
        is_up_to=interval is not None and interval.data == "up_to",
        has_two_units=first_unit != unit,
    )
    for comparison in item.find_data("compared"):
        if runs_downwards:
            raise _open_at_one_end()
        extent = _with_comparison(extent, comparison, interval)
    return extent


def _value_of_unit(word: Token) -> Value:
    return Value.of(unit_or_scale(word))


def _with_comparison(extent: Extent, comparison: Node, interval: Node | None) -> Extent:
    """Apply a > or ≥ that stands before the lower limit, or a < or ≤ before the upper one."""
    sign = str(comparison.children[0])
    is_for_lower_limit = sign in (">", "≥")
    if is_for_lower_limit != _stands_at_start(comparison, interval):
        raise _open_at_one_end()
    span = extent.span
    if sign == ">":
        return replace(extent, span=replace(span, excludes_low=True))
    if interval is None:  # < 10 V is up to 10 V.
        span = replace(span, low=min(span.high, Decimal(0)))
        extent = replace(extent, is_up_to=True)
    if sign == "<":
        # Only a lower limit can be left out of a row, so this one moves in by its eighth digit.
        size = max(abs(span.low), abs(span.high))
        span = replace(span, high=span.high - Decimal(1).scaleb(size.adjusted() - 7))
    if span.low >= span.high:
        raise _open_at_one_end()
    return replace(extent, span=span)


def _stands_at_start(comparison: Node, interval: Node | None) -> bool:
    """Say whether the sign is before the first limit, as in (> 1 to 2) V and > (1 to 2) V."""
    if interval is None:
        return False
    if interval.data == "interval" and interval.children[0] is comparison:
        return True
    return any(subtree is interval for subtree in comparison.iter_subtrees())


def _open_at_one_end() -> UnreadableCell:
    return UnreadableCell("open-interval", "it is open at one end", "Give both of its limits.")
