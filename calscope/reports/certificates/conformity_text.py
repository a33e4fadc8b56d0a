"""A certificate's requirements, its statement of conformity and its opinions, in words."""

from collections.abc import Iterator
from decimal import Decimal

from calscope.analysis.calibrations.labels import AS_FOUND, AS_LEFT
from calscope.analysis.conformity import reported, rules, specification
from calscope.analysis.conformity.certificate import Certificate, Conformity, Section
from calscope.analysis.conformity.decision import Interval
from calscope.analysis.conformity.judgement import Finding
from calscope.analysis.conformity.printed_figures import (
    HIGHEST_PERCENTAGE,
    RowUnit,
    is_above_highest_percentage,
    printed_limits,
    printed_percentage,
    printed_ratio,
    printed_value,
    unit_of_result,
)
from calscope.analysis.conformity.rules import Rule
from calscope.analysis.conformity.visit import (
    final_probability,
    final_verdict,
    side_by_side,
    verdict_as_found,
)
from calscope.analysis.derived.definition import RESULT
from calscope.analysis.rounding import percent, with_unit
from calscope.analysis.units import Quantity
from calscope.reports.certificates.certificate_text import (
    STATES,
    decimal_text,
    label_name,
    marks,
    point_label,
    section_name,
)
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


def statement_title(certificate: Certificate, _: Language) -> str:
    if _has_rule(certificate):
        return _("Statement of conformity")
    return _("Probability of conformity")


def _has_rule(certificate: Certificate) -> bool:
    return any(conformity.rule for _section, conformity in certificate.judged)


def _characteristic_name(finding: Finding, section: Section, _: Language) -> str:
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
    pieces = [_characteristic_name(finding, section, _)]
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


def _printed_unit(finding: Finding, index: int | None, section: Section) -> RowUnit:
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
        text = _limits_text(limits, value, _printed_unit(finding, index, section), _)
        is_relative = finding.requirement.characteristic == specification.RELATIVE_ERROR
        texts.append(f"{text}\xa0%" if is_relative and not finding.declared else text)
    return "; ".join(dict.fromkeys(texts)) or "–"


def verdict_beside(findings: list[Finding], index: int | None, _: Language) -> str:
    decisions = [finding.decisions[index] for finding in findings if index in finding.decisions]
    verdict = rules.worst(decision.verdict for decision in decisions)
    return _(_VERDICTS[verdict]) if verdict else "–"


