"""The submission to an accreditation body: the scope, its changes, and the evidence for it."""

from collections.abc import Iterator, Sequence
from datetime import UTC
from itertools import zip_longest

from reportlab.lib.units import mm
from reportlab.platypus import CondPageBreak, Flowable, PageBreak, Spacer
from reportlab.platypus.tableofcontents import TableOfContents

from calscope.analysis.scope.revision import (
    CAN_TIGHTEN,
    HOLDS,
    NEW,
    NOT_ACHIEVED,
    Change,
    Entry,
    Scope,
    changes,
)
from calscope.reports.scope import scope_pdf
from calscope.reports.scope.scope_tables import typeset
from calscope.reports.submission.dossier import Dossier
from calscope.reports.submission.dossier_pdf import DossierPages
from calscope.reports.toolkit.blocks import BODY, HEADING, WARNING, facts, figures
from calscope.reports.toolkit.colours import ACCENT
from calscope.reports.toolkit.language import N_, Language, language_of
from calscope.reports.toolkit.pages import bookmarked, render
from calscope.reports.toolkit.text_table import TextTable
from calscope.reports.toolkit.typography import BOLD, register_fonts, style, text

_CHAPTER = style(14, fontName=BOLD, textColor=ACCENT, spaceBefore=14, spaceAfter=4, keepWithNext=1)
_REASONS = {
    NEW: N_("The units were changed"),
    HOLDS: N_("The ranges or the form were changed"),
    CAN_TIGHTEN: N_("The budget has improved"),
    NOT_ACHIEVED: N_("The approved CMC was not achieved"),
}


def submission_pdf(
    scope: Scope, before: Scope | None, dossiers: Sequence[Dossier], language: str, layout: str
) -> bytes:
    """`before` is the approved revision that it was drafted against. No clock is read."""
    register_fonts()
    _, scope = language_of(language), scope.in_language(language)
    title, contents = _("Submission for Accreditation"), TableOfContents(dotsMinLevel=0)
    contents.levelStyles = [
        style(9.5, fontName=BOLD, spaceBefore=5),
        style(9, leftIndent=14, rightIndent=20),
    ]
    story = [Spacer(0, 12 * mm), *scope_pdf.heading(scope, title, _), Spacer(0, 8 * mm)]
    story += [text(_("Contents"), _CHAPTER), contents, PageBreak()]
    story += [_chapter(1, _("Scope of Accreditation")), *scope_pdf.body(scope, _, layout)]
    story += [CondPageBreak(70 * mm), _chapter(2, _("Changes since the last approved revision"))]
    story += _changes(scope, before and before.in_language(language), _, layout)
    story += [CondPageBreak(170 * mm), _chapter(3, _("Evidence for each entry"))]
    for number, dossier in enumerate(dossiers, start=1):
        name = f"3.{number}  {dossier.entry.quantity}: {dossier.entry.object}"
        story += [CondPageBreak(150 * mm)] * (number > 1)
        story += [bookmarked(name, HEADING, 1), *DossierPages(dossier, _, layout).story()]
    story += _without_evidence(scope, dossiers, _)
    story += [CondPageBreak(60 * mm), _chapter(4, _("Approval record")), *_approval(scope, _)]
    return render(story, scope_pdf.running(scope, title, _))


def _chapter(number: int, title: str) -> Flowable:
    return bookmarked(f"{number}  {title}", _CHAPTER, 0)


def _without_evidence(scope: Scope, dossiers: Sequence[Dossier], _: Language) -> list[Flowable]:
    known = {dossier.entry.method for dossier in dossiers}
    rows = [[e.quantity, e.object, e.document] for e in scope.offered if e.method not in known]
    said = _("These entries are from the published scope. No budget on record here supports them.")
    headers = _("Quantity"), _("Object of calibration"), _("Method document")
    return [text(said, WARNING), figures(TextTable(headers, rows, left=3))] if rows else []


def _changes(scope: Scope, before: Scope | None, _: Language, layout: str) -> Iterator[Flowable]:
    if before is None:
        yield text(_("No revision was approved before this one, so all its entries are new."), BODY)
        return
    found = changes(before.offered, scope.offered)
    fields = {
        "n": before.revision,
        "day": _.day(before.approval.effective if before.approval else before.as_of),
    }
    yield text(_("The last approved revision is {n}, with effect from {day}.", **fields), BODY)
    if before.laboratory != scope.laboratory:
        yield text(_("The laboratory's name, address or accreditation details have changed."), BODY)
    for change in found:
        entry = change.after or change.before
        assert entry is not None
        yield text(
            f"{entry.quantity}: {entry.object}. {_reason(change, _)}.",
            style(8.5, fontName=BOLD, spaceBefore=8, keepWithNext=1),
        )
        old, new = (_lines(side, change, _, layout) for side in (change.before, change.after))
        rows = [[*pair] for pair in zip_longest(old, new, fillvalue="")]
        yield figures(TextTable((_("Before"), _("Now")), rows, left=2))
    unchanged = len(scope.offered) - sum(change.after is not None for change in found)
    yield text(_("Entries that are unchanged: {n}.", n=unchanged), BODY)


def _reason(change: Change, _: Language) -> str:
    if change.before is None or change.after is None:
        return _("Added") if change.after else _("Withdrawn")
    return (
        _(_REASONS[change.after.status])
        if "statement" in change.keys and change.after.status in _REASONS
        else _("The wording was changed")
    )


def _lines(entry: Entry | None, change: Change, _: Language, layout: str) -> list[str]:
    if entry is None:
        return ["–"]
    keys = change.keys
    lines = [
        getattr(entry, key) or "–"
        for key in ("quantity", "object", "document", "remarks")
        if key in keys
    ]
    if {"probability", "k"} & {*keys}:
        lines.append(
            f"k = {_.number(entry.k)}" if entry.k else f"p = {_.number(entry.probability)}"
        )
    if "provisional" in keys:
        lines.append(_("Provisional") if entry.provisional else "–")
    if "statement" in keys or not lines:
        lines += [
            f"{typeset(x)}: {typeset(u)}" for x, u in entry.statement.texts(_.notation(layout))
        ]
    return lines


def _approval(scope: Scope, _: Language) -> Iterator[Flowable]:
    approval = scope.approval
    if approval is None:
        yield text(
            _("This draft has not been approved, and is no evidence of accreditation."), WARNING
        )
        return
    at = approval.at.astimezone(UTC)
    yield facts(
        [
            (_("Revision"), str(scope.revision)),
            (_("Approved by"), approval.by),
            (_("In effect from"), _.day(approval.effective)),
            (_("Recorded"), f"{_.day(at.date())} {at:%H:%M} UTC"),
            (_("Reason"), approval.reason),
            (_("Replaces revision"), str(scope.based_on or "")),
        ]
    )
