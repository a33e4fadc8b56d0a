"""A model's value, its inputs' uncertainties and their sensitivities, at many points at once."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from calscope.analysis.arrays import Array, Indices, Mask, floats
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.standards.lookup import Lookup
from calscope.analysis.uncertainty import gum
from calscope.analysis.uncertainty.distributions import STUDENT, Distribution, UncertaintyComponent
from calscope.analysis.uncertainty.model import KNOWN_DOF, KNOWN_S, READING, REFERENCE, RESOLUTION
from calscope.analysis.uncertainty.program import Program, program_for
from calscope.analysis.uncertainty.traceability import (
    Usage,
    check_independence,
    check_signs,
    look_up,
)
from calscope.analysis.uncertainty.type_a import TypeA
from calscope.analysis.units import Unit
from calscope.errors import CalscopeError
from calscope.notices import Notice

LARGEST = 1e100
"""An uncertainty or a sensitivity from this size on counts as infinite."""

_USUAL_REMEDY = "Look for a division by zero, or a logarithm or root of zero or less."


@dataclass(frozen=True)
class Points:
    """Where a budget is evaluated, and what the data say there."""

    reference: Array
    readings: TypeA | None = None
    supplied: Mapping[str, Array] = field(default_factory=dict)
    """Values for constants, inputs and `resolution`, each in the model's `written_unit`."""
    ranges: Indices | None = None
    """The range whose constants each point uses; by default the one that holds it."""
    notices: tuple[tuple[int, Notice], ...] = ()
    """Warnings about the data, each with the index of its point."""
    stacks: Mapping[str, tuple[str | None, ...]] = field(default_factory=dict)
    """By input, the pieces that a sheet lists at each point; None where it has no such column."""
    set_points: Array | None = None
    """Where each point counts in the method's range; by default at its reference."""
    covers_all_stacks: bool = False
    """Whether each point stands for the values around it too, as on a CMC's curve."""

    @property
    def place_in_range(self) -> Array:
        return self.reference if self.set_points is None else self.set_points

    def ranges_in(self, method: Method) -> Indices:
        """Give the range whose constants each point uses."""
        return method.range_of(self.reference) if self.ranges is None else self.ranges

    @classmethod
    def joined(cls, sets: Sequence["Points"]) -> "Points":
        """Put sets of points one after another. All must have the same kinds of data."""
        readings = [points.readings for points in sets if points.readings is not None]
        ranges = [points.ranges for points in sets if points.ranges is not None]
        supplied = {
            name: np.concatenate([points.supplied[name] for points in sets])
            for name in sets[0].supplied
        }
        stacks = {
            name: tuple(stack for points in sets for stack in points.stacks[name])
            for name in sets[0].stacks
        }
        notices = []
        start = 0
        for points in sets:
            for point, notice in points.notices:
                notices.append((start + point, notice))
            start += points.reference.size
        return cls(
            reference=np.concatenate([points.reference for points in sets]),
            readings=TypeA.joined(readings) if readings else None,
            supplied=supplied,
            ranges=np.concatenate(ranges) if ranges else None,
            notices=tuple(notices),
            stacks=stacks,
            set_points=np.concatenate([points.place_in_range for points in sets]),
        )


@dataclass(frozen=True)
class Estimate:
    """An input at each point. `value` and `u` are in `unit`; a t distribution's u is its scale."""

    name: str
    unit: Unit
    distribution: Distribution
    value: Array
    u: Array
    dof: Array
    sensitivity: Array

    @property
    def deviation(self) -> Array:
        """The standard deviation of its distribution."""
        return self.distribution.deviation(self.u, self.dof)

    @property
    def contribution(self) -> Array:
        """uᵢ(y) in the result's unit, with the sensitivity's sign."""
        return gum.contribution(self.sensitivity, self.u)


class BoundModel(NamedTuple):
    """A model's graph, the data to run it on, and what its standards give."""

    program: Program
    data: dict[str, Array]
    """The program's variables, in the model's own scale."""
    lookups: dict[str, Lookup]


@dataclass(frozen=True)
class Linearisation:
    """A method's model at some points: its value, and each input's estimate and sensitivity."""

    method: Method
    points: Points
    program: Program
    data: Mapping[str, Array]
    """The program's variables, in the model's own scale."""
    nodes: Mapping[int, Array | float]
    """The values of the program's named nodes."""
    value: Array
    terms: tuple[Estimate, ...]
    """The reading's Type A term, then the inputs in the file's order."""
    type_a: TypeA | None
    """That of the points' readings, or the one that the method states in its place."""
    by_reference: Array
    """The sensitivity to the reference value."""
    lookups: Mapping[str, Lookup]

    def require(self, holds: Mask, cause: str, place: str) -> None:
        """Refuse the budget unless a condition holds at every point."""
        _require(self.method, self.points, holds, cause, place)


