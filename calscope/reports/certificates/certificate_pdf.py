"""A calibration certificate as a PDF, with what ISO/IEC 17025 asks for in 7.8."""

import io
from collections.abc import Iterable, Iterator

from reportlab.lib.enums import TA_CENTER
from reportlab.lib.units import mm
from reportlab.platypus import CondPageBreak, Flowable, HRFlowable, Image, KeepTogether, Spacer

from calscope.analysis.conformity.certificate import Certificate, FunctionTable, Section
from calscope.analysis.conformity.visit import final_probability, side_by_side
from calscope.reports.certificates import (
    certificate_text,
    conformity_tables,
    conformity_text,
    function_text,
)
from calscope.reports.certificates.results_text import ResultsText
from calscope.reports.toolkit.blocks import (
    BODY,
    SMALL,
    STRONG,
    SUBHEADING,
    WARNING,
    facts_table,
    figures_table,
    picture,
    true_minus,
)
from calscope.reports.toolkit.colours import ACCENT, MUTED
from calscope.reports.toolkit.language import Language, language_of
from calscope.reports.toolkit.pages import RunningText, bookmarked, render
from calscope.reports.toolkit.text_table import TextTable
from calscope.reports.toolkit.typography import BOLD, register_fonts, style, text

_HEADING = style(11, fontName=BOLD, textColor=ACCENT, spaceBefore=11, spaceAfter=3)

# A section starts on a new page unless so much of the page is left.
_ROOM_FOR_A_SECTION = 38 * mm
_ROOM_FOR_A_PLOT = 95 * mm
_ROOM_FOR_A_TABLE = 25 * mm
_LOGO_WIDTH = 70 * mm
_LOGO_HEIGHT = 18 * mm


def certificate_pdf(certificate: Certificate, language: str) -> bytes:
    register_fonts()
    _ = language_of(language)
    title = _("Calibration Certificate")
    statement_title = conformity_text.statement_title(certificate, _)

    story = list(_head(certificate, title, _))
    story.append(_identity(certificate, _))
    story += _section(_("Traceability"), _traceability(certificate, _))
    story += _section(statement_title, _conformity(certificate, _))
    story += _section(_("Opinions and interpretations"), _opinions(certificate, _))
    story += _section(_("Authorisation"), _authorisation(certificate, _))
    story += _section(_("Results"), _results(certificate, _))
    story += _section(_("Conformity at each point"), _conformity_at_points(certificate, _))
    for section, table in function_text.functions_to_print(certificate.sections):
        heading = certificate_text.comma_separated(
            _("Correction function"), certificate_text.section_name(section, certificate, _)
        )
        story += _section(heading, _function(table, section, _), room=_ROOM_FOR_A_PLOT)
    # The last line never stands alone on a page.
    last_line = style(8, alignment=TA_CENTER, textColor=MUTED, spaceBefore=12)
    story[-1] = KeepTogether([story[-1], text(_("End of certificate"), last_line)])
    return render(story, _running(certificate, title, _))


def unprintable_characters(certificate: Certificate, language: str) -> list[str]:
    """List the characters that the font lacks, in what the laboratory wrote for a certificate."""
    lab = certificate.laboratory.in_language(language)
    texts = [lab.name, lab.address, lab.accreditation_number, lab.accreditation_body]
    texts += certificate.order.texts
    for section in certificate.sections:
        texts += _texts_of(section, language_of(language))
    for standard in certificate.standards:
        texts += [standard.id, standard.name, standard.serial, standard.unit]
        texts += [standard.certificate.number, standard.certificate.issuer]
    if certificate.issue:
        issue = certificate.issue
        texts += [issue.number, issue.by, issue.reason, issue.amends, issue.incomplete]
    printable = register_fonts()
    return sorted(set("".join(texts)) - printable)


