"""What the residuals say against a fit: lack of fit, hysteresis, and the χ² test."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, Indices, floats, means_by, ratio
from calscope.analysis.correction.fitting import Sample
from calscope.analysis.correction.polynomial import Fit

SIGNIFICANCE = 0.05

# A rising point and a falling one make a pair if they lie within this share of the range of x.
_PAIRING_DISTANCE = 0.02
# A sum of squares within the cells that is this small beside that between them is rounding error.
_NEGLIGIBLE_SQUARES = 1e-20


@dataclass(frozen=True, kw_only=True)
class LackOfFit:
    """The F test of the points' distances from the curve against their own repeats' scatter."""

    f: float
    p: float
    dof: int
    pure_dof: int
    """The degrees of freedom of the repeats' scatter."""
    deviation: float
    """That of the points about the curve, beyond what their repeats explain; in units of sigma."""

    @property
    def is_significant(self) -> bool:
        return self.p < SIGNIFICANCE


@dataclass(frozen=True, kw_only=True)
class Hysteresis:
    """y when falling less y when rising, at each level that has both."""

    x: Array
    difference: Array
    p: float
    """The p-value of there being no hysteresis; NaN where the readings cannot test that."""

    @property
    def is_tested(self) -> bool:
        return not math.isnan(self.p)

    @property
    def is_significant(self) -> bool:
        return self.p < SIGNIFICANCE

    @property
    def largest(self) -> tuple[float, float]:
        """The size of the largest difference, and the x at which it lies."""
        index = np.argmax(np.abs(self.difference))
        return float(abs(self.difference[index])), float(self.x[index])


@dataclass(frozen=True, kw_only=True)
class ChiSquaredTest:
    """The test of the residuals against the uncertainties that the data came with."""

    chi_squared: float
    dof: int

    @property
    def is_significant(self) -> bool:
        return bool(special.chdtrc(self.dof, self.chi_squared) < SIGNIFICANCE)

    @property
    def birge_ratio(self) -> float:
        """How many times as much the readings scatter as their uncertainties say."""
        return math.sqrt(self.chi_squared / self.dof)


@dataclass(frozen=True, kw_only=True)
class _Cells:
    """The residuals, grouped into cells of repeats. Repeats share a level and a direction."""

    labels: Indices
    """The cell of each reading."""
    means: Array
    """The weighted mean residual of each cell."""
    weights: Array
    """The total weight of each cell."""
    squares_within: float
    """The weighted sum of squares of the residuals about their cells' means: the pure error."""

    @property
    def pure_dof(self) -> int:
        return self.labels.size - self.means.size


def residuals_of(sample: Sample, fit: Fit) -> Array:
    """Give each y less the function's value at its x."""
    return sample.y - fit.value(sample.x)


def residuals_and_scatter(sample: Sample, fit: Fit) -> tuple[Array, Array]:
    """Give the residuals, and the scatter that each is expected to have, in sigmas.

    What is left of a perfect fit is only rounding error, and counts as zero.
    """
    is_perfect = fit.residual_sd == 0
    residuals = np.zeros(sample.y.shape) if is_perfect else residuals_of(sample, fit)
    if sample.u_y is None:
        return residuals, np.ones(residuals.shape)
    u_x = 0.0 if sample.u_x is None else sample.u_x
    return residuals, np.hypot(sample.u_y, fit.slope(sample.x) * u_x)


def _cell_labels(sample: Sample) -> Indices:
    if not sample.directions:
        return sample.rank
    directions, direction_numbers = np.unique(sample.directions, return_inverse=True)
    _, labels = np.unique(directions.size * sample.rank + direction_numbers, return_inverse=True)
    return labels


def _cells_of(sample: Sample, fit: Fit) -> _Cells:
    residuals, u = residuals_and_scatter(sample, fit)
    labels = _cell_labels(sample)
    weights = floats(np.bincount(labels, u**-2))
    means = np.bincount(labels, residuals / u**2) / weights
    squares_within = float(np.sum(((residuals - means[labels]) / u) ** 2))
    if squares_within <= _NEGLIGIBLE_SQUARES * float(weights @ means**2):
        squares_within = 0.0
    return _Cells(labels=labels, means=means, weights=weights, squares_within=squares_within)


