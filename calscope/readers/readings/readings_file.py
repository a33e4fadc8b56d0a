"""All the readings of a file, from its sheets and their blocks.

Parts that calibrate the same points of the same instrument on one day may be repeats, or the
instrument as found and as left. Unless their names tell, the user must.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from itertools import combinations

from calscope.analysis.method import FileHints, Method
from calscope.analysis.units import PLAIN, Unit
from calscope.errors import CalscopeError, quote, suggest
from calscope.readers.readings.block_readings import Reading, Readings, read_readings
from calscope.readers.readings.blocks import Block, split_blocks
from calscope.readers.readings.headers import direction_of, names_a_repeat
from calscope.readers.readings.layout import HEADER_WITHIN, Layout, NoColumn, find_layout
from calscope.readers.readings.preamble import Setting, settings_above
from calscope.readers.readings.reshape import reshaped
from calscope.readers.tables.numbers import looks_numeric
from calscope.readers.tables.table import Table
from calscope.readers.tables.table_file import ALL

_OF_THE_WHOLE = ("method", "instrument", "date", "operator", "customer")


@dataclass
class _Part:
    block: Block
    layout: Layout
    title: str
    """Its own, or that of the block before it."""
    found: Readings

    @property
    def sheet(self) -> str:
        return self.block.table.sheet

    @property
    def is_means(self) -> bool:
        return all(column.header.is_mean for column in self.layout.columns["reading"])


def read_file(
    tables: Sequence[Table],
    hints: FileHints,
    method: Method | None = None,
    wanted: Callable[[str], bool] = lambda _: True,
) -> Readings:
    """The readings on the rows whose method is `wanted`."""
    names = method.model.declared if method else ()
    parts: list[_Part] = []
    passed: list[tuple[Table, CalscopeError]] = []
    cover: dict[str, Setting] = {}
    for table in (reshaped(table, hints.columns) for table in tables):
        try:
            with table.locating():
                blocks = _chosen(split_blocks(table, hints.columns, names), hints.blocks)
                parts += _parts(blocks, cover, hints, method, wanted)
        except NoColumn as error:
            cover = cover if parts or passed else _cover(table, hints)
            passed.append((table, error))
    if not parts or (passed and hints.sheets and ALL not in hints.sheets):
        raise max(passed, key=lambda pair: _numeric_rows(pair[0]))[1]
    found = _merged(parts, hints, method.parameter if method else "")
    for table, why in passed:
        text = f"Sheet {quote(table.sheet)} is passed over: {why.cause.partition(';')[0]}."
        (found.warnings if _numeric_rows(table) > 2 else found.notes).append(text)
    return found


def _numeric_rows(table: Table) -> int:
    return sum(sum(map(looks_numeric, row.cells)) > 1 for row in table.rows[:HEADER_WITHIN])


def _cover(table: Table, hints: FileHints) -> dict[str, Setting]:
    """What a first sheet without readings says of the whole workbook."""
    with suppress(CalscopeError):
        found = settings_above(table.rows[:HEADER_WITHIN], "", hints.columns, ())
        return {role: setting for role, setting in found.items() if role in _OF_THE_WHOLE}
    return {}


def _chosen(blocks: list[Block], wanted: Sequence[str]) -> list[tuple[Block, bool]]:
    keys = [(str(n), block.title.casefold()) for n, block in enumerate(blocks, start=1)]
    names = {name.casefold() for name in wanted} - {ALL} if len(blocks) > 1 else set()
    for name in sorted(names - {key for pair in keys for key in pair}):
        known = suggest(name, (block.title for block in blocks if block.title))
        raise CalscopeError(f"there is no block {quote(name)}", f"{known} Or give its number.")
    return [
        (block, not names or bool(names & {*key})) for block, key in zip(blocks, keys, strict=True)
    ]


def _parts(
    blocks: list[tuple[Block, bool]],
    settings: dict[str, Setting],
    hints: FileHints,
    method: Method | None,
    wanted: Callable[[str], bool],
) -> list[_Part]:
    """A block keeps the settings of the one before it, unless it has its own."""
    parts, title, first, empty = [], "", None, None
    for block, is_chosen in blocks:
        table = block.table
        names = method.model.declared if method else ()
        known = None if settings else block.layout
        layout = known or find_layout(table, hints.columns, names, settings)
        first = first or layout
        for role in sorted(layout.settings.keys() - first.settings.keys() - first.columns.keys()):
            raise CalscopeError(
                f"the {role} is set below the header, so it is unclear for the readings above",
                "Put such a line above each block, make it a column, or split the file.",
                f"row {layout.settings[role].row}",
            )
        settings, title = layout.settings, block.title or title
        if is_chosen:
            try:
                found = read_readings(table, layout, hints, method, wanted)
            except NoColumn as error:
                empty = error
                continue
            found.warnings.extend(f"Row {n} is skipped as text." for n in block.skipped)
            parts.append(_Part(block, layout, title, found))
    if empty and not parts:
        raise empty
    if empty:
        parts[0].found.warnings.append(f"The block at {empty.place} has no readings.")
    return parts


def _merged(parts: list[_Part], hints: FileHints, parameter: str) -> Readings:
    methods = [name for part in parts for name in part.found.methods]
    parts = [part for part in parts if part.found.readings] or parts[:1]
    warnings, units = [], parts[0].found.units
    if not all(part.is_means for part in parts):
        for part in [part for part in parts if part.is_means]:
            table, row = part.block.table, part.layout.header.number
            warnings.append(table.placed(f"The means under row {row} are not readings."))
            parts.remove(part)
        units = parts[0].found.units
    ways = [direction_of(part.block.title) or direction_of(part.sheet) for part in parts]
    _require_same_names(parts)
    for part, way in zip(parts, ways, strict=True) if len(parts) > 1 else ():
        way = way if {"up", "down"} <= {*ways} else ""
        with part.block.table.locating():
            part.found.readings[:] = _in_units(part, units, way)
    _refuse_rivals(parts, hints, parameter)
    notes = [part.block.table.placed(text) for part in parts for text in part.found.notes]
    warnings += [part.block.table.placed(text) for part in parts for text in part.found.warnings]
    readings = [reading for part in parts for reading in part.found.readings]
    return Readings(readings, units, [*dict.fromkeys(notes)], warnings, [*dict.fromkeys(methods)])


def _require_same_names(parts: list[_Part]) -> None:
    first, *others = (
        {*part.found.readings[0].supplied} if part.found.readings else set() for part in parts
    )
    for part, names in zip(parts[1:], others, strict=True):
        for name in sorted(names ^ first):
            place = part.block.table.placed(f"row {part.layout.header.number}")
            cause = f"only some of the file's blocks or sheets give the {name}"
            raise CalscopeError(cause, "Give it in all of them, or split the file.", place)


def _in_units(part: _Part, units: dict[str, Unit], direction: str) -> Iterator[Reading]:
    """Only a prefix may change from part to part, so no digit changes."""
    own, shifts, place = part.found.units, {}, f"row {part.layout.header.number}"
    for role in sorted({*own, *units}):
        if role not in own or role not in units:
            cause = f"only some of the file's blocks or sheets give the {role}"
            raise CalscopeError(cause, "Give it in all of them, or split the file.", place)
        one, other = own[role], units[role]
        shifts[role] = round(shift := math.log10(one.scale / other.scale))
        is_alike = (one.dimension, one.zero, one == PLAIN) == (
            other.dimension,
            other.zero,
            other == PLAIN,
        )
        if not is_alike or abs(shift - shifts[role]) > 1e-12:
            first, second = (unit.symbol or "no unit" for unit in (one, other))
            cause = f"the {role} has {first} here, and {second} elsewhere"
            raise CalscopeError(cause, "Use one unit for it throughout the file.", place)

    def moved(role: str, number: Decimal) -> Decimal:
        return number.scaleb(shifts.get(role, 0))

    for item in part.found.readings:
        yield item._replace(
            reference=moved("reference", item.reference),
            reading=moved("reading", item.reading),
            nominal=None if item.nominal is None else moved("nominal", item.nominal),
            supplied={name: moved(name, value) for name, value in item.supplied.items()},
            direction=item.direction or direction,
            sheet=part.sheet,
        )


def _spans(part: _Part, parameter: str) -> dict[tuple[object, ...], tuple[float, float]]:
    found: dict[tuple[object, ...], list[float]] = {}
    for one in part.found.readings:
        key = one.instrument, one.day, one.direction, one.operator, one.supplied.get(parameter)
        found.setdefault(key, []).append(float(one.reference))
    return {key: (min(values), max(values)) for key, values in found.items()}


def _overlap(one: tuple[float, float], other: tuple[float, float]) -> bool:
    """Ranges that only touch do not; two lone points do if they are near."""
    low, high = max(one[0], other[0]), min(one[1], other[1])
    near = 0.01 * max(map(abs, (*one, *other)))
    is_lone = min(one[1] - one[0], other[1] - other[0]) <= near
    return high - low >= -near if is_lone else high - low > near


def _kind(title: str) -> str:
    """A logger's titles differ only in their time."""
    return re.sub(r"\d[\d./-]{5,}|\d\d?:[\d:]+", "", title).casefold()


