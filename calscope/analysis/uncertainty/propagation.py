"""A method's uncertainty budget at many points at once (GUM 5; JCGM 101)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from calscope.analysis.arrays import Array, floats, ratio
from calscope.analysis.method import Method
from calscope.analysis.uncertainty import budget_warnings
from calscope.analysis.uncertainty.budget import Budget, Term
from calscope.analysis.uncertainty.coverage import Coverage, Expansion, expand
from calscope.analysis.uncertainty.distributions import NORMAL, STUDENT, UncertaintyComponent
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
from calscope.analysis.uncertainty.traceability import on_standards
from calscope.errors import CalscopeError

# The names of two lines of a budget. No input can have them, as they hold a space.
OPERATORS = "between operators"
DAYS = "between days"


def evaluate(method: Method, points: Points) -> Budget:
    """Return the method's budget at the points, by its own coverage method."""
    linear = linearise(method, points)
    budget = _propagate(linear)
    if method.coverage.is_simulated:
        budget = _with_simulations(budget, simulations(linear, Effort()))
    return budget


def estimate(method: Method, points: Points) -> Budget:
    """Return the budget with a first-order U in place of Monte Carlo's.

    It is for searching, never for stating.
    """
    return _propagate(linearise(method, points))


def simulations(linear: Linearisation, effort: Effort) -> Iterator[Simulation]:
    """Run the Monte Carlo method at one point after another. A refusal names its point."""
    for point, reference in enumerate(linear.points.reference):
        try:
            yield simulate_point(linear, point, effort)
        except CalscopeError as error:
            error.cause += at_point(linear.method, reference)
            raise


def _with_simulations(budget: Budget, by_point: Iterable[Simulation]) -> Budget:
    """Replace a first-order budget's results by those of Monte Carlo. Its lines stay."""
    size = budget.value.size
    mean = np.empty(size)
    u = np.empty(size)
    kurtosis = np.empty(size)
    expanded = np.empty(size)
    low = np.empty(size)
    high = np.empty(size)
    margin = np.empty(size)
    trials = np.empty(size, dtype=np.intp)
    is_stable = np.empty(size, dtype=np.bool_)
    # No simulation is kept, since each holds its distribution function.
    for point, simulation in enumerate(by_point):
        mean[point] = simulation.moments.mean
        u[point] = simulation.moments.u
        kurtosis[point] = simulation.moments.kurtosis
        expanded[point] = simulation.U
        low[point] = simulation.low
        high[point] = simulation.high
        margin[point] = simulation.margin
        trials[point] = simulation.trials
        is_stable[point] = simulation.is_stable

    nan_without_value = 0 * budget.value  # A sensor without readings has no value.
    simulated = replace(
        budget,
        value=mean + nan_without_value,
        u=u,
        kurtosis=kurtosis,
        k=np.where(expanded > 0, ratio(expanded, u), budget.k),
        U=expanded,
        low=low + nan_without_value,
        high=high + nan_without_value,
        trials=trials,
        margin=margin,
    )
    warnings = tuple(budget_warnings.on_trials(simulated, is_stable))
    return replace(simulated, point_notices=budget.point_notices + warnings)


def _propagate(linear: Linearisation) -> Budget:
    """Return the budget by the law of propagation of uncertainty, to the method's order."""
    method = linear.method
    model = method.model
    coverage = method.coverage
    points = linear.points
    value = linear.value

    components = _independent_components(method, linear.terms)
    estimates = [_as_counted(term, coverage) for term in linear.terms]
    kurtoses = {term.name: _kurtosis(term, coverage) for term in estimates}
    u_in_model_scale = {term.name: term.u * model.scale(term.unit) for term in estimates}

    # The second-order terms are always found, to be tested. Only order = 2 applies them.
    applies_second_order = method.order == 2 and not coverage.is_simulated
    dofs = _dofs_for_second_order(estimates, coverage) if applies_second_order else {}
    higher = second_order_terms(linear, u_in_model_scale, kurtoses, dofs)
    added_variance = np.zeros(value.shape)
    if applies_second_order:
        is_defined = np.isfinite(higher.variance + higher.shift)
        linear.require(is_defined, "the second-order terms are undefined", "order")
        value = value + higher.shift
        # A negative term is left out: it has no distribution, and dropping it is safe.
        added_variance = np.maximum(higher.variance, 0)
        distribution = STUDENT if np.isfinite(higher.dof).any() else NORMAL
        components.append(UncertaintyComponent(distribution, np.sqrt(added_variance), higher.dof))

    is_usable = np.all([component.scale < LARGEST for component in components], axis=0)
    linear.require(is_usable, "the uncertainty is too large to compute", "model")
    if model.is_sensor and points.readings is None and READING in model.used:
        value = np.full(value.shape, np.nan)

    expansion = expand(components, coverage, correlated=bool(method.groups))
    first_order_variance = np.maximum(expansion.u**2 - added_variance, 0)
    second_order = SecondOrder(
        shift=higher.shift,
        variance=higher.variance,
        shift_limit=np.sqrt(first_order_variance) / 3,
        variance_limit=first_order_variance / 9,
        is_applied=applies_second_order,
    )

    warnings = list(budget_warnings.on_data(method, points))
    warnings += budget_warnings.on_coverage(method, components, expansion)
    warnings += on_standards(linear.lookups, value.size)
    if not coverage.is_simulated:
        second_order_u = np.sqrt(first_order_variance + np.fmax(higher.variance, 0))
        is_beyond = beyond_second_order(linear, u_in_model_scale, second_order_u)
        warnings += budget_warnings.on_linearity(method, second_order, is_beyond)

    return Budget(
        unit=model.unit,
        reference=points.reference,
        value=value,
        u=expansion.u,
        dof=expansion.dof,
        kurtosis=expansion.kurtosis,
        k=expansion.k,
        U=expansion.expanded,
        low=value - expansion.expanded,
        high=value + expansion.expanded,
        probability=expansion.probability,
        coverage=_coverage_methods_used(coverage, expansion),
        trials=np.zeros(value.shape, dtype=np.intp),
        margin=expansion.margin,
        terms=_lines(linear, estimates, kurtoses, expansion.u),
        second_order=second_order,
        # A warning about the whole method holds nowhere in a budget without points.
        point_notices=tuple(warnings) if value.size else (),
        linear=linear,
        components=tuple(components),
    )


