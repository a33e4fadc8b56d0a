"""XLSX, XLS and ODS files as tables, each with whether its sheet is shown.

python-calamine is faster, but it gives an error cell as an empty one and 50 % as 0.5.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from calscope.errors import CalscopeError
from calscope.readers.tables.sheet_cells import UNCALCULATED, Sheet, SheetBuilder, cell_of
from calscope.readers.tables.table import Row, too_large

LARGEST_UNPACKED_MB = 300
_FORMULA_WITHOUT_RESULT = re.compile(
    rb"</(?:\w+:)?f>\s*(?:<(?:\w+:)?v\s*/>|<v></v>)?\s*</(?:\w+:)?c>"
)


def read_workbook(content: bytes) -> list[Sheet]:
    """Read all the sheets of a workbook, the hidden ones too."""
    try:
        if not content.startswith(b"PK"):
            return _read_xls(content)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            # zipfile reads no more of a member than its header admits to.
            unpacked_size = sum(member.file_size for member in archive.infolist())
            if unpacked_size > LARGEST_UNPACKED_MB * 2**20:
                raise too_large("MB unpacked", LARGEST_UNPACKED_MB)
            if "content.xml" in archive.namelist():
                from calscope.readers.tables.opendocument import read_sheets

                return read_sheets(archive.read("content.xml"))
            lacks_results = _has_uncalculated_formula(archive)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _read_xlsx(content, lacks_results=lacks_results)
    except CalscopeError:
        raise
    except Exception as error:  # On a damaged file, these libraries raise errors of any kind.
        raise CalscopeError(
            "this workbook cannot be opened: it is damaged, still being saved, or has a password",
            "Open it, and save it again as XLSX without a password.",
        ) from error


def _has_uncalculated_formula(archive: zipfile.ZipFile) -> bool:
    for name in archive.namelist():
        is_sheet = re.search(r"sheets/[^/]+\.xml$", name)
        if is_sheet and _FORMULA_WITHOUT_RESULT.search(archive.read(name)):
            return True
    return False


def _read_xlsx(content: bytes, *, lacks_results: bool) -> list[Sheet]:
    """Read an XLSX file's values, and its formulas too if it lacks the results of some.

    A program may have written formulas without their results, and those are not empty cells.
    """
    formula_sheets = _open_xlsx(content, data_only=False) if lacks_results else []
    builder = SheetBuilder()
    sheets = []
    for index, worksheet in enumerate(_open_xlsx(content, data_only=True)):
        if lacks_results:
            rows = _xlsx_rows_with_formulas(worksheet, formula_sheets[index])
        else:
            rows = _xlsx_rows(worksheet)
        is_shown = worksheet.sheet_state == "visible"
        sheets.append(builder.build(worksheet.title, rows, is_shown=is_shown))
    return sheets


def _open_xlsx(content: bytes, *, data_only: bool) -> list[Any]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(content), read_only=True, data_only=data_only, keep_links=False)
    worksheets: list[Any] = list(book.worksheets)
    for worksheet in worksheets:
        worksheet.reset_dimensions()  # Many programs state them wrongly.
    return worksheets


def _xlsx_rows(worksheet: Any) -> Iterator[Row]:
    for number, values in enumerate(worksheet.iter_rows(), start=1):
        yield Row(number, _xlsx_cells(values))


def _xlsx_rows_with_formulas(worksheet: Any, formula_sheet: Any) -> Iterator[Row]:
    side_by_side = zip(worksheet.iter_rows(), formula_sheet.iter_rows(), strict=False)
    for number, (values, formulas) in enumerate(side_by_side, start=1):
        cells = _xlsx_cells(values)
        for index, source in enumerate(formulas):
            is_formula = source.data_type == "f"
            # A result that is an empty text has another type than "n".
            if is_formula and not cells[index] and values[index].data_type == "n":
                cells[index] = UNCALCULATED
        yield Row(number, cells)


def _xlsx_cells(row: Any) -> list[str]:
    return ["" if cell.value is None else cell_of(cell.value, cell.number_format) for cell in row]


def _read_xls(content: bytes) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def text_of(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return cell_of(moment if cell.value >= 1 else moment.time())
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            format_key = book.xf_list[cell.xf_index].format_key
            return cell_of(cell.value, book.format_map[format_key].format_str or "")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return cell_of(bool(cell.value))
        return cell_of(cell.value)

    def rows_of(worksheet: Any) -> Iterator[Row]:
        for number, cells in enumerate(worksheet.get_rows(), start=1):
            yield Row(number, [text_of(cell) for cell in cells])

    builder = SheetBuilder()
    return [
        builder.build(worksheet.name, rows_of(worksheet), is_shown=not worksheet.visibility)
        for worksheet in book.sheets()
    ]
