"""The sheets of an ODS file. Its empty rows and cells come in runs, which are never unrolled."""

import re
from collections.abc import Iterator
from typing import Any

from calscope.analysis.units import find_unit
from calscope.readers.safe_xml import parse_xml
from calscope.readers.tables.sheet_cells import UNCALCULATED, Sheet, SheetBuilder, number_cell
from calscope.readers.tables.table import MOST_CELLS, Row, too_large
from calscope.readers.text import tidy

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_SHOWN_NUMBER = re.compile(
    r"[-−]?[\d\s.,']*?(?:[.,](?P<decimals>\d+))?\s*(?P<suffix>[^\d\s.,].{0,10})?"
)


def read_sheets(content: bytes) -> list[Sheet]:
    """Read the sheets from the content.xml of an ODS file."""
    root = parse_xml(content)
    hidden_styles = {
        properties.getparent().get(f"{_STYLE}name")
        for properties in root.iter(f"{_STYLE}table-properties")
        if properties.get(f"{_TABLE}display") == "false"
    }
    builder = SheetBuilder()
    sheets = []
    for element in root.iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table"):
        name = element.get(f"{_TABLE}name", "")
        is_shown = element.get(f"{_TABLE}style-name") not in hidden_styles
        sheets.append(builder.build(name, _rows(element), is_shown=is_shown))
    return sheets


def _rows(sheet: Any) -> Iterator[Row]:
    number = 1
    for row in sheet.iter(f"{_TABLE}table-row"):
        cells = _cells(row)
        repeats = int(row.get(f"{_TABLE}number-rows-repeated", 1))
        if cells:
            for offset in range(repeats):
                yield Row(number + offset, list(cells))
        number += repeats


def _cells(row: Any) -> list[str]:
    """List a row's cells, up to the last that is not empty."""
    cells: list[str] = []
    position = 0
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        text = _cell_text(cell)
        if text:
            if position + repeats > MOST_CELLS:
                raise too_large("cells", MOST_CELLS)
            cells += [""] * (position - len(cells))
            cells += [text] * repeats
        position += repeats
    return cells


def _cell_text(cell: Any) -> str:
    shown = _shown_text(cell)
    # Errors come first, because some writers give a failed formula the value 0.
    if shown.startswith("Err:"):
        return "#VALUE!"
    if re.match(r"#[^\W\d]", shown):
        return shown
    value_type = cell.get(f"{_OFFICE}value-type")
    value = cell.get(f"{_OFFICE}value")
    if value_type in ("float", "percentage", "currency") and value:
        number_format = _number_format(shown, is_percentage=value_type == "percentage")
        return number_cell(float(value), number_format)
    if value_type == "date":
        return str(cell.get(f"{_OFFICE}date-value", shown)).removesuffix("T00:00:00")
    if cell.get(f"{_TABLE}formula") and not value_type and len(cell) == 0:
        return UNCALCULATED
    return shown


def _shown_text(cell: Any) -> str:
    for space in cell.iter("{*}s", "{*}tab", "{*}line-break"):
        space.text = " "
    paragraphs = ["".join(paragraph.itertext()) for paragraph in cell.iterfind("{*}p")]
    return tidy(" ".join(paragraphs))


def _number_format(shown: str, *, is_percentage: bool) -> str:
    """Write the format, in Excel's notation, that has the decimals and the unit that are shown."""
    match = _SHOWN_NUMBER.fullmatch(shown[:60])
    digits = "0"
    may_group_thousands = shown[-4:-3] == ","
    if match and not may_group_thousands:
        digits = "0." + "0" * len(match["decimals"] or "")
    unit = ""
    if match and match["suffix"] and find_unit(match["suffix"]):
        unit = match["suffix"]
    return f"{digits}%" if is_percentage else f'{digits}"{unit}"'
