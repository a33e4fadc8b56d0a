"""A budget's tables and sentences, worded once for the terminal and the PDF."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.method import Method
from calscope.analysis.rounding import Direction, beside, brief, percent, share, with_unit
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.comparison import Candidate, Comparison
from calscope.analysis.uncertainty.correlation import Group
from calscope.analysis.uncertainty.linearisation import Points
from calscope.analysis.uncertainty.operators import Anova
from calscope.notices import Notice
from calscope.reports.toolkit.text_table import TextTable, headed


@dataclass(frozen=True)
class BudgetSheet:
    """A budget, with all that its printed form shows beside it."""

    method: Method
    points: Points
    budget: Budget
    comparisons: list[Comparison]
    """One for each point, or none."""
    calibration: Calibration | None
    warnings: list[Notice]
    """The warnings about the readings file. The budget holds its own."""

    def anova(self, point: int) -> Anova | None:
        """Return the analysis of the operators at a point, if there is one."""
        return self.calibration.anova_at(point) if self.calibration else None


def point_title(sheet: BudgetSheet, point: int) -> str:
    """Name a point, such as 'At 50 mm, up'; empty for a budget that has no reference."""
    reference = sheet.budget.reference[point]
    if math.isnan(reference):
        return ""
    title = f"At {with_unit(brief(reference, 12), sheet.budget.unit.symbol)}"
    if sheet.calibration and sheet.calibration.directions[point]:
        title += f", {sheet.calibration.directions[point]}"
    return title


def budget_table(budget: Budget, point: int) -> TextTable:
    """Lay out the budget at a point, with a row for each input."""
    headers = (
        "Input",
        "Distribution",
        "Unit",
        "Value",
        "u",
        "ν",
        "Kurtosis",
        "Sensitivity",
        headed("Contribution", budget.unit.symbol),
        "Share",
    )
    rows = [
        [
            term.name,
            term.distribution.name,
            term.unit.symbol,
            brief(term.value[point], 10),
            brief(term.u[point]),
            brief(term.dof[point], 3),
            brief(term.kurtosis[point], 3),
            brief(term.sensitivity[point]),
            brief(term.contribution[point]),
            share(term.share[point]),
        ]
        for term in budget.terms
    ]
    if budget.second_order.is_applied:
        empty_cells = [""] * (len(headers) - 3)
        contribution = brief(budget.second_order_contribution(point))
        its_share = share(budget.second_order_share(point))
        rows.append(["second order", *empty_cells, contribution, its_share])
    return TextTable(headers, rows, text_columns=3)


def summary(sheet: BudgetSheet, point: int) -> Iterator[str]:
    """Give the lines under the table: from u to U, and then what else went into them."""
    budget = sheet.budget
    method = sheet.method
    yield _from_u_to_expanded(budget, point)
    for group in method.groups:
        coefficients = _coefficients(group)
        if coefficients:
            yield f"Correlated: {', '.join(coefficients)}. The shares include the covariances."
    for standard in method.standards.values():
        yield describe_standard(standard)

    anova = sheet.anova(point)
    if anova and sheet.calibration:
        verdict = operators_verdict(anova.f, anova.p, sheet.calibration.operators_differ)
        pooled = with_unit(brief(anova.pooled_deviation), method.model.reading_unit.symbol)
        yield f"{verdict} Pooled repeatability: {pooled}."

    if budget.trials[point]:
        yield (
            f"The {method.coverage.interval} interval of {_in_thousands(budget.trials[point])} "
            f"trials is {budget.interval_statement(point)}. The table is first-order."
        )
    elif budget.second_order.shift[point] or budget.second_order.variance[point]:
        yield _second_order_line(budget, point)


def _from_u_to_expanded(budget: Budget, point: int) -> str:
    unit = budget.unit.symbol
    figures = [f"u = {with_unit(brief(budget.u[point]), unit)}"]
    if not budget.trials[point]:
        figures.append(f"ν = {brief(budget.dof[point])}")
    figures.append(f"kurtosis = {brief(budget.kurtosis[point])}")
    figures.append(f"k = {brief(budget.k[point])} ({budget.coverage[point]})")
    figures.append(f"U = {with_unit(brief(budget.U[point]), unit)}")
    return ", ".join(figures)


def _coefficients(group: Group) -> list[str]:
    """Write each of a group's correlation coefficients that is not zero."""
    return [
        f"r({group.names[i]}, {group.names[j]}) = {brief(group.matrix[i, j], 3)}"
        for i, j in combinations(range(len(group.names)), 2)
        if group.matrix[i, j]
    ]


