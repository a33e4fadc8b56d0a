"""The results that a method declares, at the points of an evaluated calibration."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, ratio
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.derived.definition import RESULT, DeclaredResult, Derivation
from calscope.analysis.derived.evaluation import Evaluator, NotOnTheSheet, Values
from calscope.analysis.dimensions import Kind, as_difference, describe
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.model import REFERENCE
from calscope.analysis.units import PLAIN, Unit
from calscope.errors import CalscopeError, quote
from calscope.notices import Notice, NoticeKind

RESULT_LEFT_OUT = NoticeKind("result-left-out", "The result {label} is left out, as {cause}.")


@dataclass(frozen=True, kw_only=True)
class ResultValues:
    """A declared result at each point, in its own unit. It is NaN where it has no value."""

    result: DeclaredResult
    values: Array
    is_one_value: bool
    """Whether it belongs to the whole calibration, and so is the same at every point."""
    is_level: bool
    """Whether it is a temperature, and not a difference of temperatures."""

    def at(self, point: int) -> float | None:
        value = float(self.values[point])
        return value if np.isfinite(value) else None


@dataclass(frozen=True, kw_only=True)
class PointBudgets:
    """What the budgets of a calibration's points give a declared result, in the method's unit."""

    result: Array
    u: Array
    U: Array
    estimates: Mapping[str, Array]
    """Those of the inputs that have a standard, in the model's own scale."""

    @classmethod
    def of(cls, budget: Budget, where: slice) -> "PointBudgets":
        model = budget.linear.method.model
        return cls(
            result=budget.value[where],
            u=budget.u[where],
            U=budget.U[where],
            estimates={
                term.name: term.value[where] * model.scale(term.unit)
                for term in budget.linear.terms
                if term.name in budget.linear.lookups
            },
        )


class ResultEvaluator:
    """Works out expressions in which `result`, `u` and `U` are those of each point's budget."""

    def __init__(
        self,
        method: Method,
        calibration: Calibration,
        budgets: PointBudgets,
        further: Mapping[str, tuple[Array, Kind]] | None = None,
    ) -> None:
        """`further` gives more names a value at each point, in the method's unit."""
        assert calibration.sheet is not None, "it was made from a record"
        model = method.model
        self.method = method
        self.sheet = calibration.sheet
        self.points = calibration.record_points
        difference = as_difference(model.kinds[REFERENCE])
        in_method_unit = {
            RESULT: (budgets.result, model.kind if model.kind.dimension else difference),
            "u": (budgets.u, difference),
            "U": (budgets.U, difference),
            **(further or {}),
        }
        blank = Evaluator(method, self.sheet)
        estimates = {
            name: blank.at_points(values, self.points, model.kinds[name])
            for name, values in budgets.estimates.items()
        }
        of_results = {
            name: blank.at_points(values * model.scale(model.unit), self.points, kind)
            for name, (values, kind) in in_method_unit.items()
        }
        self.evaluator = Evaluator(method, self.sheet, estimates, of_results)

    def at_points(self, derivation: Derivation, unit: Unit) -> tuple[Array, Values]:
        """Give the value at each point in that unit, and the values that it comes from.

        An expression without an aggregate gives the mean of the point's rows that have a value.
        """
        values = self.evaluator.derive(derivation)
        if self.method.model.has_units and values.kind.dimension not in (None, unit.dimension):
            raise CalscopeError(
                f"it is {describe(values.kind.dimension)}, and its unit is "
                f"{unit.symbol or 'not given'}",
                "Correct its unit.",
                derivation.place,
            )
        if not self.method.model.has_units:
            self._require_no_conversion(derivation, unit)
        with np.errstate(all="ignore"):
            numbers = self.evaluator.in_unit(values, unit, is_level=True)
            sums = np.bincount(self.sheet.point, np.where(values.is_missing, 0, numbers))
            means = ratio(sums, np.bincount(self.sheet.point, ~values.is_missing), np.nan)
        return means[self.points], values

    def _require_no_conversion(self, derivation: Derivation, unit: Unit) -> None:
        """A model without units takes a column's numbers as written: 45 % would give 4500 %."""
        reading_unit = self.method.model.reading_unit
        for name, given in self.evaluator.units_of_columns(derivation.expression).items():
            is_of_its_kind = PLAIN not in (given, unit) and given.dimension == unit.dimension
            is_converted = bool(given.dimension) and given.dimension == reading_unit.dimension
            if is_of_its_kind and not is_converted and (given != unit or unit.is_ratio):
                raise CalscopeError(
                    f"{name} is in {given.symbol}, and the method has no unit for it",
                    "Write the method's constants and inputs with their units.",
                    derivation.place,
                )


def declared_results(
    method: Method, calibration: Calibration, budgets: PointBudgets
) -> tuple[list[ResultValues], list[Notice]]:
    """Work out the method's results. One that the sheet has no rows for is left out, and named."""
    if not method.results or calibration.sheet is None:
        return [], []
    evaluator = ResultEvaluator(method, calibration, budgets)
    results = []
    warnings = []
    for result in method.results:
        try:
            at_points, values = evaluator.at_points(result.derivation, result.unit)
        except NotOnTheSheet as error:
            warnings.append(RESULT_LEFT_OUT(label=quote(result.wording.label), cause=error.cause))
        else:
            results.append(
                ResultValues(
                    result=result,
                    values=at_points,
                    is_one_value=values.is_one_value,
                    is_level=bool(values.kind.scale),
                )
            )
    return results, warnings
