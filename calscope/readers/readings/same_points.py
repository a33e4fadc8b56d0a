"""The check that the sheets and blocks of a file may be taken together.

Those that calibrate the same points of the same instrument on one day may be repeats, or may be
of two instruments. Unless their names or their labels tell, the user must.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

from calscope.analysis.method import FileHints
from calscope.errors import CalscopeError, quote
from calscope.readers.readings.blocks import Block
from calscope.readers.readings.headers import names_a_repeat
from calscope.readers.readings.layout import Layout
from calscope.readers.readings.reading import Readings
from calscope.readers.readings.titles import without_time


@dataclass(frozen=True)
class ParsedBlock:
    """A block with the readings that were read from it."""

    block: Block
    layout: Layout
    title: str
    """Its own, or that of the block before it."""
    content: Readings

    @property
    def sheet(self) -> str:
        return self.block.table.sheet


class _Names(NamedTuple):
    """What a block is called. Blocks that are called the same are repeats."""

    sheet: str
    title: str
    """Without any date or time, and empty if it only numbers a repeat."""
    reading_header: str


class _Span(NamedTuple):
    """The lowest and the highest of some reference values."""

    low: float
    high: float


_SpansByConditions = dict[tuple[object, ...], _Span]


def refuse_same_points(blocks: Sequence[ParsedBlock], hints: FileHints, parameter: str) -> None:
    """Refuse differently named blocks with the same points, unless the user has chosen them.

    `parameter` is the second parameter of the method's matrix, if it has one.
    """
    groups: dict[_Names, list[ParsedBlock]] = {}
    for block in blocks:
        groups.setdefault(_names_of(block), []).append(block)
    if len(groups) < 2:
        return
    spans = {
        names: [_spans_of(block, parameter) for block in group] for names, group in groups.items()
    }
    for earlier, later in combinations(groups, 2):
        if _may_be_taken_together(earlier, later, hints):
            continue
        for earlier_spans, later_spans in product(spans[earlier], spans[later]):
            if _share_points(earlier_spans, later_spans):
                raise _same_points(groups[earlier][0], groups[later][0])


def _names_of(block: ParsedBlock) -> _Names:
    title = ""
    if not names_a_repeat(block.title):
        title = without_time(block.title).casefold()
    return _Names(
        sheet=block.sheet,
        title=title,
        reading_header=block.layout.columns["reading"][0].header.stem,
    )


def _may_be_taken_together(earlier: _Names, later: _Names, hints: FileHints) -> bool:
    """Tell whether the user has chosen among such parts, or the later is named as a repeat."""
    if earlier.sheet != later.sheet:
        return bool(hints.sheets) or names_a_repeat(later.sheet)
    is_repeat = not later.title and earlier.reading_header == later.reading_header
    return bool(hints.blocks) or is_repeat


def _spans_of(block: ParsedBlock, parameter: str) -> _SpansByConditions:
    """Find the span of a block's references, for each instrument, day and so on in it."""
    references: dict[tuple[object, ...], list[float]] = {}
    for reading in block.content.readings:
        conditions = (
            reading.instrument,
            reading.day,
            reading.direction,
            reading.operator,
            reading.supplied.get(parameter),
            *sorted(reading.labels.items()),
        )
        references.setdefault(conditions, []).append(float(reading.reference))
    return {
        conditions: _Span(low=min(values), high=max(values))
        for conditions, values in references.items()
    }


def _share_points(first: _SpansByConditions, second: _SpansByConditions) -> bool:
    shared_conditions = first.keys() & second.keys()
    return any(_overlap(first[conditions], second[conditions]) for conditions in shared_conditions)


def _overlap(first: _Span, second: _Span) -> bool:
    """Tell whether two spans overlap. Those that only touch do not; a lone point does if near."""
    common_width = min(first.high, second.high) - max(first.low, second.low)
    largest = max(abs(first.low), abs(first.high), abs(second.low), abs(second.high))
    near = 0.01 * largest
    has_lone_point = min(first.high - first.low, second.high - second.low) <= near
    if has_lone_point:
        return common_width >= -near
    return common_width > near


def _same_points(earlier: ParsedBlock, later: ParsedBlock) -> CalscopeError:
    if earlier.sheet != later.sheet:
        noun = "sheet"
        earlier_name = earlier.sheet
        later_name = later.sheet
    else:
        noun = "block"
        earlier_name = earlier.title
        later_name = later.title
    if earlier_name == later_name:
        # Then only their rows tell them apart.
        earlier_name = later_name = ""
    example = f'"{later_name}"' if later_name else "2"
    return CalscopeError(
        f"the {noun}s {_name_or_row(earlier_name, earlier)} and {_name_or_row(later_name, later)} "
        "hold the same points, and may not be repeats",
        f"Under [format] in the method, set {noun}s = [{example}] for one of them, "
        f'or {noun}s = ["*"] to take all as repeats (for calscope read: --{noun}). '
        "If they are different instruments, put a line 'instrument: …' above each.",
    )


def _name_or_row(name: str, block: ParsedBlock) -> str:
    return quote(name) if name else f"at row {block.layout.header.number}"
