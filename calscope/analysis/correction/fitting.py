"""The estimators: least squares, plain or weighted; least absolute deviations; ISO/TS 28037."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calscope.analysis.arrays import Array, Indices, floats, means_by
from calscope.analysis.correction.polynomial import Basis, Fit, Terms, Weighting, describe_terms
from calscope.errors import CalscopeError

ORDINARY = "ordinary"
WEIGHTED = "weighted"
LEAST_ABSOLUTE = "least-absolute"
BOTH_VARIABLES = "both-variables"

_WORST_CONDITION = 1e11
_MOST_ITERATIONS = 500


@dataclass(frozen=True, kw_only=True)
class Sample:
    """The readings that a function is fitted to."""

    x: Array
    y: Array
    u_y: Array | None = None
    u_x: Array | None = None
    levels: Array | None = None
    """Values that are equal for repeats, and in the order of x; by default x itself."""
    directions: tuple[str, ...] = ()
    """For each reading, if known: up, down or empty."""
    u_dof: float = math.inf
    """The degrees of freedom of each `u_y`, where they come from the repeats themselves."""
    magnitude: float = 0.0
    """The size of the numbers that y is a difference of, if it is one."""

    @property
    def level(self) -> Array:
        """The level of each reading."""
        return self.x if self.levels is None else self.levels

    @cached_property
    def rank(self) -> Indices:
        """The position of each reading's level among the distinct ones."""
        return np.unique(self.level).searchsorted(self.level)

    @cached_property
    def level_count(self) -> int:
        return int(self.rank.max()) + 1

    @cached_property
    def noise(self) -> float:
        """The error that binary rounding leaves in y."""
        return 1e-14 * float(np.abs(self.y).max()) + 2e-16 * self.magnitude


@dataclass(frozen=True, kw_only=True)
class _Solution:
    """What an estimator finds."""

    estimator: str
    coefficients: Array
    root: Array
    """As in `Fit`."""
    u: Array
    """The uncertainty of each residual, or ones if the sample has none."""


def fit_polynomial(
    sample: Sample, terms: Terms, *, least_absolute: bool = False, rescale: bool = False
) -> Fit:
    """Fit those powers of x to the sample.

    Given uncertainties are taken as known, as in ISO/TS 28037, unless `rescale` is set.
    """
    x = sample.x
    _require_points(sample, terms, is_scatter_known=sample.u_y is not None and not rescale)
    basis = Basis.over(x, terms)
    solution = _solve(sample, basis, least_absolute=least_absolute)

    dof = x.size - len(terms)
    residuals = sample.y - basis.design(x) @ solution.coefficients
    if math.sqrt((residuals**2).sum() / x.size) <= sample.noise:
        residuals = np.zeros(x.shape)
    weighting = None
    if sample.u_y is not None:
        weighting = _weighting(sample, residuals, solution.u, dof, rescale=rescale)
    residual_sd = float(np.hypot.reduce(np.abs(residuals))) / math.sqrt(dof) if dof else math.nan
    return Fit(
        basis=basis,
        coefficients=solution.coefficients,
        root=solution.root,
        residual_sd=residual_sd,
        dof=dof,
        low=float(x.min()),
        high=float(x.max()),
        estimator=solution.estimator,
        weighting=weighting,
    )


def _require_points(sample: Sample, terms: Terms, *, is_scatter_known: bool) -> None:
    """Refuse too small a sample. An unknown scatter needs one more reading to show it."""
    count = len(terms)
    structure = describe_terms(terms)
    distinct = min(sample.level_count, len(set(sample.x.tolist())))
    if distinct < count:
        raise CalscopeError(
            f"a function of {structure} needs {count} different points, and there are {distinct}",
            "Calibrate at more points, or fit fewer terms.",
        )
    if sample.x.size == count and not is_scatter_known:
        needs = f"a function of {structure} needs {count + 1} readings to show their scatter"
        if count == 1:
            raise CalscopeError(f"{needs}, and there is 1", "Take more readings.")
        raise CalscopeError(
            f"{needs}, and there are {count}", "Take more readings, or fit fewer terms."
        )


