"""The one way in for tables: text or workbook, told apart by content and not by name."""

from collections.abc import Callable, Sequence

from calscope.errors import CalscopeError, quote, suggest
from calscope.readers.tables.delimited import read_text
from calscope.readers.tables.table import Row, Table
from calscope.readers.text import WORKBOOKS

SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".xlsx", ".xlsm", ".xls", ".ods")
ALL = "*"


def read_tables(
    content: bytes,
    encoding: str = "",
    sheets: Sequence[str] = (),
    is_header: Callable[[Row], bool] | None = None,
) -> list[Table]:
    """A text file is one table. Of a workbook: the `sheets`, or by default those that it shows.

    A table of words has no numbers to show what separates its cells, so its header must.
    """
    if not content.startswith(WORKBOOKS):
        tables = [read_text(content, encoding, is_header)]
    else:
        from calscope.readers.tables.workbook import read_workbook

        found = read_workbook(content)
        names = {table.sheet.casefold(): table.sheet for table, _ in found}
        wanted = {name.casefold() for name in sheets} - {ALL}
        for name in sorted(wanted - names.keys()):
            raise CalscopeError(f"there is no sheet {quote(name)}", suggest(name, names.values()))
        tables = [t for t, shown in found if (t.sheet.casefold() in wanted if wanted else shown)]
    tables = [table for table in tables if table.rows]
    if not tables:
        raise CalscopeError("the file is empty", "Export it again.")
    return tables
