"""The frame of a controlled document: running head, page x of y, and the draft mark."""

import io
from dataclasses import dataclass
from xml.sax.saxutils import escape

from reportlab.lib.colors import Color
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, Flowable, Frame, PageTemplate, Paragraph

from calscope.reports.toolkit.colours import ALERT, MUTED, RULE
from calscope.reports.toolkit.typography import BOLD, REGULAR

PAGE_WIDTH, PAGE_HEIGHT = A4
MARGIN = 18 * mm
WIDTH = PAGE_WIDTH - 2 * MARGIN
_SMALL = 7.5
_FOOT = 12 * mm


@dataclass(frozen=True)
class RunningText:
    """What every page says, in its running head and its foot."""

    title: str
    author: str
    edition: str
    mark: str = ""
    """A word such as DRAFT, which stands in the foot and across the page."""
    page: str = "Page {page} of {total}"
    language: str = "en"


class _Heading(Paragraph):
    """A heading that goes into the bookmarks and the table of contents."""

    level = 0
    title = ""
    top = PAGE_HEIGHT

    def draw(self) -> None:
        self.top = self.canv.absolutePosition(0, self.height + 12)[1]
        super().draw()


def bookmarked(title: str, paragraph_style: ParagraphStyle, level: int) -> Flowable:
    """Make a heading that goes into the bookmarks and the contents. The top level is 0."""
    heading = _Heading(escape(title), paragraph_style)
    heading.level = level
    heading.title = title
    return heading


class _Document(BaseDocTemplate):
    """A document that notes where each of its headings lands."""

    def beforeDocument(self) -> None:
        self.heading_count = 0

    def afterFlowable(self, flowable: Flowable) -> None:
        if isinstance(flowable, _Heading) and flowable.title:
            self.heading_count += 1
            key = f"heading{self.heading_count}"
            self.canv.bookmarkHorizontalAbsolute(key, flowable.top)
            self.canv.addOutlineEntry(flowable.title, key, flowable.level)
            self.canv.showOutline()
            self.notify("TOCEntry", (flowable.level, escape(flowable.title), self.page, key))


class _CountedCanvas(Canvas):
    """A canvas that numbers its pages "x of y".

    Each page refers to a form with its number, which is drawn once the total is known.
    """

    wording = ""

    def save(self) -> None:
        total = self.getPageNumber() - 1
        for page in range(1, total + 1):
            self.beginForm(f"page{page}")
            self.setFont(REGULAR, _SMALL)
            self.setFillColor(MUTED)
            self.drawRightString(
                PAGE_WIDTH - MARGIN, _FOOT, self.wording.format(page=page, total=total)
            )
            self.endForm()
        super().save()


def _shortened(line: str, width: float) -> str:
    """Cut a line of the running head to that width."""
    while stringWidth(line, REGULAR, _SMALL) > width:
        line = line[:-2] + "…"
    return line


def _draw_head_and_foot(canvas: Canvas, running: RunningText) -> None:
    page = canvas.getPageNumber()
    right = PAGE_WIDTH - MARGIN
    top = PAGE_HEIGHT - 13 * mm
    canvas.saveState()
    canvas.setFont(REGULAR, _SMALL)
    canvas.setFillColor(MUTED)
    canvas.setStrokeColor(RULE)
    canvas.setLineWidth(0.4)
    if page > 1:
        canvas.drawString(MARGIN, top, _shortened(running.author, 0.7 * WIDTH))
        canvas.drawRightString(right, top, running.title)
        canvas.line(MARGIN, top - 2 * mm, right, top - 2 * mm)
    canvas.line(MARGIN, _FOOT + 4 * mm, right, _FOOT + 4 * mm)
    canvas.drawString(MARGIN, _FOOT, running.edition)
    canvas.doForm(f"page{page}")
    if running.mark:
        _draw_mark(canvas, running.mark)
    canvas.restoreState()


def _draw_mark(canvas: Canvas, mark: str) -> None:
    """Draw the mark in the foot, and large and faint across the page."""
    canvas.setFont(BOLD, _SMALL)
    canvas.setFillColor(ALERT)
    canvas.drawCentredString(PAGE_WIDTH / 2, _FOOT, mark)
    canvas.translate(PAGE_WIDTH / 2, PAGE_HEIGHT / 2)
    canvas.rotate(52)
    size = min(130, 620 / stringWidth(mark, BOLD, 1))
    canvas.setFont(BOLD, size)
    canvas.setFillColor(Color(0.5, 0.5, 0.5, alpha=0.1))
    canvas.drawCentredString(0, -0.35 * size, mark)


def render(story: list[Flowable], running: RunningText) -> bytes:
    """Lay out a story as a PDF. The same story gives the same bytes."""
    stream = io.BytesIO()
    document = _Document(
        stream,
        pagesize=A4,
        title=f"{running.title}. {running.edition}",
        author=running.author,
        subject=running.title,
        creator="calscope",
        lang=running.language,
        invariant=1,
        initialFontName=REGULAR,
    )
    frame = Frame(
        x1=MARGIN,
        y1=20 * mm,
        width=WIDTH,
        height=PAGE_HEIGHT - 39 * mm,
        leftPadding=0,
        rightPadding=0,
        topPadding=0,
        bottomPadding=0,
    )
    document.addPageTemplates(
        PageTemplate(
            frames=[frame], onPageEnd=lambda canvas, _: _draw_head_and_foot(canvas, running)
        )
    )

    class WordedCanvas(_CountedCanvas):
        wording = running.page

    if any(flowable.isIndexing() for flowable in story):
        # A table of contents needs the pages laid out until their numbers stand still.
        document.multiBuild(story, canvasmaker=WordedCanvas)
    else:
        document.build(story, canvasmaker=WordedCanvas)
    return stream.getvalue()
