"""A certificate's statement of conformity and its opinions, in words."""

from collections.abc import Iterator

from calscope.analysis.calibrations.labels import AS_FOUND, AS_LEFT
from calscope.analysis.conformity import rules
from calscope.analysis.conformity.certificate import Certificate, Conformity, Section
from calscope.analysis.conformity.visit import (
    final_probability,
    final_verdict,
    side_by_side,
    verdict_as_found,
)
from calscope.analysis.rounding import percent, with_unit
from calscope.reports.certificates.certificate_text import (
    STATES,
    decimal_text,
    section_name,
)
from calscope.reports.certificates.finding_text import (
    has_a_rule,
    probability_text,
    rule_in_words,
)
from calscope.reports.toolkit.language import N_, Language

_STATEMENTS = {
    rules.PASS: N_("The item conforms to {name}."),
    rules.CONDITIONAL_PASS: N_("The item conforms conditionally to {name}."),
    rules.CONDITIONAL_FAIL: N_("The item conditionally does not conform to {name}."),
    rules.FAIL: N_("The item does not conform to {name}."),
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


def statement_title(certificate: Certificate, _: Language) -> str:
    if has_a_rule(certificate):
        return _("Statement of conformity")
    return _("Probability of conformity")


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
            yield rule_in_words(_RULE_EXPLANATIONS, rule, _) + " " + _(_SET_BY[rule.set_by])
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
