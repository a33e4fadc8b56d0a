"""The building blocks that the PDFs share: titles, tables of figures, facts and plots."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.platypus import Flowable, Image, Table

from calscope.reports.toolkit.colours import ACCENT, ALERT, MUTED, RULE, TINT
from calscope.reports.toolkit.pages import WIDTH
from calscope.reports.toolkit.text_table import TextTable
from calscope.reports.toolkit.typography import BOLD, REGULAR, style, text

BODY = style(8.5, spaceBefore=3)
SMALL = style(7.5, textColor=MUTED, spaceBefore=3)
WARNING = style(8.5, textColor=ALERT, spaceBefore=3)
STRONG = style(10, fontName=BOLD, spaceBefore=6, spaceAfter=3)
TITLE = style(18, fontName=BOLD, textColor=ACCENT, spaceAfter=6)
HEADING = style(11, fontName=BOLD, textColor=ACCENT, spaceBefore=12, spaceAfter=5, keepWithNext=1)
SUBHEADING = style(9.5, fontName=BOLD, spaceBefore=10, spaceAfter=2)

_PADDING = 3
_LABEL_WIDTH = 44 * mm
# Each of ReportLab's commands for a table has a name, the two cells that span its rectangle, and
# its settings. A cell is (column, row), and -1 is the last.
_PLAIN: list[Any] = [
    ("FONT", (0, 0), (-1, -1), REGULAR),
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
    ("LEFTPADDING", (0, 0), (-1, -1), _PADDING),
    ("RIGHTPADDING", (0, 0), (-1, -1), _PADDING),
    ("TOPPADDING", (0, 0), (-1, -1), 2.5),
    ("BOTTOMPADDING", (0, 0), (-1, -1), 2.5),
]
# In ems, which are multiples of the type's size. A longer word in a column of text may be broken.
_LONGEST_WORD = 16
_COLUMN_SLACK = 0.2


def true_minus(content: str) -> str:
    """Put a minus sign in place of each hyphen that is a number's or an exponent's sign."""
    return re.sub(r"(?<![\w)])-(?=[\d∞])|(?<=\de)-(?=\d)", "−", content)


def facts_table(pairs: Iterable[tuple[str, str]]) -> Flowable:
    """Set labels beside their values. Those without a value are left out."""
    label_style = style(8, textColor=MUTED)
    value_style = style(8.5)
    rows = [[text(label, label_style), text(value, value_style)] for label, value in pairs if value]
    commands = [*_PLAIN, ("LEFTPADDING", (0, 0), (0, -1), 0)]
    return Table(rows, [_LABEL_WIDTH, WIDTH - _LABEL_WIDTH], style=commands, splitInRow=1)


def figures_table(table: TextTable, size: float = 7.5) -> Flowable:
    """Set a table at the page's full width.

    Text wraps, and a figure never does. So the type is smaller than `size` if need be.
    """
    least_ems, wanted_ems = _column_ems(table)
    room = WIDTH - 2 * _PADDING * len(table.headers)
    size = min(size, room / sum(least_ems))
    least = [size * ems for ems in least_ems]
    wanted = [size * ems for ems in wanted_ems]
    widths = [width + 2 * _PADDING for width in _share_out(room, least, wanted)]
    if table.text_columns == 1 and len(widths) < 4:
        # Figures at the far edge would be hard to match with their names.
        widths = [min(width, needed + 50) for width, needed in zip(widths, wanted, strict=True)]

    def row(cells: Sequence[str], **look: Any) -> list[Flowable]:
        text_style = style(size, **look)
        figure_style = style(size, alignment=TA_RIGHT, **look)
        texts = [text(cell, text_style) for cell in cells[: table.text_columns]]
        numbers = [text(true_minus(cell), figure_style) for cell in cells[table.text_columns :]]
        return [*texts, *numbers]

    first_strong = len(table.rows) - table.result_rows
    rows = [row(table.headers, fontName=BOLD, textColor=ACCENT)]
    rows += [row(cells) for cells in table.rows[:first_strong]]
    rows += [row(cells, fontName=BOLD) for cells in table.rows[first_strong:]]

    commands = [
        *_PLAIN,
        ("BACKGROUND", (0, 0), (-1, 0), TINT),
        ("LINEBELOW", (0, 0), (-1, -1), 0.3, RULE),
    ]
    # A short table stays on one page, and so does a longer one that ends in its results.
    fewest_rows_to_split = 30 if table.result_rows else 9
    if len(rows) < fewest_rows_to_split:
        commands.append(("NOSPLIT", (0, 0), (-1, -1)))
    return Table(
        rows, widths, repeatRows=1, style=commands, spaceBefore=4, spaceAfter=4, hAlign="LEFT"
    )


def _column_ems(table: TextTable) -> tuple[list[float], list[float]]:
    """Measure each column's least width, and the width at which none of its cells wraps."""
    if any(len(row) != len(table.headers) for row in table.rows):
        raise ValueError("each row of a table must have one cell for each header")
    least = []
    wanted = []
    for index, header in enumerate(table.headers):
        cells = [true_minus(row[index]) for row in table.rows]
        header_word = _widest(header.split(" "), BOLD)
        cell_word = _widest((word for cell in cells for word in cell.split(" ")), BOLD)
        if index < table.text_columns:
            cell_word = min(cell_word, _LONGEST_WORD)
        least.append(max(header_word, cell_word) + _COLUMN_SLACK)
        wanted.append(max(_widest(cells, REGULAR), header_word) + _COLUMN_SLACK)
    return least, wanted


def _widest(texts: Iterable[str], font: str) -> float:
    """Measure the widest of these texts, in ems."""
    return max((stringWidth(content, font, 1) for content in texts), default=0)


def _share_out(room: float, least: list[float], wanted: list[float]) -> list[float]:
    """Share out the spare room: first to the columns whose text would wrap, and then evenly."""
    spare = room - sum(least)
    lacking = [max(wish - width, 0) for width, wish in zip(least, wanted, strict=True)]
    share_granted = min(1, spare / sum(lacking)) if any(lacking) else 0
    even_share = (spare - share_granted * sum(lacking)) / len(least)
    return [
        width + share_granted * lack + even_share
        for width, lack in zip(least, lacking, strict=True)
    ]


def picture(png: bytes) -> Flowable:
    """Set an image at the page's full width."""
    image = Image(io.BytesIO(png))
    image.drawWidth = WIDTH
    image.drawHeight = WIDTH * image.imageHeight / image.imageWidth
    return image
