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
    Scatter,
    merged,
    with_neighbours,
)

CONSTANT, PROPORTIONAL, QUADRATURE = "constant", "proportional", "quadrature"
EXPONENTIAL, POINTS = "exponential", "points"

# The deviance that a² + b²x² must gain on a form with one coefficient: the 5 % point of its
# distribution, which is half a χ² because neither a² nor b² can be negative.
_GAIN_OF_QUADRATURE = float(special.chdtri(1, 2 * 0.05))
# The exponential is for scatter that the others cannot follow. It must gain on a form with one
# coefficient at a risk of 1 %, and be this much better than a² + b²x².
_GAIN_OF_EXPONENTIAL, _LEAD_OF_EXPONENTIAL = float(special.chdtri(1, 0.01)), 2.0
_LACK_OF_FIT_RISK = 0.01
_BEYOND_DOUBT = 1e-4
_KNEES_PER_DECADE = 12
# Natural logarithms of the variance at the last point over that at the first.
_GROWTHS = np.linspace(-16, 16, 161)


@dataclass(frozen=True)
class VarianceFunction:
    """s² = a² + b²x², or ln s² = a + b·t, or straight lines of s between points.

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
    points: Scatter | None = None
    """For the form `points`, ascending."""
    rival: float = 0.0
    """A constant s that the points reject, but not beyond doubt; 0 if there is none."""

    @classmethod
    def through(cls, points: Scatter) -> "VarianceFunction":
        return cls(POINTS, points=points)

    def variance(self, x: Array) -> Array:
        return self.deviation(x) ** 2

    def deviation(self, x: Array) -> Array:
        if self.points is not None:
            return floats(np.interp(x, self.points.x, np.sqrt(self.points.variance)))
        fitted = self.with_floor(x)
        # What the floor leaves of itself in binary arithmetic is no scatter.
        return np.sqrt(np.where(fitted > self.floor * (1 + 1e-9), fitted - self.floor, 0.0))

    def dof(self, x: Array) -> Array:
        """Those of a sample variance that would be known as well as the function is at x."""
        if self.points is not None:
            return floats(np.interp(x, self.points.x, self.points.dof))
        regressor = self.regressor(x)
        of_first, of_both, of_second = self.covariance
        relative = of_first + 2 * of_both * regressor + of_second * regressor**2
        if self.form != EXPONENTIAL:
            relative = relative / self.with_floor(x) ** 2
        return np.maximum(ratio(2, relative), 1).round(6)

    def bound(self, x: Array, probability: float) -> Array:
        """The value that the true standard deviation lies below with this probability."""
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
        if self.points is not None:
            return list(self.points.x.tolist())
        if self.form == EXPONENTIAL:
            return [self.held_at]
        return [-self.held_at, self.held_at] if self.form != CONSTANT and self.held_at else []

    def regressor(self, x: Array) -> Array:
        """What the second coefficient multiplies: x², or t."""
        if self.form != EXPONENTIAL:
            return np.maximum(np.abs(x), self.held_at) ** 2
        t = x - self.held_at
        return np.where(t * self.coefficients[1] > 0, t, 0.0)

    def with_floor(self, x: Array) -> Array:
        first, second = self.coefficients
        linear = first + second * self.regressor(x)
        # Far beyond its points, an exponential would overflow.
        return np.exp(np.minimum(linear, first + 50)) if self.form == EXPONENTIAL else linear


def bound_factor(dof: Array, probability: float) -> Array:
    """From an estimated standard deviation to its one-sided confidence bound."""
    return floats(np.sqrt(dof / special.chdtri(dof, probability)))


def fit_variance_function(
    scatter: Scatter, nearness: float, step: float = 0.0, least_dof: float = LEAST_DOF
) -> VarianceFunction:
    """The simplest form that the points do not reject, or else the points themselves.

    `step` is the display's finest. Where the points are followed, each is pooled with its
    neighbours until it has `least_dof`.
    """
    labels = scatter.labels(nearness)
    points = merged(scatter, labels)
    positive = points.variance[points.variance > 0]
    # Where all readings agree exactly, any floor gives a constant of zero.
    floor = max(step**2 / 12, 1e-6 * float(positive.min()) if positive.size else 1.0)
    dispersion = _dispersion(replace(scatter, variance=scatter.variance + floor), labels)
    data = _Variances(points.x, points.variance + floor, points.dof, dispersion)
    function = _simplest(data)
    gain = data.deviance(data.constant())
    if function is None:
        function = VarianceFunction.through(with_neighbours(points, least_dof))
        more_coefficients = points.x.size - 1
    else:
        gain, more_coefficients = gain - data.deviance(function), 1
        function = replace(function, covariance=data.covariance(function), floor=floor)
    if function.form != CONSTANT and gain < special.chdtri(more_coefficients, _BEYOND_DOUBT):
        pooled = np.average(points.variance, weights=points.dof)
        return replace(function, rival=math.sqrt(pooled))
    return function


def _dispersion(scatter: Scatter, labels: Indices) -> float:
    """How many times more the variances at one point differ than chance would have them.

    One noisy calibration among quiet ones makes each point's pooled variance as rough as its own,
    and the tests must not take that for a shape. The point where they differ most is left out,
    because a change at one point is a shape.
    """
    relative = scatter.variance / merged(scatter, labels).variance[labels]
    deviances = scatter.dof * (relative - 1 - np.log(relative))
    counts = labels != np.bincount(labels, deviances).argmax()
    left = np.count_nonzero(counts) - labels.max()
    if left < 1:
        return 1.0
    statistic = deviances[counts].sum() / _mean_deviance(scatter.dof[counts])
    if special.chdtrc(left, max(statistic, 0)) > _LACK_OF_FIT_RISK:
        return 1.0
    pearson = scatter.dof[counts] / 2 @ (relative[counts] - 1) ** 2
    return max(float(pearson / left), 1.0)


def _mean_deviance(dof: Array) -> float:
    """What a variance adds to the deviance by chance: Bartlett's correction for small samples."""
    return float(np.mean(dof * (np.log(dof / 2) - special.digamma(dof / 2))))


