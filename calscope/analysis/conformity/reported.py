"""A calibration's results as a certificate reports them, under the guard of the approved scope."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from calscope.analysis.arrays import floats
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.labels import Labels, in_order
from calscope.analysis.conformity.distribution import ResultDistribution
from calscope.analysis.derived.results import PointBudgets, ResultValues
from calscope.analysis.method import Method
from calscope.analysis.rounding import Direction, exact, round_uncertainty, round_up, to_place
from calscope.analysis.statements.statement import Statement
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.units import convert, parse_unit, unit_or_scale
from calscope.errors import CalscopeError

# What a method's model gives.
ERROR = "error"
CORRECTION = "correction"
OTHER = "result"


@dataclass(frozen=True, kw_only=True)
class ReportedUncertainty:
    """An expanded uncertainty as it is printed."""

    U: Decimal
    cmc: Decimal | None
    """The approved CMC, in the same unit; None outside the scope."""
    is_raised: bool
    """Whether U was below the CMC, and has been raised to it."""

    @property
    def is_in_scope(self) -> bool:
        return self.cmc is not None


@dataclass(frozen=True, kw_only=True)
class ReportedPoint:
    """The result at one point of a calibration."""

    at: float
    """Its nominal value, or else its reference. The scope is looked up there."""
    reference: float
    true_value: float
    """The reference with the model's corrections."""
    reading: float
    """The mean of its readings."""
    readings: int
    """How many there are."""
    direction: str
    labels: Labels
    parameter: float | None
    value: Decimal
    """The result, rounded to the place of U."""
    unrounded: float
    uncertainty: ReportedUncertainty
    k: float
    probability: float
    """The coverage probability of U."""
    distribution: ResultDistribution
    """It is widened in proportion, where U was raised."""


@dataclass(frozen=True, kw_only=True)
class CalibrationResults:
    """All of a calibration that a certificate reports, or that a requirement can be about."""

    method: Method
    calibration: Calibration
    kind: str
    """What the model gives: `ERROR`, `CORRECTION` or `OTHER`."""
    points: list[ReportedPoint]
    resolutions: list[float]
    """The resolution at each point, in the readings' unit; 0 if it is not known."""
    accuracy_classes: Mapping[str, float | None]
    """The accuracy class of each standard that the method uses."""
    budgets: PointBudgets
    """Their u and U are raised where the CMC raises U."""
    declared: list[ResultValues]

    def declared_as(self, name: str) -> ResultValues | None:
        """Find a declared result by its name, in any letter case."""
        matching = [each for each in self.declared if each.result.name.casefold() == name]
        return matching[0] if matching else None

    def sign_to_error(self) -> int:
        """Give the sign that turns a result into an error of indication."""
        if self.kind == OTHER:
            raise CalscopeError(
                "the method's model gives neither the error of indication nor the correction",
                'Set limits on what it gives, with characteristic = "result".',
            )
        return 1 if self.kind == ERROR else -1

    def reference_value(self, point: ReportedPoint) -> float:
        """Give a point's reference value: the true one beside an error or a correction."""
        return point.reference if self.kind == OTHER else point.true_value


