"""The scope of accreditation as a PDF."""

from collections.abc import Sequence
from typing import Any

from reportlab.lib.enums import TA_CENTER
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, KeepTogether, Spacer, Table

from calscope.analysis.scope.revision import APPROVED, DRAFT, Scope
from calscope.reports.scope.scope_tables import GRID, ScopeTables
from calscope.reports.scope.scope_text import STATES, edition, general_notes, grant
from calscope.reports.toolkit.colours import ACCENT, ALERT, MUTED, RULE
from calscope.reports.toolkit.language import Language, language_of
from calscope.reports.toolkit.pages import WIDTH, RunningText, render
from calscope.reports.toolkit.typography import BOLD, register_fonts, style, text

_NOTE = style(8)
_LABEL = style(7, textColor=MUTED)


def scope_pdf(
    scope: Scope, language: str = "en", layout: str = "five-column"
) -> tuple[bytes, list[str]]:
    """Make the PDF, and list the characters in it that the font lacks."""
    printable = register_fonts()
    _ = language_of(language)
    scope = scope.in_language(language)
    title = _("Scope of Accreditation")
    story = heading(scope, title, _) + body(scope, _, layout)
    unprintable = sorted(_users_characters(scope) - printable)
    return render(story, running(scope, title, _)), unprintable


def _users_characters(scope: Scope) -> set[str]:
    lab = scope.laboratory
    texts = [lab.name, lab.address, lab.accreditation_number, lab.accreditation_body]
    if scope.approval:
        texts += [scope.approval.by, scope.approval.granted]
    for entry in scope.offered:
        texts += [entry.quantity, entry.object, entry.document, entry.remarks]
    return set("".join(texts))


def running(scope: Scope, title: str, _: Language) -> RunningText:
    """Give what every page says. A revision that is not the approved one is marked."""
    return RunningText(
        title=title,
        author=scope.laboratory.name,
        edition=edition(scope, _),
        mark="" if scope.state == APPROVED else _(STATES[scope.state]),
        page=_("Page {page} of {total}", page="{page}", total="{total}"),
        language=_.code,
    )


def heading(scope: Scope, title: str, _: Language) -> list[Flowable]:
    """Lay out the top of the first page: the title, the laboratory and the revision's state."""
    centred = {"alignment": TA_CENTER, "spaceAfter": 3}
    story: list[Flowable] = []
    if accreditation_body := scope.laboratory.accreditation_body:
        story.append(text(accreditation_body, style(10, textColor=MUTED, **centred)))
    subtitle = _("Calibration and measurement capabilities under ISO/IEC 17025")
    story += [
        text(title, style(21, fontName=BOLD, textColor=ACCENT, **centred)),
        text(subtitle, style(9.5, **centred)),
        Spacer(0, 5 * mm),
        _identity_box(scope, _),
    ]
    if scope.state == DRAFT:
        warning = _("This draft has not been approved, and is no evidence of accreditation.")
        story.append(text(warning, style(8, textColor=ALERT, spaceBefore=4)))
    if approval := scope.approval:
        signed = _(
            "Approved by {name}, with effect from {day}.",
            name=approval.by,
            day=_.day(approval.effective),
        )
        story.append(text(" ".join([signed, *grant(scope, _)]), style(8, spaceBefore=4)))
    return story


def _identity_box(scope: Scope, _: Language) -> Flowable:
    lab = scope.laboratory
    strong = style(10, fontName=BOLD)
    state = style(10, fontName=BOLD, textColor=ACCENT if scope.state == APPROVED else ALERT)
    laboratory = [
        text(_("Laboratory"), _LABEL),
        text(lab.name, style(13, fontName=BOLD)),
        text(lab.address, style(9)),
    ]
    facts = [
        [text(_("Accreditation number"), _LABEL), text(lab.accreditation_number or "–", strong)],
        [text(_("Revision"), _LABEL), text(str(scope.revision), strong)],
        [text(_("Date"), _LABEL), text(_.day(scope.as_of), strong)],
        [text(_("State"), _LABEL), text(_(STATES[scope.state]), state)],
    ]
    rows: list[list[Any]] = [[laboratory, "", "", ""], facts]
    look = [
        *GRID,
        ("SPAN", (0, 0), (-1, 0)),
        ("GRID", (0, 0), (-1, -1), 0.4, RULE),
        ("BOX", (0, 0), (-1, -1), 0.9, ACCENT),
    ]
    widths = [share * WIDTH for share in (0.305, 0.215, 0.24, 0.24)]
    return Table(rows, widths, style=look)


def body(scope: Scope, _: Language, layout: str) -> list[Flowable]:
    """Lay out the entries' tables, and the notes after them."""
    tables = ScopeTables(language=_, layout=layout, notes=general_notes(scope.offered, _))
    story = tables.sections(scope.offered)
    if not scope.offered:
        story += [Spacer(0, 5 * mm), text(_("This revision has no entries."), style(8.5))]
    story.append(_notes(tables.notes, _))
    return story


def _notes(notes: Sequence[str], _: Language) -> Flowable:
    title = text(_("Notes"), style(9.5, fontName=BOLD, textColor=ACCENT, spaceBefore=16))
    rows = []
    for number, note in enumerate(notes, start=1):
        rows.append([text(f"{number}.", _NOTE), text(note, _NOTE)])
    look = [*GRID, ("LEFTPADDING", (0, 0), (-1, -1), 0), ("BOTTOMPADDING", (0, 0), (-1, -1), 0)]
    end = text(_("End of scope"), style(8, alignment=TA_CENTER, textColor=MUTED, spaceBefore=12))
    return KeepTogether([title, Table(rows, [7 * mm, WIDTH - 7 * mm], style=look), end])
