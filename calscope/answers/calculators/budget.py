"""The answer of `calscope budget`. A budget's point is also part of `calscope scope explain`."""

from pathlib import Path
from typing import Self

from calscope.analysis.rounding import Direction
from calscope.analysis.uncertainty.budget import Budget, Term
from calscope.analysis.uncertainty.comparison import Candidate, Comparison
from calscope.analysis.uncertainty.second_order import SecondOrder
from calscope.notices import texts_of
from calscope.reports.budgets.budget_lines import describe_term, quotation_of
from calscope.reports.budgets.budget_text import BudgetSheet
from calscope.reports.calibrations.results_json import ResultHeading
from calscope.reports.standards.standard_json import UsedStandard
from calscope.reports.toolkit.json_text import JsonModel, Number
from calscope.reports.toolkit.language import language_of


class Contribution(JsonModel):
    """One line of a budget."""

    name: str
    """The input quantity."""
    unit: str
    """The unit of its value and its u."""
    distribution: str
    """The name of its distribution."""
    value: Number
    """Its estimate."""
    u: Number
    """Its standard uncertainty, as the coverage method counts it."""
    dof: Number
    """Its degrees of freedom; null if they are infinite."""
    kurtosis: Number
    """Its excess kurtosis; null if that is infinite."""
    sensitivity: Number
    """Its sensitivity coefficient."""
    contribution: Number
    """Its contribution to the result's u, in the result's unit."""
    share: Number
    """Its share of the variance. Correlation can make it negative; all add up to one."""
    description: str
    """What a table calls it."""
    source: str
    """Where its uncertainty is taken from."""
    type: str
    """A or B: how that was evaluated."""
    limit: Number
    """Its uncertainty as it was quoted: a half-width, an expanded uncertainty, or s."""
    divisor: Number
    """That over u."""

    @classmethod
    def of(cls, budget: Budget, term: Term, point: int) -> Self:
        english = language_of("en")
        quotation = quotation_of(budget, term, point, english)
        return cls(
            name=term.name,
            unit=term.unit.symbol,
            distribution=term.distribution.name,
            value=term.value[point],
            u=term.u[point],
            dof=term.dof[point],
            kurtosis=term.kurtosis[point],
            sensitivity=term.sensitivity[point],
            contribution=term.contribution[point],
            share=term.share[point],
            description=describe_term(budget.linear.method, term.name, english),
            source=quotation.source,
            type=quotation.evaluation_type,
            limit=quotation.limit,
            divisor=quotation.divisor,
        )


class SecondOrderTest(JsonModel):
    """The second-order terms of the model. A figure is null where a derivative is undefined."""

    shift: Number
    """By how much they shift the mean."""
    variance: Number
    """The variance that they add."""
    shift_limit: Number
    """The shift is negligible below this."""
    variance_limit: Number
    """The variance is negligible below this."""
    negligible: bool
    """Whether both are."""
    applied: bool
    """Whether the budget includes them."""

    @classmethod
    def of(cls, second_order: SecondOrder, point: int) -> Self:
        return cls(
            shift=second_order.shift[point],
            variance=second_order.variance[point],
            shift_limit=second_order.shift_limit[point],
            variance_limit=second_order.variance_limit[point],
            negligible=bool(second_order.is_negligible[point]),
            applied=second_order.is_applied,
        )


class OperatorsAnova(JsonModel):
    """The analysis of variance between operators."""

    F: Number
    """The ratio of the two mean squares."""
    p: Number
    """The probability of so large a ratio if the operators do not differ."""
    pooled_sd: Number
    """The standard deviation within operators."""
    significant: bool
    """Whether the operators differ, judged over the whole calibration."""

    @classmethod
    def of(cls, sheet: BudgetSheet, point: int) -> Self | None:
        """None unless several operators read the point."""
        anova = sheet.anova(point)
        if anova is None:
            return None
        return cls(
            F=anova.f,
            p=anova.p,
            pooled_sd=anova.within**0.5,
            significant=sheet.operators_differ(point),
        )


class ComparedCoverage(JsonModel):
    """One coverage method, held against Monte Carlo."""

    coverage: str
    """Its name."""
    value: Number
    """The result by it."""
    u: Number
    """The standard uncertainty by it."""
    k: Number
    """Its coverage factor."""
    U: Number
    """Its expanded uncertainty."""
    covers: Number
    """The share of the trials inside its interval."""
    d_low: Number
    """How far its lower end lies from that of the Monte Carlo interval."""
    d_high: Number
    """The same for its upper end."""
    adequate: bool
    """Whether both lie within the tolerance."""
    interval: tuple[Number, Number]
    """Its coverage interval."""

    @classmethod
    def of(cls, candidate: Candidate) -> Self:
        return cls(
            coverage=candidate.coverage,
            value=candidate.value,
            u=candidate.u,
            k=candidate.k,
            U=candidate.U,
            covers=candidate.covers,
            d_low=candidate.d_low,
            d_high=candidate.d_high,
            adequate=candidate.adequate,
            interval=(candidate.low, candidate.high),
        )