def _solve(sample: Sample, basis: Basis, *, least_absolute: bool) -> _Solution:
    """Find the coefficients, by the estimator that suits the sample."""
    u = np.ones(sample.x.shape) if sample.u_y is None else sample.u_y
    if sample.u_x is not None:
        if basis.terms != (0, 1) or least_absolute:
            raise CalscopeError(
                "uncertainty in both variables needs a straight line by least squares",
                "Leave out the degree, or the uncertainty of x.",
            )
        return _distance_regression(basis, x=sample.x, y=sample.y, u_x=sample.u_x, u_y=u)

    design = basis.design(sample.x)
    weighted_design = design / u[:, None]
    root = _covariance_root(weighted_design, basis.terms)
    if least_absolute:
        return _Solution(
            estimator=LEAST_ABSOLUTE,
            coefficients=least_absolute_deviations(weighted_design, sample.y / u),
            # For normal scatter, a median has π/2 times the variance of a mean.
            root=root * math.sqrt(math.pi / 2),
            u=u,
        )
    return _Solution(
        estimator=ORDINARY if sample.u_y is None else WEIGHTED,
        coefficients=_least_squares(design, sample.y, u),
        root=root,
        u=u,
    )


def _weighting(sample: Sample, residuals: Array, u: Array, dof: int, *, rescale: bool) -> Weighting:
    chi_squared = float(np.sum((residuals / u) ** 2))
    distinct_x, labels = np.unique(sample.x, return_inverse=True)
    return Weighting(
        x=distinct_x,
        u=np.sqrt(means_by(labels, u**2)),
        chi_squared=chi_squared,
        sigma=math.sqrt(chi_squared / dof) if rescale else 1.0,
        dof=min(dof, sample.u_dof) if rescale else math.inf,
    )


def _is_singular(triangle: Array) -> bool:
    lengths = np.sqrt((triangle**2).sum(axis=0))
    if not lengths.all():
        return True
    # With columns of length 1, the condition is at most 2 / determinant.
    determinant = abs((triangle.diagonal() / lengths).prod())
    if determinant * _WORST_CONDITION > 2:
        return False
    singular_values = np.linalg.svd(triangle / lengths, compute_uv=False)
    return bool(singular_values[0] > _WORST_CONDITION * singular_values[-1])


def _covariance_root(weighted_design: Array, terms: Terms) -> Array:
    """Give the R for which sigma² · R·Rᵀ is the coefficients' covariance."""
    triangle = floats(np.linalg.qr(weighted_design, mode="r"))
    if _is_singular(triangle):
        raise CalscopeError(
            f"these values of x cannot tell the coefficients of {describe_terms(terms)} apart",
            "Fit fewer terms, or spread the points more widely.",
        )
    return floats(np.linalg.inv(triangle))


def _least_squares(design: Array, y: Array, u: Array) -> Array:
    from statsmodels.regression.linear_model import WLS

    model = WLS(y, design, weights=(u.min() / u) ** 2, hasconst=False)
    return floats(model.fit(method="qr").params)


def least_absolute_deviations(design: Array, y: Array) -> Array:
    """Find the coefficients that make the sum of the residuals' sizes least.

    They come exactly from the dual linear programme. statsmodels' QuantReg only iterates towards
    them.
    """
    from scipy.optimize import linprog

    orthonormal, triangle = np.linalg.qr(design)
    start = orthonormal.T @ y
    residuals = y - orthonormal @ start
    size = float(np.abs(residuals).max()) or 1.0
    dual = linprog(-residuals / size, A_eq=orthonormal.T, b_eq=np.zeros(start.size), bounds=(-1, 1))
    return floats(np.linalg.solve(triangle, start - size * dual.eqlin.marginals))


def _distance_regression(basis: Basis, *, x: Array, y: Array, u_x: Array, u_y: Array) -> _Solution:
    """Fit a line with uncertainty in both variables (ISO/TS 28037, clause 7).

    Each Gauss–Newton step is a weighted fit at the points' feet on the line.
    """
    design = basis.design(x)
    coefficients = _least_squares(design, y, np.ones(x.shape))
    for _ in range(_MOST_ITERATIONS):
        slope = coefficients[1] / basis.scale
        u = np.hypot(u_y, slope * u_x)
        residuals = y - design @ coefficients
        is_turning_vertical = abs(coefficients[1]) > 1e6 * np.ptp(y) > 0
        if not u.all() or is_turning_vertical:
            break
        feet = x + slope * residuals * (u_x / u) ** 2
        jacobian = basis.design(feet)
        step = _least_squares(jacobian, residuals, u)
        coefficients = coefficients + step
        if np.all(np.abs(jacobian @ step) <= 1e-10 * u + 1e-14 * np.abs(y).max()):
            return _Solution(
                estimator=BOTH_VARIABLES,
                coefficients=coefficients,
                root=_covariance_root(jacobian / u[:, None], basis.terms),
                u=u,
            )
    raise CalscopeError(
        "no line fits with these uncertainties in both variables",
        "Check that the points spread over much more than the uncertainty of x.",
    )
