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
from calscope.reports.toolkit.blocks import BODY, HEADING, WARNING, facts_table, figures_table
from calscope.reports.toolkit.colours import ACCENT
from calscope.reports.toolkit.language import N_, Language, language_of
from calscope.reports.toolkit.pages import bookmarked, render
from calscope.reports.toolkit.text_table import TextTable
from calscope.reports.toolkit.typography import BOLD, register_fonts, style, text

_CHAPTER = style(14, fontName=BOLD, textColor=ACCENT, spaceBefore=14, spaceAfter=4, keepWithNext=1)
# Why a statement changed, by the status of its new entry.
_REASONS = {
    NEW: N_("The units were changed"),
    HOLDS: N_("The ranges or the form were changed"),
    CAN_TIGHTEN: N_("The budget has improved"),
    NOT_ACHIEVED: N_("The approved CMC was not achieved"),
}


def submission_pdf(
    scope: Scope, before: Scope | None, dossiers: Sequence[Dossier], language: str, layout: str
) -> bytes:
    """Make the submission. No clock is read, so one revision always gives the same bytes.

    `before` is the approved revision that the scope was drafted against.
    """
    register_fonts()
    _ = language_of(language)
    scope = scope.in_language(language)
    if before is not None:
        before = before.in_language(language)
    title = _("Submission for Accreditation")

    story: list[Flowable] = [Spacer(0, 12 * mm)]
    story += scope_pdf.heading(scope, title, _)
    story += [Spacer(0, 8 * mm), text(_("Contents"), _CHAPTER), _contents(), PageBreak()]

    story.append(_chapter(1, _("Scope of Accreditation")))
    story += scope_pdf.body(scope, _, layout)

    story += [CondPageBreak(70 * mm), _chapter(2, _("Changes since the last approved revision"))]
    story += _changes(scope, before, _, layout)

    story += [CondPageBreak(170 * mm), _chapter(3, _("Evidence for each entry"))]
    for number, dossier in enumerate(dossiers, start=1):
        if number > 1:
            story.append(CondPageBreak(150 * mm))
        name = f"3.{number}  {dossier.entry.quantity}: {dossier.entry.object}"
        story.append(bookmarked(name, HEADING, 1))
        story += DossierPages(dossier, _, layout).story()
    story += _without_evidence(scope, dossiers, _)

    story += [CondPageBreak(60 * mm), _chapter(4, _("Approval record"))]
    story += _approval(scope, _)
    return render(story, scope_pdf.running(scope, title, _))


def _contents() -> Flowable:
    contents = TableOfContents(dotsMinLevel=0)
    contents.levelStyles = [
        style(9.5, fontName=BOLD, spaceBefore=5),
        style(9, leftIndent=14, rightIndent=20),
    ]
    return contents


def _chapter(number: int, title: str) -> Flowable:
    return bookmarked(f"{number}  {title}", _CHAPTER, 0)


def _without_evidence(scope: Scope, dossiers: Sequence[Dossier], _: Language) -> list[Flowable]:
    """List the entries that have no dossier, if there are any."""
    with_dossier = {dossier.entry.method for dossier in dossiers}
    rows = [
        [entry.quantity, entry.object, entry.document]
        for entry in scope.offered
        if entry.method not in with_dossier
    ]
    if not rows:
        return []
    warning = _(
        "These entries are from the published scope. No budget on record here supports them."
    )
    headers = (_("Quantity"), _("Object of calibration"), _("Method document"))
    return [text(warning, WARNING), figures_table(TextTable(headers, rows, text_columns=3))]


def _changes(scope: Scope, before: Scope | None, _: Language, layout: str) -> Iterator[Flowable]:
    if before is None:
        yield text(_("No revision was approved before this one, so all its entries are new."), BODY)
        return
    effective = before.approval.effective if before.approval else before.as_of
    last_approved = _(
        "The last approved revision is {n}, with effect from {day}.",
        n=before.revision,
        day=_.day(effective),
    )
    yield text(last_approved, BODY)
    if before.laboratory != scope.laboratory:
        yield text(_("The laboratory's name, address or accreditation details have changed."), BODY)
    differences = changes(before.offered, scope.offered)
    for change in differences:
        entry = change.after or change.before
        assert entry is not None
        yield text(
            f"{entry.quantity}: {entry.object}. {_reason(change, _)}.",
            style(8.5, fontName=BOLD, spaceBefore=8, keepWithNext=1),
        )
        old_lines = _changed_lines(change.before, change.keys, _, layout)
        new_lines = _changed_lines(change.after, change.keys, _, layout)
        rows = list(zip_longest(old_lines, new_lines, fillvalue=""))
        yield figures_table(TextTable((_("Before"), _("Now")), rows, text_columns=2))
    unchanged = len(scope.offered) - sum(change.after is not None for change in differences)
    yield text(_("Entries that are unchanged: {n}.", n=unchanged), BODY)


def _reason(change: Change, _: Language) -> str:
    if change.after is None:
        return _("Withdrawn")
    if change.before is None:
        return _("Added")
    reason = _REASONS.get(change.after.status)
    if reason and "statement" in change.keys:
        return _(reason)
    return _("The wording was changed")


def _changed_lines(entry: Entry | None, keys: Sequence[str], _: Language, layout: str) -> list[str]:
    """Give what one side of a change says under these keys, or else its whole statement."""
    if entry is None:
        return ["–"]
    texts = {
        "quantity": entry.quantity,
        "object": entry.object,
        "document": entry.document,
        "remarks": entry.remarks,
    }
    lines = [content or "–" for key, content in texts.items() if key in keys]
    if "probability" in keys or "k" in keys:
        if entry.k:
            lines.append(f"k = {_.number(entry.k)}")
        else:
            lines.append(f"p = {_.number(entry.probability)}")
    if "provisional" in keys:
        lines.append(_("Provisional") if entry.provisional else "–")
    if "statement" in keys or not lines:
        for span, uncertainty in entry.statement.texts(_.notation(layout)):
            lines.append(f"{typeset(span)}: {typeset(uncertainty)}")
    return lines


def _approval(scope: Scope, _: Language) -> Iterator[Flowable]:
    approval = scope.approval
    if approval is None:
        yield text(
            _("This draft has not been approved, and is no evidence of accreditation."), WARNING
        )
        return
    at = approval.at.astimezone(UTC)
    yield facts_table(
        [
            (_("Revision"), str(scope.revision)),
            (_("Approved by"), approval.by),
            (_("In effect from"), _.day(approval.effective)),
            (_("Valid until"), _.day(approval.until) if approval.until else ""),
            (_("Decision of the accreditation body"), approval.granted),
            (_("Recorded"), f"{_.day(at.date())} {at:%H:%M} UTC"),
            (_("Reason"), approval.reason),
            (_("Replaces revision"), str(scope.based_on or "")),
        ]
    )