def _texts_of(section: Section, _: Language) -> list[str]:
    """List what a section prints of its method's, its sheet's and its specification's words."""
    method = section.method
    words = certificate_text.method_words(method, _)
    texts = [
        method.id,
        words.quantity,
        words.object,
        words.document,
        words.remarks,
        words.parameter,
    ]
    for wording in (*method.wordings.values(), *[result.wording for result in method.results]):
        texts += [wording.label_in(_.code), wording.note_in(_.code)]
    for point in section.results.points:
        texts += [*point.labels, *point.labels.values()]
    if section.conformity:
        specification = section.conformity.specification
        texts += [specification.id, specification.name, specification.clause]
        for requirement in specification.requirements:
            texts += [requirement.name, requirement.clause]
    return texts


def _running(certificate: Certificate, title: str, _: Language) -> RunningText:
    """Give what every page says."""
    if certificate.issue:
        edition = _("Certificate {number}", number=certificate.issue.number)
        mark = ""
    else:
        edition = _("Not issued")
        mark = _("DRAFT")
    # The two fields are left for each page to fill in.
    page = _("Page {page} of {total}", page="{page}", total="{total}")
    return RunningText(
        title=title,
        author=certificate.laboratory.in_language(_.code).name,
        edition=edition,
        mark=mark,
        page=page,
        language=_.code,
    )


def _section(
    heading: str, content: Iterable[Flowable], room: float = _ROOM_FOR_A_SECTION
) -> list[Flowable]:
    """Put a heading over the content. A section with no content is left out."""
    flowables = list(content)
    if not flowables:
        return []
    return [CondPageBreak(room), bookmarked(heading, _HEADING, 0), *flowables]


def _head(certificate: Certificate, title: str, _: Language) -> Iterator[Flowable]:
    lab = certificate.laboratory.in_language(_.code)
    issue = certificate.issue
    centred = {"alignment": TA_CENTER, "spaceAfter": 2}
    if certificate.logo:
        yield _logo(certificate.logo)
    yield text(lab.name, style(13, fontName=BOLD, **centred))
    yield text(lab.address, style(9, textColor=MUTED, **centred))
    yield HRFlowable("100%", 0.9, color=ACCENT, spaceBefore=4, spaceAfter=8)
    yield text(title, style(21, fontName=BOLD, textColor=ACCENT, **centred))
    if issue:
        yield text(_("No. {number}", number=issue.number), style(12, fontName=BOLD, **centred))
    yield text(certificate_text.accreditation(certificate, _), style(8.5, **centred))
    if issue and issue.amends:
        amendment = _(
            "This amendment replaces certificate {number}. Reason: {reason}",
            number=issue.amends,
            reason=issue.reason,
        )
        yield text(amendment, style(9, fontName=BOLD, spaceBefore=4, **centred))
    if not issue:
        yield text(_("This is a preview. It has not been issued."), WARNING)
        if certificate.missing:
            details = "; ".join(_(certificate_text.MISSING[key]) for key in certificate.missing)
            yield text(_("Still missing: {details}.", details=details), WARNING)
    yield Spacer(0, 3 * mm)


def _logo(content: bytes) -> Flowable:
    image = Image(io.BytesIO(content))
    scale = min(_LOGO_WIDTH / image.imageWidth, _LOGO_HEIGHT / image.imageHeight)
    image.drawWidth = scale * image.imageWidth
    image.drawHeight = scale * image.imageHeight
    return KeepTogether([image, Spacer(0, 2 * mm)])


def _identity(certificate: Certificate, _: Language) -> Flowable:
    """Say whose item was calibrated, by which method, when and where."""
    order = certificate.order
    methods, remarks = certificate_text.method_lines(certificate, _)
    customer = certificate_text.comma_separated(order.customer, order.customer_address)
    return facts_table(
        [
            (_("Customer"), customer),
            (_("Order"), order.number),
            (_("Item"), certificate_text.item_name(certificate, _)),
            (_("Manufacturer"), order.manufacturer),
            (_("Type"), order.model),
            (_("Identification"), order.instrument),
            (_("Method"), methods),
            (_("Remarks"), remarks),
            (_("Date of receipt"), _.day(order.received) if order.received else ""),
            (_("Date of calibration"), _.day(order.date)),
            (_("Next calibration"), certificate_text.due(order, _)),
            (_("Place of calibration"), order.location or _("The laboratory's premises")),
            *certificate_text.circumstances(order, _),
        ]
    )


