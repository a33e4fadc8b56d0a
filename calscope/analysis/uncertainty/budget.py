"""A method's uncertainty budget at many points at once."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from calscope.analysis.arrays import Array, Indices, Mask
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief, state_result, with_unit
from calscope.analysis.uncertainty.caveats import Caveat, find_caveats
from calscope.analysis.uncertainty.coverage import expand
from calscope.analysis.uncertainty.distributions import NORMAL, STUDENT, Distribution, Part
from calscope.analysis.uncertainty.model import READING, REFERENCE, RESOLUTION
from calscope.analysis.uncertainty.program import Program, program_for
from calscope.analysis.uncertainty.second_order import second_order
from calscope.analysis.uncertainty.type_a import TypeA
from calscope.analysis.units import Unit
from calscope.errors import CalscopeError


@dataclass(frozen=True)
class Points:
    """Where a budget is evaluated, and what the data say there."""

    reference: Array
    readings: TypeA | None = None
    supplied: Mapping[str, Array] = field(default_factory=dict)
    """Values for constants, inputs and `resolution`, each in the model's `written_unit`."""
    ranges: Indices | None = None
    """Whose constants to use; by default those of the range that holds the point."""


@dataclass(frozen=True)
class Term:
    """A line of the budget. `value` and `u` are in `unit`, `contribution` in the result's."""

    name: str
    unit: Unit
    distribution: Distribution
    value: Array
    u: Array
    dof: Array
    sensitivity: Array

    @property
    def contribution(self) -> Array:
        return np.where(self.u > 0, self.sensitivity, 0.0) * self.u + 0.0


@dataclass(frozen=True)
class Budget:
    """One array element for each point, all in `unit`."""

    unit: Unit
    reference: Array
    value: Array
    u: Array
    dof: Array
    kurtosis: Array
    k: Array
    U: Array
    coverage: tuple[str, ...]
    """The coverage method that was used."""
    terms: tuple[Term, ...]
    caveats: tuple[Caveat, ...]

    def statement(self, point: int) -> str:
        return state_result(self.value[point], self.U[point], self.unit.symbol)

    def warnings(self, point: int) -> list[str]:
        return [caveat.text for caveat in self.caveats if caveat.where[point]]


def run_model(method: Method, points: Points) -> tuple[Program, dict[int, Array | float]]:
    """The model's graph and the values of its nodes at the points."""
    model = method.model
    ranges = method.range_of(points.reference) if points.ranges is None else points.ranges
    supplied = {name: values[ranges] for name, values in method.range_constants.items()}
    supplied |= points.supplied
    if RESOLUTION in model.used and RESOLUTION not in {*supplied, *model.constants}:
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
    data = {REFERENCE: points.reference, READING: reading, **supplied}
    scaled = {name: values * model.scale(model.written_unit(name)) for name, values in data.items()}
    return program, program.run(scaled)


