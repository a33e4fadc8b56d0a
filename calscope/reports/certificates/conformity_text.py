"""A certificate's requirements, its statement of conformity and its opinions, in words."""

import math
from collections.abc import Callable, Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from calscope.analysis.conformity import rules, specification
from calscope.analysis.conformity.certificate import Certificate, Conformity
from calscope.analysis.conformity.decision import Decision
from calscope.analysis.conformity.judgement import Finding
from calscope.analysis.conformity.rules import Rule
from calscope.analysis.rounding import (
    exact,
    floor_percent,
    percent,
    plain,
    significant,
    to_place,
    with_unit,
)
from calscope.reports.certificates.certificate_text import marks, point_label
from calscope.reports.toolkit.language import N_, Language
from calscope.reports.toolkit.text_table import TextTable

VERDICTS = {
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
_SYMBOLS = dict(zip(specification.RELATIVE, ("q", "b", "v", "f₀", "a"), strict=True))
_RULES = {
    rules.SIMPLE: N_("Simple acceptance"),
    rules.GUARD_BAND: N_("Guard band, r = {r}"),
    rules.NON_BINARY: N_("Non-binary, r = {r}"),
    rules.PROBABILITY: N_("Probability, P ≥ {p}"),
}
_EXPLANATIONS = {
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


def _worded(texts: dict[str, str], rule: Rule, _: Language) -> str:
    worded = _(texts[rule.name], r=_.number(rule.r), p=_.figure(percent(rule.probability)))
    return worded.replace(" = ", "\xa0=\xa0")


def likelihood(probability: float, _: Language) -> str:
    """In percent, rounded down, and never as a certainty."""
    shown = floor_percent(probability, 2)
    return _.figure(">\xa099.99" if shown >= 100 or probability > 0.9999 else plain(shown))


def requirement_name(finding: Finding, _: Language) -> str:
    own = finding.requirement
    parts = [own.name or _(_CHARACTERISTICS[own.characteristic])]
    for ends in filter(None, (own.span, own.band)):
        low, high = (_.quantity(end.magnitude, end.unit.symbol, 8) for end in (ends[0], ends[-1]))
        parts.append(low if low == high else _("{low} to {high}", low=low, high=high))
    return "; ".join(parts + [_("clause {n}", n=own.clause)] * bool(own.clause))


def unit_of(finding: Finding, certificate: Certificate) -> str:
    name = finding.requirement.characteristic
    own = "" if name == specification.STANDARD_CLASS else certificate.measured.method.unit.symbol
    return "%" if name in specification.RELATIVE else own


def shown_value(finding: Finding, index: int | None, certificate: Certificate) -> Decimal:
    """A relative figure has two decimals, or as many more as show its side of every limit."""
    decision, name = finding.decisions[index], finding.requirement.characteristic
    if index is None:
        return exact(decision.value)
    if name not in specification.RELATIVE:
        return to_place(decision.value, certificate.measured.points[index].uncertainty.U)
    band = decision.guard_band or 0.0
    edges = [end + side * band for end in decision.limits for side in (-1, 0, 1)]
    edges += decision.acceptance_limits or ()
    for places in range(2, 10):
        shown = to_place(decision.value, Decimal(1).scaleb(-places))
        sides = (
            [(value > edge) - (value < edge) for edge in edges]
            for value in (float(shown), decision.value)
        )
        if next(sides) == next(sides) and (shown or not decision.value or places > 3):
            break
    return shown


def shown_limits(limits: tuple[float, float], value: Decimal) -> list[Decimal | None]:
    """Rounded inwards, and no coarser than the value, which so keeps its side of them."""
    place = Decimal(1).scaleb(int(value.as_tuple().exponent))

    def shown(end: float, mode: str) -> Decimal | None:
        if math.isinf(end):
            return None
        short = significant(end, 12).normalize()
        return short if len(short.as_tuple().digits) < 5 else to_place(end, place, mode)

    return [shown(limits[0], ROUND_CEILING), shown(limits[1], ROUND_FLOOR)]


def _interval(
    limits: tuple[float, float] | None, value: Decimal, _: Language, *, is_size: bool = False
) -> str:
    if limits is None:
        return _("none")
    low, high = (e if e is None else _.figure(plain(e)) for e in shown_limits(limits, value))
    if low is None or high is None or (is_size and low == f"-{high}"):
        return f"≥\xa0{low}" if high is None else f"≤\xa0{high}"
    return f"±{high}" if low == f"-{high}" else f"{low} … {high}"


def requirements_table(conformity: Conformity, certificate: Certificate, _: Language) -> TextTable:
    """Each requirement at its worst point."""
    rows = []
    for finding in conformity.findings:
        name = requirement_name(finding, _)
        if not finding.decisions:
            rows.append([name, "", _("not calibrated"), "", *[""] * (1 + bool(conformity.rule))])
            continue
        index, unit = finding.worst_point, _.unit(unit_of(finding, certificate))
        decision, value = finding.decisions[index], shown_value(finding, index, certificate)
        kind = finding.requirement.characteristic
        is_size = kind in (specification.REPEATABILITY, specification.RESOLUTION)
        limits = _interval(decision.limits, value, _, is_size=is_size)
        row = [name, *(with_unit(t, unit) for t in (limits, _.figure(plain(value))))]
        row.append("" if index is None else _place(index, certificate, _))
        if conformity.rule:
            row += [_worded(_RULES, decision.rule, _), _(VERDICTS[decision.verdict])]
        else:
            row.append("–" if finding.probability is None else likelihood(finding.probability, _))
        rows.append(row)
    headers = [_("Requirement"), _("Limits"), _("Result"), _("Worst point")]
    headers += [_("Rule"), _("Verdict")] if conformity.rule else [_("Least P (%)")]
    return TextTable(headers, rows, left=len(headers))


def _place(index: int, certificate: Certificate, _: Language) -> str:
    point = certificate.measured.points[index]
    return (
        f"{point_label(point, certificate, _)}\xa0{marks(point.uncertainty, certificate)}".strip()
    )


def point_tables(
    conformity: Conformity, certificate: Certificate, _: Language
) -> Iterator[tuple[str, TextTable]]:
    """A table for each requirement that has an uncertainty, and one for the others together."""
    plain_ones = [
        f for f in conformity.findings if not f.has_uncertainty and {*f.decisions} - {None}
    ]
    for finding in (f for f in conformity.findings if f.has_uncertainty and f.decisions):
        name = requirement_name(finding, _)
        title = _.headed(name, unit_of(finding, certificate))
        yield title, _decisions_table(finding, conformity, certificate, _)
    if plain_ones:
        indices = sorted({n for one in plain_ones for n in one.decisions if n is not None})
        headers = [_.headed(_SYMBOLS[f.requirement.characteristic], "%") for f in plain_ones]
        rows = [
            [_place(n, certificate, _)]
            + [
                _.figure(plain(shown_value(f, n, certificate))) if n in f.decisions else "–"
                for f in plain_ones
            ]
            for n in indices
        ]
        yield _("Other characteristics"), TextTable([_("Point"), *headers], rows)


def _decisions_table(
    finding: Finding, conformity: Conformity, certificate: Certificate, _: Language
) -> TextTable:
    def ratio(one: Decision, value: Decimal) -> str:
        tur = one.test_uncertainty_ratio
        return "–" if tur is None else _.figure(plain(significant(tur, 2, ROUND_FLOOR)))

    columns: dict[str, Callable[[Decision, Decimal], str]] = {
        _("Result"): lambda one, value: _.figure(plain(value)),
        _("Limits"): lambda one, value: _interval(one.limits, value, _),
    }
    if conformity.rule and conformity.rule.name != rules.SIMPLE:
        columns[_("Acceptance limits")] = lambda d, value: _interval(d.acceptance_limits, value, _)
    columns["TUR"] = ratio
    columns["P (%)"] = lambda one, value: likelihood(one.probability_of_conformity, _)
    if conformity.rule:
        columns[_("Verdict")] = lambda one, value: _(VERDICTS[one.verdict])
    rows = [
        [_place(n or 0, certificate, _)]
        + [cell(one, shown_value(finding, n, certificate)) for cell in columns.values()]
        for n, one in finding.decisions.items()
    ]
    return TextTable([_("Point"), *columns], rows)


def specification_name(conformity: Conformity, _: Language) -> str:
    own = conformity.specification
    return ", ".join([own.name, *[_("clause {n}", n=own.clause)] * bool(own.clause)])


def _assumption(certificate: Certificate, _: Language) -> str:
    if certificate.order.request.distribution == "budget":
        return _(
            "Probabilities come from the uncertainty budget's own distribution, by the Monte Carlo "
            "method (JCGM 101)."
        )
    return _("Probabilities assume a normal distribution.")


def statement(conformity: Conformity, certificate: Certificate, _: Language) -> Iterator[str]:
    """Its first sentence is the verdict."""
    name, rule = specification_name(conformity, _), conformity.rule
    if rule and conformity.verdict:
        yield _(_STATEMENTS[conformity.verdict], name=name)
        yield f"{_worded(_EXPLANATIONS, rule, _)} {_(_SET_BY[rule.set_by])}"
    else:
        yield _("The results were compared with {name}. No verdict was asked for.", name=name)
    yield _("This applies to the requirements listed, and to the calibrated points only.")
    assessed = [n for one in conformity.findings for n in one.decisions if n is not None]
    points = certificate.measured.points
    if left := [str(n + 1) for n in range(len(points)) if n not in assessed]:
        yield _("No requirement applies to these points: {numbers}.", numbers=", ".join(left))
    if certificate.is_accredited and any(points[n].uncertainty.cmc is None for n in assessed):
        yield _("It rests in part on results that are not accredited, marked *.")
    if conformity.probability is not None:
        text = N_("The least probability of conformity P at any point is {p} %.")
        yield f"{_(text, p=likelihood(conformity.probability, _))} {_assumption(certificate, _)}"


def opinions(certificate: Certificate, _: Language) -> Iterator[str]:
    probability = certificate.order.request.attainable
    if certificate.attainable is not None and probability:
        unit = _.unit(certificate.measured.method.unit.symbol)
        found = _(
            "At every calibrated point, the error lies within ±{limit} with a probability of at "
            "least {p}. This tolerance does not include the instrument's instability, so it is no "
            "limit for its later use.",
            limit=with_unit(_.figure(plain(certificate.attainable)), unit),
            p=_.figure(percent(probability)),
        )
        yield f"{found} {_assumption(certificate, _)}"
    yield from filter(None, [certificate.order.opinions])
