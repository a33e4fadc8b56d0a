"""A budget's tables and sentences, worded once for the terminal and the PDF."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.labels import Labels, describe_labels, in_order
from calscope.analysis.derived.definition import DeclaredResult
from calscope.analysis.derived.results import ResultValues
from calscope.analysis.method import Method
from calscope.analysis.rounding import Direction, beside, brief, percent, share, with_unit
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.comparison import Candidate, Comparison
from calscope.analysis.uncertainty.correlation import Group
from calscope.analysis.uncertainty.linearisation import Points
from calscope.analysis.uncertainty.operators import Anova
from calscope.notices import Notice
from calscope.reports.budgets import budget_lines
from calscope.reports.budgets.budget_lines import figure, in_unit, unit_of_uncertainty
from calscope.reports.toolkit.language import language_of
from calscope.reports.toolkit.text_table import TextTable, headed


@dataclass(frozen=True)
class BudgetSheet:
    """A budget, with all that its printed form shows beside it."""

    method: Method
    points: Points
    budget: Budget
    comparisons: list[Comparison]
    """One for each point, or none."""
    calibrations: list[Calibration]
    """Those whose points it has, one after another; none if it is of no readings."""
    results: list[list[ResultValues]]
    """For each of them, the results that the method declares."""
    warnings: list[Notice]
    """The warnings about the readings file. The budget holds its own."""

    def _place_of(self, point: int) -> tuple[int, int] | None:
        """Give the index of a point's calibration, and its own index in that."""
        for index, calibration in enumerate(self.calibrations):
            if point < calibration.counts.size:
                return index, point
            point -= calibration.counts.size
        return None

    def anova(self, point: int) -> Anova | None:
        """Return the analysis of the operators at a point, if there is one."""
        place = self._place_of(point)
        return self.calibrations[place[0]].anova_at(place[1]) if place else None

    def operators_differ(self, point: int) -> bool:
        place = self._place_of(point)
        return place is not None and self.calibrations[place[0]].operators_differ

    def labels(self, point: int) -> Labels:
        place = self._place_of(point)
        return in_order(self.calibrations[place[0]].labels_at(place[1])) if place else {}

    def direction(self, point: int) -> str:
        place = self._place_of(point)
        return self.calibrations[place[0]].direction_at(place[1]) if place else ""

    def results_at(self, point: int) -> list[tuple[DeclaredResult, float | None]]:
        place = self._place_of(point)
        if place is None:
            return []
        return [(each.result, each.at(place[1])) for each in self.results[place[0]]]


def point_title(sheet: BudgetSheet, point: int) -> str:
    """Name a point, such as 'At 50 mm, as found, up'; empty for a budget without a reference."""
    reference = sheet.budget.reference[point]
    if math.isnan(reference):
        return ""
    title = f"At {with_unit(figure(reference, 12), sheet.budget.unit.symbol)}"
    bands = sheet.method.bands
    if bands and sheet.calibrations:
        parameter = bands.values(sheet.points.supplied, sheet.budget.reference.size)[point]
        title += f", {with_unit(figure(parameter, 12), bands.unit.symbol)}"
    if labels := describe_labels(sheet.labels(point), sheet.direction(point)):
        title += f", {labels}"
    return title


def budget_table(budget: Budget, point: int) -> TextTable:
    """Lay out the budget at a point in English."""
    return budget_lines.budget_table(budget, point, language_of("en"))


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
    if anova:
        verdict = operators_verdict(anova.f, anova.p, sheet.operators_differ(point))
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
    unit = unit_of_uncertainty(budget, point)

    def in_its_unit(uncertainty: float) -> str:
        return with_unit(figure(in_unit(uncertainty, budget.unit, unit)), unit.symbol)

    figures = [f"u = {in_its_unit(budget.u[point])}"]
    if not budget.trials[point]:
        figures.append(f"ν = {brief(budget.dof[point])}")
    figures.append(f"kurtosis = {brief(budget.kurtosis[point])}")
    figures.append(f"k = {brief(budget.k[point])} ({budget.coverage[point]})")
    figures.append(f"U = {in_its_unit(budget.U[point])}")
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


def declared_lines(sheet: BudgetSheet, point: int) -> Iterator[str]:
    """Give the results that the method declares."""
    for result, value in sheet.results_at(point):
        if value is not None:
            yield f"{result.wording.label}: {with_unit(figure(value, 7), result.unit.symbol)}"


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
