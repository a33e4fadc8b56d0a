"""A laboratory's published scope, from CSV or a workbook. No row is guessed, and none is lost."""

from collections.abc import Sequence
from dataclasses import dataclass

from calscope.analysis.method import FileHints
from calscope.analysis.scope.neighbours import compare_neighbours
from calscope.analysis.scope.published import PublishedRow
from calscope.errors import CalscopeError, quote
from calscope.notices import Notice, NoticeKind, Severity
from calscope.readers.scope.columns import columns_of
from calscope.readers.scope.grammar import proven_mark
from calscope.readers.scope.lines import Line, lines_and_footnotes
from calscope.readers.scope.notes import definitions_by_symbol
from calscope.readers.scope.rows import read_line
from calscope.readers.tables.table import Table, WorkbookNumber, too_large
from calscope.readers.tables.table_file import read_tables

NO_OBJECT_COLUMN = NoticeKind(
    "scope-no-object-column",
    "No column gives the object, which every row of a scope needs.",
    Severity.NOTE,
)
NO_DOCUMENT_COLUMN = NoticeKind(
    "scope-no-document-column",
    "No column gives the method's document, which every row of a scope needs.",
    Severity.NOTE,
)

_MOST_ROWS = 50_000


@dataclass(frozen=True)
class PublishedScope:
    """All that was read from a published scope's file."""

    rows: list[PublishedRow]
    notes: list[Notice]
    """How the file was understood."""
    footnotes: list[str]

    def count(self, severity: str) -> int:
        """Count the findings of one severity, over all rows."""
        return sum(finding.severity == severity for row in self.rows for finding in row.findings)


def read_scope(content: bytes, hints: FileHints) -> PublishedScope:
    """Read a published scope. A row that cannot be read is kept as text, with a finding."""
    named = {role: headers[-1] for role, headers in hints.columns.items() if headers}
    tables = read_tables(
        content, hints.encoding, hints.sheets, lambda row: columns_of(row, named) is not None
    )
    if sum(len(table.rows) for table in tables) > _MOST_ROWS:
        raise too_large("rows", _MOST_ROWS)

    lines = []
    footnotes = []
    for table in tables:
        table_lines, table_footnotes = lines_and_footnotes(table, named)
        lines += table_lines
        footnotes += table_footnotes
    if not lines:
        raise _no_rows(tables[0])

    mark = hints.decimal or _decimal_mark(lines)
    definitions = definitions_by_symbol(footnotes)
    rows = []
    for line in lines:
        rows += read_line(line, mark, definitions)
    compare_neighbours(rows)
    return PublishedScope(rows=rows, notes=_missing_columns(lines), footnotes=footnotes)


def _no_rows(table: Table) -> CalscopeError:
    """Refuse the file, and quote the row that is most likely to hold its headers."""
    fullest = max(table.rows[:30], key=lambda row: sum(bool(cell) for cell in row.cells))
    headers = ", ".join(quote(cell, 30) for cell in fullest.cells[:12] if cell)
    return CalscopeError(
        f"no rows are found under the headers of a range and an uncertainty; it has {headers}",
        'Name the two columns, as in `column` "range=Span" `column` "uncertainty=Best U".',
        arguments=["column"],
    )


def _decimal_mark(lines: Sequence[Line]) -> str:
    """Give the decimal mark that the cells of text prove, or nothing if they prove none or both."""
    marks = set()
    for line in lines:
        for cell in (line.range, line.cell("uncertainty")):
            if not isinstance(cell, WorkbookNumber) and (mark := proven_mark(cell)):
                marks.add(mark)
    return marks.pop() if len(marks) == 1 else ""


def _missing_columns(lines: Sequence[Line]) -> list[Notice]:
    roles = {role for line in lines for role in line.columns.places}
    notes = []
    if "object" not in roles:
        notes.append(NO_OBJECT_COLUMN())
    # Some layouts give the document as the method, or among the remarks.
    if roles.isdisjoint({"document", "method", "remarks"}):
        notes.append(NO_DOCUMENT_COLUMN())
    return notes
