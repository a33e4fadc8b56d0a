"""A method's uncertainty budget at many points at once (GUM 5; JCGM 101)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from calscope.analysis.arrays import Array, floats, ratio
from calscope.analysis.method import Method
from calscope.analysis.uncertainty import caveats
from calscope.analysis.uncertainty.budget import Budget, Term
from calscope.analysis.uncertainty.coverage import expand
from calscope.analysis.uncertainty.distributions import NORMAL, STUDENT, Part
from calscope.analysis.uncertainty.linearisation import (
    LARGEST,
    Estimate,
    Linearisation,
    Points,
    at_point,
    linearise,
)
from calscope.analysis.uncertainty.model import READING
from calscope.analysis.uncertainty.monte_carlo.simulation import simulate_point
from calscope.analysis.uncertainty.monte_carlo.trials import Effort, Simulation
from calscope.analysis.uncertainty.second_order import (
    SecondOrder,
    beyond_second_order,
    second_order_terms,
)
from calscope.errors import CalscopeError

# No input can have these names.
OPERATORS, DAYS = "between operators", "between days"


def evaluate(method: Method, points: Points) -> Budget:
    linear = linearise(method, points)
    budget = _propagate(linear)
    if method.coverage.is_simulated:
        budget = with_simulations(budget, simulations(linear, Effort()))
    return budget


def estimate(method: Method, points: Points) -> Budget:
    """With a first-order U in place of Monte Carlo's: for searching, never for stating."""
    return _propagate(linearise(method, points))


def simulations(linear: Linearisation, effort: Effort) -> Iterator[Simulation]:
    for point, reference in enumerate(linear.points.reference):
        try:
            yield simulate_point(linear, point, effort)
        except CalscopeError as error:
            error.cause += at_point(linear.method, reference)
            raise


def with_simulations(budget: Budget, found: Iterator[Simulation] | Sequence[Simulation]) -> Budget:
    rows = [
        (
            *vars(one.moments).values(),
            one.U,
            one.low,
            one.high,
            one.margin,
            one.trials,
            one.is_stable,
        )
        for one in found
    ]
    value, u, kurtosis, expanded, low, high, margin, trials, stable = floats(rows).T
    unknown = 0 * budget.value  # NaN for a sensor without readings.
    simulated = replace(
        budget,
        value=value + unknown,
        u=u,
        kurtosis=kurtosis,
        k=np.where(expanded > 0, ratio(expanded, u), budget.k),
        U=expanded,
        low=low + unknown,
        high=high + unknown,
        trials=trials.astype(np.intp),
        margin=margin,
    )
    return replace(simulated, caveats=budget.caveats + caveats.on_trials(simulated, stable > 0))


