"""One requirement's name, unit, limits and verdict, in words."""

from decimal import Decimal

from calscope.analysis.conformity import reported, rules, specification
from calscope.analysis.conformity.certificate import Certificate, Section
from calscope.analysis.conformity.decision import Interval
from calscope.analysis.conformity.judgement import Finding
from calscope.analysis.conformity.printed_figures import (
    HIGHEST_PERCENTAGE,
    RowUnit,
    is_above_highest_percentage,
    printed_limits,
    printed_percentage,
    printed_value,
    unit_of_result,
)
from calscope.analysis.conformity.rules import Rule
from calscope.analysis.derived.definition import RESULT
from calscope.analysis.rounding import percent
from calscope.analysis.units import Quantity
from calscope.reports.certificates.certificate_text import (
    decimal_text,
    label_name,
    marks,
    point_label,
)
from calscope.reports.toolkit.language import N_, Language

VERDICTS = {
    rules.PASS: N_("Pass"),
    rules.CONDITIONAL_PASS: N_("Conditional pass"),
    rules.CONDITIONAL_FAIL: N_("Conditional fail"),
    rules.FAIL: N_("Fail"),
}
_CHARACTERISTICS = {
    specification.ERROR: N_("Error of indication"),
    specification.RESULT: N_("Result"),
    specification.RELATIVE_ERROR: N_("Relative error of indication, q"),
    specification.REPEATABILITY: N_("Relative repeatability error, b"),
    specification.REVERSIBILITY: N_("Relative reversibility error, v"),
    specification.ZERO: N_("Relative zero error, f₀"),
    specification.RESOLUTION: N_("Relative resolution, a"),
    specification.STANDARD_CLASS: N_("Accuracy class of the standards"),
}


def rule_in_words(wordings: dict[str, str], rule: Rule, _: Language) -> str:
    """Fill in the rule's wording, with no break of a line at an equals sign."""
    r = _.number(rule.r)
    probability = _.figure(percent(rule.probability))
    return _(wordings[rule.name], r=r, p=probability).replace(" = ", "\xa0=\xa0")


def probability_text(probability: float, _: Language) -> str:
    """Write a probability of conformity in percent, rounded down, and never as a certainty."""
    if is_above_highest_percentage(probability):
        return ">\xa0" + decimal_text(HIGHEST_PERCENTAGE, _)
    return decimal_text(printed_percentage(probability), _)


def has_a_rule(certificate: Certificate) -> bool:
    return any(conformity.rule for _section, conformity in certificate.judged)


def characteristic_name(finding: Finding, section: Section, _: Language) -> str:
    requirement = finding.requirement
    if requirement.name:
        return requirement.name
    if finding.declared:
        return finding.declared.result.wording.label_in(_.code)
    is_the_result = requirement.characteristic == specification.RESULT or (
        requirement.characteristic == specification.ERROR == section.results.kind
    )
    if is_the_result and RESULT in section.method.wordings:
        return section.method.wordings[RESULT].label_in(_.code)
    return _(_CHARACTERISTICS[requirement.characteristic])


def requirement_name(finding: Finding, section: Section, _: Language) -> str:
    """Name a requirement, with its labels, its range, its band and its clause if it has them."""
    requirement = finding.requirement
    pieces = [characteristic_name(finding, section, _)]
    pieces += [f"{label_name(name, _).lower()} {text}" for name, text in requirement.where.items()]
    if requirement.span:
        pieces.append(_range_text(requirement.span, _))
    if requirement.band:
        pieces.append(_range_text(requirement.band, _))
    if requirement.clause:
        pieces.append(_("clause {n}", n=requirement.clause))
    return "; ".join(pieces)


def _range_text(ends: tuple[Quantity, ...], _: Language) -> str:
    low = _.quantity(ends[0].magnitude, ends[0].unit.symbol, 8)
    high = _.quantity(ends[-1].magnitude, ends[-1].unit.symbol, 8)
    if low == high:
        return low
    return _("{low} to {high}", low=low, high=high)


def unit_of(finding: Finding, section: Section) -> str:
    """Give the symbol of the unit that a requirement's values and limits are in."""
    characteristic = finding.requirement.characteristic
    if finding.declared:
        return finding.declared.result.unit.symbol
    if characteristic in specification.RELATIVE:
        return "%"
    if characteristic == specification.STANDARD_CLASS:
        return ""
    return section.method.unit.symbol


def printed_unit(finding: Finding, index: int | None, section: Section) -> RowUnit:
    """An error and its limits are printed in the unit that the table of results has there."""
    is_the_result = finding.requirement.characteristic in (
        specification.ERROR,
        specification.RESULT,
    )
    if is_the_result and index is not None and not finding.declared:
        return unit_of_result(section.results.points[index], section.method)
    return RowUnit(symbol=unit_of(finding, section))


def limits_beside(findings: list[Finding], index: int | None, section: Section, _: Language) -> str:
    """Word the limits that stand beside a result. Those of a correction are the error's, turned."""
    texts = []
    for finding in findings:
        if index not in finding.decisions:
            continue
        limits = finding.decisions[index].limits
        if finding.has_uncertainty and section.results.kind == reported.CORRECTION:
            limits = (-limits[1], -limits[0])
        value = printed_value(finding, index, section.results)
        text = limits_text(limits, value, printed_unit(finding, index, section), _)
        is_relative = finding.requirement.characteristic == specification.RELATIVE_ERROR
        texts.append(f"{text}\xa0%" if is_relative and not finding.declared else text)
    return "; ".join(dict.fromkeys(texts)) or "–"


def verdict_beside(findings: list[Finding], index: int | None, _: Language) -> str:
    decisions = [finding.decisions[index] for finding in findings if index in finding.decisions]
    verdict = rules.worst(decision.verdict for decision in decisions)
    return _(VERDICTS[verdict]) if verdict else "–"


def limits_text(
    limits: Interval | None,
    value: Decimal,
    unit: RowUnit,
    _: Language,
    *,
    is_never_negative: bool = False,
) -> str:
    """Write a pair of limits, with digits to suit the printed value that is held against them."""
    if limits is None:
        return _("none")
    rounded = printed_limits(limits, value)
    lower = None if rounded.lower is None else decimal_text(unit.of(rounded.lower), _)
    upper = None if rounded.upper is None else decimal_text(unit.of(rounded.upper), _)
    if upper is None:
        return f"≥\xa0{lower}"
    is_symmetric = lower == f"-{upper}"
    if lower is None or (is_symmetric and is_never_negative):
        return f"≤\xa0{upper}"
    if is_symmetric:
        return f"±{upper}"
    return f"{lower} … {upper}"


def marked_point(index: int, section: Section, _: Language) -> str:
    point = section.results.points[index]
    return f"{point_label(point, section, _)}\xa0{marks(point.uncertainty, section)}".strip()
