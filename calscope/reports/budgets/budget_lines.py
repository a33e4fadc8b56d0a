"""A budget as an assessor reads it: each input in words, as it was quoted, and in a handy unit."""

import math
from dataclasses import dataclass

from calscope.analysis.expression import literal
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief, exact, plain, share, significant, with_unit
from calscope.analysis.statements.prefixes import suited_unit
from calscope.analysis.uncertainty.budget import Budget, Term
from calscope.analysis.uncertainty.model import KNOWN_S, READING, drift_of, without_drift
from calscope.analysis.uncertainty.propagation import DAYS, OPERATORS
from calscope.analysis.unit_spellings import with_raised_powers
from calscope.analysis.units import Unit, convert, parse_unit
from calscope.reports.toolkit.language import N_, Language
from calscope.reports.toolkit.text_table import TextTable

DISTRIBUTIONS = {
    "normal": N_("normal"),
    "rectangular": N_("rectangular"),
    "triangular": N_("triangular"),
    "trapezoidal": N_("trapezoidal"),
    "arcsine": N_("arcsine"),
    "t": N_("Student's t"),
}
_TYPE_A_TERMS = {
    READING: N_("Repeatability"),
    OPERATORS: N_("Between operators"),
    DAYS: N_("Between days"),
}
_DRIFT_SOURCES = {"history": N_("Its history"), "stated": N_("Its file")}
# Outside these, a figure is written with a power of ten.
_LEAST_IN_FULL = 1e-4
_MOST_IN_FULL = 1e12
# A u that is smaller than this gets a prefix, unless the method names its unit.
_LEAST_WITHOUT_PREFIX = 1e-3


def figure(number: float, digits: int = 4) -> str:
    """Write a working figure in full, or as 1.8 × 10⁻⁶."""
    if not math.isfinite(number) or not number:
        return brief(number)
    rounded = significant(number, digits).normalize()
    if _LEAST_IN_FULL <= abs(number) < _MOST_IN_FULL:
        return plain(rounded)
    power = rounded.adjusted()
    return f"{plain(rounded.scaleb(-power))}\xa0×\xa0{with_raised_powers(f'10^{power}')}"


def _input_of_drift(name: str) -> str:
    """Give the input whose standard's drift a line is; empty for any other line."""
    parent = without_drift(name)
    return parent if name == drift_of(parent) else ""


def describe_term(method: Method, name: str, _: Language) -> str:
    """Give a line's description. Without one it is the standard's name, or else its own."""
    if name in _TYPE_A_TERMS:
        return _(_TYPE_A_TERMS[name])
    if parent := _input_of_drift(name):
        return _("{name}, drift", name=describe_term(method, parent, _))
    model_input = method.model.inputs[name]
    standard = method.standards.get(model_input.standard)
    description = model_input.translations.get(_.code, model_input.description)
    return description or (standard.name if standard else "") or name


def describe_inputs(method: Method, _: Language) -> str:
    """Say which of the model's names each description stands for."""
    names = [name for name in method.model.inputs if not _input_of_drift(name)]
    descriptions = {name: describe_term(method, name, _) for name in names}
    return "; ".join(f"{name}: {text}" for name, text in descriptions.items() if text != name)


def describe_derived(method: Method) -> str:
    """Write out the derived quantities and any stated repeatability, in the file's own terms."""
    definitions = []
    for name, derivation in method.model.derived.items():
        conditions = [
            f"{key} = {wanted if isinstance(wanted, str) else literal(wanted).text}"
            for key, wanted in (derivation.where or {}).items()
        ]
        conditions += [f"by {derivation.by}"] if derivation.by else []
        conditions += [f"across {derivation.across}"] if derivation.across else []
        definition = f"{name} = {derivation.expression.text}"
        definitions.append(f"{definition} [{', '.join(conditions)}]" if conditions else definition)
    definitions += [f"{key} = {field.text}" for key, field in method.model.beside.items()]
    return "; ".join(definitions)


def shown_terms(budget: Budget) -> list[Term]:
    """Leave out the drift of a standard that is used by its data sheet, whose limit holds it."""
    lookups = budget.linear.lookups
    with_data_sheet = [
        name for name in lookups if lookups[name].standard.certificate.table.data_sheet
    ]
    return [term for term in budget.terms if _input_of_drift(term.name) not in with_data_sheet]


@dataclass(frozen=True, kw_only=True)
class Quotation:
    """Where a line's uncertainty comes from, and how it was stated there."""

    evaluation_type: str
    source: str
    limit: float
    """In the line's unit: a half-width, an expanded uncertainty, or s."""
    divisor: float


