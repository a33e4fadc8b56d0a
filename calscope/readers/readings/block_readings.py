"""One block of a table as readings, each with its reference, its row and its labels."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from statistics import median

import numpy as np

from calscope.analysis.arrays import floats
from calscope.analysis.calibrations.in_method_units import require_clear_scale
from calscope.analysis.method import FileHints, Method
from calscope.analysis.rounding import brief
from calscope.analysis.units import PLAIN, Unit, convert
from calscope.errors import CalscopeError, located, quote
from calscope.notices import Figure, Notice, NoticeKind, Severity
from calscope.readers.readings.block_cells import Cells, Numbers
from calscope.readers.readings.body import data_rows
from calscope.readers.readings.headers import direction_of
from calscope.readers.readings.labelling import BlockLabels
from calscope.readers.readings.last_digits import with_resolution_from_digits
from calscope.readers.readings.layout import Layout, NoReadings
from calscope.readers.readings.layout_notes import layout_notes
from calscope.readers.readings.reading import NOTHING_SUPPLIED, Reading, Readings
from calscope.readers.readings.unknown_columns import question_on
from calscope.readers.tables import dates
from calscope.readers.tables.numbers import is_overload
from calscope.readers.tables.table import Table

EMPTY_CELL = NoticeKind("empty-cell", "Row {number}, column {header} is skipped: it is empty.")
EMPTY_CELL_TURNED = NoticeKind(
    "empty-cell-turned", "Column {number}, row {header} is skipped: it is empty."
)
NO_VALUE_IN_CELL = NoticeKind(
    "no-value-in-cell", "Row {number}, column {header} is skipped: {cell} is no {role}."
)
NO_VALUE_IN_CELL_TURNED = NoticeKind(
    "no-value-in-cell-turned", "Column {number}, row {header} is skipped: {cell} is no {role}."
)
OVERLOAD = NoticeKind(
    "overload", "Row {number}, column {header} is skipped: {cell} is an overload."
)
OVERLOAD_TURNED = NoticeKind(
    "overload-turned", "Column {number}, row {header} is skipped: {cell} is an overload."
)
NO_VALUE_IN_SETTING = NoticeKind(
    "no-value-in-setting", "Row {number} is skipped: {cell} is no {role}."
)
NO_VALUE_IN_SETTING_TURNED = NoticeKind(
    "no-value-in-setting-turned", "Column {number} is skipped: {cell} is no {role}."
)
READINGS_FAR_FROM_REFERENCES = NoticeKind(
    "readings-far-from-references",
    "The readings are about {factor} times their references. Check the units.",
)
QUESTION = NoticeKind("question-of-a-run", "A run would refuse this file, as {cause}. {remedy}")
NOTHING_UNDER_HEADER = NoticeKind(
    "nothing-under-header", "there are no readings under the header", Severity.NOTE
)

# A logger that runs past midnight is still making one calibration.
_LONGEST_PAUSE = timedelta(hours=6)


def read_block(
    table: Table,
    layout: Layout,
    hints: FileHints,
    method: Method | None,
    wanted: Callable[[str], bool],
    labels_above: Mapping[str, str],
) -> Readings:
    """Read the readings of one block, on the rows whose method is `wanted`."""
    data = data_rows(table, layout, method.model.declared if method else ())
    derived = method.model.before_the_reading & method.model.derived.keys() if method else ()
    cells = Cells(layout, data, parts_of_reading=derived)
    methods = list(dict.fromkeys(cells.by_role["method"]))
    if not all(wanted(name) for name in methods):
        cells.keep([wanted(name) for name in cells.by_role["method"]])
    if methods and not cells.rows:
        return Readings(readings=[], units={}, notes=[], warnings=[], methods=methods)

    numbers = Numbers(cells, table.delimiter, hints, method)
    days = _days(cells, hints.date_order)
    warnings = list(data.warnings)
    readings = _by_columns(cells, numbers, days)
    if not readings:
        readings, skipped_cells = _cell_by_cell(table, cells, numbers, days)
        warnings += skipped_cells
    if not readings:
        raise NoReadings.because(
            NOTHING_UNDER_HEADER(), remedy="Export it again.", row=layout.header.number
        )

    for name in hints.required:
        if name not in numbers.supplied_names:
            raise CalscopeError(
                f"{name} is missing, which the method requires",
                f"Add a column, or a line '{name}: …' above the header.",
                f"row {layout.header.number}",
            )
    units = numbers.units.settled()
    if _is_set_by_indication(layout):
        is_sensor = units["reading"].dimension != units["reference"].dimension
        units["nominal"] = units["reference" if is_sensor else "reading"]
        readings = _with_nominals(readings, is_sensor=is_sensor)
    labels = BlockLabels(cells, hints, method, numbers.mark, labels_above)
    readings = labels.applied_to(readings)
    if hints.resolution_from_digits and "resolution" not in numbers.supplied_names:
        units["resolution"] = units["reading"]
        with located(place=f"row {layout.header.number}"):
            readings = with_resolution_from_digits(readings)
    if question := question_on(labels.unknown_columns, cells.rows, readings, units, method):
        question.place = f"row {layout.header.number}"
        if method:
            raise question
        warnings.append(QUESTION(cause=question.cause, remedy=question.remedy))
    if method:
        for name in numbers.supplied_names:
            values = floats([float(reading.supplied[name]) for reading in readings])
            with located(place=cells.place(name, layout.header)):
                require_clear_scale(method, name, values, units.get(name, PLAIN))
    warnings += _warnings_on_units(readings, units, method)
    return Readings(
        readings=readings,
        units=units,
        notes=layout_notes(table, layout, numbers.mark, labels.columns),
        warnings=warnings,
        methods=methods,
    )


def _by_columns(cells: Cells, numbers: Numbers, days: list[date | None]) -> list[Reading]:
    """Read the usual table a column at a time, which is many times faster than cell by cell.

    It gives no readings if any cell needs a warning or a closer look.
    """
    if not _has_plain_labels(cells):
        return []
    layout = cells.layout
    reference_role = layout.reference_role
    if len(layout.columns.get(reference_role, ())) != 1:
        return []
    roles = [reference_role, *numbers.supplied_names]
    if "nominal" in cells.filled_roles:
        roles.append("nominal")
    columns = {}
    for role in roles:
        if values := numbers.whole_column(role):
            columns[role] = values
    repeats = []
    for repeat, column in enumerate(layout.columns["reading"]):
        if values := numbers.whole_column("reading", repeat):
            repeats.append((values, column.header.direction))
    if columns.keys() != set(roles) or len(repeats) != len(layout.columns["reading"]):
        return []

    references = columns[reference_role]
    nominals = columns.get("nominal")
    methods = cells.by_role["method"]
    instruments = cells.by_role["instrument"]
    operators = cells.by_role["operator"]
    customers = cells.by_role["customer"]
    standard_ids = cells.by_role["standard_id"]
    directions = _directions(cells)
    supplied = NOTHING_SUPPLIED
    readings = []
    for position, row in enumerate(cells.rows):
        if numbers.supplied_names:
            supplied = {name: columns[name][position] for name in numbers.supplied_names}
        for series, (values, direction_in_header) in enumerate(repeats):
            reading = Reading(
                row=row.number,
                reference=references[position],
                reading=values[position],
                nominal=nominals[position] if nominals else None,
                day=days[position],
                method=methods[position],
                instrument=instruments[position],
                operator=operators[position],
                direction=direction_in_header or directions[position],
                customer=customers[position],
                supplied=supplied,
                standard_id=standard_ids[position],
                series=series,
            )
            readings.append(reading)
    return readings


def _has_plain_labels(cells: Cells) -> bool:
    """Tell whether no date, method or instrument is missing, and every direction is one."""
    for role in ("date", "method", "instrument"):
        if role in cells.filled_roles and not all(cells.by_role[role]):
            return False
    return all(direction_of(text) for text in set(cells.by_role["direction"]) if text)


def _directions(cells: Cells) -> list[str]:
    """Give "up", "down" or nothing for each row. Each different text is read only once."""
    texts = cells.by_role["direction"]
    if "direction" not in cells.filled_roles:
        return texts
    meanings = {text: direction_of(text) for text in set(texts)}
    return [meanings[text] for text in texts]


def _cell_by_cell(
    table: Table, cells: Cells, numbers: Numbers, days: list[date | None]
) -> tuple[list[Reading], list[Notice]]:
    """Read any table. Beside the readings comes a warning for each that is skipped."""
    if not cells.rows:
        return [], []
    layout = cells.layout
    reference_role = layout.reference_role
    pairs = layout.pairs
    has_nominal = "nominal" in cells.filled_roles
    readings = []
    warnings = []
    for position, row in enumerate(cells.rows):
        for series, (repeat, reference_repeat, header) in enumerate(pairs):
            reference = numbers.get(reference_role, position, reference_repeat)
            value = numbers.get("reading", position, repeat)
            if value is None:
                # A point that was not adjusted is often not read again.
                if not header.state or cells.text("reading", position, repeat):
                    warnings.append(_skipped(table, cells, "reading", position, repeat))
                continue
            if reference is None:
                warnings.append(_skipped(table, cells, reference_role, position, reference_repeat))
                continue
            if days[position] is None:
                cells.require_label("date", position)
            reading = Reading(
                row=row.number,
                reference=reference,
                reading=value,
                nominal=numbers.require("nominal", position) if has_nominal else None,
                day=days[position],
                method=cells.require_label("method", position),
                instrument=cells.require_label("instrument", position),
                operator=cells.text("operator", position),
                direction=header.direction or _direction(cells, position),
                customer=cells.text("customer", position),
                supplied={name: numbers.require(name, position) for name in numbers.supplied_names},
                standard_id=cells.text("standard_id", position),
                series=series,
            )
            readings.append(reading)
    return readings, list(dict.fromkeys(warnings))


def _is_set_by_indication(layout: Layout) -> bool:
    """Tell whether one indication stands against many references, with no nominal to group them."""
    has_many_references = len(layout.columns["reading"]) < len(layout.columns.get("reference", ()))
    return has_many_references and "nominal" not in layout.columns


def _with_nominals(readings: list[Reading], *, is_sensor: bool) -> list[Reading]:
    """Make the indication each row's nominal value. A sensor's row takes its first reference."""
    first_references = {reading.row: reading.reference for reading in reversed(readings)}
    return [
        reading._replace(nominal=first_references[reading.row] if is_sensor else reading.reading)
        for reading in readings
    ]


def _skipped(table: Table, cells: Cells, role: str, position: int, repeat: int) -> Notice:
    """Warn that a reading is skipped, because its cell for this role holds no value."""
    cell = cells.text(role, position, repeat)
    if role in cells.layout.settings:
        kind = table.row_or_column(NO_VALUE_IN_SETTING, NO_VALUE_IN_SETTING_TURNED)
        return kind(number=cells.layout.settings[role].row, cell=quote(cell), role=role)
    number = cells.rows[position].number
    header = quote(cells.layout.columns[role][repeat].header.text)
    if not cell:
        kind = table.row_or_column(EMPTY_CELL, EMPTY_CELL_TURNED)
        return kind(number=number, header=header)
    if role == "reading" and is_overload(cell):
        kind = table.row_or_column(OVERLOAD, OVERLOAD_TURNED)
        return kind(number=number, header=header, cell=quote(cell))
    kind = table.row_or_column(NO_VALUE_IN_CELL, NO_VALUE_IN_CELL_TURNED)
    return kind(number=number, header=header, cell=quote(cell), role=role)


def _direction(cells: Cells, position: int) -> str:
    cell = cells.text("direction", position)
    if not cell:
        return ""
    direction = direction_of(cell)
    if not direction:
        place = cells.place("direction", cells.rows[position])
        raise CalscopeError(
            f"{quote(cell)} is not a direction", "Write up, down, CW or CCW.", place
        )
    return direction


def _days(cells: Cells, order: str) -> list[date | None]:
    """Give each row the day of its calibration: with time stamps, the day when its run began."""
    texts = cells.by_role["date"]
    if "date" not in cells.filled_roles:
        return [None] * len(texts)
    order = order or dates.date_order(texts)
    moments: dict[str, dates.Moment] = {}
    days: list[date | None] = []
    latest_by_instrument: dict[str, tuple[dates.Moment, date]] = {}
    for row, text, instrument in zip(cells.rows, texts, cells.by_role["instrument"], strict=True):
        if not text:
            days.append(None)
            continue
        if text not in moments:
            with located(place=cells.place("date", row)):
                moments[text] = dates.parse_moment(text, order)
        moment = moments[text]
        day = moment.when.date()
        if moment.has_time and instrument in latest_by_instrument:
            previous_moment, previous_day = latest_by_instrument[instrument]
            if abs(moment.when - previous_moment.when) <= _LONGEST_PAUSE:
                day = previous_day
        latest_by_instrument[instrument] = (moment, day)
        days.append(day)
    return days


def _warnings_on_units(
    readings: Sequence[Reading], units: dict[str, Unit], method: Method | None
) -> list[Notice]:
    """Warn if the readings are so far from their references that a unit is likely wrong."""
    reference_unit = units["reference"]
    reading_unit = units["reading"]
    is_indication = method is None or not (method.model.is_sensor or method.derives_reading)
    if not is_indication or reference_unit.dimension != reading_unit.dimension:
        return []
    nonzero = [reading for reading in readings if reading.reference]
    if not nonzero:
        return []
    # The median of a sample tells a wrong unit as well as that of all.
    step = max(len(nonzero) // 16, 1)
    sample = nonzero[::step]
    references = [float(reading.reference) for reading in sample]
    indications = floats([float(reading.reading) for reading in sample])
    ratios = convert(indications, reading_unit, reference_unit) / references
    factor = median(np.abs(ratios).tolist())
    if 0.5 < factor < 1.5:
        return []
    return [READINGS_FAR_FROM_REFERENCES(factor=Figure(brief(factor, 3)))]