def bind(method: Method, points: Points) -> BoundModel:
    """Gather the data that the method's model needs at these points."""
    model = method.model
    supplied = _supplied_values(method, points)
    has_resolution = RESOLUTION in supplied or RESOLUTION in model.constants
    if RESOLUTION in model.used and not has_resolution:
        raise CalscopeError(
            "the model uses the instrument's resolution, and none is known",
            'Give it with the readings, or a default under [constants]: resolution = "…".',
        )
    program = program_for(model, frozenset(supplied))

    reading = points.reference
    if points.readings is not None:
        reading = points.readings.mean
    elif model.is_sensor and program.uncertainty_depends_on(READING):
        raise CalscopeError(
            f"the uncertainty depends on the sensor's reading in {model.reading_unit.symbol}",
            "Give readings.",
        )

    as_written = {REFERENCE: points.reference, READING: reading, **supplied}
    data = {}
    with np.errstate(over="ignore"):
        for name, values in as_written.items():
            data[name] = values * model.scale(model.written_unit(name))
    usage = Usage(
        stacks=points.stacks,
        covers_all_stacks=points.covers_all_stacks,
        band=_band_of_each_point(method, points),
        inward=_inward(method, points),
    )
    lookups = look_up(method, program, data, usage)
    return BoundModel(program=program, data=data, lookups=lookups)


def _inward(method: Method, points: Points) -> Array:
    """Give 1 for a point at the low end of its range, -1 at the high end, and 0 for any other."""
    tables = [standard.certificate.table for standard in method.standards.values()]
    if not method.ranges or not any(table.data_sheet for table in tables):
        return np.zeros(points.reference.shape)
    ranges = points.ranges_in(method)
    lows = floats([float(span.low) for span in method.ranges])[ranges]
    highs = floats([float(span.high) for span in method.ranges])[ranges]
    return floats(points.reference == lows) - floats(points.reference == highs)


def _band_of_each_point(method: Method, points: Points) -> tuple[Array, Array] | None:
    """Give the lowest and the highest parameter that each point stands for, if it has one."""
    if method.bands is None:
        return None
    size = points.reference.size
    if method.band is None:
        values = method.bands.values(points.supplied, size)
        return values, values
    span = method.bands.spans[method.band]
    return np.full(size, float(span.low)), np.full(size, float(span.high))


def _supplied_values(method: Method, points: Points) -> dict[str, Array]:
    """Return the constants of each point's range and band. The points' own data override them."""
    ranges = points.ranges_in(method)
    supplied = {name: by_range[ranges] for name, by_range in method.range_constants.items()}
    if method.bands:
        parameter = method.bands.values(points.supplied, points.reference.size)
        if method.band is None:
            bands = method.bands.index(parameter, ranges)
        else:
            bands = np.full(parameter.shape, method.band)
        for name, by_band in method.bands.constants.items():
            supplied[name] = by_band[bands]
    supplied.update(points.supplied)
    return supplied


def linearise(method: Method, points: Points) -> Linearisation:
    """Evaluate the model and its sensitivities, and refuse what has no finite value."""
    model = method.model
    bound = bind(method, points)
    program = bound.program
    nodes = program.run(bound.data)
    with np.errstate(all="ignore"):
        value = np.broadcast_to(nodes[program.result], points.reference.shape)
        value = value / model.scale(model.unit)
        _require(method, points, np.isfinite(value), "the model has no finite value", "model")
        type_a = _type_a(method, points, program, nodes)
        with_type_a = replace(points, readings=type_a)
        terms = tuple(
            _estimate(name, method, with_type_a, bound, nodes) for name in program.uncertain
        )
    slopes = {term.name: term.sensitivity for term in terms}
    by_reference = np.broadcast_to(nodes[program.by_reference], value.shape)
    check_signs(method, bound.lookups, slopes, by_reference)
    check_independence(method, bound.lookups, slopes)
    return Linearisation(
        method=method,
        points=points,
        program=program,
        data=bound.data,
        nodes=nodes,
        value=value,
        terms=terms,
        type_a=type_a,
        by_reference=by_reference,
        lookups=bound.lookups,
    )


