"""A certificate's results and their notes, worded once for the terminal, the PDF and the XML."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.conformity import reported
from calscope.analysis.conformity.certificate import Certificate, FunctionTable
from calscope.analysis.conformity.reported import Reported, ReportedPoint
from calscope.analysis.conformity.specification import Order
from calscope.analysis.rounding import (
    beside,
    exact,
    floor_percent,
    percent,
    plain,
    round_uncertainty,
    round_up,
    to_place,
    written_out,
)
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
RAISED, OUTSIDE = "†", "*"
ARROWS = {"up": "↑", "down": "↓", "": ""}


@dataclass(frozen=True)
class Printed:
    """A point's figures with the digits that every document gives them."""

    reference: Decimal
    reading: Decimal
    value: Decimal
    U: Decimal
    k: Decimal
    percentage: Decimal


def printed(point: ReportedPoint, certificate: Certificate) -> Printed:
    expanded, measured = point.uncertainty.U, certificate.measured
    is_true = measured.kind != reported.OTHER
    reading = to_place(point.reading, expanded)
    if measured.method.model.is_sensor:
        # To the same share of the largest reading as U is of the largest reference.
        readings, references = (
            [abs(getattr(p, key)) for p in measured.points] for key in ("reading", "reference")
        )
        step = float(expanded) * max(readings) / (max(references) or 1.0)
        reading = to_place(point.reading, round_up(step))
    return Printed(
        to_place(point.true_value if is_true else point.reference, expanded),
        *(reading, point.value, expanded),
        to_place(point.k, Decimal("0.01")),
        written_out(floor_percent(point.probability, 2).normalize()),
    )


def marks(uncertainty: Reported, certificate: Certificate) -> str:
    is_outside = certificate.is_accredited and uncertainty.cmc is None
    return RAISED * uncertainty.is_raised + OUTSIDE * is_outside


def _marked(uncertainty: Reported, certificate: Certificate, _: Language) -> str:
    return f"{marks(uncertainty, certificate)}\xa0{_.figure(plain(uncertainty.U))}".lstrip()


def point_label(point: ReportedPoint, certificate: Certificate, _: Language) -> str:
    method = certificate.measured.method
    label = f"{_.quantity(point.at, method.unit.symbol, 8)} {ARROWS[point.direction]}".strip()
    if method.bands and point.parameter is not None:
        label += f"; {_.quantity(point.parameter, method.bands.unit.symbol, 8)}"
    return label


def results_table(certificate: Certificate, _: Language) -> TextTable:
    measured = certificate.measured
    method, unit = measured.method, measured.method.unit.symbol
    headers = [
        _("No."),
        _.headed(_("Reference value"), unit),
        _.headed(_("Mean reading"), method.model.reading_unit.symbol),
        _.headed(_(RESULTS[measured.kind]), unit),
        _.headed("U", unit),
        "k",
        _.headed("p", "%"),
    ]
    if method.bands:
        label = method.translations.get(_.code, {}).get("parameter_name", method.bands.label)
        headers.insert(1, _.headed(label, method.bands.unit.symbol))
    rows = []
    for number, point in enumerate(measured.points, start=1):
        row = [_.figure(plain(figure)) for figure in vars(printed(point, certificate)).values()]
        row[3] = _marked(point.uncertainty, certificate, _)
        row[:0] = [] if point.parameter is None else [_.figure(plain(exact(point.parameter)))]
        rows.append([f"{number}\xa0{ARROWS[point.direction]}".strip(), *row])
    return TextTable(headers, rows)


def results_notes(certificate: Certificate, _: Language) -> Iterator[str]:
    measured = certificate.measured
    if measured.kind == reported.ERROR:
        yield _("The error is the indication less the reference value.")
    elif measured.kind == reported.CORRECTION:
        yield _("The correction is the reference value less the indication.")
    else:
        yield _("The result is {model}.", model=measured.method.model.equation.text)
    is_corrected = (
        printed(p, certificate).reference != to_place(p.reference, p.uncertainty.U)
        for p in measured.points
    )
    if any(is_corrected):
        yield _("The reference values include all the corrections of the measurement model.")
    yield _(
        "U is the expanded uncertainty: the standard uncertainty, evaluated according to the GUM "
        "(JCGM 100), times the coverage factor k. p is its coverage probability."
    )
    if any(point.direction for point in measured.points):
        yield _("↑ marks a rising series, and ↓ a falling one.")
    yield from _legend([point.uncertainty for point in measured.points], certificate, _)


