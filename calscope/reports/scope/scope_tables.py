"""The scope's entries as tables: one for each quantity, with its matrices and graphs below."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from reportlab.lib.colors import white
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Flowable, KeepTogether, Spacer, Table

from calscope.analysis.scope.revision import Entry
from calscope.analysis.statements.rows import joined
from calscope.analysis.statements.statement import Statement
from calscope.reports.scope.scope_text import HEADERS, notes_to
from calscope.reports.toolkit.blocks import picture, true_minus
from calscope.reports.toolkit.colours import ACCENT, ALERT, MUTED, RULE, TINT
from calscope.reports.toolkit.language import Language
from calscope.reports.toolkit.long_table import long_table
from calscope.reports.toolkit.pages import WIDTH
from calscope.reports.toolkit.typography import BOLD, REGULAR, style, text

GRID: list[tuple[Any, ...]] = [
    ("FONT", (0, 0), (-1, -1), REGULAR),
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
    ("TOPPADDING", (0, 0), (-1, -1), 4),
    ("BOTTOMPADDING", (0, 0), (-1, -1), 4),
    ("LEFTPADDING", (0, 0), (-1, -1), 5),
    ("RIGHTPADDING", (0, 0), (-1, -1), 3),
]
_SIDES = 5 + 3
_SHARES = {5: (0.065, 0.24, 0.255, 0.26, 0.18), 4: (0.26, 0.255, 0.26, 0.225)}
# An entry's rows stay on one page with its object. A longer entry repeats the object.
_ROWS_TOGETHER = 12
_BANDS_ACROSS = 4

_CELL, _ASIDE = style(8.5), style(7.5, textColor=MUTED)
_HEADER = style(8, fontName=BOLD, textColor=ACCENT)
_SECTION = style(10, fontName=BOLD, textColor=white)
_CAPTION = style(8.5, fontName=BOLD, textColor=ACCENT, spaceBefore=9, spaceAfter=3, keepWithNext=1)


def typeset(content: str) -> str:
    """With true minus signs, and breaking only between its terms."""
    content = true_minus(content).replace(" - ", " − ").replace(" ", "\xa0")
    return re.sub("\xa0(to|до|[+−])\xa0|(?<=[,;])\xa0", lambda at: " " + at[0][1:], content)


@dataclass
class ScopeTables:
    language: Language
    layout: str
    notes: list[str]
    """An entry's notes are added on their first use."""
    _counts: dict[str, int] = field(default_factory=dict)

    def sections(self, entries: Sequence[Entry]) -> Iterator[Flowable]:
        numbered, widths = enumerate(entries, start=1), self._widths(entries)
        for _, members in groupby(numbered, lambda pair: pair[1].quantity.casefold()):
            below: list[Flowable] = []
            yield from (Spacer(0, 5 * mm), self._section(list(members), widths, below), *below)

    def _widths(self, entries: Sequence[Entry]) -> list[float]:
        """A row's number must not break, so its column takes from the object's if need be."""
        widths = [share * WIDTH for share in _SHARES[len(HEADERS[self.layout])]]
        if len(widths) == 5:
            numbered = enumerate(entries, start=1)
            labels = (f"{n}.{len(entry.statement.subranges)}" for n, entry in numbered)
            widest = stringWidth(max(labels, key=len, default=""), REGULAR, _CELL.fontSize)
            lacking = max(widest + _SIDES + 1 - widths[0], 0)
            widths[:2] = widths[0] + lacking, widths[1] - lacking
        return widths

    def _section(
        self, entries: Sequence[tuple[int, Entry]], widths: list[float], below: list[Flowable]
    ) -> Flowable:
        headers = HEADERS[self.layout]
        first = len(headers) - 4
        head: list[list[Any]] = [
            [text(entries[0][1].quantity, _SECTION), *[""] * (len(headers) - 1)],
            [text(self.language(header), _HEADER) for header in headers],
        ]
        head_look = [
            ("SPAN", (0, 0), (-1, 0)),
            ("BACKGROUND", (0, 0), (-1, 0), ACCENT),
            ("BACKGROUND", (0, 1), (-1, 1), TINT),
            ("GRID", (0, 1), (-1, -1), 0.4, RULE),
        ]
        look = [*GRID, ("GRID", (0, 0), (-1, -1), 0.4, RULE)]
        look += [("SPAN", (column, 0), (column, -1)) for column in (first, first + 3)]
        blocks = []
        for number, entry in entries:
            figures, rows = self._figures(entry, below), []
            for index, (span, uncertainty) in enumerate(figures):
                label = f"{number}.{index + 1}" if len(figures) > 1 else str(number)
                row: list[Any] = ["", text(span, _CELL), text(uncertainty, _CELL), ""]
                if index % _ROWS_TOGETHER == 0:
                    row[0], row[3] = self._described(entry)
                rows.append([text(label, _CELL)] * first + row)
            for start in range(0, len(rows), _ROWS_TOGETHER):
                blocks.append(Table(rows[start : start + _ROWS_TOGETHER], widths, style=look))
        return long_table(Table(head, widths, style=[*GRID, *head_look]), blocks)

    def _described(self, entry: Entry) -> tuple[list[Flowable], list[Flowable]]:
        """The cells before and after the figures."""
        _, own = self.language, list(notes_to(entry, self.language))
        self.notes += [note for note in own if note not in self.notes]
        marks = ("," if _.mark == "." else ";\xa0").join(
            str(number) for number in sorted(self.notes.index(n) + 1 for n in own)
        )
        before: list[Flowable] = [text(entry.object, _CELL, marks)]
        after: list[Flowable] = [text(entry.document, _CELL)]
        if entry.remarks:
            (before if self.layout == "five-column" else after).append(text(entry.remarks, _ASIDE))
        if entry.provisional:
            before.append(text(_("Provisional"), style(8, fontName=BOLD, textColor=ALERT)))
        return before, after

    def _figures(self, entry: Entry, below: list[Flowable]) -> list[tuple[str, str]]:
        _, statement = self.language, entry.statement
        notation, rows = _.notation(self.layout), statement.subranges
        if statement.wording:
            return statement.texts()
        texts = [(typeset(span), typeset(u)) for span, u in statement.texts(notation)]
        drawn = [part for part in rows if statement.form == "matrix" or part.low != part.high]
        if statement.form not in ("matrix", "graph") or not drawn:
            return texts
        number = self._counts[statement.form] = self._counts.get(statement.form, 0) + 1
        if statement.form == "matrix":
            name, pointer = _("Matrix {n}", n=number), _("See matrix {n}", n=number)
            below += self._matrix(statement, f"{name}. {entry.object}")
        else:
            name, pointer = _("Graph {n}", n=number), _("See graph {n}", n=number)
            below += self._graph(statement, f"{name}. {entry.object}")
        whole = [
            typeset(notation.span(span, statement.unit)) for span in joined([p.span for p in drawn])
        ]
        spots = [pair for pair, part in zip(texts, rows, strict=True) if part not in drawn]
        return [*((span, pointer) for span in whole), *spots]

    def _matrix(self, statement: Statement, caption: str) -> Iterator[Flowable]:
        _, parameter = self.language, statement.parameter
        assert parameter is not None
        notation = _.notation(self.layout)
        cells = {(part.span, part.band): part for part in statement.subranges}
        spans = list(dict.fromkeys(span for span, _band in cells))
        for start in range(0, len(statement.bands), _BANDS_ACROSS):
            bands = statement.bands[start : start + _BANDS_ACROSS]
            heads = (typeset(notation.span(band, parameter.unit)) for band in bands)
            rows: list[list[Any]] = [
                [
                    text(_("Range"), _HEADER),
                    text(parameter.label, _HEADER),
                    *[""] * (len(bands) - 1),
                ],
                ["", *(text(head, _HEADER) for head in heads)],
            ]
            for span in spans:
                parts = (cells.get((span, band)) for band in bands)
                own = (notation.uncertainty(p, statement.units) if p else "–" for p in parts)
                rows.append(
                    [text(typeset(c), _CELL) for c in (notation.span(span, statement.unit), *own)]
                )
            look = [
                *(("SPAN", (0, 0), (0, 1)), ("SPAN", (1, 0), (-1, 0))),
                ("BACKGROUND", (0, 0), (-1, 1), TINT),
                ("GRID", (0, 0), (-1, -1), 0.4, RULE),
            ]
            widths = [0.22 * WIDTH, *[0.78 * WIDTH / len(bands)] * len(bands)]
            yield text(caption + ". " + _("Expanded uncertainty U"), _CAPTION)
            yield Table(rows, widths, repeatRows=2, style=[*GRID, *look])

    def _graph(self, statement: Statement, caption: str) -> Iterator[Flowable]:
        from calscope.analysis.statements.panels import panels_of
        from calscope.reports.scope.cmc_plot import panel_figure
        from calscope.reports.toolkit.plotting import render_figure

        _, panels = self.language, panels_of(statement)
        advice = _("Read U at the line, and round it up to two digits.")
        for index, panel in enumerate(panels, start=1):
            part = f" ({index}/{len(panels)})" * (len(panels) > 1)
            plot = picture(render_figure(panel_figure(panel, statement, _)))
            yield KeepTogether([text(caption + part, _CAPTION), plot, text(advice, _ASIDE)])