def _type_a(
    method: Method, points: Points, program: Program, nodes: Mapping[int, Array | float]
) -> TypeA | None:
    """Give the readings' own Type A term, unless the method states the repeatability.

    Without readings, a stated one is that of the mean of the method's `repeats`.
    """
    if not method.states_repeatability:
        return points.readings
    shape = points.reference.shape
    readings = points.readings or replace(
        TypeA.absent(points.reference), count=np.full(shape, float(method.repeats))
    )
    if method.has_no_repeatability:
        return TypeA.of(readings.mean, np.zeros(shape), readings.count, np.full(shape, np.inf))

    model = method.model
    deviation = np.broadcast_to(nodes[program.beside[KNOWN_S]], shape)
    deviation = np.abs(deviation) / model.scale(model.reading_unit)
    dof = np.full(shape, np.inf)
    if KNOWN_DOF in program.beside:
        dof = np.where(deviation > 0, nodes[program.beside[KNOWN_DOF]], dof)
        remedy = "It is the number of readings that s comes from, less one."
        _require(method, points, dof >= 1, "it is less than 1", KNOWN_DOF, remedy)
    return readings.with_repeatability(deviation, dof)


def _estimate(
    name: str, method: Method, points: Points, bound: BoundModel, nodes: Mapping[int, Array | float]
) -> Estimate:
    """Return the estimate of the reading, or of one of the model's inputs."""
    model = method.model
    program = bound.program
    shape = points.reference.shape
    unit = model.shown_unit(name)
    scale = model.scale(unit)

    if name == READING:
        uncertainty = _uncertainty_of_reading(method, points)
    else:
        uncertainty = _uncertainty_of_input(name, scale, method, points, bound, nodes)

    slope = np.broadcast_to(nodes[program.slopes[name]], shape)
    is_finite = np.abs(slope) < LARGEST
    # Monte Carlo needs no slope, and sqrt(x**2 + y**2) at zero is what it is for.
    if not method.coverage.is_simulated:
        _require(
            method,
            points,
            holds=is_finite | (uncertainty.scale == 0),
            cause=f"the sensitivity to {name} is not finite",
            place="model",
            remedy=f'{_USUAL_REMEDY} Where the model has no slope, set coverage = "monte-carlo".',
        )
    sensitivity = slope * (scale / model.scale(model.unit))
    sensitivity[~is_finite] = np.nan

    return Estimate(
        name=name,
        unit=unit,
        distribution=uncertainty.distribution,
        value=np.broadcast_to(nodes[program.values[name]], shape) / scale,
        u=uncertainty.scale,
        dof=uncertainty.dof,
        sensitivity=sensitivity,
    )


def _uncertainty_of_reading(method: Method, points: Points) -> UncertaintyComponent:
    """Return the Type A uncertainty of the mean reading. Without repeats it is exactly zero."""
    readings = points.readings or TypeA.absent(points.reference)
    u = readings.u
    _require(method, points, u < LARGEST, "the uncertainty has no finite value", "model")
    return UncertaintyComponent(STUDENT, u, np.where(readings.dof, readings.dof, np.inf))


def _uncertainty_of_input(
    name: str,
    unit_scale: float,
    method: Method,
    points: Points,
    bound: BoundModel,
    nodes: Mapping[int, Array | float],
) -> UncertaintyComponent:
    """Return an input's standard uncertainty in its own unit, with its distribution and ν."""
    model_input = method.model.inputs[name]
    program = bound.program
    shape = points.reference.shape
    place = f"inputs.{name}.{model_input.uncertainty_key}"

    if name in program.sums:
        total = np.broadcast_to(nodes[program.sums[name]], shape)
        is_negative = total < -1e-12 * np.abs(total).max()
        remedy = "Put abs(…) around the term that changes its sign."
        _require(method, points, ~is_negative, "the sum is negative", place, remedy)
    spread = np.broadcast_to(np.abs(nodes[program.spreads[name]]), shape)
    u = spread / (model_input.divisor * unit_scale)
    _require(method, points, u < LARGEST, "the uncertainty has no finite value", place)

    if name in bound.lookups:
        if bound.lookups[name].is_rectangular:
            return UncertaintyComponent(Distribution("rectangular"), u, np.full(shape, np.inf))
        certified_dof = bound.lookups[name].certified.dof
        if not np.isinf(certified_dof).all():
            return UncertaintyComponent(STUDENT, u, certified_dof)
    return UncertaintyComponent(model_input.distribution, u, np.full(shape, model_input.dof))


def at_point(method: Method, reference: float) -> str:
    """Name a point, for the end of a refusal; empty for a budget that has no reference."""
    if math.isnan(reference):
        return ""
    return f" at {with_unit(brief(reference, 10), method.unit.symbol)}"


def _require(
    method: Method, points: Points, holds: Mask, cause: str, place: str, remedy: str = _USUAL_REMEDY
) -> None:
    """Refuse, naming the first point at which the condition does not hold."""
    if not holds.all():
        reference = points.reference[holds.argmin()]
        raise CalscopeError(cause + at_point(method, reference), remedy, place)