class CoverageComparison(JsonModel):
    """Every coverage method at one point, held against Monte Carlo."""

    adequate: bool
    """Whether the method's own is adequate."""
    tolerance: Number
    """δ: half a unit in the last significant digit of u that is judged by."""
    trials: int
    """The number of Monte Carlo trials."""
    stable: bool
    """Whether their results had settled."""
    inapplicable: dict[str, str]
    """The coverage methods that give no result here, and why."""
    methods: list[ComparedCoverage]
    """Those that give one."""

    @classmethod
    def of(cls, comparison: Comparison) -> Self:
        return cls(
            adequate=comparison.adequate,
            tolerance=comparison.tolerance,
            trials=comparison.trials,
            stable=comparison.stable,
            inapplicable={name: str(why) for name, why in comparison.inapplicable.items()},
            methods=[ComparedCoverage.of(candidate) for candidate in comparison.methods],
        )


class BudgetPoint(JsonModel):
    """The uncertainty budget at one reference value."""

    reference: Number
    """The reference value; null if the model has none."""
    value: Number
    """The result; null without the readings that it takes."""
    u: Number
    """The combined standard uncertainty."""
    dof: Number
    """The effective degrees of freedom; null if they are infinite."""
    kurtosis: Number
    """The result's excess kurtosis; null if that is infinite."""
    k: Number
    """The coverage factor."""
    U: Number
    """The expanded uncertainty, not rounded."""
    probability: Number
    """The coverage probability; for a fixed k, what that k attains."""
    interval: tuple[Number, Number]
    """The coverage interval. Only Monte Carlo can make it other than value ± U."""
    coverage: str
    """The coverage method that was used."""
    trials: int | None
    """The number of Monte Carlo trials, if there were any."""
    statement: str
    """The result as it is reported."""
    contributions: list[Contribution]
    """The lines of the budget."""
    second_order: SecondOrderTest
    """Whether the model is linear enough."""
    operators: OperatorsAnova | None
    """Null unless several operators read the point."""
    comparison: CoverageComparison | None
    """Null unless it was asked for."""
    warnings: list[str]
    """Those about this point."""
    direction: str
    """up, down, cw, ccw or empty."""
    labels: dict[str, str]
    """Its state, channel, range, piece and test, as far as it has them."""
    results: dict[str, Number]
    """Those that the method declares, by name and each in its own unit."""

    @classmethod
    def of(cls, sheet: BudgetSheet, point: int, rounding: Direction) -> Self:
        budget = sheet.budget
        comparison = None
        if sheet.comparisons:
            comparison = CoverageComparison.of(sheet.comparisons[point])
        return cls(
            reference=budget.reference[point],
            value=budget.value[point],
            u=budget.u[point],
            dof=budget.dof[point],
            kurtosis=budget.kurtosis[point],
            k=budget.k[point],
            U=budget.U[point],
            probability=budget.probability[point],
            interval=(budget.low[point], budget.high[point]),
            coverage=budget.coverage[point],
            trials=int(budget.trials[point]) or None,
            statement=budget.statement(point, rounding),
            contributions=[Contribution.of(budget, term, point) for term in budget.terms],
            second_order=SecondOrderTest.of(budget.second_order, point),
            operators=OperatorsAnova.of(sheet, point),
            comparison=comparison,
            warnings=texts_of(budget.notices(point)),
            direction=sheet.direction(point),
            labels=dict(sheet.labels(point)),
            results={result.name: value for result, value in sheet.results_at(point)},
        )


class EvaluatedBudget(JsonModel):
    """A method's uncertainty budget at each point that was asked for."""

    unit: str
    """The unit of the results."""
    warnings: list[str]
    """Those about the readings file."""
    pdf: Path | None
    """The PDF, if one was written."""
    standards: list[UsedStandard]
    """The standards that the method uses."""
    points: list[BudgetPoint]
    """The budget at each point."""
    declared_results: list[ResultHeading]
    """The label and the unit of each of the points' results."""

    @classmethod
    def of(cls, sheet: BudgetSheet, rounding: Direction, pdf: Path | None) -> Self:
        points = range(sheet.budget.reference.size)
        return cls(
            unit=sheet.budget.unit.symbol,
            warnings=texts_of(sheet.warnings),
            pdf=pdf,
            standards=[UsedStandard.of(standard) for standard in sheet.method.standards.values()],
            points=[BudgetPoint.of(sheet, point, rounding) for point in points],
            declared_results=ResultHeading.all_of(sheet.method),
        )