def _as_counted(term: Estimate, coverage: Coverage) -> Estimate:
    """Return the input with the u that the coverage method counts. Only a t's can differ."""
    if coverage.uses_shapes:
        return replace(term, u=term.deviation)
    return term


def _kurtosis(term: Estimate, coverage: Coverage) -> Array:
    """Return the input's kurtosis, as the coverage method counts it."""
    if term.distribution == STUDENT and not coverage.uses_shapes:
        return NORMAL.kurtosis(term.dof)
    return term.distribution.kurtosis(term.dof)


def _dofs_for_second_order(terms: Sequence[Estimate], coverage: Coverage) -> dict[str, Array]:
    """Return ν of each input whose u the coverage method takes as known only roughly."""
    return {
        term.name: term.dof
        for term in terms
        if term.distribution == STUDENT or not coverage.uses_shapes
    }


def _coverage_methods_used(coverage: Coverage, expansion: Expansion) -> tuple[str, ...]:
    """Name the method at each point: convolution may have stood in for the kurtosis method."""
    if coverage.method == "kurtosis" and expansion.by_convolution.any():
        by_convolution = expansion.by_convolution.tolist()
        return tuple("convolution" if stood_in else "kurtosis" for stood_in in by_convolution)
    return (coverage.method,) * expansion.u.size


def _independent_components(
    method: Method, terms: Sequence[Estimate]
) -> list[UncertaintyComponent]:
    """Return a component for each uncorrelated input, and then one for each correlated group."""
    contributions = {term.name: term.contribution for term in terms}
    if method.coverage.is_simulated:
        # Monte Carlo also serves a model that has no slope.
        contributions = {name: np.nan_to_num(values) for name, values in contributions.items()}
    correlated_names = {name for group in method.groups for name in group.names}

    components = [
        UncertaintyComponent(term.distribution, np.abs(contributions[term.name]), term.dof)
        for term in terms
        if term.name not in correlated_names
    ]
    dofs = {term.name: term.dof for term in terms}
    for group in method.groups:
        components.append(group.as_component(contributions, dofs))
    return components


def _lines(
    linear: Linearisation, estimates: Sequence[Estimate], kurtoses: Mapping[str, Array], u: Array
) -> tuple[Term, ...]:
    """Return the lines of the budget's table: the readings' first, and then the inputs'."""
    shares = _shares(linear.method, estimates, u)
    reading, *inputs = [
        Term(
            name=term.name,
            unit=term.unit,
            distribution=term.distribution,
            value=term.value,
            u=term.u,
            dof=term.dof,
            sensitivity=term.sensitivity,
            kurtosis=kurtoses[term.name],
            share=shares[term.name],
        )
        for term in estimates
    ]
    return tuple(_type_a_lines(linear, reading) + inputs)


def _shares(method: Method, terms: Sequence[Estimate], u: Array) -> dict[str, Array]:
    """Return each line's share of u², for the table. Its two inputs split a covariance evenly.

    No result is computed from these shares.
    """
    inverse_u = ratio(1, u)
    relative = {term.name: term.contribution * inverse_u for term in terms}
    shares = {name: contribution**2 for name, contribution in relative.items()}
    for group in method.groups:
        of_group = floats([relative[name] for name in group.names])
        for name, share in zip(group.names, of_group * (group.matrix @ of_group), strict=True):
            shares[name] = share
    return shares


def _type_a_lines(linear: Linearisation, term: Term) -> list[Term]:
    """Show the readings' term as its parts: the repeatability, the operators and the days.

    They come from one sample, so the budget combines them as one term.
    """
    method = linear.method
    readings = linear.type_a
    if readings is None or READING not in method.model.used or method.has_no_repeatability:
        return []
    if not (readings.between_operators.any() or readings.between_days.any()):
        return [term]

    def line(u: Array) -> Term:
        fraction = ratio(u, readings.u)
        return replace(term, u=term.u * fraction, share=term.share * fraction**2)

    lines = [line(readings.repeatability_of_the_mean)]
    for name, u in ((OPERATORS, readings.between_operators), (DAYS, readings.between_days)):
        if u.any():
            lines.append(replace(line(u), name=name, value=np.zeros(term.value.shape)))
    return lines
