"""What a first-order budget leaves out: the terms of GUM 5.1.2, and a probe for all the rest."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, Mask, ratio
from calscope.analysis.uncertainty.distributions import BOUNDED
from calscope.analysis.uncertainty.linearisation import Linearisation


@dataclass(frozen=True)
class SecondOrderTerms:
    """What the second-order terms add, in the result's unit; NaN without the derivatives."""

    shift: Array
    """How far they move the mean."""
    variance: Array
    dof: Array
    """The degrees of freedom of that variance."""


@dataclass(frozen=True)
class SecondOrder:
    """A budget's second-order terms and their test, in the result's unit.

    The terms are NaN where a derivative is undefined.
    """

    shift: Array
    variance: Array
    shift_limit: Array
    variance_limit: Array
    """The test of Zakharov et al.: the terms are negligible below u/3 and u²/9."""
    is_applied: bool

    @property
    def is_negligible(self) -> Mask:
        is_variance_small = np.abs(self.variance) <= self.variance_limit
        is_shift_small = np.abs(self.shift) <= self.shift_limit
        return np.asarray(is_variance_small & is_shift_small)


def second_order_terms(
    linear: Linearisation,
    u: Mapping[str, Array],
    kurtosis: Mapping[str, Array],
    dofs: Mapping[str, Array],
) -> SecondOrderTerms:
    """Return the terms of the note to GUM 5.1.2, with each input's own kurtosis.

    `u` is in the model's own scale. An input that `dofs` leaves out has an exactly known u.
    """
    program = linear.program
    nodes = linear.nodes
    model = linear.method.model
    shift = np.zeros(linear.value.shape)
    variance = np.zeros(linear.value.shape)
    # How much of the variance rests on each input's u².
    resting_on: dict[str, Array | float] = dict.fromkeys(dofs, 0.0)
    with np.errstate(all="ignore"):
        for (i, j), second_derivative in program.second.items():
            weight = (u[i] * u[j]) ** 2
            curvature = nodes[second_derivative]
            slope_times_third = nodes[program.slopes[i]] * nodes[program.third[i, j]]
            if i == j:
                eta = np.where(np.isfinite(kurtosis[i]), kurtosis[i], 0.0)
                shift += np.where(weight > 0, curvature * u[i] ** 2 / 2, 0.0)
                factor = np.square(curvature) * (eta + 2) / 4 + slope_times_third * (eta + 3) / 3
            else:
                factor = np.square(curvature) / 2 + slope_times_third
            term = np.where(weight > 0, factor * weight, 0.0)
            variance += term
            for name in (i, j):
                if name in resting_on:
                    resting_on[name] = resting_on[name] + term

        # As in the Welch–Satterthwaite formula, but each term rests on two u², so the shares
        # overlap, and ν can come out below 1.
        inverse_dof = 0 * shift
        for name, dof in dofs.items():
            inverse_dof = inverse_dof + ratio(resting_on[name], variance) ** 2 / dof

        if linear.method.groups:
            shift, variance = _with_correlations(linear, u)
        scale = model.scale(model.unit)
        return SecondOrderTerms(
            shift=shift / scale,
            variance=variance / scale**2,
            dof=np.maximum(ratio(1, inverse_dof, np.inf), 1),
        )


def _with_correlations(linear: Linearisation, u: Mapping[str, Array]) -> tuple[Array, Array]:
    """Return the shift ½ tr(HΣ) and the variance ½ tr(HΣHΣ), which hold for normal inputs.

    H holds the second derivatives, and Σ the covariances.
    """
    index = {name: number for number, name in enumerate(linear.program.uncertain)}
    r = np.eye(len(index))
    for group in linear.method.groups:
        members = [index[name] for name in group.names]
        r[np.ix_(members, members)] = group.matrix

    curvatures = np.zeros((linear.value.size, len(index), len(index)))
    for (i, j), second_derivative in linear.program.second.items():
        weight = u[i] * u[j]
        scaled = np.where(weight, linear.nodes[second_derivative] * weight, 0.0)
        curvatures[:, index[i], index[j]] = scaled
    product = curvatures @ r
    shift = np.einsum("pii->p", product) / 2
    variance = np.einsum("pij,pji->p", product, product) / 2
    return shift, variance


def beyond_second_order(linear: Linearisation, u: Mapping[str, Array], combined: Array) -> Mask:
    """Tell where the model, tried within its inputs' spread, leaves its Taylor series by u/3.

    Derivatives at the estimate cannot see x³ at zero, a kink or a pole nearby.
    """
    program = linear.program
    nodes = linear.nodes
    model = linear.method.model
    is_beyond = np.zeros(combined.shape, dtype=np.bool_)
    if not program.second:
        return is_beyond

    def taylor_term(derivative: int, change: Array) -> Array:
        """An input that does not move adds nothing, even where its derivative is undefined."""
        term = nodes[derivative] * change
        return term if change.all() else np.where(change, term, 0.0)

    with np.errstate(all="ignore"):
        # The rounding errors of the model grow with the largest number in it.
        magnitude = np.abs(nodes[program.result])
        for name, slope in program.slopes.items():
            magnitude = np.fmax(magnitude, np.abs(nodes[slope] * nodes[program.values[name]]))
        allowed = combined * model.scale(model.unit) / 3 + 1e-14 * magnitude

        for changes in _probes(linear, u):
            remainder = program.result_at(linear.data, changes) - nodes[program.result]
            noise = 1e-12 * np.abs(remainder)
            for name, change in changes.items():
                remainder = remainder - taylor_term(program.slopes[name], change)
            for (i, j), curvature in program.second.items():
                if i in changes and j in changes:
                    remainder = remainder - taylor_term(curvature, changes[i] * changes[j] / 2)
            is_beyond |= ~(np.isfinite(remainder) & (np.abs(remainder) <= allowed + noise))
    return is_beyond


def _probes(linear: Linearisation, u: Mapping[str, Array]) -> Iterator[dict[str, Array]]:
    """Give the changes of the inputs at which the model is tried.

    Each curved input moves alone, to ±2u or just inside its bounds. Then all move together, by u.
    """
    program = linear.program

    def changes(steps: dict[str, float]) -> dict[str, Array]:
        """Correlated inputs move together, and none farther than the one that leads."""
        for group in linear.method.groups:
            leading = np.array([steps.get(name, 0.0) for name in group.names])
            together = group.matrix @ leading
            together *= min(1, np.abs(leading).max() / max(np.abs(together).max(), 1e-9))
            steps.update(zip(group.names, together.tolist(), strict=True))
        return {name: step * u[name] for name, step in steps.items() if step}

    for term in linear.terms:
        if (term.name, term.name) in program.second:
            reach = 2.0
            if term.distribution.name in BOUNDED:
                reach = min(reach, 0.95 * term.distribution.divisor)
            yield changes({term.name: reach})
            yield changes({term.name: -reach})
    nonlinear_names = list(dict.fromkeys(name for name, _ in program.second))
    if len(nonlinear_names) > 1:
        yield changes(dict.fromkeys(nonlinear_names, 1.0))
        yield changes({name: (-1.0) ** number for number, name in enumerate(nonlinear_names)})