def _propagate(linear: Linearisation) -> Budget:
    method, points, value = linear.method, linear.points, linear.value
    model, coverage, shape = method.model, method.coverage, value.shape
    parts = _parts(method, linear.terms)
    counted = [replace(t, u=t.deviation) if coverage.uses_shapes else t for t in linear.terms]
    u = {term.name: term.u * model.scale(term.unit) for term in counted}
    kurtosis = {term.name: _kurtosis(method, term) for term in counted}
    is_applied = method.order == 2 and not coverage.is_simulated
    in_doubt = (t for t in counted if t.distribution == STUDENT or not coverage.uses_shapes)
    dofs = {term.name: term.dof for term in in_doubt if is_applied}
    shift, variance, its_dof = second_order_terms(linear, u, kurtosis, dofs)
    # A negative term is left out: it has no distribution, and dropping it is safe.
    added = np.maximum(variance, 0) if is_applied else np.zeros(shape)
    if is_applied:
        linear.require(
            np.isfinite(variance + shift), "the second-order terms are undefined", "order"
        )
        value = value + shift
        parts.append(
            Part(STUDENT if np.isfinite(its_dof).any() else NORMAL, np.sqrt(added), its_dof)
        )
    is_usable = np.all([part.scale < LARGEST for part in parts], axis=0)
    linear.require(is_usable, "the uncertainty is too large to compute", "model")
    if model.is_sensor and points.readings is None and READING in model.used:
        value = np.full(shape, np.nan)

    found = expand(parts, coverage, correlated=bool(method.groups))
    first_order = np.maximum(found.u**2 - added, 0)
    higher = SecondOrder(shift, variance, np.sqrt(first_order) / 3, first_order / 9, is_applied)
    used = (coverage.method,) * value.size
    if coverage.method == "kurtosis" and found.by_convolution.any():
        used = tuple("convolution" if x else "kurtosis" for x in found.by_convolution.tolist())
    warnings = caveats.on_data(method, points) + caveats.on_coverage(method, parts, found)
    warnings += caveats.on_traceability(linear.lookups, value.size)
    if not coverage.is_simulated:
        whole = np.sqrt(first_order + np.fmax(variance, 0))
        warnings += caveats.on_linearity(method, higher, beyond_second_order(linear, u, whole))
    shares = _shares(method, counted, found.u)
    terms = [Term(**vars(t), kurtosis=kurtosis[t.name], share=shares[t.name]) for t in counted]
    return Budget(
        unit=model.unit,
        reference=points.reference,
        value=value,
        u=found.u,
        dof=found.dof,
        kurtosis=found.kurtosis,
        k=found.k,
        U=found.expanded,
        low=value - found.expanded,
        high=value + found.expanded,
        probability=found.probability,
        coverage=used,
        trials=np.zeros(shape, dtype=np.intp),
        margin=found.margin,
        terms=(*_type_a_lines(linear, terms[0]), *terms[1:]),
        second_order=higher,
        caveats=warnings,
        linear=linear,
        parts=tuple(parts),
    )


def _kurtosis(method: Method, term: Estimate) -> Array:
    is_normal = term.distribution == STUDENT and not method.coverage.uses_shapes
    return (NORMAL if is_normal else term.distribution).kurtosis(term.dof)


def _parts(method: Method, terms: Sequence[Estimate]) -> list[Part]:
    contributions = {term.name: term.contribution for term in terms}
    if method.coverage.is_simulated:
        contributions = {name: np.nan_to_num(values) for name, values in contributions.items()}
    grouped = {name for group in method.groups for name in group.names}
    alone = [term for term in terms if term.name not in grouped]
    return [
        *(Part(term.distribution, np.abs(contributions[term.name]), term.dof) for term in alone),
        *(group.part(contributions, {t.name: t.dof for t in terms}) for group in method.groups),
    ]


def _shares(method: Method, terms: Sequence[Estimate], u: Array) -> dict[str, Array]:
    """A covariance is split evenly between its two inputs."""
    inverse = ratio(1, u)
    relative = {term.name: term.contribution * inverse for term in terms}
    shares = {name: values**2 for name, values in relative.items()}
    for group in method.groups:
        own = np.asarray([relative[name] for name in group.names])
        shares |= zip(group.names, own * (group.matrix @ own), strict=True)
    return shares


def _type_a_lines(linear: Linearisation, term: Term) -> tuple[Term, ...]:
    """Repeatability and reproducibility come from one sample: one term, shown as its parts."""
    readings = linear.points.readings
    if readings is None or READING not in linear.method.model.used:
        return ()
    if not (readings.between.any() or readings.between_days.any()):
        return (term,)

    def line(u: Array) -> Term:
        part = ratio(u, readings.u)
        return replace(term, u=term.u * part, share=term.share * part**2)

    lines = [line(readings.deviation / np.sqrt(readings.count))]
    for name, u in ((OPERATORS, readings.between), (DAYS, readings.between_days)):
        if u.any():
            lines.append(replace(line(u), name=name, value=np.zeros(term.value.shape)))
    return tuple(lines)
