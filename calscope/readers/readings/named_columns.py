"""The columns that a method names in its own tables, and the roles that follow from a method."""

import re
from collections.abc import Sequence

from calscope.analysis.calibrations.labels import LABELS
from calscope.analysis.expression import canonical_name
from calscope.analysis.method import FileHints, Method
from calscope.analysis.units import PLAIN, parse_unit
from calscope.errors import CalscopeError, located, quote
from calscope.notices import NoticeKind, Severity
from calscope.readers.readings.body import units_in, units_row
from calscope.readers.readings.headers import Header, read_header
from calscope.readers.readings.layout import (
    HEADER_WITHIN,
    Column,
    HeadersByRole,
    Layout,
    NoReadings,
    headed_columns,
    is_named,
)
from calscope.readers.tables.numbers import looks_numeric, parse_number
from calscope.readers.tables.table import Row, Table

NO_COLUMN_FOR_READING = NoticeKind(
    "no-column-for-derived-reading",
    "no column is headed {name}, which the method derives the reading from",
    Severity.NOTE,
)

_FUNCTION = re.compile(r"function|funktion|функция|функція", re.IGNORECASE)


def heads_functions(header: Header) -> bool:
    """Tell whether a header is that of a multimeter's functions, which may be methods."""
    return _FUNCTION.fullmatch(header.label) is not None


def bears_name(header: Header, name: str, mapped: HeadersByRole) -> bool:
    """Tell whether a name means a column: M1 means "M1 (up)", and reading_2 "Reading 2 (bar)"."""
    if is_named(header, mapped.get(name, ())):
        return True
    label = canonical_name(header.label)
    spellings = {
        header.text,
        label,
        re.sub(r"\s*[(\[].*", "", label),
        "_".join(re.findall(r"\w+", label)),
        label.replace(" ", ""),
    }
    if len(name) == 1:
        return name in spellings
    return name.casefold() in {spelling.casefold() for spelling in spellings}


def roles_in(table: Table, hints: FileHints, method: Method | None) -> HeadersByRole:
    """Give the headers of the roles and labels in one table, with those that a method implies."""
    if not hints.has_labels:
        declared = method.model.declared if method else ()
        return {**hints.columns, **{label: () for label in LABELS if label not in declared}}
    if method is None:
        return hints.columns
    model = method.model
    named = {*method.columns.numbers, *method.columns.texts, *model.terms_of_sheet}
    mapped = {
        role: headers for role, headers in hints.columns.items() if role not in named or not headers
    }
    for name in model.terms_of_sheet:
        if name not in mapped and (header := _header_of(name, table, hints.columns)):
            mapped[name] = (header,)
    if method.columns.in_reading:
        mapped["reading"] = (_header_of_reading(method, table, hints.columns),)
    if "method" not in mapped and (header := _header_of_functions(method, table)):
        mapped["method"] = (header,)
    return mapped


def _rows_of_words(table: Table) -> list[Row]:
    return [
        row
        for row in table.rows[:HEADER_WITHIN]
        if not row.is_bare
        and len(row.cells) > 1
        and not any(looks_numeric(cell) or ":" in cell for cell in row.cells)
    ]


def _header_of(name: str, table: Table, mapped: HeadersByRole) -> str:
    for row in _rows_of_words(table):
        for column in headed_columns(row):
            if bears_name(column.header, name, mapped):
                return column.header.text
    return ""


def _header_of_reading(method: Method, table: Table, mapped: HeadersByRole) -> str:
    """The first column of a derived reading stands in for it, until the record is evaluated."""
    name = method.columns.in_reading[0]
    header = _header_of(name, table, mapped)
    if not header:
        raise NoReadings.because(
            NO_COLUMN_FOR_READING(name=quote(name)),
            remedy=f'Add {name} = "its header" under [columns] in the method.',
            row=table.rows[0].number,
        )
    return header


def _header_of_functions(method: Method, table: Table) -> str:
    """Give the header of a column of functions, if it names this method and no other does."""
    for index, row in enumerate(table.rows[:HEADER_WITHIN]):
        if row.is_bare:
            continue
        columns = [column for column in headed_columns(row) if heads_functions(column.header)]
        if columns and not any(read_header(cell).role == "method" for cell in row.cells):
            cells = {
                later.cell(columns[0].position).casefold() for later in table.rows[index + 1 :]
            }
            return columns[0].header.text if cells & method.names else ""
    return ""


def named_columns(layout: Layout, method: Method, mapped: HeadersByRole) -> dict[str, Column]:
    """Find those of the method's columns that the block has."""
    headed = headed_columns(layout.header)
    columns = {}
    for name in (*method.columns.numbers, *method.columns.texts):
        matching = [column for column in headed if bears_name(column.header, name, mapped)]
        exact = [column for column in matching if column.header.label == name]
        matching = exact or matching
        if len(matching) > 1:
            headers = " or ".join(quote(column.header.text) for column in matching[:2])
            raise CalscopeError(
                f"{name} could be {headers}",
                "Give each column a header of its own.",
                f"row {layout.header.number}",
            )
        if matching:
            columns[name] = matching[0]
    if method.columns.in_reading:
        _refuse_readings_left_over(layout, list(columns.values()))
    return columns


def _refuse_readings_left_over(layout: Layout, named: Sequence[Column]) -> None:
    for column in headed_columns(layout.header):
        is_left_over = column.position in layout.unused and column not in named
        has_numbers = any(looks_numeric(row.cell(column.position)) for row in layout.body)
        if is_left_over and has_numbers and _may_be_readings(column.header, named):
            raise CalscopeError(
                f"the column {quote(column.header.text)} seems to hold readings, and the method "
                "derives its reading without them",
                "Name it under [columns] or [derived] in the method, or take it out of the sheet.",
                f"row {layout.header.number}",
            )


def _may_be_readings(header: Header, named: Sequence[Column]) -> bool:
    """It is headed as readings are, or like a named column but for its number."""
    if header.role == "reading":
        return not header.is_mean
    letters = {re.split(r"\d", column.header.label)[0] for column in named}
    return bool(re.search(r"\d", header.label)) and re.split(r"\d", header.label)[0] in letters


def number_cells(
    column: Column, layout: Layout, rows: Sequence[Row], mark: str, row_units: Sequence[str]
) -> list[str]:
    """Give each row's number as its digits and its unit, such as "12.1 bar", or as nothing."""
    unit_text = column.header.unit
    if not unit_text and (below := units_row(layout)):
        unit_text = "".join(units_in([below.cell(column.position)]))
    cells = []
    for row, row_unit in zip(rows, row_units, strict=True):
        with located(place=f"row {row.number}, column {quote(column.header.text)}"):
            parsed = parse_number(row.cell(column.position), mark)
            if parsed is None:
                cells.append("")
                continue
            number, unit = parsed
            if unit == PLAIN:
                unit = parse_unit(unit_text or row_unit)
        cells.append(f"{number} {unit.symbol}".strip())
    return cells
