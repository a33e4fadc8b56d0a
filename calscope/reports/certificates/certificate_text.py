"""The sentences and names on a certificate, worded once for the terminal, the PDF and the XML."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.calibrations.labels import (
    ANTICLOCKWISE,
    AS_FOUND,
    AS_LEFT,
    CHANNEL,
    CLOCKWISE,
    DOWN,
    PIECE,
    RANGE,
    STATE,
    TEST,
    UP,
    in_order,
)
from calscope.analysis.conformity import reported
from calscope.analysis.conformity.certificate import Certificate, Section
from calscope.analysis.conformity.printed_figures import (
    RowUnit,
    corrections_show_in_references,
    unit_of_values,
)
from calscope.analysis.conformity.reported import ReportedPoint, ReportedUncertainty
from calscope.analysis.conformity.specification import Order
from calscope.analysis.derived.definition import RESULT
from calscope.analysis.method import Method
from calscope.analysis.rounding import plain
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.uncertainty.model import REFERENCE
from calscope.reports.toolkit.language import N_, Language

RESULTS = {
    reported.ERROR: N_("Error"),
    reported.CORRECTION: N_("Correction"),
    reported.OTHER: N_("Result"),
}
MISSING = {
    "customer": N_("the customer"),
    "customer_address": N_("the customer's address"),
    "item": N_("a description of the item"),
    "conditions": N_("the ambient conditions"),
    "traceability": N_("the traceability"),
    "conformity.rule": N_("a decision rule for the statement of conformity"),
    "lab.address": N_("the laboratory's address"),
    "lab.country": N_("the laboratory's country"),
    "lab.accreditation_number": N_("the accreditation number"),
}

VERSION_DIGITS = 12
"""So many digits of its SHA-256 name the version of a method's file in print."""

STATES = {AS_FOUND: N_("As found"), AS_LEFT: N_("As left")}
LABEL_NAMES = {CHANNEL: N_("Channel"), RANGE: N_("Range"), PIECE: N_("Piece"), TEST: N_("Test")}
_RAISED_MARK = "†"
_OUTSIDE_SCOPE_MARK = "*"
ARROWS = {UP: "↑", DOWN: "↓", CLOCKWISE: "↻", ANTICLOCKWISE: "↺", "": ""}


@dataclass(frozen=True, kw_only=True)
class MethodWords:
    """What a method's file says about it, in a certificate's language where the file has that."""

    quantity: str
    object: str
    document: str
    remarks: str
    parameter: str
    """The name of a matrix's second parameter; empty without one."""


def method_words(method: Method, _: Language) -> MethodWords:
    translated = method.translations.get(_.code, {})
    return MethodWords(
        quantity=translated.get("quantity", method.quantity),
        object=translated.get("object", method.object),
        document=translated.get("document", method.document),
        remarks=translated.get("remarks", method.remarks),
        parameter=translated.get("parameter_name", method.bands.label) if method.bands else "",
    )


def decimal_text(figure: Decimal, _: Language) -> str:
    """Write a rounded figure with all its digits, and the language's decimal mark."""
    return _.figure(plain(figure))


def comma_separated(*texts: str) -> str:
    """Join those of the texts that are not empty."""
    return ", ".join(text for text in texts if text)


def marks(uncertainty: ReportedUncertainty, section: Section) -> str:
    """Give the signs that stand beside a U that was raised, or that is not accredited."""
    signs = ""
    if uncertainty.is_raised:
        signs += _RAISED_MARK
    if section.marks_unaccredited and not uncertainty.is_in_scope:
        signs += _OUTSIDE_SCOPE_MARK
    return signs


def marked(uncertainty: ReportedUncertainty, unit: RowUnit, section: Section, _: Language) -> str:
    return f"{marks(uncertainty, section)}\xa0{decimal_text(unit.of(uncertainty.U), _)}".lstrip()


