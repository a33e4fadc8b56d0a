"""From the independent components of a budget to its combined and expanded uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, Mask, floats, ratio
from calscope.analysis.uncertainty import convolution, gum
from calscope.analysis.uncertainty.distributions import UncertaintyComponent

MONTE_CARLO = "monte-carlo"
METHODS = ("fixed", "student", "kurtosis", "convolution", MONTE_CARLO)
KURTOSIS_PROBABILITIES = (0.95, 0.9545)
LEAST_KURTOSIS_DOF = 5


@dataclass(frozen=True)
class Coverage:
    """How the expanded uncertainty is found."""

    method: str = "student"
    probability: float = 0.9545
    k: float | None = None
    """The coverage factor of the `fixed` method."""
    truncate_dof: bool = True
    """Whether ν is truncated, as in the GUM's examples.

    Over a range that would make U jump, so it is off there.
    """
    trials: int | None = None
    """The number of Monte Carlo trials; None to go on until the results are stable."""
    interval: str = "symmetric"
    seed: int = 0

    @property
    def is_simulated(self) -> bool:
        return self.method == MONTE_CARLO

    @property
    def uses_shapes(self) -> bool:
        """Whether a Type A term counts as a t distribution, not as a standard uncertainty."""
        return self.method not in ("student", "fixed")


@dataclass(frozen=True)
class Expansion:
    """The combined and the expanded uncertainty at each point, and the figures between them."""

    u: Array
    dof: Array
    kurtosis: Array
    k: Array
    expanded: Array
    probability: Array
    by_convolution: Mask
    margin: Array
    """By how much the numerical convolution may have made `expanded` too small."""


def kurtosis_factor(kurtosis: Array, probability: float) -> Array:
    """Return k from the result's excess kurtosis η (Zakharov's method), at p = 0.9545 or 0.95."""
    flat = np.minimum(kurtosis, 0)
    if probability == 0.9545:
        return floats((0.12 * flat**2 + 0.1) * flat + 2)
    k_if_flat = (0.1085 * flat**2 + 0.1) * flat + 1.96

    # A peaked result is taken for the t distribution that has the same kurtosis.
    peaked = np.maximum(kurtosis, 0)
    dof = ratio(6, peaked, np.inf) + 4
    k_if_peaked = gum.coverage_factor(dof, probability) * np.sqrt((3 + peaked) / (3 + 2 * peaked))
    return floats(np.where(kurtosis < 0, k_if_flat, k_if_peaked))


def expand(
    components: Sequence[UncertaintyComponent], coverage: Coverage, *, correlated: bool = False
) -> Expansion:
    """Combine independent components, and expand their uncertainty by the coverage method.

    Where the kurtosis method does not apply, convolution stands in. For Monte Carlo, this is only
    the first-order estimate, with the normal k.
    """
    # These arrays have a row for each component.
    dofs = np.asarray([component.dof for component in components])
    is_t = np.array([[_is_t(component)] for component in components])
    contributions = [component.scale for component in components]
    shares = gum.variance_shares(contributions)

    dof = gum.effective_degrees_of_freedom(shares, dofs)
    if coverage.uses_shapes and is_t.any():
        # A t distribution's standard deviation is larger than its scale.
        contributions = [component.deviation for component in components]
        shares = gum.variance_shares(contributions)
    u = gum.combined_standard_uncertainty(contributions)

    contributes = shares > 0
    shape_counts = contributes & (coverage.uses_shapes | ~is_t)
    kurtoses = np.asarray([component.kurtosis for component in components])
    # A share too small to be squared adds nothing, even if its own kurtosis is infinite.
    weights = shares**2
    kurtosis = np.sum(np.where(shape_counts & (weights > 0), kurtoses, 0.0) * weights, axis=0)

    by_convolution = np.full(u.shape, coverage.uses_shapes and not coverage.is_simulated)
    probability = np.full(u.shape, coverage.probability)
    if coverage.k is not None:
        k = np.full(u.shape, coverage.k)
        probability = gum.coverage_probability(k, dof)
    elif coverage.method == "student":
        dof_for_k = gum.truncated_degrees_of_freedom(dof) if coverage.truncate_dof else dof
        k = gum.coverage_factor(dof_for_k, coverage.probability)
    elif _kurtosis_method_applies(coverage, correlated):
        by_convolution = np.any(shape_counts & is_t & (dofs < LEAST_KURTOSIS_DOF), axis=0)
        k = kurtosis_factor(np.where(by_convolution, 0.0, kurtosis), coverage.probability)
    else:
        k = np.full(u.shape, gum.normal_coverage_factor(coverage.probability))

    margin = np.zeros(u.shape)
    if coverage.k is None and by_convolution.any():
        # Normal components add up to a normal result, whose k needs no numerical integral.
        is_normal = np.array([[each.distribution.name == "normal"] for each in components])
        is_normal = is_normal | (is_t & np.isinf(dofs))
        points = by_convolution & np.any(contributes & ~is_normal, axis=0)
        if points.any():
            at_points = [component.at(points) for component in components]
            k[points] = convolution.half_width(at_points, coverage.probability) / u[points]
            margin[points] = gum.expanded_uncertainty(k[points], u[points]) * convolution.ERROR

    return Expansion(
        u=u,
        dof=dof,
        kurtosis=kurtosis,
        k=k,
        expanded=gum.expanded_uncertainty(k, u),
        probability=probability,
        by_convolution=by_convolution,
        margin=margin,
    )


def _is_t(component: UncertaintyComponent) -> bool:
    """Tell whether it is a t distribution that contributes at some point."""
    return component.distribution.name == "t" and bool(component.scale.any())


def _kurtosis_method_applies(coverage: Coverage, correlated: bool) -> bool:
    if coverage.method != "kurtosis" or correlated:
        return False
    return coverage.probability in KURTOSIS_PROBABILITIES