def _simplest(data: "_Variances") -> VarianceFunction | None:
    """By likelihood-ratio tests: against the forms with two coefficients, and for lack of fit."""
    simple = [data.constant()]
    if data.x.size == 1:
        return simple[0]
    if data.x.all():
        simple.append(data.proportional())
    quadrature, exponential = data.quadrature(), data.exponential()
    of_quadrature, of_exponential = data.deviance(quadrature), data.deviance(exponential)
    limit = min(of_quadrature + _GAIN_OF_QUADRATURE, of_exponential + _GAIN_OF_EXPONENTIAL)
    for function in simple:
        if data.deviance(function) <= limit and data.is_fitted_by(function, coefficients=1):
            return function
    is_exponential = of_exponential + _LEAD_OF_EXPONENTIAL < of_quadrature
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
        """Twice the log-likelihood ratio against a variance for each point."""
        relative = self.variance / function.with_floor(self.x)
        return float(self.dof @ (relative - 1 - np.log(relative))) / self.dispersion

    def is_fitted_by(self, function: VarianceFunction, coefficients: int) -> bool:
        """The test for lack of fit."""
        left = self.x.size - coefficients
        if left < 1:
            return True
        statistic = max(self.deviance(function), 0) / _mean_deviance(self.dof)
        return bool(special.chdtrc(left, statistic) > _LACK_OF_FIT_RISK)

    def constant(self) -> VarianceFunction:
        a_squared = float(np.average(self.variance, weights=self.dof))
        return VarianceFunction(CONSTANT, (a_squared, 0.0))

    def proportional(self) -> VarianceFunction:
        b_squared = float(np.average(self.variance / self.x**2, weights=self.dof))
        return VarianceFunction(PROPORTIONAL, (0.0, b_squared), held_at=self._least_magnitude)

    def quadrature(self) -> VarianceFunction:
        """The best of many knees a/b, because the likelihood may have more than one peak."""
        magnitudes = np.abs(self.x[self.x != 0])
        low, high = magnitudes.min() / 1e4, magnitudes.max() * 30
        knees = np.geomspace(low, high, math.ceil(_KNEES_PER_DECADE * math.log10(high / low)))
        best, b_squared = self._best_shape(knees[:, None] ** 2 + self.x**2)
        coefficients = b_squared * float(knees[best]) ** 2, b_squared
        return VarianceFunction(QUADRATURE, coefficients, held_at=self._least_magnitude)

    def exponential(self) -> VarianceFunction:
        """The best of many rates of growth."""
        first, last = float(self.x[0]), float(self.x[-1])
        rates = _GROWTHS[_GROWTHS != 0] / (last - first)
        origins = np.where(rates > 0, first, last)
        best, least = self._best_shape(np.exp(rates[:, None] * (self.x - origins[:, None])))
        coefficients = math.log(least), float(rates[best])
        return VarianceFunction(EXPONENTIAL, coefficients, held_at=float(origins[best]))

    def refined(self, start: VarianceFunction) -> VarianceFunction:
        """The peak of the likelihood near a start, unless a coefficient would change its sign."""
        from statsmodels.genmod.families import Gamma, links
        from statsmodels.genmod.generalized_linear_model import GLM

        # Relative to the start, all numbers are near one, whatever the unit and the decades.
        (first, second), fitted = start.coefficients, start.with_floor(self.x)
        varying = second * start.regressor(self.x)
        is_exponential = start.form == EXPONENTIAL
        if is_exponential:
            link, design = links.Log(), np.column_stack([np.ones(self.x.size), varying])
        else:
            link, design = links.Identity(), np.column_stack([first / fitted, varying / fitted])
        with warnings.catch_warnings():
            # It warns of the identity link, and of a perfect fit to two points.
            warnings.simplefilter("ignore")
            model = GLM(self.variance / fitted, design, Gamma(link), var_weights=self.dof / 2)
            unchanged = np.zeros(2) if is_exponential else np.ones(2)
            try:
                result = model.fit(start_params=unchanged, scale=1.0, maxiter=30)
            except ValueError:
                return start
        of_first, of_second = map(float, result.params)
        if is_exponential:
            better, keeps_signs = (first + of_first, second * (1 + of_second)), of_second > -1
        else:
            better, keeps_signs = (first * of_first, second * of_second), min(result.params) > 0
        function = replace(start, coefficients=better)
        return (
            function if keeps_signs and self.deviance(function) <= self.deviance(start) else start
        )

    def covariance(self, function: VarianceFunction) -> tuple[float, float, float]:
        """The inverse of Fisher's information."""
        weights, regressor = self.dof / 2, function.regressor(self.x)
        if function.form != EXPONENTIAL:
            weights = weights / function.with_floor(self.x) ** 2
        if function.form == CONSTANT:
            return float(1 / weights.sum()), 0.0, 0.0
        if function.form == PROPORTIONAL:
            return 0.0, 0.0, float(1 / (weights @ regressor**2))
        centre = float(np.average(regressor, weights=weights))
        of_second = float(ratio(1, weights @ (regressor - centre) ** 2)[0])
        return float(1 / weights.sum()) + centre**2 * of_second, -centre * of_second, of_second

    @property
    def _least_magnitude(self) -> float:
        return float(np.abs(self.x).min())

    def _best_shape(self, shapes: Array) -> tuple[int, float]:
        """The row of greatest likelihood, and the factor that fits it to the variances."""
        factors = (self.variance / shapes) @ self.dof / self.dof.sum()
        best = int(np.argmin(np.log(shapes * factors[:, None]) @ self.dof))
        return best, float(factors[best])
