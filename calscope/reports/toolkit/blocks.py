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
_PLAIN: list[tuple[Any, ...]] = [
    ("FONT", (0, 0), (-1, -1), REGULAR),
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
    *((f"{side}PADDING", (0, 0), (-1, -1), _PADDING) for side in ("LEFT", "RIGHT")),
    *((f"{side}PADDING", (0, 0), (-1, -1), 2.5) for side in ("TOP", "BOTTOM")),
]


def true_minus(content: str) -> str:
    return re.sub(r"(?<![\w)])-(?=[\d∞])|(?<=\de)-(?=\d)", "−", content)


def facts(pairs: Iterable[tuple[str, str]]) -> Flowable:
    """Labels beside their values. Those without a value are left out."""
    label, value = style(8, textColor=MUTED), style(8.5)
    rows = [[text(name, label), text(content, value)] for name, content in pairs if content]
    look = [*_PLAIN, ("LEFTPADDING", (0, 0), (0, -1), 0)]
    return Table(rows, [44 * mm, WIDTH - 44 * mm], style=look, splitInRow=1)


def figures(table: TextTable, size: float = 7.5) -> Flowable:
    """Full width. Text wraps; a figure never does, so the type shrinks if need be."""
    columns = list(zip(table.headers, *table.rows, strict=True))
    least, wanted = [], []
    for index, (header, *cells) in enumerate(columns):
        widest = max((stringWidth(true_minus(cell), REGULAR, 1) for cell in cells), default=0)
        word = max((stringWidth(word, BOLD, 1) for word in header.split(" ")), default=0)
        pieces = (piece for cell in cells for piece in true_minus(cell).split(" "))
        unbroken = max((stringWidth(piece, BOLD, 1) for piece in pieces), default=0)
        least.append(max(word, min(unbroken, 16) if index < table.left else unbroken) + 0.2)
        wanted.append(max(widest, word) + 0.2)
    room = WIDTH - 2 * _PADDING * len(columns)
    size = min(size, room / sum(least))
    widths = _share_out(room, [size * w for w in least], [size * w for w in wanted])

    def row(cells: Sequence[str], **look: Any) -> list[Flowable]:
        plain, right = style(size, **look), style(size, alignment=TA_RIGHT, **look)
        return [
            text(cell, plain) if index < table.left else text(true_minus(cell), right)
            for index, cell in enumerate(cells)
        ]

    usual = len(table.rows) - table.strong
    rows = [row(table.headers, fontName=BOLD, textColor=ACCENT), *map(row, table.rows[:usual])]
    rows += [row(cells, fontName=BOLD) for cells in table.rows[usual:]]
    look: list[tuple[Any, ...]] = [
        ("BACKGROUND", (0, 0), (-1, 0), TINT),
        ("LINEBELOW", (0, 0), (-1, -1), 0.3, RULE),
    ]
    look += [("NOSPLIT", (0, 0), (-1, -1))] * (len(rows) < (30 if table.strong else 9))
    widths = [width + 2 * _PADDING for width in widths]
    if table.left == 1 and len(widths) < 4:
        # Figures at the far edge would be hard to match with their names.
        widths = [min(width, size * own + 50) for width, own in zip(widths, wanted, strict=True)]
    return Table(
        rows,
        widths,
        repeatRows=1,
        style=[*_PLAIN, *look],
        spaceBefore=4,
        spaceAfter=4,
        hAlign="LEFT",
    )


def _share_out(room: float, least: list[float], wanted: list[float]) -> list[float]:
    """First to the columns whose text would wrap, then evenly."""
    spare, lacking = room - sum(least), [max(w - a, 0) for a, w in zip(least, wanted, strict=True)]
    given = min(1, spare / sum(lacking)) if any(lacking) else 0
    even = (spare - given * sum(lacking)) / len(least)
    return [width + given * more + even for width, more in zip(least, lacking, strict=True)]


def picture(png: bytes) -> Flowable:
    image = Image(io.BytesIO(png))
    image.drawWidth, image.drawHeight = WIDTH, WIDTH * image.imageHeight / image.imageWidth
    return image
