"""A variance as a function of the measured value, fitted to the variances of single points.

The variance of normal readings has a gamma distribution whose shape is ν/2, so the fit is a
generalised linear model of that family.
"""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, Indices, floats, ratio
from calscope.analysis.best_device.scatter import (
    LEAST_DOF,
    PointVariances,
    pooled_by_point,
    with_neighbours,
)

# The forms. Their names are stored.
CONSTANT = "constant"
PROPORTIONAL = "proportional"
QUADRATURE = "quadrature"
EXPONENTIAL = "exponential"
POINTS = "points"

# The deviance that a² + b²x² must gain on a form with one coefficient: the 5 % point of its
# distribution, which is half a χ² because neither a² nor b² can be negative.
_GAIN_OF_QUADRATURE = float(special.chdtri(1, 2 * 0.05))
# The exponential is for scatter that the others cannot follow. It must gain on a form with one
# coefficient at a risk of 1 %, and have this lead over a² + b²x².
_GAIN_OF_EXPONENTIAL = float(special.chdtri(1, 0.01))
_LEAD_OF_EXPONENTIAL = 2.0
_LACK_OF_FIT_RISK = 0.01
# A form that rejects a constant at this risk has won decisively, and keeps no rival.
_DECISIVE_RISK = 1e-4
_KNEES_PER_DECADE = 12
# Natural logarithms of the variance at the last point over that at the first.
_GROWTHS = np.linspace(-16, 16, 161)


@dataclass(frozen=True)
class VarianceFunction:
    """The function s² = a² + b²x², or ln s² = a + b·t, or straight lines of s between points.

    On the side where it falls, it is held beyond the last point that was measured.
    """

    form: str
    coefficients: tuple[float, float] = (0.0, 0.0)
    """a² and b², or a and b."""
    covariance: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The variance of the first coefficient, the covariance, and the variance of the second."""
    held_at: float = 0.0
    """The least magnitude that was measured, or for an exponential the x from which t counts."""
    floor: float = 0.0
    """Added to each variance for the fit, which cannot take a zero, and taken off its result."""
    points: PointVariances | None = None
    """The ascending points, for the form `POINTS`."""
    rival: float = 0.0
    """A constant s that the points reject, but not decisively; 0 if there is none."""

    @classmethod
    def through(cls, points: PointVariances) -> "VarianceFunction":
        return cls(form=POINTS, points=points)

    def variance(self, x: Array) -> Array:
        return self.deviation(x) ** 2

    def deviation(self, x: Array) -> Array:
        """Give s, the standard deviation."""
        if self.points is not None:
            return floats(np.interp(x, self.points.x, np.sqrt(self.points.variance)))
        fitted = self.with_floor(x)
        # What the floor leaves of itself in binary arithmetic is no scatter.
        return np.sqrt(np.where(fitted > self.floor * (1 + 1e-9), fitted - self.floor, 0.0))

    def dof(self, x: Array) -> Array:
        """Give the degrees of freedom of a sample variance that is known as well as it is at x."""
        if self.points is not None:
            return floats(np.interp(x, self.points.x, self.points.dof))
        regressor = self.regressor(x)
        of_first, of_both, of_second = self.covariance
        variance_of_fit = of_first + 2 * of_both * regressor + of_second * regressor**2
        if self.form == EXPONENTIAL:
            # The variance of a logarithm is relative already.
            relative_variance = variance_of_fit
        else:
            relative_variance = variance_of_fit / self.with_floor(x) ** 2
        # A sample variance has the relative variance 2/ν.
        return np.maximum(ratio(2, relative_variance), 1).round(6)

    def bound(self, x: Array, probability: float) -> Array:
        """Give the value that the true standard deviation lies below with this probability."""
        return self.deviation(x) * bound_factor(self.dof(x), probability)

    @property
    def chances(self) -> int:
        """How many times likelier it is to pass a bound somewhere than at one given x.

        For two coefficients, Hotelling's tube formula gives about four at a risk of 0.1 %.
        """
        if self.points is not None:
            return self.points.x.size
        return 4 if self.form in (QUADRATURE, EXPONENTIAL) else 1

    @property
    def kinks(self) -> list[float]:
        """The values of x at which its slope changes at once."""
        if self.points is not None:
            return list(self.points.x.tolist())
        if self.form == EXPONENTIAL:
            return [self.held_at]
        if self.form == CONSTANT or not self.held_at:
            return []
        return [-self.held_at, self.held_at]

    def regressor(self, x: Array) -> Array:
        """Give what the second coefficient multiplies: x², or t."""
        if self.form != EXPONENTIAL:
            return np.maximum(np.abs(x), self.held_at) ** 2
        t = x - self.held_at
        return np.where(t * self.coefficients[1] > 0, t, 0.0)

    def with_floor(self, x: Array) -> Array:
        """Give the variance as it was fitted, with the floor still in it."""
        first, second = self.coefficients
        linear = first + second * self.regressor(x)
        if self.form != EXPONENTIAL:
            return linear
        # Far beyond its points, an exponential would overflow.
        return np.exp(np.minimum(linear, first + 50))


def bound_factor(dof: Array, probability: float) -> Array:
    """Give the factor from an estimated standard deviation to its one-sided confidence bound."""
    return floats(np.sqrt(dof / special.chdtri(dof, probability)))


def fit_variance_function(
    scatter: PointVariances, nearness: float, step: float = 0.0, least_dof: float = LEAST_DOF
) -> VarianceFunction:
    """Fit the simplest form that the points do not reject, or else follow the points themselves.

    `step` is the display's finest. Where the points are followed, each is pooled with its
    neighbours until it has `least_dof`.
    """
    labels = scatter.labels(nearness)
    points = pooled_by_point(scatter, labels)
    floor = _floor(points, step)
    data = _Variances(
        x=points.x,
        variance=points.variance + floor,
        dof=points.dof,
        dispersion=_dispersion(replace(scatter, variance=scatter.variance + floor), labels),
    )

    function = _simplest_form(data)
    deviance_of_constant = data.deviance(data.constant())
    if function is None:
        function = VarianceFunction.through(with_neighbours(points, least_dof))
        gain = deviance_of_constant
        more_coefficients = points.x.size - 1
    else:
        gain = deviance_of_constant - data.deviance(function)
        more_coefficients = 1
        function = replace(function, covariance=data.covariance(function), floor=floor)

    if function.form != CONSTANT and gain < special.chdtri(more_coefficients, _DECISIVE_RISK):
        pooled_variance = np.average(points.variance, weights=points.dof)
        return replace(function, rival=math.sqrt(pooled_variance))
    return function


def _floor(points: PointVariances, step: float) -> float:
    """Give the variance of the display's step, or more where that would leave a zero."""
    positive = points.variance[points.variance > 0]
    # Where all readings agree exactly, any floor gives a constant of zero.
    least = 1e-6 * float(positive.min()) if positive.size else 1.0
    return max(step**2 / 12, least)


