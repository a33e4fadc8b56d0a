"""A calibration certificate as a PDF, with what ISO/IEC 17025 asks for in 7.8."""

from collections.abc import Iterable, Iterator

from reportlab.lib.enums import TA_CENTER
from reportlab.lib.units import mm
from reportlab.platypus import CondPageBreak, Flowable, HRFlowable, KeepTogether, Spacer

from calscope.analysis.conformity.certificate import Certificate
from calscope.reports.certificates import certificate_text as words
from calscope.reports.certificates import conformity_text
from calscope.reports.toolkit.blocks import (
    BODY,
    SMALL,
    STRONG,
    SUBHEADING,
    WARNING,
    facts,
    figures,
    picture,
    true_minus,
)
from calscope.reports.toolkit.colours import ACCENT, MUTED
from calscope.reports.toolkit.language import Language, language_of
from calscope.reports.toolkit.pages import Running, bookmarked, render
from calscope.reports.toolkit.text_table import TextTable
from calscope.reports.toolkit.typography import BOLD, register_fonts, style, text

_HEADING = style(11, fontName=BOLD, textColor=ACCENT, spaceBefore=11, spaceAfter=3)


def certificate_pdf(certificate: Certificate, language: str) -> tuple[bytes, list[str]]:
    """The PDF, and the characters in it that the font lacks."""
    printable, _, issue = register_fonts(), language_of(language), certificate.issue
    title, lab = _("Calibration Certificate"), certificate.laboratory.in_language(language)
    story = [*_head(certificate, title, _), *_identity(certificate, _)]
    for name, parts in (
        (_("Traceability"), _traceability(certificate, _)),
        (_statement_title(certificate, _), _conformity(certificate, _)),
        (_("Opinions and interpretations"), _prose(conformity_text.opinions(certificate, _))),
        (_("Authorisation"), _authorisation(certificate, _)),
        (_("Results"), _results(certificate, _)),
        (_("Conformity at each point"), _points(certificate, _)),
        (_("Correction function"), _function(certificate, _)),
    ):
        if content := list(parts):
            room = 95 if name == _("Correction function") else 38
            story += [CondPageBreak(room * mm), bookmarked(name, _HEADING, 0), *content]
    end = style(8, alignment=TA_CENTER, textColor=MUTED, spaceBefore=12)
    story[-1] = KeepTogether([story[-1], text(_("End of certificate"), end)])
    edition = _("Certificate {number}", number=issue.number) if issue else _("Not issued")
    page = _("Page {page} of {total}", page="{page}", total="{total}")
    running = Running(title, lab.name, edition, "" if issue else _("DRAFT"), page, _.code)
    written: list[object] = [
        lab,
        certificate.order,
        issue,
        certificate.measured.method,
        *certificate.standards,
    ]
    written += [certificate.conformity and certificate.conformity.specification]
    texts = (v for one in written if one for v in vars(one).values() if isinstance(v, str))
    return render(story, running), sorted(set("".join(texts)) - printable)


def _prose(sentences: Iterable[str]) -> Iterator[Flowable]:
    return (text(sentence, BODY) for sentence in sentences)


def _notes(sentences: Iterable[str]) -> Iterator[Flowable]:
    return (text(sentence, SMALL) for sentence in sentences)


def _head(certificate: Certificate, title: str, _: Language) -> Iterator[Flowable]:
    lab, issue = certificate.laboratory.in_language(_.code), certificate.issue
    centred = {"alignment": TA_CENTER, "spaceAfter": 2}
    yield text(lab.name, style(13, fontName=BOLD, **centred))
    yield text(lab.address, style(9, textColor=MUTED, **centred))
    yield HRFlowable("100%", 0.9, color=ACCENT, spaceBefore=4, spaceAfter=8)
    yield text(title, style(21, fontName=BOLD, textColor=ACCENT, **centred))
    if issue:
        yield text(_("No. {number}", number=issue.number), style(12, fontName=BOLD, **centred))
    yield text(words.accreditation(certificate, _), style(8.5, **centred))
    if issue and issue.amends:
        fields = {"number": issue.amends, "reason": issue.reason}
        amendment = _("This amendment replaces certificate {number}. Reason: {reason}", **fields)
        yield text(amendment, style(9, fontName=BOLD, spaceBefore=4, **centred))
    if not issue:
        yield text(_("This is a preview. It has not been issued."), WARNING)
    if certificate.missing and not issue:
        listed = "; ".join(_(words.MISSING[key]) for key in certificate.missing)
        yield text(_("Still missing: {details}.", details=listed), WARNING)
    yield Spacer(0, 3 * mm)