def label_name(name: str, _: Language) -> str:
    """Name a label. One from the method's `by` has its column's name."""
    return _(LABEL_NAMES[name]) if name in LABEL_NAMES else name[:1].upper() + name[1:]


def varying_labels(points: Sequence[ReportedPoint]) -> list[str]:
    """List the labels that tell these points apart, but for the state."""
    names = in_order({name: "" for point in points for name in point.labels if name != STATE})
    return [name for name in names if len({point.labels.get(name) for point in points}) > 1]


def point_label(point: ReportedPoint, section: Section, _: Language) -> str:
    """Name a point by its value, with its direction, parameter and labels: '10 V ↑; 50 Hz'."""
    method = section.method
    unit = unit_of_values(point, method)
    value = _.quantity(point.at * 10**unit.power, unit.symbol, 8)
    pieces = [f"{value} {ARROWS[point.direction]}".strip()]
    if method.bands and point.parameter is not None:
        pieces.append(_.quantity(point.parameter, method.bands.unit.symbol, 8))
    for name in varying_labels(section.results.points):
        if name in point.labels:
            pieces.append(f"{label_name(name, _).lower()} {point.labels[name]}")
    return "; ".join(pieces)


def section_name(section: Section, certificate: Certificate, _: Language) -> str:
    """Say what tells a section from the certificate's others: its quantity, its state, or both."""
    sections = certificate.sections
    pieces = []
    if len({each.method.id for each in sections}) > 1:
        pieces.append(method_words(section.method, _).quantity)
    if section.state and len(sections) > 1:
        state = _(STATES[section.state])
        pieces.append(state.lower() if pieces else state)
    return comma_separated(*pieces)


def column_name(key: str, section: Section, _: Language) -> str:
    """Name the column of the reference, the reading or the result. An empty name leaves it out."""
    wording = section.method.wordings.get(key)
    if wording:
        return wording.label_in(_.code)
    if key == REFERENCE:
        return _("Reference value")
    if key == RESULT:
        return _(RESULTS[section.results.kind])
    is_read_once = all(point.readings == 1 for point in section.results.points)
    return _("Reading") if is_read_once else _("Mean reading")


def notes_on_columns(section: Section, _: Language) -> Iterator[str]:
    """Say what a section's results are, in the method's own words where it has some."""
    results = section.results
    wordings = section.method.wordings
    if RESULT not in wordings:
        if results.kind == reported.ERROR:
            yield _("The error is the indication less the reference value.")
        elif results.kind == reported.CORRECTION:
            yield _("The correction is the reference value less the indication.")
        elif document := method_words(section.method, _).document:
            yield _("The result is as {document} defines it.", document=document)
    declared = [each.result.wording for each in results.declared]
    for wording in (*wordings.values(), *declared):
        if wording.note:
            yield wording.note_in(_.code)
    if corrections_show_in_references(results):
        yield _("The reference values include all the corrections of the measurement model.")


def general_notes(certificate: Certificate, _: Language) -> Iterator[str]:
    """Give the sentences that hold for all the tables of results."""
    yield _(
        "U is the expanded uncertainty: the standard uncertainty, evaluated according to the GUM "
        "(JCGM 100), times the coverage factor k. p is its coverage probability."
    )
    yield _("n is the number of readings.")
    sections = certificate.sections
    directions = {point.direction for section in sections for point in section.results.points}
    if directions & {UP, DOWN}:
        yield _("↑ marks a rising series, and ↓ a falling one.")
    if directions & {CLOCKWISE, ANTICLOCKWISE}:
        yield _("↻ marks the clockwise direction, and ↺ the anticlockwise one.")
    signs = [marks(point.uncertainty, each) for each in sections for point in each.results.points]
    yield from notes_on_marks("".join(signs), _)


