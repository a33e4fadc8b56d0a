"""One block of a table as readings, each with its reference, its row and its labels."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from statistics import median
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from calscope.analysis.arrays import floats
from calscope.analysis.method import FileHints, Method
from calscope.analysis.recorded import require_clear_scale
from calscope.analysis.rounding import brief
from calscope.analysis.units import PLAIN, Unit, convert
from calscope.errors import CalscopeError, located, quote
from calscope.readers.readings.block_cells import Cells, Numbers
from calscope.readers.readings.body import data_rows
from calscope.readers.readings.headers import direction_of
from calscope.readers.readings.layout import Layout, NoColumn
from calscope.readers.tables import dates
from calscope.readers.tables.table import Row, Table

# A logger that runs past midnight is still making one calibration.
_LONGEST_PAUSE = timedelta(hours=6)


class Reading(NamedTuple):
    row: int
    reference: Decimal
    reading: Decimal
    nominal: Decimal | None = None
    day: date | None = None
    method: str = ""
    instrument: str = ""
    operator: str = ""
    direction: str = ""
    customer: str = ""
    supplied: Mapping[str, Decimal] = MappingProxyType({})
    """The resolution, and values for the method's constants and inputs."""
    sheet: str = ""


@dataclass(frozen=True)
class Readings:
    readings: list[Reading]
    units: dict[str, Unit]
    """By role or supplied name, as the file gives them; PLAIN where it gives none."""
    notes: list[str]
    """How the file was understood."""
    warnings: list[str]
    """What was skipped, or looks wrong."""
    methods: list[str]
    """Every method that the file names, also on rows that were not wanted."""


def by_point(readings: Sequence[Reading], parameter: str) -> list[list[Reading]]:
    """The repeats at each point, in the file's order. A matrix's `parameter` parts them too."""
    points: dict[tuple[Decimal, str, Decimal | None], list[Reading]] = {}
    for item in readings:
        at = item.reference if item.nominal is None else item.nominal
        points.setdefault((at, item.direction, item.supplied.get(parameter)), []).append(item)
    return list(points.values())


def read_readings(
    table: Table,
    layout: Layout,
    hints: FileHints,
    method: Method | None,
    wanted: Callable[[str], bool],
) -> Readings:
    """Of one block: the readings on the rows whose method is `wanted`."""
    names = method.model.declared if method else ()
    warnings: list[str] = []
    rows, summaries = data_rows(table, layout, names, warnings)
    cells = Cells(layout, rows, summaries)
    methods = list(dict.fromkeys(cells.by_role["method"]))
    if not all(map(wanted, methods)):
        cells.keep([wanted(name) for name in cells.by_role["method"]])
    if methods and not cells.rows:
        return Readings([], {}, [], [], methods)
    numbers = Numbers(table, layout, hints, cells, method)
    days = _days(cells, hints.date_order)
    readings = _by_columns(cells, numbers, days) or [
        reading
        for position, row in enumerate(cells.rows)
        for reading in _readings_in(row, position, cells, numbers, days[position], warnings)
    ]
    if not readings:
        raise NoColumn(
            "there are no readings under the header",
            "Export it again.",
            f"row {layout.header.number}",
        )
    units = numbers.units.settled()
    if method:
        for name in numbers.supplied:
            values = floats([float(reading.supplied[name]) for reading in readings])
            with located(place=cells.place(name, layout.header)):
                require_clear_scale(method, name, values, units.get(name, PLAIN))
    warnings += _wrong_unit(readings, units, method)
    return Readings(readings, units, _notes(table, layout, numbers.mark), warnings, methods)


def _by_columns(cells: Cells, numbers: Numbers, days: list[date | None]) -> list[Reading]:
    """The usual table, many times faster. Empty if any cell needs a warning or a closer look."""
    layout, labels = cells.layout, cells.by_role
    repeats = layout.columns["reading"]
    source = "reference" if "reference" in (*layout.columns, *layout.settings) else "nominal"
    ways = {text: direction_of(text) for text in {*labels["direction"]} - {""}}
    has_gap = any(not all(labels[role]) for role in cells.filled & {"date", "method", "instrument"})
    if has_gap or not all(ways.values()) or len(layout.columns.get(source, ())) != 1:
        return []
    roles = [source, *numbers.supplied, *["nominal"] * ("nominal" in cells.filled)]
    columns = {role: values for role in roles if (values := numbers.column(role))}
    readings = [values for n in range(len(repeats)) if (values := numbers.column("reading", n))]
    if columns.keys() != {*roles} or len(readings) != len(repeats):
        return []
    rows = [row.number for row in cells.rows]
    supplied = (
        [{name: columns[name][n] for name in numbers.supplied} for n in range(len(rows))]
        if numbers.supplied
        else itertools.repeat(Reading._field_defaults["supplied"])
    )
    by_repeat = []
    for values, (_, header) in zip(readings, repeats, strict=True):
        way = header.direction
        directions = (
            itertools.repeat(way)
            if way or not ways
            else [ways.get(t, "") for t in labels["direction"]]
        )
        texts = labels["method"], labels["instrument"], labels["operator"]
        nominal = columns.get("nominal", itertools.repeat(None))
        fields = rows, columns[source], values, nominal, days, *texts, directions
        others = labels["customer"], supplied, itertools.repeat("")
        by_repeat.append(map(Reading._make, zip(*fields, *others, strict=False)))
    return [reading for row in zip(*by_repeat, strict=True) for reading in row]


