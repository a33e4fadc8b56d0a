"""The scatter that is usual for a method, estimated so that a few wild points do not count."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, Indices, Mask, ratio
from calscope.analysis.best_device.scatter import PointVariances
from calscope.analysis.best_device.variance_function import VarianceFunction, fit_variance_function

# Times the median of its like, at which a point's variance is kept out of the first fit. The
# variance of two readings is far more often near zero than that of three or more.
_SET_ASIDE = 8
_SET_ASIDE_OF_TWO = 20
_WILD_RISK = 1e-5
# A calibration is noisier than usual at so many times the variance, and at this risk.
_NOISIER = 2.5
_NOISIER_RISK = 1e-3
_MOST_FITS = 5


@dataclass(frozen=True)
class UsualScatter:
    """The variance function of the ordinary points, and which points these are."""

    function: VarianceFunction
    is_ordinary: Mask


def usual_scatter(scatter: PointVariances, nearness: float) -> UsualScatter:
    """Fit a variance function to the points that are not wild.

    A first fit leaves out all that lie well above the median of their like. That takes some
    ordinary points too, so each later fit takes back those that are not wild beside the last.
    """
    is_ordinary = beside_their_like(scatter, nearness) <= 1
    function = fit_variance_function(scatter.only(is_ordinary), nearness)
    for _ in range(_MOST_FITS - 1):
        f = ratio(scatter.variance, function.variance(scatter.x), np.inf)
        is_tame = special.fdtrc(scatter.dof, function.dof(scatter.x), f) > _WILD_RISK
        is_tame &= ~_is_noisy_all_over(scatter, f)
        if not is_tame.any() or np.array_equal(is_tame, is_ordinary):
            break
        is_ordinary = is_tame
        function = fit_variance_function(scatter.only(is_ordinary), nearness)
    return UsualScatter(function=function, is_ordinary=is_ordinary)


def _is_noisy_all_over(scatter: PointVariances, relative: Array) -> Mask:
    """Mark the points of calibrations that are noisier than usual even without their noisiest.

    Those of their points that are quiet by chance would bend the function. `relative` is each
    variance as a multiple of the usual one.
    """
    _, calibrations = np.unique(scatter.calibration, return_inverse=True)
    last_of_each = np.bincount(calibrations).cumsum() - 1
    noisiest = np.lexsort((relative, calibrations))[last_of_each]
    dof = scatter.dof.copy()
    dof[noisiest] = 0
    squares = np.bincount(calibrations, dof * np.minimum(relative, 1e100))
    rest_dof = np.maximum(np.bincount(calibrations, dof), 1)
    is_noisy = (squares > _NOISIER * rest_dof) & (special.chdtrc(rest_dof, squares) < _NOISIER_RISK)
    return np.asarray(is_noisy[calibrations])


def beside_their_like(scatter: PointVariances, nearness: float) -> Array:
    """Divide each variance by the most that is modest beside its like, without any fit.

    Its like are the other calibrations' at that point, or else its own calibration's others.
    """
    at_its_point = _median_without_largest(scatter.labels(nearness), scatter.variance)
    _, calibrations = np.unique(scatter.calibration, return_inverse=True)
    in_its_calibration = _median_without_largest(calibrations, scatter.variance)
    of_its_like = np.where(np.isnan(at_its_point), in_its_calibration, at_its_point)
    factor = np.where(scatter.dof < 2, _SET_ASIDE_OF_TWO, _SET_ASIDE)
    return np.nan_to_num(ratio(scatter.variance, factor * of_its_like))


def _median_without_largest(labels: Indices, values: Array) -> Array:
    """Give, for each value, the median of its label without the largest; NaN if it is alone."""
    counts = np.bincount(labels)
    ascending = values[np.lexsort((values, labels))]
    starts = counts.cumsum() - counts
    last = np.maximum(counts - 2, 0)
    medians = (ascending[starts + last // 2] + ascending[starts + (last + 1) // 2]) / 2
    return np.where(counts > 1, medians, np.nan)[labels]
