"""The notes that tell a user how a table was understood."""

from collections.abc import Mapping

from calscope.errors import quote
from calscope.notices import Notice, NoticeKind, Severity
from calscope.readers.readings.layout import Column, Layout
from calscope.readers.tables.table import Table

CODE_PAGE = NoticeKind("code-page", "The text is read as {code_page}.", Severity.NOTE)
POINTS_RUN_ACROSS = NoticeKind(
    "points-run-across", "The points run across, so a reading's row is its column.", Severity.NOTE
)
HEADER_ROW = NoticeKind(
    "header-row", "The header is row {number}; the decimal mark is '{mark}'.", Severity.NOTE
)
HEADER_COLUMN = NoticeKind(
    "header-column", "The header is column {number}; the decimal mark is '{mark}'.", Severity.NOTE
)
UNUSED_COLUMNS = NoticeKind("unused-columns", "Not used: {headers}.", Severity.NOTE)

# The place of these three is the role, so that they read "reading: 'Istwert'."
HEADERS_OF_ROLE = NoticeKind("headers-of-role", "{headers}.", Severity.NOTE)
SETTING_IN_ROW = NoticeKind("setting-in-row", "{value}, from row {number}.", Severity.NOTE)
SETTING_IN_COLUMN = NoticeKind("setting-in-column", "{value}, from column {number}.", Severity.NOTE)


def layout_notes(
    table: Table, layout: Layout, decimal_mark: str, further: Mapping[str, Column]
) -> list[Notice]:
    """Tell the encoding, the header, the decimal mark, and where each role was found.

    `further` holds the columns of the labels, and those that the method names.
    """
    notes = []
    if table.code_page:
        notes.append(CODE_PAGE(code_page=table.code_page))
    if table.is_turned:
        notes.append(POINTS_RUN_ACROSS())
    kind = table.row_or_column(HEADER_ROW, HEADER_COLUMN)
    notes.append(kind(number=layout.header.number, mark=decimal_mark))
    all_columns = {**layout.columns, **{name: [column] for name, column in further.items()}}
    for role, columns in all_columns.items():
        headers = ", ".join(quote(column.header.text) for column in columns)
        notes.append(Notice(HEADERS_OF_ROLE, {"headers": headers}, place=role))
    for role, setting in layout.settings.items():
        kind = table.row_or_column(SETTING_IN_ROW, SETTING_IN_COLUMN)
        notes.append(
            Notice(kind, {"value": quote(setting.value), "number": setting.row}, place=role)
        )
    unused = sorted(set(layout.unused) - {column.position for column in further.values()})
    unused_headers = [layout.header.cells[position] for position in unused]
    if any(unused_headers):
        headers = ", ".join(quote(header) for header in unused_headers if header)
        notes.append(UNUSED_COLUMNS(headers=headers))
    return notes
