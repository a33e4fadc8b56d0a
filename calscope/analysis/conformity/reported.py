"""A calibration's results as a certificate reports them, under the guard of the approved scope."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from calscope.analysis.calibration import Calibration
from calscope.analysis.conformity.spread import Spread
from calscope.analysis.method import Method
from calscope.analysis.rounding import Direction, exact, round_uncertainty, round_up, to_place
from calscope.analysis.statements.statement import Statement
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.units import convert, parse_unit, unit_or_scale
from calscope.errors import CalscopeError

ERROR, CORRECTION, OTHER = "error", "correction", "result"
# A standard of 10.0002 V that is set to 10 V is at the end of a range that ends at 10 V.
_NEAR_NOMINAL = 0.002


@dataclass(frozen=True)
class Reported:
    """An uncertainty as it is printed."""

    U: Decimal
    cmc: Decimal | None
    """In the same unit; None outside the scope."""
    is_raised: bool


@dataclass(frozen=True)
class ReportedPoint:
    at: float
    """Its nominal value, or else its reference."""
    in_scope_at: float
    """Likewise, but the reference unless that is very near the nominal."""
    reference: float
    true_value: float
    """The reference with the model's corrections."""
    reading: float
    direction: str
    parameter: float | None
    value: Decimal
    unrounded: float
    uncertainty: Reported
    k: float
    probability: float
    spread: Spread
    """Widened in proportion, where U was raised."""


@dataclass(frozen=True)
class ScopeGuard:
    """The approved CMC of a method, whose units may since have changed."""

    method: Method
    statement: Statement | None
    rounding: Direction

    def report(self, expanded: float, at: float, true: float, parameter: float | None) -> Reported:
        """The CMC is held against U after its rounding, which may have been downwards."""
        rounded, cmc = round_uncertainty(expanded, self.rounding), self._cmc(at, true, parameter)
        if cmc is not None and rounded < cmc:
            return Reported(round_up(cmc), cmc, is_raised=True)
        return Reported(rounded, cmc, is_raised=False)

    def _cmc(self, at: float, true: float, parameter: float | None) -> Decimal | None:
        statement, unit, bands = self.statement, self.method.unit, self.method.bands
        if statement is None:
            return None
        own, of_u = map(unit_or_scale, (statement.unit, statement.uncertainty_unit))
        try:
            x, beside = (exact(convert(value, unit, own)) for value in (at, true))
            if statement.parameter and bands and parameter is not None:
                parameter = convert(parameter, bands.unit, parse_unit(statement.parameter.unit))
            elif statement.parameter:
                return None
        except CalscopeError:
            return None
        row = statement.row_at(x, parameter)
        if row is None:
            return None
        stated = max(row.at(x), row.at(min(max(beside, row.low), row.high)))
        if statement.is_relative:
            size = convert(float(max(abs(x), abs(beside))), own, unit, difference=True)
            return exact(float(stated) * of_u.scale * size)
        return exact(convert(float(stated), of_u, unit, difference=True))


def kind_of_result(budget: Budget) -> str:
    """Whether the model gives the error of indication, its opposite, or something else."""
    linear = budget.linear
    by_reference = np.asarray(linear.by_reference)
    by_reading = -by_reference if linear.method.model.is_sensor else linear.terms[0].sensitivity
    for kind, sign in ((ERROR, 1), (CORRECTION, -1)):
        if np.allclose([by_reading, -by_reference], sign, rtol=0, atol=0.1):
            return kind
    return OTHER


def reported_points(
    calibration: Calibration,
    budget: Budget,
    true_values: list[float],
    spreads: list[Spread],
    guard: ScopeGuard,
) -> list[ReportedPoint]:
    reference, bands = calibration.point_reference, guard.method.bands
    size = np.abs(np.where(calibration.nominal == 0, np.abs(reference).max() / 10, reference))
    is_near = np.abs(calibration.nominal - reference) <= _NEAR_NOMINAL * size
    places = np.where(is_near, calibration.nominal, reference).tolist()
    parameters = bands.values(calibration.supplied, reference.size).tolist() if bands else None
    found = []
    for n, (at, true, spread) in enumerate(zip(places, true_values, spreads, strict=True)):
        parameter, expanded = parameters[n] if parameters else None, float(budget.U[n])
        uncertainty = guard.report(expanded, at, float(reference[n]), parameter)
        k = float(budget.k[n]) if expanded else 2.0
        if uncertainty.is_raised:
            raised = float(uncertainty.U)
            spread = spread.scaled(raised / expanded) if expanded else Spread(raised / k)
        found.append(
            ReportedPoint(
                *(float(calibration.set_points[n]), at),
                *(float(reference[n]), true, float(calibration.type_a.mean[n])),
                calibration.directions[n],
                parameter,
                to_place(budget.value[n], uncertainty.U),
                float(budget.value[n]),
                uncertainty,
                *(k, float(budget.probability[n])),
                spread,
            )
        )
    return found
