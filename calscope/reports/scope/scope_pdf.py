"""The scope of accreditation as a PDF."""

from collections.abc import Iterator, Sequence
from typing import Any

from reportlab.lib.enums import TA_CENTER
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, KeepTogether, Spacer, Table

from calscope.analysis.scope.revision import APPROVED, DRAFT, Scope
from calscope.reports.scope.scope_tables import GRID, ScopeTables
from calscope.reports.scope.scope_text import STATES, edition, general_notes
from calscope.reports.toolkit.colours import ACCENT, ALERT, MUTED, RULE
from calscope.reports.toolkit.language import Language, language_of
from calscope.reports.toolkit.pages import WIDTH, Running, render
from calscope.reports.toolkit.typography import BOLD, register_fonts, style, text

_NOTE, _LABEL = style(8), style(7, textColor=MUTED)


def scope_pdf(
    scope: Scope, language: str = "en", layout: str = "five-column"
) -> tuple[bytes, list[str]]:
    """The PDF, and the characters in it that the font lacks."""
    printable, _, scope = register_fonts(), language_of(language), scope.in_language(language)
    title = _("Scope of Accreditation")
    story = [*heading(scope, title, _), *body(scope, _, layout)]
    written = [value for value in vars(scope.laboratory).values() if isinstance(value, str)]
    written += [e.quantity + e.object + e.document + e.remarks for e in scope.offered]
    return render(story, running(scope, title, _)), sorted(set("".join(written)) - printable)


def running(scope: Scope, title: str, _: Language) -> Running:
    mark = "" if scope.state == APPROVED else _(STATES[scope.state])
    page = _("Page {page} of {total}", page="{page}", total="{total}")
    return Running(title, scope.laboratory.name, edition(scope, _), mark, page, _.code)


def heading(scope: Scope, title: str, _: Language) -> Iterator[Flowable]:
    lab = scope.laboratory
    centred = {"alignment": TA_CENTER, "spaceAfter": 3}
    if lab.accreditation_body:
        yield text(lab.accreditation_body, style(10, textColor=MUTED, **centred))
    yield text(title, style(21, fontName=BOLD, textColor=ACCENT, **centred))
    subject = _("Calibration and measurement capabilities under ISO/IEC 17025")
    yield from (text(subject, style(9.5, **centred)), Spacer(0, 5 * mm))

    strong = style(10, fontName=BOLD)
    state = style(10, fontName=BOLD, textColor=ACCENT if scope.state == APPROVED else ALERT)
    facts = (
        text(lab.accreditation_number or "–", strong),
        text(str(scope.revision), strong),
        text(_.day(scope.as_of), strong),
        text(_(STATES[scope.state]), state),
    )
    labels = (_("Accreditation number"), _("Revision"), _("Date"), _("State"))
    identity = [text(_("Laboratory"), _LABEL), text(lab.name, style(13, fontName=BOLD))]
    rows: list[list[Any]] = [
        [[*identity, text(lab.address, style(9))], "", "", ""],
        [[text(label, _LABEL), fact] for label, fact in zip(labels, facts, strict=True)],
    ]
    frame = [("SPAN", (0, 0), (-1, 0)), ("GRID", (0, 0), (-1, -1), 0.4, RULE)]
    widths = [share * WIDTH for share in (0.305, 0.215, 0.24, 0.24)]
    yield Table(rows, widths, style=[*GRID, *frame, ("BOX", (0, 0), (-1, -1), 0.9, ACCENT)])
    if scope.state == DRAFT:
        warning = _("This draft has not been approved, and is no evidence of accreditation.")
        yield text(warning, style(8, textColor=ALERT, spaceBefore=4))
    if approval := scope.approval:
        signed = _(
            "Approved by {name}, with effect from {day}.",
            name=approval.by,
            day=_.day(approval.effective),
        )
        yield text(signed, style(8, spaceBefore=4))


def body(scope: Scope, _: Language, layout: str) -> list[Flowable]:
    tables = ScopeTables(_, layout, general_notes(scope.offered, _))
    story = [*tables.sections(scope.offered)]
    if not scope.offered:
        story += [Spacer(0, 5 * mm), text(_("This revision has no entries."), style(8.5))]
    return [*story, _notes(tables.notes, _)]


def _notes(notes: Sequence[str], _: Language) -> Flowable:
    title = text(_("Notes"), style(9.5, fontName=BOLD, textColor=ACCENT, spaceBefore=16))
    rows = [[text(f"{n}.", _NOTE), text(note, _NOTE)] for n, note in enumerate(notes, start=1)]
    tight = [("LEFTPADDING", (0, 0), (-1, -1), 0), ("BOTTOMPADDING", (0, 0), (-1, -1), 0)]
    end = text(_("End of scope"), style(8, alignment=TA_CENTER, textColor=MUTED, spaceBefore=12))
    return KeepTogether([title, Table(rows, [7 * mm, WIDTH - 7 * mm], style=[*GRID, *tight]), end])
