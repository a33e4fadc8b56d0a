"""The scope's entries as tables: one for each quantity, with its matrices and graphs below."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from reportlab.lib.colors import white
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Flowable, KeepTogether, Spacer, Table

from calscope.analysis.scope.revision import Entry
from calscope.analysis.statements.rows import Span, joined
from calscope.analysis.statements.statement import Statement
from calscope.reports.scope.scope_text import HEADERS, notes_to
from calscope.reports.toolkit.blocks import picture, true_minus
from calscope.reports.toolkit.colours import ACCENT, ALERT, MUTED, RULE, TINT
from calscope.reports.toolkit.language import Language
from calscope.reports.toolkit.long_table import long_table
from calscope.reports.toolkit.pages import WIDTH
from calscope.reports.toolkit.typography import BOLD, REGULAR, style, text

# ReportLab's commands for a table's style: each a name, two corners, and its values.
GRID: list[Any] = [
    ("FONT", (0, 0), (-1, -1), REGULAR),
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
    ("TOPPADDING", (0, 0), (-1, -1), 4),
    ("BOTTOMPADDING", (0, 0), (-1, -1), 4),
    ("LEFTPADDING", (0, 0), (-1, -1), 5),
    ("RIGHTPADDING", (0, 0), (-1, -1), 3),
]
_SIDE_PADDINGS = 5 + 3
# Each column's share of the width, with a column for the row's number and without one.
_NUMBERED_SHARES = (0.065, 0.24, 0.255, 0.26, 0.18)
_UNNUMBERED_SHARES = (0.26, 0.255, 0.26, 0.225)
# An entry's rows stay on one page with its object. A longer entry repeats the object.
_ROWS_TOGETHER = 12
_BANDS_ACROSS = 4

_CELL = style(8.5)
_ASIDE = style(7.5, textColor=MUTED)
_HEADER = style(8, fontName=BOLD, textColor=ACCENT)
_SECTION = style(10, fontName=BOLD, textColor=white)
_CAPTION = style(8.5, fontName=BOLD, textColor=ACCENT, spaceBefore=9, spaceAfter=3, keepWithNext=1)


def typeset(content: str) -> str:
    """Give a range or a formula true minus signs, and let it break only between its terms."""
    content = true_minus(content).replace(" - ", " − ").replace(" ", "\xa0")
    before_a_term = "\xa0(to|до|[+−])\xa0|(?<=[,;])\xa0"
    return re.sub(before_a_term, lambda match: " " + match[0][1:], content)


@dataclass(frozen=True)
class _Figures:
    """What is printed of one entry's statement."""

    rows: list[tuple[str, str]]
    """Each a range and its U."""
    below: list[Flowable] = field(default_factory=list)
    """A matrix or a graph that the rows point to. It follows the quantity's table."""