def describe_standard(standard: StandardInUse) -> str:
    """Say which certificate a standard is used with, and how long that is valid."""
    certificate = standard.certificate
    if certificate.calibration is None:
        source = f"certificate {certificate.number} of {certificate.issuer}"
    else:
        source = f"in-house calibration {certificate.calibration}"
    dates = f"{certificate.date}, valid until {certificate.valid_until}"
    return f"Standard {standard.id}: {source}, {dates}."


def _in_thousands(count: int) -> str:
    return f"{count:,}".replace(",", "\xa0")


def operators_verdict(f: float, p: float, differ: bool) -> str:
    """Say whether the operators differ, with F and p of one point's ANOVA."""
    anova = f"ANOVA here: F = {brief(f)}, p = {brief(p, 3)}"
    if differ:
        return f"The operators differ ({anova}), so this is in the budget."
    return (
        f"The operators do not differ significantly ({anova}), "
        "so their readings count as one sample."
    )


def _second_order_line(budget: Budget, point: int) -> str:
    terms = budget.second_order
    unit = budget.unit.symbol
    verdict = "Negligible" if terms.is_negligible[point] else "Not negligible"
    if terms.is_applied:
        verdict += "; applied"
    return (
        f"Second order: shift {with_unit(brief(terms.shift[point], 3), unit)} "
        f"(limit {brief(terms.shift_limit[point], 3)}), "
        f"variance {with_unit(brief(terms.variance[point], 3), _squared(unit))} "
        f"(limit {brief(terms.variance_limit[point], 3)}). {verdict}."
    )


def _squared(unit: str) -> str:
    if not unit:
        return ""
    return f"{unit}²" if unit.isalpha() else f"({unit})²"


def result_line(budget: Budget, point: int, rounding: Direction) -> str:
    """State the rounded result, with its coverage factor and probability."""
    if budget.coverage[point] == "fixed":
        probability = f"about {percent(budget.probability[point], 3)}"
    else:
        probability = percent(budget.probability[point])
    statement = budget.statement(point, rounding)
    k = brief(budget.k[point], 3)
    return f"Result: {statement}, k = {k}, coverage probability {probability}"


def comparison_table(comparison: Comparison, unit: str) -> TextTable:
    """Lay out the coverage methods side by side, with a row for each."""
    headers = ("Coverage", "Verdict", "u", "k", headed("U", unit), "From", "To", "Covers", "Off by")
    rows = [_comparison_row(comparison, candidate) for candidate in comparison.methods]
    return TextTable(headers, rows, text_columns=2)


def _comparison_row(comparison: Comparison, candidate: Candidate) -> list[str]:
    reference = comparison.of_monte_carlo
    name = candidate.coverage
    if name == comparison.chosen:
        name += " (chosen)"
    return [
        name,
        comparison.verdict_on(candidate).value,
        brief(candidate.u),
        brief(candidate.k),
        brief(candidate.U),
        beside(candidate.low, reference.u),
        beside(candidate.high, reference.u),
        share(candidate.covers),
        "" if candidate is reference else brief(candidate.off_by, 2),
    ]


def comparison_notes(comparison: Comparison, unit: str) -> Iterator[str]:
    """Give the lines under the comparison's table, which end in the verdict."""
    for name, refusal in comparison.refusals.items():
        yield f"The {name} method does not apply: {refusal.cause}."
    digits = "1 digit" if comparison.digits == 1 else f"{comparison.digits} digits"
    yield (
        f"JCGM 101, clause 8: an interval is adequate if both ends lie within δ = "
        f"{with_unit(brief(comparison.tolerance), unit)} ({digits} of u) of those from "
        f"{_in_thousands(comparison.trials)} Monte Carlo trials."
    )
    if not comparison.stable:
        yield "The trials are not stable to δ/5, so a verdict near the limit may be chance."
    yield _verdict_on_chosen(comparison)


def _verdict_on_chosen(comparison: Comparison) -> str:
    chosen = comparison.of_chosen
    if chosen is comparison.of_monte_carlo:
        return "Verdict: the method uses Monte Carlo itself."
    if chosen.adequate:
        return f"Verdict: the {chosen.coverage} method is adequate."
    covers = f"It covers {share(chosen.covers)} for {percent(comparison.probability)}"
    if comparison.covers_enough(chosen):
        covers += ", so it errs on the safe side"
    # The first of the methods is the fixed k, which is never suggested.
    adequate = [candidate.coverage for candidate in comparison.methods[1:] if candidate.adequate]
    return (
        f"Verdict: the {chosen.coverage} method is not adequate. {covers}. "
        f"Adequate here: {', '.join(adequate)}."
    )