def evaluate(method: Method, points: Points) -> Budget:
    """The law of propagation (GUM 5), expanded by the method's coverage rule."""
    model, shape = method.model, points.reference.shape
    program, nodes = run_model(method, points)
    result_scale = model.scale(model.unit)
    value = np.broadcast_to(nodes[program.result], shape) / result_scale
    _require(method, points, np.isfinite(value), "the model has no finite value", "model")
    if model.is_sensor and points.readings is None and READING in model.used:
        value = np.full(shape, np.nan)

    # So far a t term's u is its scale, s/√n.
    scales = list(_terms(method, points, program, nodes))
    parts = _parts(method, scales)
    terms = [_as_shaped(term) for term in scales] if method.coverage.uses_shapes else scales
    higher = second_order(
        program,
        nodes,
        {term.name: term.u * model.scale(term.unit) for term in terms},
        {term.name: _kurtosis(method, term) for term in terms},
    )
    if method.order == 2:
        cause = "the second-order terms are undefined"
        _require(method, points, np.isfinite(higher.variance + higher.shift), cause, "order")
        value = value + higher.shift / result_scale
        # A negative term is left out: it has no distribution, and dropping it is safe.
        added = np.sqrt(np.maximum(higher.variance, 0)) / result_scale
        parts.append(Part(NORMAL, added, np.full(shape, np.inf)))
    cause = "the uncertainty is too large to compute"
    _require(method, points, np.all([part.scale < 1e100 for part in parts], axis=0), cause, "model")

    expansion = expand(parts, method.coverage, correlated=bool(method.groups))
    nonlinear = higher.matters(expansion.u * result_scale) & (method.order == 1)
    used = np.where(expansion.by_convolution, "convolution", method.coverage.method)
    return Budget(
        unit=model.unit,
        reference=points.reference,
        value=value,
        u=expansion.u,
        dof=expansion.dof,
        kurtosis=expansion.kurtosis,
        k=expansion.k,
        U=expansion.expanded,
        coverage=tuple(used.tolist()),
        terms=tuple(terms if points.readings is not None and READING in model.used else terms[1:]),
        caveats=find_caveats(
            method, points.reference, points.readings, parts, expansion, nonlinear
        ),
    )


def _terms(
    method: Method, points: Points, program: Program, nodes: Mapping[int, Array | float]
) -> Iterator[Term]:
    """The reading's Type A term, then the inputs in the file's order."""
    model, shape = method.model, points.reference.shape
    for name in program.uncertain:
        unit = model.shown_unit(name)
        scale = model.scale(unit)
        place = "model"
        if name == READING:
            readings = points.readings or TypeA.absent(points.reference)
            distribution, u, dof = STUDENT, readings.u, np.where(readings.dof, readings.dof, np.inf)
        else:
            item = model.inputs[name]
            place = f"inputs.{name}.{item.spread_key}"
            spread = np.broadcast_to(np.abs(nodes[program.spreads[name]]), shape)
            if name in program.sums:
                total = np.broadcast_to(nodes[program.sums[name]], shape)
                remedy = "Put abs(…) around the term that changes its sign."
                is_negative = total < -1e-12 * np.abs(total).max()
                _require(method, points, ~is_negative, "the sum is negative", place, remedy)
            distribution, u = item.distribution, spread / (item.divisor * scale)
            dof = np.full(shape, item.dof)
        slope = np.broadcast_to(nodes[program.slopes[name]], shape)
        _require(method, points, u < 1e100, "the uncertainty has no finite value", place)
        cause = f"the sensitivity to {name} is not finite"
        _require(method, points, (np.abs(slope) < 1e100) | (u == 0), cause, "model")
        value = np.broadcast_to(nodes[program.values[name]], shape) / scale
        sensitivity = slope * (scale / model.scale(model.unit))
        yield Term(name, unit, distribution, value, u, dof, sensitivity)


def _as_shaped(term: Term) -> Term:
    return replace(term, u=term.distribution.deviation(term.u, term.dof))


def _kurtosis(method: Method, term: Term) -> Array:
    is_normal = term.distribution == STUDENT and not method.coverage.uses_shapes
    return (NORMAL if is_normal else term.distribution).kurtosis(term.dof)


def _parts(method: Method, terms: list[Term]) -> list[Part]:
    contributions = {term.name: term.contribution for term in terms}
    grouped = {name for group in method.groups for name in group.names}
    alone = [term for term in terms if term.name not in grouped]
    return [
        *(Part(term.distribution, np.abs(contributions[term.name]), term.dof) for term in alone),
        *(group.part(contributions) for group in method.groups),
    ]


def _require(
    method: Method, points: Points, holds: Mask, cause: str, place: str, remedy: str = ""
) -> None:
    if holds.all():
        return
    point = float(points.reference[np.argmin(holds)])
    if not math.isnan(point):
        cause += f" at {with_unit(brief(point, 10), method.unit.symbol)}"
    usual = "Look for a division by zero, or a logarithm or root of zero or less."
    raise CalscopeError(cause, remedy or usual, place)
