"""The sheets of an ODS file. Its empty rows and cells come in runs, which are never unrolled."""

import re
from collections.abc import Iterator
from typing import Any

from calscope.analysis.units import find_unit
from calscope.readers.safe_xml import parse_xml
from calscope.readers.tables.sheet_cells import UNCALCULATED, Counted, number_cell
from calscope.readers.tables.table import MOST_CELLS, Table, too_large
from calscope.readers.text import tidy

_OFFICE, _TABLE, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "style")
)
_SHOWN = re.compile(r"[-−]?[\d\s.,']*?(?:[.,](\d+))?\s*([^\d\s.,].{0,10})?")


def read_sheets(content: bytes) -> list[tuple[Table, bool]]:
    root, counted = parse_xml(content), Counted()
    hidden = {
        look.getparent().get(f"{_STYLE}name")
        for look in root.iter(f"{_STYLE}table-properties")
        if look.get(f"{_TABLE}display") == "false"
    }
    return [
        (
            counted.table(sheet.get(f"{_TABLE}name", ""), _rows(sheet)),
            sheet.get(f"{_TABLE}style-name") not in hidden,
        )
        for sheet in root.iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table")
    ]


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    number = 1
    for row in sheet.iter(f"{_TABLE}table-row"):
        cells: list[str] = []
        position = 0
        for cell in row:
            count = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if text := _text(cell):
                if position + count > MOST_CELLS:
                    raise too_large("cells", MOST_CELLS)
                cells += [""] * (position - len(cells)) + [text] * count
            position += count
        count = int(row.get(f"{_TABLE}number-rows-repeated", 1))
        yield from ((number + n, [*cells]) for n in range(count if cells else 0))
        number += count


def _text(cell: Any) -> str:
    for space in cell.iter("{*}s", "{*}tab", "{*}line-break"):
        space.text = " "
    shown = tidy(" ".join("".join(line.itertext()) for line in cell.iterfind("{*}p")))
    kind, value = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_OFFICE}value")
    # Some writers give a failed formula the value 0.
    if re.match(r"#[^\W\d]|Err:", shown):
        return "#VALUE!" if shown.startswith("Err:") else shown
    if kind in ("float", "percentage", "currency") and value:
        found = _SHOWN.fullmatch(shown[:60])
        unit = found[2] if found and found[2] and find_unit(found[2]) else ""
        pattern = "0." + "0" * len(found[1] or "") if found and "," not in shown[-4:-3] else "0"
        return number_cell(float(value), pattern + ("%" if kind == "percentage" else f'"{unit}"'))
    if kind == "date":
        return str(cell.get(f"{_OFFICE}date-value", shown)).removesuffix("T00:00:00")
    return UNCALCULATED if cell.get(f"{_TABLE}formula") and not kind and not len(cell) else shown
