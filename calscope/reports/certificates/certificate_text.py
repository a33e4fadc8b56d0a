"""A certificate's results and their notes, worded once for the terminal, the PDF and the XML."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.calibrations import borrowing
from calscope.analysis.conformity import reported
from calscope.analysis.conformity.certificate import Certificate, FunctionTable
from calscope.analysis.conformity.printed_figures import (
    corrections_show_in_references,
    printed,
    printed_function_rows,
)
from calscope.analysis.conformity.reported import ReportedPoint, ReportedUncertainty
from calscope.analysis.conformity.specification import Order
from calscope.analysis.method import Method
from calscope.analysis.rounding import exact, percent, plain
from calscope.analysis.standards.in_use import StandardInUse
from calscope.reports.toolkit.language import N_, Language
from calscope.reports.toolkit.text_table import TextTable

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

_BORROWED_FROM = {
    borrowing.OTHER_POINTS: N_(
        "At No. {numbers}, U includes the repeatability of the instrument at its other points."
    ),
    borrowing.SAME_INSTRUMENT: N_(
        "At No. {numbers}, U includes the repeatability of the instrument in other calibrations."
    ),
    borrowing.OTHER_INSTRUMENTS: N_(
        "At No. {numbers}, U includes the repeatability of other instruments that were calibrated "
        "by this method."
    ),
}
_RAISED_MARK = "†"
_OUTSIDE_SCOPE_MARK = "*"
_ARROWS = {"up": "↑", "down": "↓", "": ""}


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


def marks(uncertainty: ReportedUncertainty, certificate: Certificate) -> str:
    """Give the signs that stand beside a U that was raised, or that is not accredited."""
    signs = ""
    if uncertainty.is_raised:
        signs += _RAISED_MARK
    if certificate.is_accredited and not uncertainty.is_in_scope:
        signs += _OUTSIDE_SCOPE_MARK
    return signs


def _marked(uncertainty: ReportedUncertainty, certificate: Certificate, _: Language) -> str:
    return f"{marks(uncertainty, certificate)}\xa0{decimal_text(uncertainty.U, _)}".lstrip()


def point_label(point: ReportedPoint, certificate: Certificate, _: Language) -> str:
    """Name a point by its value, with any direction and second parameter: '10 V ↑; 50 Hz'."""
    method = certificate.results.method
    label = f"{_.quantity(point.at, method.unit.symbol, 8)} {_ARROWS[point.direction]}".strip()
    if method.bands and point.parameter is not None:
        label += f"; {_.quantity(point.parameter, method.bands.unit.symbol, 8)}"
    return label


def results_table(certificate: Certificate, _: Language) -> TextTable:
    results = certificate.results
    method = results.method
    unit = method.unit.symbol
    headers = [_("No.")]
    if method.bands:
        label = method_words(method, _).parameter
        headers.append(_.headed(label, method.bands.unit.symbol))
    headers += [
        _.headed(_("Reference value"), unit),
        _.headed(_("Mean reading"), method.model.reading_unit.symbol),
        _.headed(_(RESULTS[results.kind]), unit),
        _.headed("U", unit),
        "k",
        _.headed("p", "%"),
        "n",
    ]

    rows = []
    for number, point in enumerate(results.points, start=1):
        row = [f"{number}\xa0{_ARROWS[point.direction]}".strip()]
        if point.parameter is not None:
            row.append(decimal_text(exact(point.parameter), _))
        figures = printed(point, results)
        row += [
            decimal_text(figures.reference, _),
            decimal_text(figures.reading, _),
            decimal_text(figures.value, _),
            _marked(point.uncertainty, certificate, _),
            decimal_text(figures.k, _),
            decimal_text(figures.percentage, _),
            str(point.readings),
        ]
        rows.append(row)
    return TextTable(headers, rows)


def results_notes(certificate: Certificate, _: Language) -> Iterator[str]:
    """Give the sentences under the table of results."""
    results = certificate.results
    if results.kind == reported.ERROR:
        yield _("The error is the indication less the reference value.")
    elif results.kind == reported.CORRECTION:
        yield _("The correction is the reference value less the indication.")
    else:
        yield _("The result is {model}.", model=results.method.model.equation.text)
    if corrections_show_in_references(results):
        yield _("The reference values include all the corrections of the measurement model.")
    yield _(
        "U is the expanded uncertainty: the standard uncertainty, evaluated according to the GUM "
        "(JCGM 100), times the coverage factor k. p is its coverage probability."
    )
    yield _("n is the number of readings.")
    yield from _notes_on_repeatability(certificate, _)
    if any(point.direction for point in results.points):
        yield _("↑ marks a rising series, and ↓ a falling one.")
    yield from _notes_on_marks([point.uncertainty for point in results.points], certificate, _)


def _notes_on_repeatability(certificate: Certificate, _: Language) -> Iterator[str]:
    """Say where the points that were read once have their repeatability from."""
    numbers_by_source: dict[str, list[str]] = {}
    for borrowed in certificate.terms.borrowed:
        numbers_by_source.setdefault(borrowed.source, []).append(str(borrowed.point + 1))
    for source, numbers in numbers_by_source.items():
        yield _(_BORROWED_FROM[source], numbers=", ".join(numbers))


def records(certificate: Certificate, _: Language) -> str:
    """Name the records from which the laboratory can compute the certificate again."""
    return _(
        "The laboratory's records: calibration {calibration}, result {result}; method {method}, "
        "version {version}.",
        calibration=certificate.calibration,
        result=certificate.result_number,
        method=certificate.results.method.id,
        version=certificate.method_version[:VERSION_DIGITS],
    )


def _notes_on_marks(
    uncertainties: list[ReportedUncertainty], certificate: Certificate, _: Language
) -> Iterator[str]:
    marks_used = "".join(marks(uncertainty, certificate) for uncertainty in uncertainties)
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
    if not all(point.uncertainty.is_in_scope for point in certificate.results.points):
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


def reading_heading(method: Method, _: Language) -> str:
    """Name the correction function's x, with its unit."""
    return _.headed(_("Reading"), method.model.reading_unit.symbol)