def _readings_in(
    row: Row, position: int, cells: Cells, numbers: Numbers, day: date | None, warnings: list[str]
) -> Iterator[Reading]:
    layout = cells.layout
    repeats = layout.columns["reading"]
    given = {*layout.columns, *layout.settings}
    source = "reference" if "reference" in given else "nominal"
    references = len(layout.columns.get(source, "-"))
    if references not in (1, len(repeats)):
        raise CalscopeError(
            f"there are {references} reference columns for {len(repeats)} reading columns",
            "Give one reference, or one for each reading.",
            f"row {layout.header.number}",
        )
    for repeat, column in enumerate(repeats):
        paired = repeat if references > 1 else 0
        reference, reading = (
            numbers.get(source, position, paired),
            numbers.get("reading", position, repeat),
        )
        if reference is None or reading is None:
            role, index = ("reading", repeat) if reading is None else (source, paired)
            cell = cells.text(role, position, index)
            what = f"{quote(cell)} is no {role}" if cell else "it is empty"
            place = cells.place(role, row, index)
            warnings.append(f"{place[0].upper()}{place[1:]} is skipped: {what}.")
            continue
        if day is None:
            cells.label("date", position)
        yield Reading(
            row.number,
            reference,
            reading,
            numbers.require("nominal", position) if "nominal" in cells.filled else None,
            day,
            cells.label("method", position),
            cells.label("instrument", position),
            cells.text("operator", position),
            column.header.direction or _direction(cells, position),
            cells.text("customer", position),
            {name: numbers.require(name, position) for name in numbers.supplied},
        )


def _direction(cells: Cells, position: int) -> str:
    cell = cells.text("direction", position)
    if cell and not direction_of(cell):
        place = cells.place("direction", cells.rows[position])
        raise CalscopeError(f"{quote(cell)} is not a direction", "Write up or down.", place)
    return cell and direction_of(cell)


def _days(cells: Cells, order: str) -> list[date | None]:
    texts = cells.by_role["date"]
    if "date" not in cells.filled:
        return [None] * len(texts)
    order = order or dates.date_order(texts)
    moments: dict[str, dates.Moment] = {}
    days: list[date | None] = []
    runs: dict[str, tuple[dates.Moment, date]] = {}
    for row, text, instrument in zip(cells.rows, texts, cells.by_role["instrument"], strict=True):
        if not text:
            days.append(None)
            continue
        if text not in moments:
            with located(place=cells.place("date", row)):
                moments[text] = dates.parse_moment(text, order)
        moment, day = moments[text], moments[text].when.date()
        if moment.has_time and instrument in runs:
            previous, started = runs[instrument]
            day = started if abs(moment.when - previous.when) <= _LONGEST_PAUSE else day
        runs[instrument] = moment, day
        days.append(day)
    return days


def _wrong_unit(
    readings: Sequence[Reading], units: dict[str, Unit], method: Method | None
) -> list[str]:
    reference, reading = units["reference"], units["reading"]
    if (method and method.model.is_sensor) or reference.dimension != reading.dimension:
        return []
    # The median of a sample tells a wrong unit as well as that of all.
    nonzero = [item for item in readings if item.reference]
    nonzero = nonzero[:: len(nonzero) // 16 or 1]
    if not nonzero:
        return []
    shown = convert(floats([float(item.reading) for item in nonzero]), reading, reference)
    factor = median(np.abs(shown / [float(item.reference) for item in nonzero]).tolist())
    if 0.5 < factor < 1.5:
        return []
    return [f"The readings are about {brief(factor, 3)} times their references. Check the units."]


def _notes(table: Table, layout: Layout, mark: str) -> list[str]:
    notes = [f"The text is read as {table.code_page}."] if table.code_page else []
    notes += ["The points run across, so a reading's row is its column."] * table.is_turned
    notes.append(f"The header is row {layout.header.number}; the decimal mark is '{mark}'.")
    for role, columns in layout.columns.items():
        notes.append(f"{role}: {', '.join(quote(column.header.text) for column in columns)}.")
    notes += [f"{role}: {quote(s.value)}, from row {s.row}." for role, s in layout.settings.items()]
    unused = [quote(cell) for cell in map(layout.header.cell, layout.unused) if cell]
    return [*notes, f"Not used: {', '.join(unused)}."] if unused else notes
