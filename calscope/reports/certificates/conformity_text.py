"""A certificate's requirements, its statement of conformity and its opinions, in words."""

from collections.abc import Iterator
from decimal import Decimal

from calscope.analysis.conformity import rules, specification
from calscope.analysis.conformity.certificate import Certificate, Conformity
from calscope.analysis.conformity.decision import Interval
from calscope.analysis.conformity.judgement import Finding
from calscope.analysis.conformity.printed_figures import (
    HIGHEST_PERCENTAGE,
    is_above_highest_percentage,
    printed_limits,
    printed_percentage,
    printed_ratio,
    printed_value,
)
from calscope.analysis.conformity.rules import Rule
from calscope.analysis.rounding import percent, with_unit
from calscope.analysis.units import Quantity
from calscope.reports.certificates.certificate_text import decimal_text, marks, point_label
from calscope.reports.toolkit.language import N_, Language
from calscope.reports.toolkit.text_table import TextTable

_VERDICTS = {
    rules.PASS: N_("Pass"),
    rules.CONDITIONAL_PASS: N_("Conditional pass"),
    rules.CONDITIONAL_FAIL: N_("Conditional fail"),
    rules.FAIL: N_("Fail"),
}
_STATEMENTS = {
    rules.PASS: N_("The item conforms to {name}."),
    rules.CONDITIONAL_PASS: N_("The item conforms conditionally to {name}."),
    rules.CONDITIONAL_FAIL: N_("The item conditionally does not conform to {name}."),
    rules.FAIL: N_("The item does not conform to {name}."),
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
_SYMBOLS = {
    specification.RELATIVE_ERROR: "q",
    specification.REPEATABILITY: "b",
    specification.REVERSIBILITY: "v",
    specification.ZERO: "f₀",
    specification.RESOLUTION: "a",
}
_NEVER_NEGATIVE = (specification.REPEATABILITY, specification.RESOLUTION)
_RULE_NAMES = {
    rules.SIMPLE: N_("Simple acceptance"),
    rules.GUARD_BAND: N_("Guard band, r = {r}"),
    rules.NON_BINARY: N_("Non-binary, r = {r}"),
    rules.PROBABILITY: N_("Probability, P ≥ {p}"),
}
_RULE_EXPLANATIONS = {
    rules.SIMPLE: N_(
        "The decision rule is simple acceptance (ILAC G8:09/2019, 4.2.1): a result passes if it "
        "lies within the limits. A result on a limit has a risk of up to 50 % of not conforming."
    ),
    rules.GUARD_BAND: N_(
        "The decision rule is binary, with a guard band w = r·U and r = {r} (ILAC G8:09/2019, "
        "4.2.2): a result passes if it lies at least w inside the limits."
    ),
    rules.NON_BINARY: N_(
        "The decision rule is non-binary, with a guard band w = r·U and r = {r} (ILAC G8:09/2019, "
        "4.2.3): a result passes if it lies at least w inside the limits, and fails if it lies "
        "more than w outside. In between, the verdict is conditional."
    ),
    rules.PROBABILITY: N_(
        "The decision rule is by the probability of conformity (OIML G 19:2017, 5.2): a result "
        "passes if that is at least {p}."
    ),
}
_SET_BY = {
    rules.CUSTOMER: N_("The customer set this rule."),
    rules.STANDARD: N_("The specification prescribes this rule."),
}


def _rule_in_words(wordings: dict[str, str], rule: Rule, _: Language) -> str:
    """Fill in the rule's wording, with no break of a line at an equals sign."""
    r = _.number(rule.r)
    probability = _.figure(percent(rule.probability))
    return _(wordings[rule.name], r=r, p=probability).replace(" = ", "\xa0=\xa0")


def probability_text(probability: float, _: Language) -> str:
    """Write a probability of conformity in percent, rounded down, and never as a certainty."""
    if is_above_highest_percentage(probability):
        return ">\xa0" + decimal_text(HIGHEST_PERCENTAGE, _)
    return decimal_text(printed_percentage(probability), _)


def statement_title(conformity: Conformity | None, _: Language) -> str:
    if conformity and conformity.rule:
        return _("Statement of conformity")
    return _("Probability of conformity")


def requirement_name(finding: Finding, _: Language) -> str:
    """Name a requirement, with its range, its band and its clause if it has them."""
    requirement = finding.requirement
    pieces = [requirement.name or _(_CHARACTERISTICS[requirement.characteristic])]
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


def unit_of(finding: Finding, certificate: Certificate) -> str:
    """Give the symbol of the unit that a requirement's values and limits are in."""
    characteristic = finding.requirement.characteristic
    if characteristic in specification.RELATIVE:
        return "%"
    if characteristic == specification.STANDARD_CLASS:
        return ""
    return certificate.results.method.unit.symbol


def _limits_text(
    limits: Interval | None, value: Decimal, _: Language, *, is_never_negative: bool = False
) -> str:
    """Write a pair of limits, with digits to suit the printed value that is held against them."""
    if limits is None:
        return _("none")
    rounded = printed_limits(limits, value)
    lower = None if rounded.lower is None else decimal_text(rounded.lower, _)
    upper = None if rounded.upper is None else decimal_text(rounded.upper, _)
    if upper is None:
        return f"≥\xa0{lower}"
    is_symmetric = lower == f"-{upper}"
    if lower is None or (is_symmetric and is_never_negative):
        return f"≤\xa0{upper}"
    if is_symmetric:
        return f"±{upper}"
    return f"{lower} … {upper}"


def _marked_point(index: int, certificate: Certificate, _: Language) -> str:
    point = certificate.results.points[index]
    label = point_label(point, certificate, _)
    return f"{label}\xa0{marks(point.uncertainty, certificate)}".strip()


def requirements_table(conformity: Conformity, certificate: Certificate, _: Language) -> TextTable:
    """Tabulate each requirement at its worst point."""
    headers = [_("Requirement"), _("Limits"), _("Result"), _("Worst point")]
    if conformity.rule:
        headers += [_("Rule"), _("Verdict")]
    else:
        headers.append(_("Least P (%)"))

    rows = []
    for finding in conformity.findings:
        if finding.decisions:
            row = _row_at_worst_point(finding, conformity, certificate, _)
        else:
            row = [requirement_name(finding, _), "", _("not calibrated")]
            while len(row) < len(headers):
                row.append("")
        rows.append(row)
    return TextTable(headers, rows, text_columns=len(headers))


def _row_at_worst_point(
    finding: Finding, conformity: Conformity, certificate: Certificate, _: Language
) -> list[str]:
    index = finding.worst_point
    decision = finding.decisions[index]
    value = printed_value(finding, index, certificate.results)
    unit = _.unit(unit_of(finding, certificate))
    is_never_negative = finding.requirement.characteristic in _NEVER_NEGATIVE
    limits = _limits_text(decision.limits, value, _, is_never_negative=is_never_negative)
    row = [
        requirement_name(finding, _),
        with_unit(limits, unit),
        with_unit(decimal_text(value, _), unit),
        "" if index is None else _marked_point(index, certificate, _),
    ]
    if conformity.rule:
        row.append(_rule_in_words(_RULE_NAMES, decision.rule, _))
        row.append(_(_VERDICTS[decision.verdict]))
    elif finding.probability is None:
        row.append("–")
    else:
        row.append(probability_text(finding.probability, _))
    return row


def point_tables(
    conformity: Conformity, certificate: Certificate, _: Language
) -> Iterator[tuple[str, TextTable]]:
    """Give the tables of conformity at each point, each with its title.

    There is one for each requirement that has an uncertainty, and one for the others together.
    """
    without_uncertainty = []
    for finding in conformity.findings:
        if not finding.point_indices:
            continue
        if finding.has_uncertainty:
            title = _.headed(requirement_name(finding, _), unit_of(finding, certificate))
            yield title, _decisions_table(finding, conformity.rule, certificate, _)
        else:
            without_uncertainty.append(finding)
    if without_uncertainty:
        title = _("Other characteristics")
        yield title, _characteristics_table(without_uncertainty, certificate, _)


def _decisions_table(
    finding: Finding, rule: Rule | None, certificate: Certificate, _: Language
) -> TextTable:
    has_acceptance_limits = rule is not None and rule.name != rules.SIMPLE
    headers = [_("Point"), _("Result"), _("Limits")]
    if has_acceptance_limits:
        headers.append(_("Acceptance limits"))
    headers += ["TUR", "P (%)"]
    if rule:
        headers.append(_("Verdict"))

    rows = []
    for index in finding.point_indices:
        decision = finding.decisions[index]
        value = printed_value(finding, index, certificate.results)
        row = [
            _marked_point(index, certificate, _),
            decimal_text(value, _),
            _limits_text(decision.limits, value, _),
        ]
        if has_acceptance_limits:
            row.append(_limits_text(decision.acceptance_limits, value, _))
        ratio = decision.test_uncertainty_ratio
        row.append("–" if ratio is None else decimal_text(printed_ratio(ratio), _))
        row.append(probability_text(decision.probability_of_conformity, _))
        if rule:
            row.append(_(_VERDICTS[decision.verdict]))
        rows.append(row)
    return TextTable(headers, rows)


def _characteristics_table(
    findings: list[Finding], certificate: Certificate, _: Language
) -> TextTable:
    """Tabulate relative characteristics side by side, with a row for each point that has any."""
    headers = [_("Point")]
    indices = set()
    for finding in findings:
        headers.append(_.headed(_SYMBOLS[finding.requirement.characteristic], "%"))
        indices.update(finding.point_indices)

    rows = []
    for index in sorted(indices):
        row = [_marked_point(index, certificate, _)]
        for finding in findings:
            if index in finding.decisions:
                row.append(decimal_text(printed_value(finding, index, certificate.results), _))
            else:
                row.append("–")
        rows.append(row)
    return TextTable(headers, rows)


def _specification_name(conformity: Conformity, _: Language) -> str:
    name = conformity.specification.name
    if conformity.specification.clause:
        name += ", " + _("clause {n}", n=conformity.specification.clause)
    return name


def _assumed_distribution(certificate: Certificate, _: Language) -> str:
    if certificate.order.request.wants_budget_distribution:
        return _(
            "Probabilities come from the uncertainty budget's own distribution, by the Monte Carlo "
            "method (JCGM 101)."
        )
    return _("Probabilities assume a normal distribution.")


def statement(conformity: Conformity, certificate: Certificate, _: Language) -> Iterator[str]:
    """Give the sentences of the statement of conformity. The first is the verdict."""
    name = _specification_name(conformity, _)
    rule = conformity.rule
    if rule and conformity.verdict:
        yield _(_STATEMENTS[conformity.verdict], name=name)
        yield _rule_in_words(_RULE_EXPLANATIONS, rule, _) + " " + _(_SET_BY[rule.set_by])
    else:
        yield _("The results were compared with {name}. No verdict was asked for.", name=name)
    yield _("This applies to the requirements listed, and to the calibrated points only.")

    points = certificate.results.points
    assessed = conformity.point_indices
    not_assessed = [str(index + 1) for index in range(len(points)) if index not in assessed]
    if not_assessed:
        numbers = ", ".join(not_assessed)
        yield _("No requirement applies to these points: {numbers}.", numbers=numbers)
    is_all_in_scope = all(points[index].uncertainty.is_in_scope for index in assessed)
    if certificate.is_accredited and not is_all_in_scope:
        yield _("It rests in part on results that are not accredited, marked *.")
    if conformity.probability is not None:
        least = probability_text(conformity.probability, _)
        sentence = _("The least probability of conformity P at any point is {p} %.", p=least)
        yield f"{sentence} {_assumed_distribution(certificate, _)}"


def opinions(certificate: Certificate, _: Language) -> Iterator[str]:
    """Give the attainable tolerance if it was asked for, and the order's own opinions."""
    probability = certificate.order.request.attainable
    if certificate.attainable is not None and probability:
        unit = _.unit(certificate.results.method.unit.symbol)
        sentences = _(
            "At every calibrated point, the error lies within ±{limit} with a probability of at "
            "least {p}. This tolerance does not include the instrument's instability, so it is no "
            "limit for its later use.",
            limit=with_unit(decimal_text(certificate.attainable, _), unit),
            p=_.figure(percent(probability)),
        )
        yield f"{sentences} {_assumed_distribution(certificate, _)}"
    if certificate.order.opinions:
        yield certificate.order.opinions