def _dispersion(scatter: PointVariances, labels: Indices) -> float:
    """Tell how many times more the variances at one point differ than chance would have them.

    One noisy calibration among quiet ones makes each point's pooled variance as rough as its own,
    and the tests must not take that for a shape. The point where they differ most is left out,
    because a change at one point is a shape.
    """
    relative = scatter.variance / pooled_by_point(scatter, labels).variance[labels]
    deviances = scatter.dof * (relative - 1 - np.log(relative))
    is_counted = labels != np.bincount(labels, deviances).argmax()
    residual_dof = np.count_nonzero(is_counted) - labels.max()
    if residual_dof < 1:
        return 1.0
    statistic = deviances[is_counted].sum() / _mean_deviance(scatter.dof[is_counted])
    if special.chdtrc(residual_dof, max(statistic, 0)) > _LACK_OF_FIT_RISK:
        return 1.0
    pearson_chi_squared = (scatter.dof[is_counted] / 2) @ (relative[is_counted] - 1) ** 2
    return max(float(pearson_chi_squared / residual_dof), 1.0)


def _mean_deviance(dof: Array) -> float:
    """Give what a variance adds to the deviance by chance: Bartlett's small-sample correction."""
    return float(np.mean(dof * (np.log(dof / 2) - special.digamma(dof / 2))))


def _simplest_form(data: "_Variances") -> VarianceFunction | None:
    """Choose a form by likelihood-ratio tests, or None if none fits.

    A form with one coefficient is tested against those with two, and each for lack of fit.
    """
    if data.x.size == 1:
        return data.constant()
    with_one_coefficient = [data.constant()]
    if data.x.all():
        with_one_coefficient.append(data.proportional())

    quadrature = data.quadrature()
    exponential = data.exponential()
    deviance_of_quadrature = data.deviance(quadrature)
    deviance_of_exponential = data.deviance(exponential)
    most_deviance = min(
        deviance_of_quadrature + _GAIN_OF_QUADRATURE,
        deviance_of_exponential + _GAIN_OF_EXPONENTIAL,
    )
    for function in with_one_coefficient:
        if data.deviance(function) <= most_deviance and data.is_fitted_by(function, coefficients=1):
            return function

    is_exponential = deviance_of_exponential + _LEAD_OF_EXPONENTIAL < deviance_of_quadrature
    function = data.refined(exponential if is_exponential else quadrature)
    return function if data.is_fitted_by(function, coefficients=2) else None


