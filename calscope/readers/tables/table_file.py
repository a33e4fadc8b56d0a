"""The one way in for tables: text or workbook, told apart by content and not by name."""

from collections.abc import Callable, Sequence

from calscope.errors import CalscopeError, quote, suggest
from calscope.readers.tables.delimited import read_text
from calscope.readers.tables.table import Row, Table
from calscope.readers.text import WORKBOOK_SIGNATURES

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".xlsx", ".xlsm", ".xls", ".ods")
ALL = "*"
"""Stands for every sheet, or every block, in a list of those to read."""


def read_tables(
    content: bytes,
    encoding: str = "",
    sheets: Sequence[str] = (),
    is_header: Callable[[Row], bool] | None = None,
) -> list[Table]:
    """Read a text file as one table, or a workbook as one table for each sheet.

    Only the named `sheets` are read, or by default those that the workbook shows. `is_header` is
    for a table of words: it has no numbers to show what separates its cells, so its header must.
    """
    if content.startswith(WORKBOOK_SIGNATURES):
        tables = _chosen_sheets(content, sheets)
    else:
        tables = [read_text(content, encoding, is_header)]
    tables = [table for table in tables if table.rows]
    if not tables:
        raise CalscopeError("the file is empty", "Export it again.")
    return tables


def _chosen_sheets(content: bytes, chosen_names: Sequence[str]) -> list[Table]:
    from calscope.readers.tables.workbook import read_workbook

    sheets = read_workbook(content)
    wanted = {name.casefold() for name in chosen_names} - {ALL}
    if not wanted:
        return [sheet.table for sheet in sheets if sheet.is_shown]
    names = {sheet.table.sheet.casefold(): sheet.table.sheet for sheet in sheets}
    unknown = wanted - names.keys()
    if unknown:
        name = min(unknown)
        raise CalscopeError(f"there is no sheet {quote(name)}", suggest(name, names.values()))
    return [sheet.table for sheet in sheets if sheet.table.sheet.casefold() in wanted]