@dataclass
class ScopeTables:
    """Lays out a scope's entries, and numbers their notes, matrices and graphs as it goes."""

    language: Language
    layout: str
    notes: list[str]
    """An entry's notes are added on their first use."""
    _matrix_count: int = 0
    _graph_count: int = 0

    @property
    def _has_row_numbers(self) -> bool:
        return self.layout == "five-column"

    def sections(self, entries: Sequence[Entry]) -> list[Flowable]:
        """Lay out a section for each quantity. The entries are numbered through all of them."""
        widths = self._widths(entries)
        story: list[Flowable] = []
        first_number = 1
        for _quantity, group in groupby(entries, key=lambda entry: entry.quantity.casefold()):
            members = list(group)
            story.append(Spacer(0, 5 * mm))
            story += self._section(members, first_number, widths)
            first_number += len(members)
        return story

    def _widths(self, entries: Sequence[Entry]) -> list[float]:
        """A row's number must not break, so its column takes from the object's if need be."""
        if not self._has_row_numbers:
            return [share * WIDTH for share in _UNNUMBERED_SHARES]
        widths = [share * WIDTH for share in _NUMBERED_SHARES]
        last_labels = [
            f"{number}.{len(entry.statement.subranges)}"
            for number, entry in enumerate(entries, start=1)
        ]
        widest = stringWidth(max(last_labels, key=len, default=""), REGULAR, _CELL.fontSize)
        lacking = max(widest + _SIDE_PADDINGS + 1 - widths[0], 0)
        widths[0] += lacking
        widths[1] -= lacking
        return widths

    def _section(
        self, entries: Sequence[Entry], first_number: int, widths: list[float]
    ) -> list[Flowable]:
        """Lay out one quantity's table, and then its matrices and graphs."""
        object_column = 1 if self._has_row_numbers else 0
        document_column = object_column + 3
        look = [
            *GRID,
            ("GRID", (0, 0), (-1, -1), 0.4, RULE),
            ("SPAN", (object_column, 0), (object_column, -1)),
            ("SPAN", (document_column, 0), (document_column, -1)),
        ]
        blocks = []
        below = []
        for number, entry in enumerate(entries, start=first_number):
            figures = self._figures(entry)
            below += figures.below
            rows = self._entry_rows(entry, number, figures)
            for start in range(0, len(rows), _ROWS_TOGETHER):
                blocks.append(Table(rows[start : start + _ROWS_TOGETHER], widths, style=look))
        return [long_table(self._head(entries[0].quantity, widths), blocks), *below]

    def _head(self, quantity: str, widths: list[float]) -> Table:
        headers = HEADERS[self.layout]
        empty_cells = [""] * (len(headers) - 1)
        rows: list[list[Any]] = [
            [text(quantity, _SECTION), *empty_cells],
            [text(self.language(header), _HEADER) for header in headers],
        ]
        look = [
            *GRID,
            ("SPAN", (0, 0), (-1, 0)),
            ("BACKGROUND", (0, 0), (-1, 0), ACCENT),
            ("BACKGROUND", (0, 1), (-1, 1), TINT),
            ("GRID", (0, 1), (-1, -1), 0.4, RULE),
        ]
        return Table(rows, widths, style=look)

    def _entry_rows(self, entry: Entry, number: int, figures: _Figures) -> list[list[Any]]:
        rows = []
        for index, (span, uncertainty) in enumerate(figures.rows):
            starts_block = index % _ROWS_TOGETHER == 0
            row: list[Any] = [
                self._object_cell(entry) if starts_block else "",
                text(span, _CELL),
                text(uncertainty, _CELL),
                self._document_cell(entry) if starts_block else "",
            ]
            if self._has_row_numbers:
                label = f"{number}.{index + 1}" if len(figures.rows) > 1 else str(number)
                row.insert(0, text(label, _CELL))
            rows.append(row)
        return rows

    def _object_cell(self, entry: Entry) -> list[Flowable]:
        _ = self.language
        cell: list[Flowable] = [text(entry.object, _CELL, self._note_marks(entry))]
        if entry.remarks and self.layout == "five-column":
            cell.append(text(entry.remarks, _ASIDE))
        if entry.provisional:
            cell.append(text(_("Provisional"), style(8, fontName=BOLD, textColor=ALERT)))
        return cell

    def _document_cell(self, entry: Entry) -> list[Flowable]:
        cell: list[Flowable] = [text(entry.document, _CELL)]
        if entry.remarks and self.layout != "five-column":
            cell.append(text(entry.remarks, _ASIDE))
        return cell

    def _note_marks(self, entry: Entry) -> str:
        """Give the numbers of an entry's notes, and add those that are new to `notes`."""
        numbers = []
        for note in notes_to(entry, self.language):
            if note not in self.notes:
                self.notes.append(note)
            numbers.append(self.notes.index(note) + 1)
        separator = "," if self.language.mark == "." else ";\xa0"
        return separator.join(str(number) for number in sorted(numbers))

    def _figures(self, entry: Entry) -> _Figures:
        _ = self.language
        statement = entry.statement
        if statement.wording:
            return _Figures(statement.texts())
        notation = _.notation(self.layout)
        texts = [(typeset(span), typeset(u)) for span, u in statement.texts(notation)]
        if statement.form not in ("matrix", "graph"):
            return _Figures(texts)

        # A graph cannot show a spot value, so that keeps a row of its own.
        drawn_spans = []
        spot_rows = []
        for row, row_texts in zip(statement.subranges, texts, strict=True):
            if statement.form == "graph" and row.low == row.high:
                spot_rows.append(row_texts)
            else:
                drawn_spans.append(row.span)
        if not drawn_spans:
            return _Figures(texts)

        if statement.form == "matrix":
            self._matrix_count += 1
            name = _("Matrix {n}", n=self._matrix_count)
            pointer = _("See matrix {n}", n=self._matrix_count)
            below = self._matrix(statement, f"{name}. {entry.object}")
        else:
            self._graph_count += 1
            name = _("Graph {n}", n=self._graph_count)
            pointer = _("See graph {n}", n=self._graph_count)
            below = self._graph(statement, f"{name}. {entry.object}")
        pointing_rows = [
            (typeset(notation.span(span, statement.unit)), pointer) for span in joined(drawn_spans)
        ]
        return _Figures(pointing_rows + spot_rows, below)

    def _matrix(self, statement: Statement, caption: str) -> list[Flowable]:
        """Lay out a matrix, in as many tables as its bands need."""
        _ = self.language
        bands = statement.bands
        story: list[Flowable] = []
        for start in range(0, len(bands), _BANDS_ACROSS):
            story.append(text(caption + ". " + _("Expanded uncertainty U"), _CAPTION))
            story.append(self._matrix_table(statement, bands[start : start + _BANDS_ACROSS]))
        return story

    def _matrix_table(self, statement: Statement, bands: Sequence[Span]) -> Flowable:
        _ = self.language
        notation = _.notation(self.layout)
        parameter = statement.parameter
        assert parameter is not None
        empty_cells = [""] * (len(bands) - 1)
        band_headers = [
            text(typeset(notation.span(band, parameter.unit)), _HEADER) for band in bands
        ]
        rows: list[list[Any]] = [
            [text(_("Range"), _HEADER), text(parameter.label, _HEADER), *empty_cells],
            ["", *band_headers],
        ]

        cells = {(cell.span, cell.band): cell for cell in statement.subranges}
        for span in dict.fromkeys(cell.span for cell in statement.subranges):
            contents = [notation.span(span, statement.unit)]
            for band in bands:
                cell = cells.get((span, band))
                contents.append(notation.uncertainty(cell, statement.units) if cell else "–")
            rows.append([text(typeset(content), _CELL) for content in contents])

        look = [
            *GRID,
            ("SPAN", (0, 0), (0, 1)),
            ("SPAN", (1, 0), (-1, 0)),
            ("BACKGROUND", (0, 0), (-1, 1), TINT),
            ("GRID", (0, 0), (-1, -1), 0.4, RULE),
        ]
        widths = [0.22 * WIDTH] + [0.78 * WIDTH / len(bands)] * len(bands)
        return Table(rows, widths, repeatRows=2, style=look)

    def _graph(self, statement: Statement, caption: str) -> list[Flowable]:
        # Matplotlib is slow to import, and only a scope with a graph needs it.
        from calscope.analysis.statements.panels import panels_of
        from calscope.reports.scope.cmc_plot import panel_figure
        from calscope.reports.toolkit.plotting import render_figure

        _ = self.language
        panels = panels_of(statement)
        advice = _("Read U at the line, and round it up to two digits.")
        story: list[Flowable] = []
        for number, panel in enumerate(panels, start=1):
            title = f"{caption} ({number}/{len(panels)})" if len(panels) > 1 else caption
            plot = picture(render_figure(panel_figure(panel, statement, _)))
            story.append(KeepTogether([text(title, _CAPTION), plot, text(advice, _ASIDE)]))
        return story