@dataclass(frozen=True)
class _Variances:
    """Positive variances at distinct, ascending points."""

    x: Array
    variance: Array
    dof: Array
    dispersion: float

    def deviance(self, function: VarianceFunction) -> float:
        """Give twice the log-likelihood ratio against a variance for each point."""
        relative = self.variance / function.with_floor(self.x)
        return float(self.dof @ (relative - 1 - np.log(relative))) / self.dispersion

    def is_fitted_by(self, function: VarianceFunction, coefficients: int) -> bool:
        """Make the test for lack of fit."""
        residual_dof = self.x.size - coefficients
        if residual_dof < 1:
            return True
        statistic = max(self.deviance(function), 0) / _mean_deviance(self.dof)
        return bool(special.chdtrc(residual_dof, statistic) > _LACK_OF_FIT_RISK)

    def constant(self) -> VarianceFunction:
        a_squared = float(np.average(self.variance, weights=self.dof))
        return VarianceFunction(form=CONSTANT, coefficients=(a_squared, 0.0))

    def proportional(self) -> VarianceFunction:
        b_squared = float(np.average(self.variance / self.x**2, weights=self.dof))
        return VarianceFunction(
            form=PROPORTIONAL,
            coefficients=(0.0, b_squared),
            held_at=self._least_magnitude,
        )

    def quadrature(self) -> VarianceFunction:
        """Take the best of many knees a/b, because the likelihood may have more than one peak."""
        magnitudes = np.abs(self.x[self.x != 0])
        low = magnitudes.min() / 1e4
        high = magnitudes.max() * 30
        knees = np.geomspace(low, high, math.ceil(_KNEES_PER_DECADE * math.log10(high / low)))
        best, b_squared = self._best_shape(knees[:, None] ** 2 + self.x**2)
        a_squared = b_squared * float(knees[best]) ** 2
        return VarianceFunction(
            form=QUADRATURE,
            coefficients=(a_squared, b_squared),
            held_at=self._least_magnitude,
        )

    def exponential(self) -> VarianceFunction:
        """Take the best of many rates of growth."""
        first_x = float(self.x[0])
        last_x = float(self.x[-1])
        rates = _GROWTHS[_GROWTHS != 0] / (last_x - first_x)
        origins = np.where(rates > 0, first_x, last_x)
        shapes = np.exp(rates[:, None] * (self.x - origins[:, None]))
        best, least_variance = self._best_shape(shapes)
        return VarianceFunction(
            form=EXPONENTIAL,
            coefficients=(math.log(least_variance), float(rates[best])),
            held_at=float(origins[best]),
        )

    def refined(self, start: VarianceFunction) -> VarianceFunction:
        """Find the peak of the likelihood near a start, unless a coefficient would change sign."""
        changes = self._changes_towards_peak(start)
        if changes is None:
            return start
        first, second = start.coefficients
        change_of_first, change_of_second = changes
        if start.form == EXPONENTIAL:
            coefficients = (first + change_of_first, second * (1 + change_of_second))
            keeps_signs = change_of_second > -1
        else:
            coefficients = (first * change_of_first, second * change_of_second)
            keeps_signs = min(change_of_first, change_of_second) > 0
        function = replace(start, coefficients=coefficients)
        if keeps_signs and self.deviance(function) <= self.deviance(start):
            return function
        return start

    def _changes_towards_peak(self, start: VarianceFunction) -> tuple[float, float] | None:
        """Fit the generalised linear model relative to the start; None if that fails.

        Relative to the start, all numbers are near one, whatever the unit and the decades.
        """
        from statsmodels.genmod.families import Gamma, links
        from statsmodels.genmod.generalized_linear_model import GLM

        first, second = start.coefficients
        fitted = start.with_floor(self.x)
        varying = second * start.regressor(self.x)
        if start.form == EXPONENTIAL:
            link = links.Log()
            design = np.column_stack([np.ones(self.x.size), varying])
            unchanged = np.zeros(2)
        else:
            link = links.Identity()
            design = np.column_stack([first / fitted, varying / fitted])
            unchanged = np.ones(2)
        with warnings.catch_warnings():
            # It warns of the identity link, and of a perfect fit to two points.
            warnings.simplefilter("ignore")
            model = GLM(self.variance / fitted, design, Gamma(link), var_weights=self.dof / 2)
            try:
                fit = model.fit(start_params=unchanged, scale=1.0, maxiter=30)
            except ValueError:
                return None
        return float(fit.params[0]), float(fit.params[1])

    def covariance(self, function: VarianceFunction) -> tuple[float, float, float]:
        """Give the inverse of Fisher's information, as `VarianceFunction.covariance` holds it."""
        regressor = function.regressor(self.x)
        weights = self.dof / 2
        if function.form != EXPONENTIAL:
            weights = weights / function.with_floor(self.x) ** 2

        of_first = 0.0
        of_both = 0.0
        of_second = 0.0
        if function.form == CONSTANT:
            of_first = float(1 / weights.sum())
        elif function.form == PROPORTIONAL:
            of_second = float(1 / (weights @ regressor**2))
        else:
            centre = float(np.average(regressor, weights=weights))
            of_second = float(ratio(1, weights @ (regressor - centre) ** 2)[0])
            of_first = float(1 / weights.sum()) + centre**2 * of_second
            of_both = -centre * of_second
        return of_first, of_both, of_second

    @property
    def _least_magnitude(self) -> float:
        return float(np.abs(self.x).min())

    def _best_shape(self, shapes: Array) -> tuple[int, float]:
        """Give the row of greatest likelihood, and the factor that fits it to the variances."""
        factors = (self.variance / shapes) @ self.dof / self.dof.sum()
        best = int(np.argmin(np.log(shapes * factors[:, None]) @ self.dof))
        return best, float(factors[best])