def _refuse_rivals(parts: list[_Part], hints: FileHints, parameter: str) -> None:
    def label(part: _Part) -> tuple[str, str, str]:
        title = "" if names_a_repeat(part.title) else _kind(part.title)
        return part.sheet, title, part.layout.columns["reading"][0].header.stem

    groups: dict[tuple[str, str, str], list[_Part]] = {}
    for part in parts:
        groups.setdefault(label(part), []).append(part)
    spans = {id(part): _spans(part, parameter) for part in parts} if len(groups) > 1 else {}
    for (one, firsts), (other, seconds) in combinations(groups.items(), 2):
        key = "sheets" if one[0] != other[0] else "blocks"
        is_repeat = (
            names_a_repeat(other[0]) if key == "sheets" else not other[1] and one[2] == other[2]
        )
        if is_repeat or getattr(hints, key):
            continue
        pairs = ((spans[id(a)], spans[id(b)]) for a in firsts for b in seconds)
        if any(_overlap(a[at], b[at]) for a, b in pairs for at in a.keys() & b.keys()):
            raise _rivals(key, firsts[0], seconds[0])


def _rivals(key: str, *parts: _Part) -> CalscopeError:
    names = [part.sheet if key == "sheets" else part.title for part in parts]
    shown = [
        quote(name) if name and names[0] != names[1] else f"at row {part.layout.header.number}"
        for name, part in zip(names, parts, strict=True)
    ]
    example = f'"{names[1]}"' if names[1] and names[0] != names[1] else "2"
    return CalscopeError(
        f"the {key} {shown[0]} and {shown[1]} hold the same points, and may not be repeats",
        f'Under [format] in the method, set {key} = [{example}] for one of them, or {key} = ["*"] '
        f"to take all as repeats (for calscope read: --{key[:-1]}). If they are different "
        "instruments, put a line 'instrument: …' above each.",
    )