def _legend(uncertainties: list[Reported], certificate: Certificate, _: Language) -> Iterator[str]:
    used = "".join(marks(one, certificate) for one in uncertainties)
    if RAISED in used:
        yield _("† U has been raised to the CMC of the laboratory's scope of accreditation.")
    if OUTSIDE in used:
        yield _("* Not accredited: this point lies outside the scope of accreditation.")


def accreditation(certificate: Certificate, _: Language) -> str:
    if not certificate.is_accredited:
        return _("These results are not covered by accreditation.")
    lab = certificate.laboratory.in_language(_.code)
    source = ", ".join(filter(None, (lab.accreditation_body, lab.accreditation_number))) or "–"
    fields = {"source": source, "n": certificate.revision}
    claim = _("Accredited under ISO/IEC 17025 ({source}); revision {n} of the scope.", **fields)
    if any(point.uncertainty.cmc is None for point in certificate.measured.points):
        claim += " " + _("Results marked * are not accredited.")
    return claim


def reservations(_: Language) -> str:
    return _(
        "The results relate only to the item calibrated, at the time and under the conditions of "
        "the calibration. This certificate may be reproduced only in full, unless the laboratory "
        "agrees otherwise in writing."
    )


def traceability(certificate: Certificate, _: Language) -> str:
    if certificate.order.traceability or not certificate.standards:
        return certificate.order.traceability
    return _("The results are metrologically traceable through these standards' certificates.")


def standard_name(standard: StandardInUse) -> str:
    return ", ".join(filter(None, (standard.name or standard.id, standard.serial)))


def standard_source(standard: StandardInUse, _: Language) -> str:
    own = standard.certificate
    if own.calibration:
        return _("in-house calibration {n}", n=own.calibration)
    return f"{own.number}, {own.issuer}"


def valid_until(standard: StandardInUse, _: Language) -> str:
    return _.day(standard.certificate.valid_until) + _(" (expired)") * standard.is_expired


def circumstances(order: Order, _: Language) -> list[tuple[str, str]]:
    return [
        (_("Ambient conditions"), order.conditions),
        (_("Condition of the item"), order.item_condition),
        (_("Adjustment or repair"), order.adjustment),
        (_("Deviations from the method"), order.deviations),
    ]


def function_formula(table: FunctionTable, certificate: Certificate, _: Language) -> str:
    model, fit = certificate.measured.method.model, table.function.fit
    y = _("Reference value") if model.is_sensor else _("Correction")
    x = _.headed(_("Reading"), model.reading_unit.symbol)
    low, high = (_.quantity(end, model.reading_unit.symbol, 7) for end in (fit.low, fit.high))
    fields = {"y": _.headed(y, model.unit.symbol), "formula": _.figure(fit.formula()), "x": x}
    text = N_("{y} = {formula}, where x = {x}. It holds from {low} to {high}.")
    return _(text, low=low, high=high, **fields)


def function_rows(table: FunctionTable, certificate: Certificate, _: Language) -> TextTable:
    model, at = certificate.measured.method.model, table.bands
    rows = []
    for n, uncertainty in enumerate(table.uncertainties):
        x = _.number(at.x[n], 7) if model.is_sensor else beside(at.x[n], float(uncertainty.U), 2)
        widths = (at.confidence, at.simultaneous, at.prediction, at.tolerance)
        rows.append(
            [
                *map(_.figure, (x, plain(to_place(at.value[n], uncertainty.U)))),
                _marked(uncertainty, certificate, _),
                *(_.figure(f"±{plain(round_uncertainty(band[n]))}") for band in widths),
            ]
        )
    y = _("Reference value") if model.is_sensor else _("Correction")
    headers = [_.headed(_("Reading"), model.reading_unit.symbol), _.headed(y, model.unit.symbol)]
    headers += [_.headed("U", model.unit.symbol), *map(_, BANDS)]
    return TextTable(headers, rows, left=0)


BANDS = (N_("Confidence"), N_("Simultaneous"), N_("Prediction"), N_("Tolerance"))


def function_notes(table: FunctionTable, certificate: Certificate, _: Language) -> Iterator[str]:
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
    yield from _legend(table.uncertainties, certificate, _)
