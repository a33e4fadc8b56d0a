"""A budget's tables and sentences, worded once for the terminal and the PDF."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from calscope.analysis.calibration import Calibration
from calscope.analysis.method import Method
from calscope.analysis.rounding import Direction, beside, brief, percent, share, with_unit
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.comparison import Candidate, Comparison
from calscope.analysis.uncertainty.linearisation import Points
from calscope.analysis.uncertainty.operators import Anova
from calscope.reports.toolkit.text_table import TextTable, headed


@dataclass(frozen=True)
class BudgetSheet:
    method: Method
    points: Points
    budget: Budget
    comparisons: list[Comparison]
    """One for each point, or none."""
    calibration: Calibration | None
    warnings: list[str]
    """About the readings file."""

    def anova(self, point: int) -> Anova | None:
        return self.calibration.anova_at(point) if self.calibration else None


def point_title(sheet: BudgetSheet, point: int) -> str:
    budget, reference = sheet.budget, sheet.budget.reference[point]
    if math.isnan(reference):
        return ""
    way = sheet.calibration.directions[point] if sheet.calibration else ""
    return f"At {with_unit(brief(reference, 12), budget.unit.symbol)}{way and f', {way}'}"


def budget_table(budget: Budget, point: int) -> TextTable:
    rows = [
        [
            *(term.name, term.distribution.name, term.unit.symbol, brief(term.value[point], 10)),
            *(brief(term.u[point]), brief(term.dof[point], 3), brief(term.kurtosis[point], 3)),
            *(brief(term.sensitivity[point]), brief(term.contribution[point])),
            share(term.share[point]),
        ]
        for term in budget.terms
    ]
    higher = budget.second_order
    if higher.is_applied:
        added = math.sqrt(max(higher.variance[point], 0))
        part = (added / budget.u[point]) ** 2 if added else 0.0
        rows.append(["second order", *[""] * 7, brief(added), share(part)])
    headers = ("Input", "Distribution", "Unit", "Value", "u", "ν", "Kurtosis", "Sensitivity")
    return TextTable((*headers, headed("Contribution", budget.unit.symbol), "Share"), rows, left=3)


def summary(sheet: BudgetSheet, point: int) -> Iterator[str]:
    """From the combined to the expanded uncertainty."""
    budget, unit = sheet.budget, sheet.budget.unit.symbol
    u, expanded = (with_unit(brief(figure[point]), unit) for figure in (budget.u, budget.U))
    dof = "" if budget.trials[point] else f"ν = {brief(budget.dof[point])}, "
    yield (
        f"u = {u}, {dof}kurtosis = {brief(budget.kurtosis[point])}, "
        f"k = {brief(budget.k[point])} ({budget.coverage[point]}), U = {expanded}"
    )
    for group in sheet.method.groups:
        pairs = (
            f"r({one}, {other}) = {brief(group.matrix[i, j], 3)}"
            for i, one in enumerate(group.names)
            for j, other in enumerate(group.names)
            if i < j and group.matrix[i, j]
        )
        if listed := ", ".join(pairs):
            yield f"Correlated: {listed}. The shares include the covariances."
    for standard in sheet.method.standards.values():
        yield describe_standard(standard)
    if anova := sheet.anova(point):
        differ = bool(sheet.calibration and sheet.calibration.operators_differ)
        pooled = with_unit(brief(math.sqrt(anova.within)), sheet.method.model.reading_unit.symbol)
        yield f"{operators_verdict(anova.f, anova.p, differ)} Pooled repeatability: {pooled}."
    if budget.trials[point]:
        yield (
            f"The {sheet.method.coverage.interval} interval of {grouped(budget.trials[point])} "
            f"trials is {budget.interval_statement(point)}. The table is first-order."
        )
    else:
        yield from _on_second_order(budget, point)


def describe_standard(standard: StandardInUse) -> str:
    certificate = standard.certificate
    source = f"certificate {certificate.number} of {certificate.issuer}"
    if certificate.calibration is not None:
        source = f"in-house calibration {certificate.calibration}"
    dates = f"{certificate.date}, valid until {certificate.valid_until}"
    return f"Standard {standard.id}: {source}, {dates}."


def grouped(count: int) -> str:
    return f"{count:,}".replace(",", "\xa0")


def operators_verdict(f: float, p: float, differ: bool) -> str:
    outcome = "so this is in the budget" if differ else "so their readings count as one sample"
    verdict = "differ" if differ else "do not differ significantly"
    return f"The operators {verdict} (ANOVA here: F = {brief(f)}, p = {brief(p, 3)}), {outcome}."


def _on_second_order(budget: Budget, point: int) -> Iterator[str]:
    higher, unit = budget.second_order, budget.unit.symbol
    if not (higher.shift[point] or higher.variance[point]):
        return
    verdict = "Negligible" if higher.is_negligible[point] else "Not negligible"
    square = unit and (f"{unit}²" if unit.isalpha() else f"({unit})²")
    yield (
        f"Second order: shift {with_unit(brief(higher.shift[point], 3), unit)} "
        f"(limit {brief(higher.shift_limit[point], 3)}), "
        f"variance {with_unit(brief(higher.variance[point], 3), square)} "
        f"(limit {brief(higher.variance_limit[point], 3)}). "
        f"{verdict}{'; applied' * higher.is_applied}."
    )


def result_line(budget: Budget, point: int, rounding: Direction) -> str:
    level = percent(budget.probability[point])
    if budget.coverage[point] == "fixed":
        level = f"about {percent(budget.probability[point], 3)}"
    k = brief(budget.k[point], 3)
    return f"Result: {budget.statement(point, rounding)}, k = {k}, coverage probability {level}"


def comparison_table(found: Comparison, unit: str) -> TextTable:
    u = found.methods[-1].u
    rows = [
        [
            one.coverage + " (chosen)" * (one.coverage == found.chosen),
            *(_verdict(found, one), brief(one.u), brief(one.k), brief(one.U)),
            *(beside(one.low, u), beside(one.high, u), share(one.covers)),
            "" if one is found.methods[-1] else brief(max(one.d_low, one.d_high), 2),
        ]
        for one in found.methods
    ]
    headers = ("Coverage", "Verdict", "u", "k", headed("U", unit), "From", "To", "Covers", "Off by")
    return TextTable(headers, rows, left=2)


def _verdict(found: Comparison, one: Candidate) -> str:
    truth = found.methods[-1]
    if one is truth or one.adequate:
        return "reference" if one is truth else "adequate"
    surplus = (one.high - one.low) - (truth.high - truth.low)
    if surplus > found.tolerance and one.covers >= found.probability:
        return "too wide"
    return "too narrow" if surplus < -found.tolerance else "shifted"


def comparison_notes(found: Comparison, unit: str) -> Iterator[str]:
    for name, reason in found.inapplicable.items():
        yield f"The {name} method does not apply: {reason}."
    own, truth = found.of_chosen, found.methods[-1]
    digits = "1 digit" if found.digits == 1 else f"{found.digits} digits"
    yield (
        f"JCGM 101, clause 8: an interval is adequate if both ends lie within δ = "
        f"{with_unit(brief(found.tolerance), unit)} ({digits} of u) of those from "
        f"{grouped(found.trials)} Monte Carlo trials."
    )
    if not found.stable:
        yield "The trials are not stable to δ/5, so a verdict near the limit may be chance."
    if own is truth:
        yield "Verdict: the method uses Monte Carlo itself."
    elif own.adequate:
        yield f"Verdict: the {own.coverage} method is adequate."
    else:
        is_safe = own.covers >= found.probability
        others = [one.coverage for one in found.methods[1:] if one.adequate]
        yield (
            f"Verdict: the {own.coverage} method is not adequate. It covers {share(own.covers)} "
            f"for {percent(found.probability)}{', so it errs on the safe side' * is_safe}. "
            f"Adequate here: {', '.join(others)}."
        )
