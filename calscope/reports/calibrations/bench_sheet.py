"""A blank bench sheet as a workbook, to be filled in and put into the inbox."""

import io
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import xlsxwriter

from calscope.reports.toolkit.colours import ACCENT, PALE

_TO_BE_FILLED = {"bg_color": "#fffbe6", "border": 1, "border_color": "#b8c0cc"}
_LEAST_WIDTH = 13
# A name or a date is typed as text, so that no spreadsheet turns it into something else.
_KEYS_OF_TEXT = ("instrument:", "operator:")


def bench_sheet(rows: Sequence[Sequence[str]]) -> bytes:
    """Set the rows of a sheet: lines such as "date:", titles, headers and the rows under them."""
    stream = io.BytesIO()
    workbook = xlsxwriter.Workbook(stream, {"in_memory": True})
    workbook.set_properties({"created": datetime(2000, 1, 1)})
    sheet = workbook.add_worksheet("Readings")
    bold = workbook.add_format({"bold": True})
    title = workbook.add_format({"bold": True, "font_color": ACCENT, "font_size": 12})
    header = workbook.add_format({"bold": True, "bg_color": PALE, "border": 1, "text_wrap": True})
    given = workbook.add_format({"border": 1, "border_color": "#b8c0cc"})
    to_be_filled = workbook.add_format(_TO_BE_FILLED)
    line_formats = {"date:": workbook.add_format({**_TO_BE_FILLED, "num_format": "yyyy-mm-dd"})}
    line_formats |= dict.fromkeys(
        _KEYS_OF_TEXT, workbook.add_format({**_TO_BE_FILLED, "num_format": "@"})
    )

    is_under_header = False
    for number, cells in enumerate(rows):
        if not cells:
            is_under_header = False
        elif cells[0].endswith(":"):
            sheet.write_string(number, 0, cells[0], bold)
            if len(cells) > 1:
                sheet.write_string(number, 1, cells[1], given)
            else:
                sheet.write_blank(number, 1, None, line_formats.get(cells[0], to_be_filled))
        elif is_under_header:
            for column, cell in enumerate(cells):
                sheet.write(number, column, _value_of(cell), given if cell else to_be_filled)
        else:
            is_under_header = len(cells) > 1
            sheet.write_row(number, 0, cells, header if is_under_header else title)
    sheet.set_column(0, 0, _LEAST_WIDTH + 6)
    sheet.set_column(1, max(len(cells) for cells in rows), _LEAST_WIDTH)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    workbook.close()
    return stream.getvalue()


def _value_of(cell: str) -> float | str:
    with suppress(ValueError):
        return float(cell)
    return cell