def lack_of_fit(sample: Sample, fit: Fit) -> LackOfFit | None:
    """Test whether the points lie farther from the curve than their repeats explain.

    There is no test without repeats, of a perfect fit, or with no more points than coefficients.
    """
    cells = _cells_of(sample, fit)
    cell_count = cells.means.size
    dof = cell_count - len(fit.terms)
    if dof < 1 or cells.pure_dof < 1 or not fit.residual_sd:
        return None
    variance_between = float(cells.weights @ cells.means**2) / dof
    variance_within = cells.squares_within / cells.pure_dof
    f = variance_between / variance_within if variance_within else math.inf
    excess_variance = max(variance_between - variance_within, 0) * cell_count / sample.x.size
    return LackOfFit(
        f=f,
        p=float(special.fdtrc(dof, cells.pure_dof, f)),
        dof=dof,
        pure_dof=cells.pure_dof,
        deviation=math.sqrt(excess_variance) / fit.sigma,
    )


def hysteresis(sample: Sample, fit: Fit) -> Hysteresis | None:
    """Compare the falling points with the rising ones; None if no level has both.

    It works from the residuals, so that a falling point need not meet the rising one's x exactly.
    """
    if "up" not in sample.directions or "down" not in sample.directions:
        return None
    cells = _cells_of(sample, fit)
    cell_x = means_by(cells.labels, sample.x)
    up, down = _paired_cells(sample, cells, cell_x)
    if not up.size:
        return None
    difference = cells.means[down] - cells.means[up]
    relative_variance = 1 / cells.weights[up] + 1 / cells.weights[down]
    return Hysteresis(
        x=(cell_x[up] + cell_x[down]) / 2,
        difference=difference,
        p=_p_of_no_difference(difference, relative_variance, cells),
    )


def _paired_cells(sample: Sample, cells: _Cells, cell_x: Array) -> tuple[Indices, Indices]:
    """Give the rising cells that have a falling partner, and those partners.

    A rising cell's partner is the nearest falling one. They must share a level, or else be close
    and each other's nearest.
    """
    _, first_readings = np.unique(cells.labels, return_index=True)
    directions = np.array(sample.directions)[first_readings]
    levels = sample.level[first_readings]
    up = np.flatnonzero(directions == "up")
    down = np.flatnonzero(directions == "down")

    distance = np.abs(cell_x[up, None] - cell_x[down])
    nearest_down = distance.argmin(axis=1)
    nearest_up = distance.argmin(axis=0)
    is_mutual = nearest_up[nearest_down] == np.arange(up.size)
    is_close = distance.min(axis=1) <= _PAIRING_DISTANCE * np.ptp(sample.x)
    shares_level = levels[up] == levels[down[nearest_down]]
    is_paired = (is_mutual & is_close) | shares_level
    return up[is_paired], down[nearest_down[is_paired]]


def _p_of_no_difference(difference: Array, relative_variance: Array, cells: _Cells) -> float:
    """Test the differences against the repeats' scatter, or without repeats against their own."""
    pair_count = difference.size
    if not difference.any():
        return 1.0
    if cells.pure_dof:
        mean_square = np.mean(difference**2 / relative_variance)
        f = ratio(mean_square, cells.squares_within / cells.pure_dof, math.inf)[0]
        return float(special.fdtrc(pair_count, cells.pure_dof, f))
    if pair_count > 1:
        f = ratio(pair_count * difference.mean() ** 2, difference.var(ddof=1), math.inf)[0]
        return float(special.fdtrc(1, pair_count - 1, f))
    return math.nan


def chi_squared_test(fit: Fit) -> ChiSquaredTest | None:
    """Give the χ² test of a fit whose uncertainties were taken as known; None for any other."""
    weighting = fit.weighting
    if weighting is None or not fit.dof or not math.isinf(weighting.dof):
        return None
    return ChiSquaredTest(chi_squared=weighting.chi_squared, dof=fit.dof)
