"""Each calibration's budget and correction function, as the columns that hold them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from calscope.analysis.arrays import Array
from calscope.analysis.calibration import Calibration
from calscope.analysis.correction.function import (
    Systematic,
    fit_correction,
    rank_choices,
    sample_of,
)
from calscope.analysis.correction.traceable import shared_uncertainty, systematic_of, true_values
from calscope.analysis.evaluation import evaluate_together, points_of
from calscope.analysis.method import Method
from calscope.analysis.recorded import as_calibration
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.uncertainty.budget import Budget
from calscope.errors import CalscopeError
from calscope.models.mapping.functions import function_columns
from calscope.services.calibrations.load import Stored
from calscope.services.definitions.methods import StoredMethod


@dataclass(frozen=True)
class Outcome:
    calibration: Calibration
    budget: Budget
    where: slice
    """Its points in the budget, which may hold other calibrations' too."""
    true_values: Array
    systematic: Systematic
    remarks: list[str]

    @property
    def flaws(self) -> list[str]:
        return sorted({c.code for c in self.budget.caveats if c.code and c.where[self.where].any()})


def _result_columns(stored: StoredMethod, number: int, failure: str | None) -> dict[str, Any]:
    model = stored.method.model
    return {
        "calibration_id": number,
        "version_id": stored.version_id,
        "fingerprint": stored.fingerprint,
        "unit": model.unit.symbol,
        "reading_unit": model.reading_unit.symbol,
        "failure": failure,
    }


def evaluation_columns(stored: StoredMethod, number: int, outcome: Outcome | str) -> dict[str, Any]:
    columns = _result_columns(stored, number, None) | {"standard_uses": [*stored.standard_uses]}
    if isinstance(outcome, str):
        return columns | {"failure": outcome, "flaws": []}
    shared = {f"shared_{key}": values.tolist() for key, values in vars(outcome.systematic).items()}
    return columns | shared | {"flaws": outcome.flaws}


def fitted_columns(
    stored: StoredMethod, found: Mapping[int, Outcome | str]
) -> Iterator[dict[str, Any]]:
    """For the outcome of each calibration of one method."""
    rules, is_sensor = stored.method.correction, stored.method.model.is_sensor
    good = {number: one for number, one in found.items() if isinstance(one, Outcome)}
    samples = {number: sample_of(one.calibration, one.true_values) for number, one in good.items()}
    ranked = rank_choices([*samples.values()], rules, is_sensor=is_sensor)
    rankings = dict(zip(samples, ranked, strict=True))
    for number in found:
        columns = _result_columns(stored, number, None) | {"is_sensor": is_sensor}
        try:
            if number not in good:
                raise CalscopeError("the calibration has no budget")
            _require_one_function(stored.method, good[number].calibration)
            given = samples[number], rules, good[number].systematic
            function = fit_correction(*given, is_sensor=is_sensor, ranking=rankings[number])
            yield columns | function_columns(function)
        except CalscopeError as error:
            yield columns | {"failure": error.reason}


def _require_one_function(method: Method, calibration: Calibration) -> None:
    if len({*calibration.supplied.get(method.parameter, ())}) > 1:
        cause = f"the readings were taken at several values of {method.parameter}"
        raise CalscopeError(cause, "One function of the reading cannot serve them all.")


def outcomes(stored: StoredMethod, members: list[Stored]) -> list[Outcome | str]:
    """A result or a reason for each. One that fails must not take the others with it."""
    try:
        return [*_evaluated(stored.require(), members)]
    except CalscopeError as error:
        if len(members) == 1 or stored.failure:
            return [error.reason] * len(members)
    middle = len(members) // 2
    return outcomes(stored, members[:middle]) + outcomes(stored, members[middle:])


def _evaluated(method: Method, members: list[Stored]) -> Iterator[Outcome]:
    calibrations = [as_calibration(method, row.units, points) for row, points in members]
    each = [points_of(method, calibration) for calibration in calibrations]
    found = evaluate_together(method, each)
    budgets = {id(budget): budget for budget, _ in found}
    figures = {key: (true_values(b), *shared_uncertainty(b)) for key, b in budgets.items()}
    for calibration, points, (budget, where) in zip(calibrations, each, found, strict=True):
        true, u, dof = figures[id(budget)]
        remarks = [
            *dict.fromkeys(text for _, text in points.remarks),
            *_on_range(method, calibration),
        ]
        remarks += [one.text for one in budget.caveats if one.code and one.where[where].any()]
        systematic = systematic_of(budget, where, true, u, dof)
        yield Outcome(calibration, budget, where, true[where], systematic, remarks)


def _on_range(method: Method, calibration: Calibration) -> Iterator[str]:
    x = calibration.point_reference
    outside = [with_unit(brief(value, 6), method.unit.symbol) for value in x[method.is_outside(x)]]
    if outside:
        listed = ", ".join(outside[:3]) + ", …" * (len(outside) > 3)
        yield f"Outside the method's range: {listed}. Check the units."


def point_rows(calibration_id: int, outcome: Outcome) -> Iterator[tuple[Any, ...]]:
    """In the order of `PointResult`'s columns."""
    calibration, budget, where = outcome.calibration, outcome.budget, outcome.where
    figures = (budget.value, budget.u, budget.dof, budget.k, budget.U, budget.low, budget.high)
    columns = zip(
        budget.reference[where].tolist(),
        outcome.true_values.tolist(),
        calibration.type_a.mean.tolist(),
        calibration.counts.tolist(),
        *(figure[where].tolist() for figure in figures),
        budget.coverage[where],
        strict=True,
    )
    is_plain = not (calibration.anova or any(one.where[where].any() for one in budget.caveats))
    for index, values in enumerate(columns):
        if is_plain:
            yield calibration_id, index + 1, *values, None, None, False, []
            continue
        anova = calibration.anova_at(index)
        operators = *((anova.f, anova.p) if anova else (None, None)), calibration.operators_differ
        yield calibration_id, index + 1, *values, *operators, budget.warnings(where.start + index)