def records(certificate: Certificate, _: Language) -> str:
    """Name the records from which the laboratory can compute the certificate again."""
    listed = [
        _(
            "calibration {calibration}, result {result}; method {method}, version {version}.",
            calibration=section.calibration,
            result=section.result_number,
            method=section.method.id,
            version=section.method_version[:VERSION_DIGITS],
        )
        for section in certificate.sections
    ]
    further = [each[:1].upper() + each[1:] for each in listed[1:]]
    return _("The laboratory's records: {records}", records=" ".join([listed[0], *further]))


def notes_on_marks(marks_used: str, _: Language) -> Iterator[str]:
    if _RAISED_MARK in marks_used:
        yield _("† U has been raised to the CMC of the laboratory's scope of accreditation.")
    if _OUTSIDE_SCOPE_MARK in marks_used:
        yield _("* Not accredited: this point lies outside the scope of accreditation.")


def accreditation(certificate: Certificate, _: Language) -> str:
    """Say whether the results are accredited, and by whom."""
    if not certificate.is_accredited:
        return _("These results are not covered by accreditation.")
    lab = certificate.laboratory.in_language(_.code)
    source = comma_separated(lab.accreditation_body, lab.accreditation_number) or "–"
    claim = _(
        "Accredited under ISO/IEC 17025 ({source}); revision {n} of the scope.",
        source=source,
        n=certificate.revision,
    )
    points = [point for section in certificate.sections for point in section.results.points]
    if not all(point.uncertainty.is_in_scope for point in points):
        claim += " " + _("Results marked * are not accredited.")
    return claim


def reservations(_: Language) -> str:
    """Say what the results relate to, and how the certificate may be reproduced."""
    return _(
        "The results relate only to the item calibrated, at the time and under the conditions of "
        "the calibration. This certificate may be reproduced only in full, unless the laboratory "
        "agrees otherwise in writing."
    )


def traceability(certificate: Certificate, _: Language) -> str:
    """Give the order's statement of traceability, or else one that points to the standards."""
    if certificate.order.traceability:
        return certificate.order.traceability
    if certificate.standards:
        return _("The results are metrologically traceable through these standards' certificates.")
    return ""


def standard_name(standard: StandardInUse) -> str:
    return comma_separated(standard.name or standard.id, standard.serial)


def standard_source(standard: StandardInUse, _: Language) -> str:
    """Name the certificate or the in-house calibration that a standard's values come from."""
    certificate = standard.certificate
    if certificate.calibration:
        return _("in-house calibration {n}", n=certificate.calibration)
    return f"{certificate.number}, {certificate.issuer}"


def valid_until(standard: StandardInUse, _: Language) -> str:
    """Give the last day of a standard's certificate, and say if it had expired."""
    day = _.day(standard.certificate.valid_until)
    if standard.is_expired:
        return day + _(" (expired)")
    return day


def circumstances(order: Order, _: Language) -> list[tuple[str, str]]:
    """List what the order says about how the calibration was done, each with its heading."""
    return [
        (_("Ambient conditions"), order.conditions),
        (_("Condition of the item"), order.item_condition),
        (_("Adjustment or repair"), order.adjustment),
        (_("Deviations from the method"), order.deviations),
    ]


def method_lines(certificate: Certificate, _: Language) -> tuple[str, str]:
    """Name the certificate's methods, and give their remarks."""
    all_words = [method_words(section.method, _) for section in certificate.sections]
    quantities: dict[str, list[str]] = {}
    for words in all_words:
        quantities.setdefault(words.document, []).append(words.quantity)
    methods = [f"{name}. {', '.join(dict.fromkeys(each))}" for name, each in quantities.items()]
    remarks = dict.fromkeys(words.remarks for words in all_words if words.remarks)
    return "; ".join(methods), " ".join(remarks)


def item_name(certificate: Certificate, _: Language) -> str:
    return certificate.order.item or method_words(certificate.sections[0].method, _).object


def due(order: Order, _: Language) -> str:
    return _("By {day}, as the customer has asked", day=_.day(order.due)) if order.due else ""
