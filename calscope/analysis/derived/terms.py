"""What a sheet gives a budget: the points that have results, and the derived terms at them."""

from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, Indices, Mask
from calscope.analysis.calibrations.labels import TEST
from calscope.analysis.derived.evaluation import Evaluator, Values
from calscope.analysis.derived.sheet import Sheet, rows_with_text
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.model import READING
from calscope.analysis.uncertainty.type_a import centre
from calscope.errors import CalscopeError, located


@dataclass(frozen=True, kw_only=True)
class DerivedTerms:
    """All its values are in the model's `written_unit`."""

    points: Indices
    """The indices of the points that give results."""
    is_chosen: Mask
    """Which of the sheet's readings lie at those points."""
    readings: Array
    at_points: dict[str, Array]
    """The derived quantities that the budget uses."""
    at_readings: dict[str, Array]
    """The same, beside each reading."""


def derived_terms(method: Method, sheet: Sheet) -> DerivedTerms:
    """Choose the points by the method's `where`, and derive what their budgets need."""
    model = method.model
    evaluator = Evaluator(method, sheet)
    with located(place="points.where"):
        gives_results = evaluator.rows_where(method.points.where)
    for name in method.points.side_tests:
        gives_results &= ~rows_with_text(TEST, name, sheet.cells(TEST) or [""])
    if not gives_results.any():
        raise CalscopeError("the sheet has only side tests", "Add the calibration's own rows.")
    points = np.unique(sheet.point[gives_results])
    is_chosen = np.isin(sheet.point, points)
    counts = np.bincount(sheet.point)[points]

    def in_written_unit(name: str) -> Array:
        values = evaluator.named(name)
        if name in model.derived:
            with located(place=model.derived[name].place):
                _require_values(values, is_chosen, sheet)
        return values.numbers[is_chosen] / model.scale(model.written_unit(name))

    at_readings = {
        name: in_written_unit(name) for name in model.terms_of_sheet if name in model.used
    }
    return DerivedTerms(
        points=points,
        is_chosen=is_chosen,
        readings=(
            in_written_unit(READING)
            if method.derives_reading
            else sheet.numbers[READING][is_chosen]
        ),
        at_points={name: centre(values, counts)[0] for name, values in at_readings.items()},
        at_readings=at_readings,
    )


def _require_values(values: Values, is_chosen: Mask, sheet: Sheet) -> None:
    is_lacking = is_chosen & (values.is_missing | ~(np.abs(values.numbers) < 1e100))
    if not is_lacking.any():
        return
    reading = int(is_lacking.argmax())
    row = sheet.source_rows[reading]
    if values.is_missing[reading]:
        raise CalscopeError(f"a cell that it needs for row {row} is empty", "Fill it in.")
    raise CalscopeError(
        f"it has no finite value for row {row}",
        "Look for a division by zero, a root of less than zero, or the stdev of one reading.",
    )