def _limits_text(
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


def _marked_point(index: int, section: Section, _: Language) -> str:
    point = section.results.points[index]
    return f"{point_label(point, section, _)}\xa0{marks(point.uncertainty, section)}".strip()


def requirements_table(certificate: Certificate, _: Language) -> TextTable:
    """Tabulate each requirement at its worst point."""
    has_rule = _has_rule(certificate)
    headers = [_("Requirement"), _("Limits"), _("Result"), _("Worst point")]
    if has_rule:
        headers += [_("Rule"), _("Verdict")]
    else:
        headers.append(_("Least P (%)"))
    rows = []
    for section, conformity in certificate.judged:
        its_name = section_name(section, certificate, _)
        for name, finding in _findings_to_list(conformity, section, _):
            name = f"{its_name}: {name}".removeprefix(": ")
            if finding.decisions:
                row = [name, *_at_worst_point(finding, conformity, section, _)]
            else:
                row = [name, "", _("not calibrated")]
            rows.append(row + [""] * (len(headers) - len(row)))
    return TextTable(headers, rows, text_columns=len(headers))


def _findings_to_list(
    conformity: Conformity, section: Section, _: Language
) -> list[tuple[str, Finding]]:
    """Name the findings. Of those that differ only by a label, the worst stands for all."""
    listed = []
    by_label: dict[str, list[Finding]] = {}
    for finding in conformity.findings:
        if not finding.requirement.where:
            listed.append((requirement_name(finding, section, _), finding))
        elif finding.decisions:
            by_label.setdefault(_characteristic_name(finding, section, _), []).append(finding)
    for name, findings in by_label.items():
        verdict = rules.worst(finding.verdict for finding in findings)
        worst = min(
            (finding for finding in findings if finding.verdict == verdict),
            key=lambda finding: finding.probability or 0.0,
        )
        listed.append((name, worst))
    return listed


def _at_worst_point(
    finding: Finding, conformity: Conformity, section: Section, _: Language
) -> list[str]:
    index = finding.worst_point
    decision = finding.decisions[index]
    value = printed_value(finding, index, section.results)
    unit = _printed_unit(finding, index, section)
    is_never_negative = (
        not finding.declared and finding.requirement.characteristic in _NEVER_NEGATIVE
    )
    limits = _limits_text(decision.limits, value, unit, _, is_never_negative=is_never_negative)
    cells = [
        with_unit(limits, _.unit(unit.symbol)),
        with_unit(decimal_text(unit.of(value), _), _.unit(unit.symbol)),
        "" if index is None else _marked_point(index, section, _),
    ]
    if conformity.rule:
        return [
            *cells,
            _rule_in_words(_RULE_NAMES, decision.rule, _),
            _(_VERDICTS[decision.verdict]),
        ]
    if finding.probability is None:
        return [*cells, "–"]
    return [*cells, probability_text(finding.probability, _)]


def point_tables(certificate: Certificate, _: Language) -> Iterator[tuple[str, TextTable]]:
    """Give the tables of conformity at each point, each with its title.

    A section has one for each characteristic that has an uncertainty, and one for those of
    ISO 7500-1 that have none. The method's own results stand with their limits already.
    """
    for section, conformity in certificate.judged:
        its_name = section_name(section, certificate, _)
        by_name: dict[tuple[str, str], list[Finding]] = {}
        without_uncertainty = []
        for finding in conformity.findings:
            if finding.point_indices and finding.has_uncertainty:
                name = _characteristic_name(finding, section, _)
                by_name.setdefault((name, finding.requirement.characteristic), []).append(finding)
            elif finding.point_indices and not finding.declared:
                without_uncertainty.append(finding)
        for (name, _characteristic), findings in by_name.items():
            unit, table = _decisions_table(findings, conformity.rule, section, _)
            if len(findings) == 1:
                name = requirement_name(findings[0], section, _)
            yield f"{its_name}: {_.headed(name, unit)}".removeprefix(": "), table
        if without_uncertainty:
            title = f"{its_name}: {_('Other characteristics')}".removeprefix(": ")
            yield title, _characteristics_table(without_uncertainty, section, _)


def _decisions_table(
    findings: list[Finding], rule: Rule | None, section: Section, _: Language
) -> tuple[str, TextTable]:
    """Give the table's unit if it has only one, and the table."""
    judged = [(finding, index) for finding in findings for index in finding.point_indices]
    judged.sort(key=lambda each: each[1])
    symbols = {_printed_unit(finding, index, section).symbol for finding, index in judged}
    has_acceptance_limits = rule is not None and rule.name != rules.SIMPLE
    headers = [_("Point")]
    if len(symbols) > 1:
        headers.append(_("Unit"))
    headers += [_("Result"), _("Limits")]
    if has_acceptance_limits:
        headers.append(_("Acceptance limits"))
    headers += ["TUR", "P (%)"]
    if rule:
        headers.append(_("Verdict"))
    rows = []
    for finding, index in judged:
        decision = finding.decisions[index]
        value = printed_value(finding, index, section.results)
        unit = _printed_unit(finding, index, section)
        row = [_marked_point(index, section, _)]
        if len(symbols) > 1:
            row.append(_.unit(unit.symbol))
        row += [decimal_text(unit.of(value), _), _limits_text(decision.limits, value, unit, _)]
        if has_acceptance_limits:
            row.append(_limits_text(decision.acceptance_limits, value, unit, _))
        ratio = decision.test_uncertainty_ratio
        row.append("–" if ratio is None else decimal_text(printed_ratio(ratio), _))
        row.append(probability_text(decision.probability_of_conformity, _))
        if rule:
            row.append(_(_VERDICTS[decision.verdict]))
        rows.append(row)
    return symbols.pop() if len(symbols) == 1 else "", TextTable(headers, rows)


def _characteristics_table(findings: list[Finding], section: Section, _: Language) -> TextTable:
    """Tabulate relative characteristics side by side, with a row for each point that has any."""
    headers = [_("Point")]
    indices = set()
    for finding in findings:
        headers.append(_.headed(_SYMBOLS[finding.requirement.characteristic], "%"))
        indices.update(finding.point_indices)
    rows = []
    for index in sorted(indices):
        row = [_marked_point(index, section, _)]
        for finding in findings:
            if index in finding.decisions:
                row.append(decimal_text(printed_value(finding, index, section.results), _))
            else:
                row.append("–")
        rows.append(row)
    return TextTable(headers, rows)


def _specification_name(conformity: Conformity, _: Language) -> str:
    name = conformity.specification.name
    if conformity.specification.clause:
        name += ", " + _("clause {n}", n=conformity.specification.clause)
    return name


def _assumed_distribution(section: Section, _: Language) -> str:
    if section.order.request.wants_budget_distribution:
        return _(
            "Probabilities come from the uncertainty budget's own distribution, by the Monte Carlo "
            "method (JCGM 101)."
        )
    return _("Probabilities assume a normal distribution.")


def verdicts(certificate: Certificate, _: Language) -> Iterator[str]:
    """Give the verdict for each specification: as found and as left, where there are both."""
    by_name: dict[str, list[Section]] = {}
    for section, conformity in certificate.judged:
        by_name.setdefault(_specification_name(conformity, _), []).append(section)
    for name, sections in by_name.items():
        final = final_verdict(sections)
        if final is None:
            yield _("The results were compared with {name}. No verdict was asked for.", name=name)
            continue
        states = {section.state for section in sections}
        sentence = _(_STATEMENTS[final], name=name)
        if AS_LEFT in states and (as_found := verdict_as_found(sections)):
            yield f"{_(STATES[AS_FOUND])}: {_(_STATEMENTS[as_found], name=name)}"
        if AS_LEFT in states or states == {AS_FOUND}:
            sentence = f"{_(STATES[AS_LEFT if AS_LEFT in states else AS_FOUND])}: {sentence}"
        yield sentence


def explanation(certificate: Certificate, _: Language) -> Iterator[str]:
    """Give the sentences that follow the verdict: its rule, what it covers, and how sure it is."""
    judged = certificate.judged
    for rule in dict.fromkeys(conformity.rule for _section, conformity in judged):
        if rule:
            yield _rule_in_words(_RULE_EXPLANATIONS, rule, _) + " " + _(_SET_BY[rule.set_by])
    yield _("This applies to the requirements listed, and to the calibrated points only.")
    if any(row[-1] is None for table in side_by_side(certificate.sections) for row in table.rows):
        yield _("A point that was not read again counts as it was found.")
    if not_assessed := _points_not_assessed(certificate, _):
        yield _("No requirement applies to these points: {numbers}.", numbers=not_assessed)
    is_all_in_scope = all(
        section.results.points[index].uncertainty.is_in_scope
        for section, conformity in judged
        for index in conformity.point_indices
    )
    if certificate.is_accredited and not is_all_in_scope:
        yield _("It rests in part on results that are not accredited, marked *.")
    probability = final_probability(certificate.sections)
    if probability is not None:
        least = probability_text(probability, _)
        sentence = _("The least probability of conformity P at any point is {p} %.", p=least)
        if any(section.state == AS_LEFT for section in certificate.sections):
            sentence = f"{_(STATES[AS_LEFT])}: {sentence}"
        yield f"{sentence} {_assumed_distribution(judged[0][0], _)}"


def _points_not_assessed(certificate: Certificate, _: Language) -> str:
    listed = []
    for table in side_by_side(certificate.sections):
        for position, section in enumerate(table.sections):
            assessed = section.conformity.point_indices if section.conformity else set()
            indices = [
                index for index in range(len(section.results.points)) if index not in assessed
            ]
            numbers = ", ".join(str(table.number_of(position, index)) for index in indices)
            if numbers:
                name = section_name(section, certificate, _)
                listed.append(f"{numbers} ({name})" if name else numbers)
    return "; ".join(listed)


def opinions(certificate: Certificate, _: Language) -> Iterator[str]:
    """Give each attainable tolerance that was asked for, and the order's own opinions."""
    for section in certificate.sections:
        probability = section.order.request.attainable
        if section.attainable is None or not probability:
            continue
        unit = _.unit(section.method.unit.symbol)
        sentences = _(
            "At every calibrated point, the error lies within ±{limit} with a probability of at "
            "least {p}. This tolerance does not include the instrument's instability, so it is no "
            "limit for its later use.",
            limit=with_unit(decimal_text(section.attainable, _), unit),
            p=_.figure(percent(probability)),
        )
        name = section_name(section, certificate, _)
        yield f"{name}: {sentences} {_assumed_distribution(section, _)}".removeprefix(": ")
    if certificate.order.opinions:
        yield certificate.order.opinions