def _traceability(certificate: Certificate, _: Language) -> Iterator[Flowable]:
    statement = certificate_text.traceability(certificate, _)
    if statement:
        yield text(statement, BODY)
    if certificate.standards:
        headers = (_("Standard"), _("Certificate"), _("Date"), _("Valid until"))
        rows = [
            [
                certificate_text.standard_name(standard),
                certificate_text.standard_source(standard, _),
                _.day(standard.certificate.date),
                certificate_text.valid_until(standard, _),
            ]
            for standard in certificate.standards
        ]
        yield figures_table(TextTable(headers, rows, text_columns=4))
    if any(standard.certificate.calibration for standard in certificate.standards):
        note = _("An in-house standard is followed by those that it was calibrated against.")
        yield text(note, SMALL)


def _conformity(certificate: Certificate, _: Language) -> Iterator[Flowable]:
    if not certificate.judged:
        return
    has_rule = any(conformity.rule for _section, conformity in certificate.judged)
    for verdict in conformity_text.verdicts(certificate, _):
        yield text(verdict, STRONG if has_rule else BODY)
    table = conformity_tables.requirements_table(certificate, _)
    # A hyphen in a requirement's name is no minus sign.
    rows = []
    for name, *cells in table.rows:
        rows.append([name] + [true_minus(cell) for cell in cells])
    yield figures_table(table._replace(rows=rows))
    yield text(" ".join(conformity_text.explanation(certificate, _)), BODY)


def _opinions(certificate: Certificate, _: Language) -> Iterator[Flowable]:
    for opinion in conformity_text.opinions(certificate, _):
        yield text(opinion, BODY)


def _authorisation(certificate: Certificate, _: Language) -> Iterator[Flowable]:
    issue = certificate.issue
    yield facts_table(
        [
            (_("Authorised by"), issue.by if issue else "–"),
            (_("Date of issue"), _.day(issue.day) if issue else "–"),
        ]
    )
    yield text(certificate_text.reservations(_), SMALL)
    yield text(certificate_text.records(certificate, _), SMALL)


def _results(certificate: Certificate, _: Language) -> Iterator[Flowable]:
    tables = [ResultsText(each, _) for each in side_by_side(certificate.sections)]
    all_notes = [results.own_notes() for results in tables]
    shared_notes = [note for note in all_notes[0] if all(note in notes for notes in all_notes)]
    for results, notes in zip(tables, all_notes, strict=True):
        if heading := results.heading(is_alone=len(tables) == 1):
            yield CondPageBreak(_ROOM_FOR_A_SECTION)
            yield text(heading, SUBHEADING)
        for table in (results.table(), *results.further_tables()):
            yield figures_table(table)
        for note in notes:
            if note not in shared_notes:
                yield text(note, SMALL)
    for note in (*shared_notes, *certificate_text.general_notes(certificate, _)):
        yield text(note, SMALL)


def _conformity_at_points(certificate: Certificate, _: Language) -> Iterator[Flowable]:
    for title, table in conformity_tables.point_tables(certificate, _):
        yield CondPageBreak(_ROOM_FOR_A_TABLE)
        yield text(title, SUBHEADING)
        # The first column counts as text, but here it holds the point's value.
        rows = [[true_minus(point), *cells] for point, *cells in table.rows]
        yield figures_table(table._replace(rows=rows))
    if final_probability(certificate.sections) is not None:
        note = _(
            "Decisions use U as it is printed. TUR, the test uncertainty ratio, is half the "
            "interval between the limits over U. P is the probability of conformity."
        )
        yield text(note, SMALL)


def _function(table: FunctionTable, section: Section, _: Language) -> Iterator[Flowable]:
    from calscope.reports.certificates.certificate_plot import function_figure
    from calscope.reports.toolkit.plotting import render_figure

    yield text(true_minus(function_text.function_formula(table, section.method, _)), BODY)
    if coefficients := function_text.coefficient_table(table, _):
        yield figures_table(coefficients)
    yield picture(render_figure(function_figure(table, section, _)))
    yield figures_table(function_text.function_rows(table, section, _))
    for note in function_text.function_notes(table, section, _):
        yield text(note, SMALL)