def _identity(certificate: Certificate, _: Language) -> Iterator[Flowable]:
    order, method = certificate.order, certificate.measured.method
    own = method.translations.get(_.code, {})
    name = f"{own.get('document', method.document)}. {own.get('quantity', method.quantity)}"
    yield facts(
        [
            (_("Customer"), ", ".join(filter(None, (order.customer, order.customer_address)))),
            (_("Order"), order.number),
            (_("Item"), order.item or own.get("object", method.object)),
            (_("Manufacturer"), order.manufacturer),
            (_("Type"), order.model),
            (_("Identification"), order.instrument),
            (_("Method"), name),
            (_("Remarks"), own.get("remarks", method.remarks)),
            (_("Date of receipt"), _.day(order.received) if order.received else ""),
            (_("Date of calibration"), _.day(order.date)),
            (_("Place of calibration"), order.location or _("The laboratory's premises")),
            *words.circumstances(order, _),
        ]
    )


def _traceability(certificate: Certificate, _: Language) -> Iterator[Flowable]:
    yield from _prose(filter(None, [words.traceability(certificate, _)]))
    rows = [
        [
            *(words.standard_name(one), words.standard_source(one, _), _.day(one.certificate.date)),
            words.valid_until(one, _),
        ]
        for one in certificate.standards
    ]
    if rows:
        headers = (_("Standard"), _("Certificate"), _("Date"), _("Valid until"))
        yield figures(TextTable(headers, rows, left=4))
    if any(one.certificate.calibration for one in certificate.standards):
        order = _("An in-house standard is followed by those that it was calibrated against.")
        yield text(order, SMALL)


def _statement_title(certificate: Certificate, _: Language) -> str:
    has_rule = certificate.conformity and certificate.conformity.rule
    return _("Statement of conformity") if has_rule else _("Probability of conformity")


def _conformity(certificate: Certificate, _: Language) -> Iterator[Flowable]:
    if conformity := certificate.conformity:
        first, *rest = conformity_text.statement(conformity, certificate, _)
        yield text(first, STRONG if conformity.rule else BODY)
        table = conformity_text.requirements_table(conformity, certificate, _)
        rows = [[row[0], *map(true_minus, row[1:])] for row in table.rows]
        yield figures(table._replace(rows=rows))
        yield from _prose([" ".join(rest)])


def _authorisation(certificate: Certificate, _: Language) -> Iterator[Flowable]:
    issue = certificate.issue
    yield facts(
        [
            (_("Authorised by"), issue.by if issue else "–"),
            (_("Date of issue"), _.day(issue.day) if issue else "–"),
        ]
    )
    yield text(words.reservations(_), SMALL)


def _results(certificate: Certificate, _: Language) -> Iterator[Flowable]:
    yield figures(words.results_table(certificate, _))
    yield from _notes(words.results_notes(certificate, _))


def _points(certificate: Certificate, _: Language) -> Iterator[Flowable]:
    conformity = certificate.conformity
    if conformity is None:
        return
    for title, table in conformity_text.point_tables(conformity, certificate, _):
        rows = [[true_minus(row[0]), *row[1:]] for row in table.rows]
        yield from (CondPageBreak(25 * mm), text(title, SUBHEADING))
        yield figures(table._replace(rows=rows))
    if conformity.probability is not None:
        note = _(
            "Decisions use U as it is printed. TUR, the test uncertainty ratio, is half the "
            "interval between the limits over U. P is the probability of conformity."
        )
        yield text(note, SMALL)


def _function(certificate: Certificate, _: Language) -> Iterator[Flowable]:
    if table := certificate.function:
        from calscope.reports.certificates.certificate_plot import function_figure
        from calscope.reports.toolkit.plotting import render_figure

        yield text(true_minus(words.function_formula(table, certificate, _)), BODY)
        yield picture(render_figure(function_figure(table, certificate, _)))
        yield figures(words.function_rows(table, certificate, _))
        yield from _notes(words.function_notes(table, certificate, _))