@dataclass(frozen=True, kw_only=True)
class ScopeGuard:
    """What keeps a reported U from being less than the approved CMC of its method.

    The method's units may have changed since the approval.
    """

    method: Method
    statement: Statement | None
    """None if the method is not in the approved scope."""
    rounding: Direction

    def report(
        self, expanded: float, *, at: float, reference: float, parameter: float | None
    ) -> ReportedUncertainty:
        """Round U, and raise it to the CMC if it is less.

        The CMC is held against U after its rounding, which may have been downwards.
        """
        rounded = round_uncertainty(expanded, self.rounding)
        cmc = self._cmc(at=at, reference=reference, parameter=parameter)
        if cmc is not None and rounded < cmc:
            return ReportedUncertainty(U=round_up(cmc), cmc=cmc, is_raised=True)
        return ReportedUncertainty(U=rounded, cmc=cmc, is_raised=False)

    def _cmc(self, *, at: float, reference: float, parameter: float | None) -> Decimal | None:
        """Give the CMC in the method's unit, or None outside the scope.

        `at` chooses the statement's row. In it the larger CMC counts, of those at `at` and at the
        reference.
        """
        statement = self.statement
        if statement is None:
            return None
        method_unit = self.method.unit
        stated_unit = unit_or_scale(statement.unit)
        stated_cmc_unit = unit_or_scale(statement.uncertainty_unit)
        try:
            stated_at = exact(convert(at, method_unit, stated_unit))
            stated_reference = exact(convert(reference, method_unit, stated_unit))
            if statement.parameter:
                bands = self.method.bands
                if not bands or parameter is None:
                    return None
                parameter = convert(parameter, bands.unit, parse_unit(statement.parameter.unit))
        except CalscopeError:
            # The statement is of another kind of quantity than the method now measures.
            return None

        row = statement.row_at(stated_at, parameter)
        if row is None:
            return None
        reference_in_row = min(max(stated_reference, row.low), row.high)
        stated_cmc = float(max(row.at(stated_at), row.at(reference_in_row)))
        if statement.is_relative:
            stated_size = float(max(abs(stated_at), abs(stated_reference)))
            size = convert(stated_size, stated_unit, method_unit, difference=True)
            return exact(stated_cmc * stated_cmc_unit.scale * size)
        return exact(convert(stated_cmc, stated_cmc_unit, method_unit, difference=True))


def kind_of_result(budget: Budget) -> str:
    """Tell whether the model gives the error of indication, its opposite, or something else.

    An error rises with the reading and falls with the reference, one for one. The method may
    also say what it gives.
    """
    linear = budget.linear
    if linear.method.result_kind:
        return OTHER if linear.method.result_kind == "value" else linear.method.result_kind
    by_reference = np.asarray(linear.by_reference)
    # A sensor's reading is in another unit, so only the reference can tell.
    by_reading = -by_reference if linear.method.model.is_sensor else linear.terms[0].sensitivity
    slopes = [by_reading, -by_reference]
    if np.allclose(slopes, 1, rtol=0, atol=0.1):
        return ERROR
    if np.allclose(slopes, -1, rtol=0, atol=0.1):
        return CORRECTION
    return OTHER


def budgets_as_reported(budget: Budget, points: list[ReportedPoint]) -> PointBudgets:
    """A result such as U over the value must not be better than the scope allows."""
    budgets = PointBudgets.of(budget, slice(None))
    is_raised = [point.uncertainty.is_raised for point in points]
    raised = floats([float(point.uncertainty.U) for point in points])
    return replace(
        budgets,
        U=np.where(is_raised, raised, budgets.U),
        u=np.where(is_raised, raised / floats([point.k for point in points]), budgets.u),
    )


def reported_points(
    *,
    calibration: Calibration,
    budget: Budget,
    true_values: list[float],
    distributions: list[ResultDistribution],
    guard: ScopeGuard,
) -> list[ReportedPoint]:
    """Give the result at each point, with its U rounded and held to the CMC."""
    references = calibration.point_reference
    bands = guard.method.bands
    parameters = bands.values(calibration.supplied, references.size).tolist() if bands else None

    points = []
    for index, at in enumerate(calibration.set_points.tolist()):
        reference = float(references[index])
        parameter = parameters[index] if parameters else None
        expanded = float(budget.U[index])
        k = float(budget.k[index]) if expanded else 2.0
        uncertainty = guard.report(expanded, at=at, reference=reference, parameter=parameter)
        distribution = distributions[index]
        if uncertainty.is_raised:
            raised = float(uncertainty.U)
            if expanded:
                distribution = distribution.scaled(raised / expanded)
            else:
                distribution = ResultDistribution(u=raised / k)
        points.append(
            ReportedPoint(
                at=at,
                reference=reference,
                true_value=true_values[index],
                reading=float(calibration.type_a.mean[index]),
                readings=int(calibration.counts[index]),
                direction=calibration.directions[index],
                labels=in_order(calibration.labels_at(index)),
                parameter=parameter,
                value=to_place(budget.value[index], uncertainty.U),
                unrounded=float(budget.value[index]),
                uncertainty=uncertainty,
                k=k,
                probability=float(budget.probability[index]),
                distribution=distribution,
            )
        )
    return points