def _function_heading(method: Method, _: Language) -> str:
    name = _("Reference value") if method.model.is_sensor else _("Correction")
    return _.headed(name, method.model.unit.symbol)


def function_formula(table: FunctionTable, certificate: Certificate, _: Language) -> str:
    """State the correction function, and the readings for which it holds."""
    method = certificate.results.method
    reading_unit = method.model.reading_unit.symbol
    fit = table.function.fit
    sentence = N_("{y} = {formula}, where x = {x}. It holds from {low} to {high}.")
    return _(
        sentence,
        y=_function_heading(method, _),
        formula=_.figure(fit.formula()),
        x=reading_heading(method, _),
        low=_.quantity(fit.low, reading_unit, 7),
        high=_.quantity(fit.high, reading_unit, 7),
    )


def function_rows(table: FunctionTable, certificate: Certificate, _: Language) -> TextTable:
    """Tabulate the correction function, a corrected reading's U, and the four bands."""
    method = certificate.results.method
    headers = [
        reading_heading(method, _),
        _function_heading(method, _),
        _.headed("U", method.model.unit.symbol),
        _("Confidence"),
        _("Simultaneous"),
        _("Prediction"),
        _("Tolerance"),
    ]
    rows = [
        [
            _.figure(row.reading),
            decimal_text(row.value, _),
            _marked(row.uncertainty, certificate, _),
            "±" + decimal_text(row.confidence, _),
            "±" + decimal_text(row.simultaneous, _),
            "±" + decimal_text(row.prediction, _),
            "±" + decimal_text(row.tolerance, _),
        ]
        for row in printed_function_rows(table)
    ]
    return TextTable(headers, rows, text_columns=0)


def function_notes(table: FunctionTable, certificate: Certificate, _: Language) -> Iterator[str]:
    """Give the sentences under the correction function's table."""
    yield _(
        "U belongs to one reading that is corrected by this function, at 95.45 %. It leaves out "
        "the instrument's later drift and its conditions of use."
    )
    yield _(
        "The four bands describe only the scatter about the function, given its form; they are not "
        "measurement uncertainties. At {p}, they cover in turn: the true function at one reading; "
        "the true function over its whole range; one future reading; "
        "{share} of all future readings.",
        p=percent(table.levels.probability),
        share=percent(table.levels.share),
    )
    if table.function.misfit:
        yield _(
            "The points lie farther from the function than their repeats explain. U includes this, "
            "and the bands do not."
        )
    yield from _notes_on_marks(table.uncertainties, certificate, _)
