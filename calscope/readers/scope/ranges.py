"""A scope's range cell: a span or spot values, perhaps with a band of a second parameter."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal

from lark import Token, Tree

from calscope.analysis.statements.restating import converted, tidied
from calscope.analysis.statements.rows import Band
from calscope.analysis.units import Unit, find_unit, unit_or_scale
from calscope.errors import CalscopeError, quote
from calscope.readers.scope.grammar import Fault, Node, normalised, parse
from calscope.readers.scope.values import Evaluator, Value, intervals_in, with_dashes_as_intervals

_CONDITION = re.compile(r"\(?(?<![^\W\d])(?:AC|DC|rms|RMS|pk-pk|p-p)(?!\w)\)?")
_AT = re.compile(r"@|(?<![^\W\d])(?:at|bei|при)(?= )")
_LIST = re.compile(r"\(([^()…]*[,;][^()…]*)\) ?([^()]+)")


@dataclass(frozen=True)
class Extent:
    span: Band
    unit: Unit
    is_up_to: bool = False
    has_two_units: bool = False


@dataclass(frozen=True)
class RangeCell:
    extents: list[Extent]
    band: Extent | None
    conditions: str


def read_range(text: str, mark: str, unit: str = "", *, has_band: bool = False) -> RangeCell:
    """`unit` is for bare numbers. A last item of another dimension is the band."""
    conditions = " ".join(found.strip("()") for found in _CONDITION.findall(text))
    text, *after = _AT.split(_CONDITION.sub(" ", text), maxsplit=1)
    extents, bands = _extents(text, mark, unit), _extents(after[0], mark, "") if after else []
    if not bands and len(extents) > 1 and (has_band or not _is_alike(extents[0], extents[-1])):
        bands = [extents.pop()]
    if len(bands) > 1 or not all(_is_alike(extents[0], other) for other in extents):
        raise Fault("unreadable", "it has more than one further parameter")
    return RangeCell(extents, bands[0] if bands else None, conditions)


def _is_alike(one: Extent, other: Extent) -> bool:
    return Value.of(one.unit).dimension == Value.of(other.unit).dimension


def _extents(text: str, mark: str, unit: str) -> list[Extent]:
    text = normalised(text, mark).strip(" ,;")
    if listed := _LIST.fullmatch(text):
        text = f"{listed[1]} {listed[2]}"
    found: list[Extent] = []
    for item in reversed(parse(text)):
        extent = _extent(with_dashes_as_intervals(item), unit)
        unit = extent.unit.symbol if extent.span.low == extent.span.high else unit
        found.insert(0, extent)
    return found


def _unit(word: Token) -> Value:
    return Value.of(unit_or_scale(word))


def _extent(item: Node, default: str) -> Extent:
    intervals = intervals_in(item)
    signs = [*item.find_data("either_sign")]
    if len(intervals) + len(signs) > 1 or [*item.find_data("add")]:
        raise Fault("unreadable", "it is not one range", "Give each range a row of its own.")
    ends = [Evaluator(_unit, end)(item) for end in (0, 1)]
    for value in ends:
        if re.search("[·^]", value.symbol) and not find_unit(value.symbol):
            raise Fault("unreadable", f"{quote(value.symbol)} is not a known unit")
    own, unit = (unit_or_scale(value.symbol or default) for value in ends)
    try:
        low, high = tidied(converted(ends[0].number, own, unit)), tidied(ends[1].number)
    except CalscopeError as error:
        raise Fault("dimension", error.cause, error.remedy) from None
    if max(abs(low), abs(high)) > Decimal("1e30"):
        raise Fault("unreadable", "a limit is too large", "Check its exponent.")
    is_up_to = bool(intervals) and intervals[0].data == "up_to"
    extent = Extent(Band(low, high), unit, is_up_to, own != unit)
    if low > high >= 0:
        raise Fault("typo", "it ends below its start", "Check the limits and their prefixes.")
    if low > high:  # As in 0 to −100 kPa. Its U would run the other way too.
        extent = replace(extent, span=Band(high, low))
    for compared in item.find_data("compared"):
        extent = _compared(extent, compared, intervals[0] if intervals else None, low > high)
    return extent


def _compared(extent: Extent, node: Node, interval: Node | None, is_turned: bool) -> Extent:
    sign, span = str(node.children[0]), extent.span
    is_first = isinstance(interval, Tree) and (
        any(one is node for one in interval.children[:1]) and interval.data == "interval"
    )
    is_first |= interval is not None and any(one is interval for one in node.iter_subtrees())
    if is_turned or (sign in ">≥") != is_first:
        raise Fault("open-interval", "it is open at one end", "Give both of its limits.")
    if sign == ">":
        return replace(extent, span=replace(span, excludes_low=True))
    if interval is None:
        span, extent = replace(span, low=min(span.high, Decimal(0))), replace(extent, is_up_to=True)
    if sign == "<":
        # Only a lower limit can be left out of a row, so this one moves in by a hair.
        size = max(abs(span.low), abs(span.high))
        span = replace(span, high=span.high - Decimal(1).scaleb(size.adjusted() - 7))
    if span.low >= span.high:
        raise Fault("open-interval", "it is open at one end", "Give both of its limits.")
    return replace(extent, span=span)
