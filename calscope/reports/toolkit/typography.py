"""The font and paragraph styles of all PDFs, and the one way that text gets into them."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph

from calscope.reports.toolkit.colours import INK

REGULAR = "DejaVuSans"
BOLD = "DejaVuSans-Bold"


@cache
def register_fonts() -> frozenset[str]:
    """Register matplotlib's DejaVu Sans, and return the characters that it has.

    ReportLab's own fonts have no Cyrillic. Matplotlib itself is slow to import, and not needed.
    """
    spec = find_spec("matplotlib")
    assert spec is not None
    assert spec.origin is not None
    folder = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"
    regular = TTFont(REGULAR, str(folder / f"{REGULAR}.ttf"))
    bold = TTFont(BOLD, str(folder / f"{BOLD}.ttf"))
    pdfmetrics.registerFont(regular)
    pdfmetrics.registerFont(bold)
    pdfmetrics.registerFontFamily(
        REGULAR, normal=REGULAR, bold=BOLD, italic=REGULAR, boldItalic=BOLD
    )
    return frozenset(chr(code) for code in regular.face.charToGlyph)


def style(size: float, **options: Any) -> ParagraphStyle:
    """Make a paragraph style with type of that size. The options are ReportLab's."""
    options = {"fontName": REGULAR, "leading": 1.3 * size, "textColor": INK, **options}
    return ParagraphStyle("text", fontSize=size, **options)


def text(content: str, paragraph_style: ParagraphStyle, marks: str = "") -> Paragraph:
    """Make a paragraph that prints its text as it is, with raised note `marks` after it.

    ReportLab would read '<b>' in a user's text as markup.
    """
    raised = f"&nbsp;<super>{escape(marks)}</super>" if marks else ""
    return Paragraph(escape(content) + raised, paragraph_style)
