"""A calibration's readings in its method's units, and their budget at each point."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from calscope.analysis.arrays import Array, Indices, floats, line_slope, means_by
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.budget import Budget, Points, evaluate
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.analysis.uncertainty.type_a import TypeA, centre, from_repeats
from calscope.analysis.units import PLAIN, Unit, convert
from calscope.errors import CalscopeError

_APART = 0.01


@dataclass(frozen=True)
class Calibration:
    """The readings lie point after point, `counts` of them for each."""

    reference: Array
    reading: Array
    counts: Indices
    nominal: Array
    """For each point; NaN where the file gives none."""
    supplied: Mapping[str, Array] = field(default_factory=dict)
    """For each point, in the model's `written_unit`."""
    is_sensor: bool = False

    @cached_property
    def point_reference(self) -> Array:
        return centre(self.reference, self.counts)[0]

    @cached_property
    def type_a(self) -> TypeA:
        slope = self._sensor_slope() if self.is_sensor else 1.0
        return from_repeats(self.reading, self.counts, self.reference, slope)

    def _sensor_slope(self) -> Array | float:
        """At each reading. A thermistor's changes tenfold over its range."""
        x, y = self.point_reference, centre(self.reading, self.counts)[0]
        order = np.argsort(x)
        # A rising and a falling point at one load are too close to give a slope.
        labels = np.cumsum(np.diff(x[order], prepend=x.min()) > _APART * np.ptp(x), dtype=np.intp)
        if not labels[-1]:
            return line_slope(self.reference, self.reading)
        x, y = means_by(labels, x[order]), means_by(labels, y[order])
        from scipy.interpolate import CubicSpline  # Slow to import, and only sensors need it.

        return floats(CubicSpline(x, y)(self.reference, 1))


def to_model_unit(method: Method, name: str, values: Array, unit: Unit) -> Array:
    """A column's values in the unit that the method has for its name.

    A column without a unit is taken to be in that unit already.
    """
    model = method.model
    target = model.written_unit(name)
    if model.has_units and model.kinds[name].dimension is None:
        raise CalscopeError(
            f"the method gives {name} as a bare zero, so its unit is unknown",
            'Write it with its unit in the method, such as "0 mm".',
        )
    if unit in (PLAIN, target):
        return floats(values)
    if target == PLAIN and not model.has_units:
        if model.unit != PLAIN and unit.dimension == model.unit.dimension and unit != model.unit:
            raise CalscopeError(
                f"{name} is in {unit.symbol}, and the method has no unit for it",
                "Write the method's constants and inputs with their units.",
            )
        return floats(values)
    is_level = name != RESOLUTION and (not model.has_units or bool(model.kinds[name].scale))
    return convert(floats(values), unit, target, difference=not is_level)


def require_clear_scale(method: Method, name: str, values: Array, unit: Unit) -> None:
    """Refuse a column on another temperature scale that looks like differences.

    Beside a constant of 0 °C, a column of 0.3 K does not mean −272.85 °C.
    """
    field = method.model.definition(name)
    if field is None or field.literal is None or not unit.is_temperature or name == RESOLUTION:
        return
    own, target = field.literal.magnitude, field.literal.unit
    taken = to_model_unit(method, name, values, unit)
    other = convert(values, unit, target, difference=True) if target.is_temperature else taken
    if np.median(np.abs(other - own)) < np.median(np.abs(taken - own)):
        raise CalscopeError(
            f"{name} in {unit.symbol} could be a temperature or a difference",
            f"Give the column in {target.symbol}, as the method does.",
        )


def evaluate_together(
    method: Method, calibrations: Sequence[Calibration]
) -> list[tuple[Budget, slice]]:
    """For each calibration, a budget that holds its points, and where they lie in it."""
    alike: dict[frozenset[str], list[int]] = defaultdict(list)
    for index, calibration in enumerate(calibrations):
        alike[frozenset(calibration.supplied)].append(index)
    found: dict[int, tuple[Budget, slice]] = {}
    for names, indices in alike.items():
        members = [calibrations[index] for index in indices]
        points = Points(
            np.concatenate([member.point_reference for member in members]),
            TypeA.joined([member.type_a for member in members]),
            {name: np.concatenate([member.supplied[name] for member in members]) for name in names},
            np.concatenate([method.range_of(set_points(member)) for member in members]),
        )
        budget = evaluate(method, points)
        start = 0
        for index, member in zip(indices, members, strict=True):
            found[index] = budget, slice(start, start + member.counts.size)
            start += member.counts.size
    return [found[index] for index in range(len(calibrations))]


def set_points(calibration: Calibration) -> Array:
    """Where each point lies in the method's range: its nominal value, or else its reference.

    A standard of 10.0002 V that is set to 10 V belongs to the range that ends at 10 V. A nominal
    far from the reference is only a label, such as a step's number.
    """
    reference, nominal = calibration.point_reference, calibration.nominal
    near = np.abs(nominal - reference) <= 0.02 * max(np.ptp(reference), np.abs(reference).max())
    return np.where(near, nominal, reference)
