"""The layout of a published scope's table: its headers, titles, notes and lines of figures.

A subject is written once for the rows under it, and a lone cell is a title or a note.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from calscope.analysis.scope.published import Subject
from calscope.readers.scope.columns import Columns, columns_of
from calscope.readers.scope.notes import definitions_in
from calscope.readers.tables.table import Row, Table, WorkbookNumber

_LONGEST_TITLE = 80
_NOTE_START = re.compile(r"(?i)^(?:\*|\(?\d{1,2}[.)] |notes?\b|примеч|приміт|anmerk|where |где )")


@dataclass(frozen=True)
class Line:
    """A row of figures, with what it takes over from the rows above it."""

    sheet: str
    row: Row
    columns: Columns
    subject: Subject
    range: str

    def cell(self, role: str) -> str:
        return self.columns.cell(self.row, role)


def lines_and_footnotes(table: Table, named: Mapping[str, str]) -> tuple[list[Line], list[str]]:
    """Sort a table's rows into lines of figures and footnotes.

    All that stands above the first headers counts as a footnote. `named` is as for `columns_of`.
    """
    lines = []
    footnotes = []
    columns: Columns | None = None
    subject = Subject()
    range_above = ""
    for row in table.rows:
        has_figures = columns is not None and _has_figures(row, columns)
        if not has_figures and (headers := columns_of(row, named)):
            columns = headers
            continue

        filled = [cell for cell in row.cells if cell]
        text = " ".join(filled)
        if columns is None:
            footnotes.append(text)
            continue
        is_lone = len(filled) == 1 and not has_figures
        uncertainty = columns.cell(row, "uncertainty")
        if (is_lone or not uncertainty) and _is_note(text):
            footnotes.append(text)
            continue

        written = _subject_in(row, columns)
        # Where the quantity has a column, a lone object is only an object, and no title.
        if is_lone and not (written.object and "quantity" in columns.places):
            subject = Subject(quantity=text, object=written.object)
            range_above = ""
            continue
        if _is_new_subject(written, subject):
            subject = _kept_for_new_subject(written, subject, columns)
            range_above = ""
        elif written.object or written.method:
            subject = replace(subject, remarks="")
        subject = _filled_in(written, subject)

        range_text = _range_text(row, columns)
        # Only a matrix writes a range once for several rows.
        if not range_text and columns.cell(row, "band"):
            range_text = range_above
        range_above = range_text
        if range_text or uncertainty:
            lines.append(
                Line(sheet=table.sheet, row=row, columns=columns, subject=subject, range=range_text)
            )
    return lines, footnotes


def _has_figures(row: Row, columns: Columns) -> bool:
    """Say whether its range or its uncertainty starts with a number."""
    return any(re.match(r"[\W_]*\d", columns.cell(row, role)) for role in ("range", "uncertainty"))


def _is_note(text: str) -> bool:
    return len(text) > _LONGEST_TITLE or bool(_NOTE_START.match(text) or definitions_in(text))


def _subject_in(row: Row, columns: Columns) -> Subject:
    return Subject(
        method=columns.cell(row, "method"),
        quantity=columns.cell(row, "quantity"),
        object=columns.cell(row, "object"),
        document=columns.cell(row, "document"),
        remarks=columns.cell(row, "remarks"),
    )


def _is_new_subject(written: Subject, above: Subject) -> bool:
    return (
        written.quantity not in ("", above.quantity)
        or written.method not in ("", above.method)
        or written.object not in ("", above.object)
    )


def _kept_for_new_subject(written: Subject, above: Subject, columns: Columns) -> Subject:
    """Give what still holds of the subject above, when a row starts a new one."""
    if written.quantity not in ("", above.quantity):
        return Subject()
    if "method" in columns.places:
        return Subject(quantity=above.quantity)
    return Subject(quantity=above.quantity, object=above.object)


def _filled_in(written: Subject, above: Subject) -> Subject:
    return Subject(
        method=written.method or above.method,
        quantity=written.quantity or above.quantity,
        object=written.object or above.object,
        document=written.document or above.document,
        remarks=written.remarks or above.remarks,
    )


def _range_text(row: Row, columns: Columns) -> str:
    """Give a row's range as one text, also where its limits have a column each."""
    if "range" in columns.places:
        return columns.cell(row, "range")
    low = columns.cell(row, "from")
    high = columns.cell(row, "to")
    if not high or low == high:
        text = str(low)
    elif low:
        text = f"{low} to {high}"
    else:
        text = f"to {high}"
    are_numbers = all(isinstance(limit, WorkbookNumber) for limit in (low, high) if limit)
    return WorkbookNumber(text) if are_numbers else text
