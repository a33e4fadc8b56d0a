"""The frame of a controlled document: running head, page x of y, and the draft mark."""

import io
from dataclasses import dataclass
from typing import Any

from reportlab.lib.colors import Color
from reportlab.lib.pagesizes import A4
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate

from calscope.reports.typography import ALERT, BOLD, MUTED, REGULAR, RULE

PAGE_WIDTH, PAGE_HEIGHT = A4
MARGIN = 18 * mm
WIDTH = PAGE_WIDTH - 2 * MARGIN
_SMALL = 7.5
_FOOT = 12 * mm


@dataclass(frozen=True)
class Running:
    """What every page says."""

    title: str
    author: str
    edition: str
    mark: str = ""


class _CountedCanvas(Canvas):
    """Each page refers to a form with its number, drawn once the total is known."""

    def save(self) -> None:
        total = self.getPageNumber() - 1
        for page in range(1, total + 1):
            self.beginForm(f"page{page}")
            self.setFont(REGULAR, _SMALL)
            self.setFillColor(MUTED)
            self.drawRightString(PAGE_WIDTH - MARGIN, _FOOT, f"Page {page} of {total}")
            self.endForm()
        super().save()


def _fitted(line: str, width: float) -> str:
    while stringWidth(line, REGULAR, _SMALL) > width:
        line = line[:-2] + "…"
    return line


def _decorate(canvas: Canvas, running: Running) -> None:
    page, right, top = canvas.getPageNumber(), PAGE_WIDTH - MARGIN, PAGE_HEIGHT - 13 * mm
    canvas.saveState()
    canvas.setFont(REGULAR, _SMALL)
    canvas.setFillColor(MUTED)
    canvas.setStrokeColor(RULE)
    canvas.setLineWidth(0.4)
    if page > 1:
        canvas.drawString(MARGIN, top, _fitted(running.author, 0.7 * WIDTH))
        canvas.drawRightString(right, top, running.title)
        canvas.line(MARGIN, top - 2 * mm, right, top - 2 * mm)
    canvas.line(MARGIN, _FOOT + 4 * mm, right, _FOOT + 4 * mm)
    canvas.drawString(MARGIN, _FOOT, running.edition)
    canvas.doForm(f"page{page}")
    if running.mark:
        canvas.setFont(BOLD, _SMALL)
        canvas.setFillColor(ALERT)
        canvas.drawCentredString(PAGE_WIDTH / 2, _FOOT, running.mark)
        canvas.translate(PAGE_WIDTH / 2, PAGE_HEIGHT / 2)
        canvas.rotate(52)
        canvas.setFont(BOLD, 130)
        canvas.setFillColor(Color(0.5, 0.5, 0.5, alpha=0.1))
        canvas.drawCentredString(0, -45, running.mark)
    canvas.restoreState()


def render(story: list[Flowable], running: Running) -> bytes:
    """The PDF. The same story gives the same bytes."""
    stream = io.BytesIO()
    document = BaseDocTemplate(
        stream,
        pagesize=A4,
        title=f"{running.title}. {running.edition}",
        author=running.author,
        subject=running.title,
        creator="calscope",
        lang="en",
        invariant=1,
        initialFontName=REGULAR,
    )
    padding: dict[str, Any] = {f"{side}Padding": 0 for side in ("left", "right", "top", "bottom")}
    frame = Frame(MARGIN, 20 * mm, WIDTH, PAGE_HEIGHT - 39 * mm, **padding)
    document.addPageTemplates(
        PageTemplate(frames=[frame], onPageEnd=lambda canvas, _: _decorate(canvas, running))
    )
    document.build(story, canvasmaker=_CountedCanvas)
    return stream.getvalue()
