"""The question about a column that has no role, and that may tell points apart."""

from collections.abc import Sequence

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.calibrations.splitting import groups_differ, lie_far_apart
from calscope.analysis.derived.sheet import numbered
from calscope.analysis.method import Method
from calscope.analysis.units import PLAIN, Unit, convert, find_unit
from calscope.errors import CalscopeError, quote
from calscope.readers.readings.headers import Header, is_computed_or_incidental
from calscope.readers.readings.layout import Column, is_named
from calscope.readers.readings.reading import Reading, gives_results, last_place, point_key
from calscope.readers.tables.table import Row

# A column with more different texts than this identifies rows, and does not group them.
_MOST_LEVELS = 24
_MOST_TEXTS_NAMED = 4


def question_on(
    columns: Sequence[Column],
    rows: Sequence[Row],
    readings: Sequence[Reading],
    units: dict[str, Unit],
    method: Method | None,
) -> CalscopeError | None:
    """Ask about the first of these columns whose groups differ within the points, if any does."""
    ignored = method.points.ignore if method else ()
    columns = [
        column
        for column in columns
        if not is_computed_or_incidental(column.header) and not is_named(column.header, ignored)
    ]
    if method and columns:
        readings = gives_results(readings, method)
    if not columns or not readings:
        return None
    by_number = {row.number: row for row in rows}
    point = numbered(
        [(each.method, each.instrument, each.day, point_key(each, method)) for each in readings]
    )
    errors = _errors(readings, units, method)
    step = last_place(readings)
    for column in columns:
        cells = [by_number[reading.row].cell(column.position) for reading in readings]
        texts = list(dict.fromkeys(cells))
        if not 1 < len(texts) <= _MOST_LEVELS or _is_function_of_reading(cells, errors):
            continue
        differ = groups_differ(errors, point, numbered(cells), step)
        if differ is None:
            is_setting = _has_unit(column.header, texts)
            differ = is_setting and lie_far_apart(errors, point, step)
        if differ:
            return _question(column.header, texts)
    return None


def _errors(readings: Sequence[Reading], units: dict[str, Unit], method: Method | None) -> Array:
    """Give each reading less its reference; for a sensor, the reading itself."""
    values = floats([float(each.reading) for each in readings])
    is_sensor = method is not None and method.model.is_sensor
    if is_sensor or units["reading"].dimension != units["reference"].dimension:
        return values
    references = floats([float(each.reference) for each in readings])
    return values - convert(references, units["reference"], units["reading"])


def _is_function_of_reading(cells: Sequence[str], errors: Array) -> bool:
    """Tell whether the column is the error under another header, in any unit or sign."""
    try:
        numbers = floats([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return False
    if len(set(cells)) < 3 or not np.isfinite(numbers).all() or not np.ptp(errors):
        return False
    if not 0 < np.ptp(numbers) < 1e100:
        return False
    return bool(abs(np.corrcoef(numbers, errors)[0, 1]) > 1 - 1e-9)


def _has_unit(header: Header, texts: Sequence[str]) -> bool:
    """A temperature beside the readings is taken for the room's."""
    symbols = [header.unit] if header.unit else [text.lstrip("+-0123456789., ") for text in texts]
    units = [find_unit(symbol) or PLAIN for symbol in symbols]
    starts_with_number = all(text[:1].isdigit() for text in texts)
    return starts_with_number and all(unit.dimension and not unit.is_temperature for unit in units)


def _question(header: Header, texts: Sequence[str]) -> CalscopeError:
    listed = ", ".join(quote(text) for text in texts[:_MOST_TEXTS_NAMED])
    name = header.label.replace("\\", "\\\\").replace('"', '\\"')
    return CalscopeError(
        f"the column {quote(header.text)} splits the repeats into groups that differ ({listed})",
        f'If they are different points, add by = ["{name}"] under [points] in the method. If they '
        f'are repeats all the same, add ignore = ["{name}"] there.',
    )
