"""A certificate's tables of conformity: by requirement, and at each point."""

from collections.abc import Iterator

from calscope.analysis.conformity import rules, specification
from calscope.analysis.conformity.certificate import Certificate, Conformity, Section
from calscope.analysis.conformity.judgement import Finding
from calscope.analysis.conformity.printed_figures import (
    printed_ratio,
    printed_value,
)
from calscope.analysis.conformity.rules import Rule
from calscope.analysis.rounding import with_unit
from calscope.reports.certificates.certificate_text import (
    decimal_text,
    section_name,
)
from calscope.reports.certificates.finding_text import (
    VERDICTS,
    characteristic_name,
    has_a_rule,
    limits_text,
    marked_point,
    printed_unit,
    probability_text,
    requirement_name,
    rule_in_words,
)
from calscope.reports.toolkit.language import N_, Language
from calscope.reports.toolkit.text_table import TextTable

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


def requirements_table(certificate: Certificate, _: Language) -> TextTable:
    """Tabulate each requirement at its worst point."""
    has_rule = has_a_rule(certificate)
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
            by_label.setdefault(characteristic_name(finding, section, _), []).append(finding)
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
    unit = printed_unit(finding, index, section)
    is_never_negative = (
        not finding.declared and finding.requirement.characteristic in _NEVER_NEGATIVE
    )
    limits = limits_text(decision.limits, value, unit, _, is_never_negative=is_never_negative)
    cells = [
        with_unit(limits, _.unit(unit.symbol)),
        with_unit(decimal_text(unit.of(value), _), _.unit(unit.symbol)),
        "" if index is None else marked_point(index, section, _),
    ]
    if conformity.rule:
        return [
            *cells,
            rule_in_words(_RULE_NAMES, decision.rule, _),
            _(VERDICTS[decision.verdict]),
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
                name = characteristic_name(finding, section, _)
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
    symbols = {printed_unit(finding, index, section).symbol for finding, index in judged}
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
        unit = printed_unit(finding, index, section)
        row = [marked_point(index, section, _)]
        if len(symbols) > 1:
            row.append(_.unit(unit.symbol))
        row += [decimal_text(unit.of(value), _), limits_text(decision.limits, value, unit, _)]
        if has_acceptance_limits:
            row.append(limits_text(decision.acceptance_limits, value, unit, _))
        ratio = decision.test_uncertainty_ratio
        row.append("–" if ratio is None else decimal_text(printed_ratio(ratio), _))
        row.append(probability_text(decision.probability_of_conformity, _))
        if rule:
            row.append(_(VERDICTS[decision.verdict]))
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
        row = [marked_point(index, section, _)]
        for finding in findings:
            if index in finding.decisions:
                row.append(decimal_text(printed_value(finding, index, section.results), _))
            else:
                row.append("–")
        rows.append(row)
    return TextTable(headers, rows)
