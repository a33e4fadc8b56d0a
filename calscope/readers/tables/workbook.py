"""XLSX, XLS and ODS files as tables, each with whether its sheet is shown.

python-calamine is faster, but it gives an error cell as an empty one and 50 % as 0.5.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import repeat
from typing import Any

from calscope.errors import CalscopeError
from calscope.readers.tables.sheet_cells import UNCALCULATED, Counted, cell_of
from calscope.readers.tables.table import Table, too_large

LARGEST_UNPACKED_MB = 300
Sheets = list[tuple[Table, bool]]
_WITHOUT_RESULT = re.compile(rb"</(?:\w+:)?f>\s*(?:<(?:\w+:)?v\s*/>|<v></v>)?\s*</(?:\w+:)?c>")


def read_workbook(content: bytes) -> Sheets:
    try:
        if not content.startswith(b"PK"):
            return _xls(content)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile reads no more of a member than its header admits to.
            if sum(item.file_size for item in archive.infolist()) > LARGEST_UNPACKED_MB * 2**20:
                raise too_large("MB unpacked", LARGEST_UNPACKED_MB)
            if "content.xml" in archive.namelist():
                from calscope.readers.tables.opendocument import read_sheets

                return read_sheets(archive.read("content.xml"))
            parts = (name for name in archive.namelist() if re.search(r"sheets/[^/]+\.xml$", name))
            is_uncalculated = any(_WITHOUT_RESULT.search(archive.read(name)) for name in parts)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _xlsx(content, is_uncalculated)
    except CalscopeError:
        raise
    except Exception as error:  # On a damaged file, these libraries raise errors of any kind.
        raise CalscopeError(
            "this workbook cannot be opened: it is damaged, still being saved, or has a password",
            "Open it, and save it again as XLSX without a password.",
        ) from error


def _xlsx(content: bytes, is_uncalculated: bool) -> Sheets:
    """A program may have written formulas without their results, which are not empty cells."""
    from openpyxl import load_workbook

    def opened(*, data_only: bool) -> list[Any]:
        book = load_workbook(io.BytesIO(content), True, data_only=data_only, keep_links=False)
        sheets: list[Any] = [*book.worksheets]
        for sheet in sheets:
            sheet.reset_dimensions()  # Many programs state them wrongly.
        return sheets

    def rows(sheet: Any, formulas: Any) -> Iterator[tuple[int, list[str]]]:
        beside = formulas.iter_rows() if formulas else repeat(())
        for number, (row, sources) in enumerate(zip(sheet.iter_rows(), beside, strict=False), 1):
            cells = ["" if c.value is None else cell_of(c.value, c.number_format) for c in row]
            for index, source in enumerate(sources):
                if source.data_type == "f" and not cells[index] and row[index].data_type == "n":
                    cells[index] = UNCALCULATED
            yield number, cells

    counted = Counted()
    with_formulas = opened(data_only=False) if is_uncalculated else repeat(None)
    return [
        (counted.table(sheet.title, rows(sheet, other)), sheet.sheet_state == "visible")
        for sheet, other in zip(opened(data_only=True), with_formulas, strict=False)
    ]


def _xls(content: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return cell_of(moment if cell.value >= 1 else moment.time())
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            pattern = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            return cell_of(cell.value, pattern or "")
        return cell_of(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    counted = Counted()
    return [
        (
            counted.table(sheet.name, enumerate(([*map(text, r)] for r in sheet.get_rows()), 1)),
            not sheet.visibility,
        )
        for sheet in book.sheets()
    ]
