"""The answers of `calscope decide`."""

from decimal import Decimal
from pathlib import Path
from typing import Self

from calscope.analysis.conformity.decision import Decision
from calscope.notices import texts_of
from calscope.reports.toolkit.json_text import JsonModel, Number


class ConformityDecision(JsonModel):
    """Whether one result conforms."""

    value: Number
    """The error or the value that was judged."""
    verdict: str
    """The verdict by the decision rule."""
    probability_of_conformity: Number
    """The probability that the true value lies within the tolerance limits."""
    limits: tuple[Number, Number]
    """The tolerance limits. A missing one is null."""
    acceptance_limits: tuple[Number, Number] | None
    """Between which a result passes; null if none does."""
    guard_band: Number
    """How far the acceptance limits lie inside the tolerance limits."""
    test_uncertainty_ratio: Number
    """Half the tolerance interval over U; null for one limit alone."""
    u: Number
    """The standard uncertainty."""
    unit: str
    """The unit of the value, the limits and u."""
    distribution: str
    """normal, or budget where a method's own distribution was used."""
    plot: Path | None
    """The plot, if one was written."""
    warnings: list[str]
    """Those about the decision."""

    @classmethod
    def of(cls, decision: Decision, plot: Path | None) -> Self:
        return cls(
            value=decision.value,
            verdict=decision.verdict,
            probability_of_conformity=decision.probability_of_conformity,
            limits=decision.limits,
            acceptance_limits=decision.acceptance_limits,
            guard_band=decision.guard_band,
            test_uncertainty_ratio=decision.test_uncertainty_ratio,
            u=decision.distribution.u,
            unit=decision.unit,
            distribution="budget" if decision.distribution.shape else "normal",
            plot=plot,
            warnings=texts_of(decision.notices),
        )


class AttainableTolerance(JsonModel):
    """The least tolerance that some results meet."""

    attainable_tolerance: Number
    """The least T for which each error lies within ±T, rounded up to the resolution."""
    unit: str
    """Its unit."""
    probability: float
    """The probability with which each does."""

    @classmethod
    def of(cls, tolerance: Decimal, unit: str, probability: float) -> Self:
        return cls(attainable_tolerance=float(tolerance), unit=unit, probability=probability)