def quotation_of(budget: Budget, term: Term, point: int, _: Language) -> Quotation:
    linear = budget.linear
    method = linear.method
    u = float(term.u[point])
    if term.name == READING and linear.type_a is not None:
        divisor = math.sqrt(linear.type_a.count[point])
        known = method.model.beside.get(KNOWN_S)
        is_known = known and not set(known.names) & set(method.model.derived)
        source = _("Earlier work") if is_known else _("The readings")
        return Quotation(evaluation_type="A", source=source, limit=u * divisor, divisor=divisor)
    if term.name in _TYPE_A_TERMS:
        return Quotation(evaluation_type="A", source=_("The readings"), limit=u, divisor=1.0)
    model_input = method.model.inputs[term.name]
    divisor = model_input.divisor
    source = model_input.source
    if parent := _input_of_drift(term.name):
        standard = method.standards[method.model.inputs[parent].standard]
        origin = standard.drift.source or ("stated" if standard.has_known_drift else "")
        source = _(_DRIFT_SOURCES[origin]) if origin else _("not known")
    elif lookup := linear.lookups.get(term.name):
        divisor = lookup.divisor
        certificate = lookup.standard.certificate
        usual_source = _("Certificate {number}", number=certificate.number)
        if certificate.calibration:
            usual_source = _("in-house calibration {n}", n=certificate.calibration)
        source = source or (_("Data sheet") if certificate.table.data_sheet else usual_source)
    # Where the coverage method counts a t distribution's own deviation, that is no longer quoted.
    quoted = next(each for each in linear.terms if each.name == term.name)
    limit = float(quoted.u[point]) * divisor
    return Quotation(
        evaluation_type=model_input.evaluation_type,
        source=source,
        limit=limit,
        divisor=limit / u if u else divisor,
    )


def unit_of_uncertainty(budget: Budget, point: int) -> Unit:
    """Give the method's unit for uncertainties, or else the result's with a prefix that suits u."""
    method = budget.linear.method
    if not method.is_relative and method.uncertainty_unit != method.unit:
        return method.uncertainty_unit
    return _with_prefix(float(budget.u[point]), method.result_unit or budget.unit, budget.unit)


def _with_prefix(size: float, unit: Unit, given_in: Unit) -> Unit:
    size = in_unit(size, given_in, unit)
    if not 0 < size < _LEAST_WITHOUT_PREFIX:
        return unit
    return parse_unit(suited_unit(exact(size), unit.symbol))


def in_unit(difference: float, given_in: Unit, unit: Unit) -> float:
    return difference if given_in == unit else convert(difference, given_in, unit, difference=True)


def budget_table(budget: Budget, point: int, _: Language) -> TextTable:
    """Lay out the budget at a point, with a row for each input."""
    method = budget.linear.method
    unit = unit_of_uncertainty(budget, point)
    reference = abs(float(budget.reference[point]))

    def number(value: float, digits: int = 4) -> str:
        return _.figure(figure(value, digits))

    def quantity(value: float, its_unit: Unit, digits: int = 4) -> str:
        return with_unit(number(value, digits), _.unit(its_unit.symbol)).replace(" ", "\xa0")

    def contribution_cells(contribution: float, its_share: float) -> list[str]:
        cells = [number(in_unit(contribution, budget.unit, unit))]
        if method.is_relative and reference > 0:
            cells.append(number(contribution / reference / method.uncertainty_unit.scale))
        return [*cells, _.figure(share(its_share)).replace(" ", "\xa0")]

    has_kurtosis = method.coverage.uses_shapes
    headers = [_("Input"), _("Source"), _("Type"), _("Distribution"), _("Value"), _("As quoted")]
    headers += [_("Divisor"), "u", "ν"]
    if has_kurtosis:
        headers.append(_("Kurtosis"))
    headers += [_("Sensitivity"), _.headed(_("Contribution"), unit.symbol)]
    if method.is_relative and reference > 0:
        headers.append(_.headed(_("Contribution"), method.uncertainty_unit.symbol))
    headers.append(_("Share"))

    rows = []
    for term in shown_terms(budget):
        quotation = quotation_of(budget, term, point, _)
        is_like_result = term.unit.dimension and term.unit.dimension == unit.dimension
        u = float(term.u[point])
        its_unit = unit if is_like_result else _with_prefix(u, term.unit, term.unit)
        to_its_unit = in_unit(1.0, term.unit, its_unit)
        value = float(term.value[point])
        # A correction is as small as its uncertainty. A reading is not.
        is_small = abs(value) < 100 * u and not term.unit.zero
        row = [
            describe_term(method, term.name, _),
            quotation.source,
            quotation.evaluation_type,
            _(DISTRIBUTIONS[term.distribution.name]),
            quantity(value * to_its_unit, its_unit, 10)
            if is_small
            else quantity(value, term.unit, 10),
            quantity(quotation.limit * to_its_unit, its_unit),
            number(quotation.divisor, 3),
            quantity(u * to_its_unit, its_unit),
            number(term.dof[point], 3),
        ]
        if has_kurtosis:
            row.append(number(term.kurtosis[point], 3))
        row.append(number(in_unit(term.sensitivity[point], budget.unit, unit) / to_its_unit))
        rows.append(row + contribution_cells(term.contribution[point], term.share[point]))
    if budget.second_order.is_applied:
        contribution = budget.second_order_contribution(point)
        cells = contribution_cells(contribution, budget.second_order_share(point))
        rows.append([_("Second order"), *[""] * (len(headers) - len(cells) - 1), *cells])
    return TextTable(headers, rows, text_columns=4)
