"""The shape of the residuals' distribution, and an interval that does not assume it normal.

After Levin: the likeliest of several shapes is convolved with the function's inadequacy and the
reference's uncertainty. Each shape has a location and a scale, so their likelihoods compare.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, floats

_LEAST_RESIDUALS = 5
_ENOUGH_RESIDUALS = 30
_MOST_RESIDUALS_USED = 2000
_CLEAR_LEAD = 2.0  # in the logarithm of the likelihood
_CAUCHY_END = 10.0  # in its scales
_REFINEMENTS = 18
_BINS = 4096


@dataclass(frozen=True, kw_only=True)
class _Family:
    """A shape of distribution, at location 0 and scale 1."""

    log_density: Callable[[Array], Array]
    cdf: Callable[[Array], Array]
    reach: float
    """It is negligible beyond so many scales, and zero there if it `is_bounded`."""
    is_bounded: bool = False


def _exponential_power(power: float) -> _Family:
    """Make the family whose density goes as exp(−|z| ** power)."""

    def log_density(z: Array) -> Array:
        return floats(math.log(power / 2) - math.lgamma(1 / power) - np.abs(z) ** power)

    def cdf(z: Array) -> Array:
        return floats(0.5 + np.sign(z) * special.gammainc(1 / power, np.abs(z) ** power) / 2)

    return _Family(log_density=log_density, cdf=cdf, reach=16 ** (1 / power))


def _uniform() -> _Family:
    def log_density(z: Array) -> Array:
        return np.full(z.shape, -math.log(2))

    def cdf(z: Array) -> Array:
        return floats(np.clip((z + 1) / 2, 0, 1))

    return _Family(log_density=log_density, cdf=cdf, reach=1, is_bounded=True)


def _truncated_cauchy() -> _Family:
    area = 2 * math.atan(_CAUCHY_END)

    def log_density(z: Array) -> Array:
        return floats(-np.log((1 + z**2) * area))

    def cdf(z: Array) -> Array:
        return floats(np.clip(0.5 + np.arctan(z) / area, 0, 1))

    return _Family(log_density=log_density, cdf=cdf, reach=_CAUCHY_END, is_bounded=True)


def _gumbel(sign: int) -> _Family:
    """Make Gumbel's family, with its long tail on the side of `sign`."""

    def exponential(z: Array) -> Array:
        # The cap keeps it from overflowing, far out in the short tail.
        return floats(np.exp(np.minimum(-sign * z, 50)))

    def log_density(z: Array) -> Array:
        return -sign * z - exponential(z)

    def cdf(z: Array) -> Array:
        towards_short_tail = floats(np.exp(-exponential(z)))
        return towards_short_tail if sign > 0 else 1 - towards_short_tail

    return _Family(log_density=log_density, cdf=cdf, reach=16)


_FAMILIES = {
    "normal": _exponential_power(2),
    "uniform": _uniform(),
    "Laplace": _exponential_power(1),
    "flat-topped": _exponential_power(4),
    "truncated Cauchy": _truncated_cauchy(),
    "skewed upwards": _gumbel(1),
    "skewed downwards": _gumbel(-1),
}


@dataclass(frozen=True, kw_only=True)
class Shape:
    """One family, at the location and scale that make the residuals likeliest."""

    name: str
    location: float
    scale: float
    log_likelihood: float


@dataclass(frozen=True, kw_only=True)
class Identification:
    """How well each shape suits the residuals."""

    shapes: tuple[Shape, ...]
    """The likeliest comes first."""
    count: int
    """The number of residuals."""

    @property
    def likeliest(self) -> Shape:
        return self.shapes[0]

    @property
    def rivals(self) -> list[str]:
        """The names of the shapes that are nearly as likely."""
        least = self.likeliest.log_likelihood - _CLEAR_LEAD
        return [shape.name for shape in self.shapes[1:] if shape.log_likelihood > least]

    @property
    def has_enough_residuals(self) -> bool:
        """Whether there are enough to tell the shapes apart."""
        return self.count >= _ENOUGH_RESIDUALS

    @property
    def is_clear(self) -> bool:
        return self.has_enough_residuals and not self.rivals


def identify(residuals: Array, dof: int) -> Identification | None:
    """Rank the shapes by likelihood; None for a perfect fit, or with hardly any residuals."""
    if residuals.size < _LEAST_RESIDUALS or dof < 2 or not np.ptp(residuals):
        return None
    # A fit draws its residuals in by this much.
    values = residuals * math.sqrt(residuals.size / dof)
    shapes = [_fit_family(name, values) for name in _FAMILIES]
    shapes.sort(key=lambda shape: -shape.log_likelihood)
    return Identification(shapes=tuple(shapes), count=residuals.size)


def _fit_family(name: str, values: Array) -> Shape:
    """Find a family's likeliest location and scale.

    The search is on ever finer grids, which a kink or a bound does not disturb.
    """
    family = _FAMILIES[name]
    span = float(np.ptp(values))
    if name == "uniform":
        return Shape(
            name=name,
            location=float(values.max() + values.min()) / 2,
            scale=span / 2,
            log_likelihood=-values.size * math.log(span),
        )

    # Of very many residuals, evenly spaced ranks have the same shape.
    ranks = np.linspace(0, values.size - 1, min(values.size, _MOST_RESIDUALS_USED)).astype(int)
    z = np.sort(values)[ranks] / span

    steps = np.linspace(-1, 1, 7)
    location = np.median(z)
    log_scale = np.log(z.std())
    width = 1.0
    for _ in range(_REFINEMENTS):
        # The three axes are the location, the scale and the residual.
        locations = (location + 2 * width * z.std() * steps)[:, None, None]
        scales = np.exp(log_scale + 2 * width * steps)[None, :, None]
        if family.is_bounded:
            farthest = np.maximum(z[-1] - locations, locations - z[0])
            scales = np.maximum(scales, farthest / family.reach)
        log_densities = family.log_density((z - locations) / scales) - np.log(scales)
        mean_log_density = np.mean(log_densities, axis=2)
        row, column = np.unravel_index(np.argmax(mean_log_density), mean_log_density.shape)
        location = locations[row, 0, 0]
        log_scale = np.log(np.broadcast_to(scales[..., 0], mean_log_density.shape)[row, column])
        width *= 0.6
    return Shape(
        name=name,
        location=float(location) * span,
        scale=math.exp(log_scale) * span,
        log_likelihood=values.size * (float(mean_log_density.max()) - math.log(span)),
    )


def convolved_interval(
    shape: Shape,
    *,
    relative_scatter: float,
    inadequacy: float,
    u_reference: float,
    probability: float,
) -> tuple[float, float]:
    """Give the interval, about the function, in which one future reading lies.

    `relative_scatter` multiplies the shape. The inadequacy counts as a rectangle with that mean
    absolute value, and the reference as normal.
    """
    family = _FAMILIES[shape.name]
    scale = shape.scale * relative_scatter
    half_width = 2 * inadequacy
    reach = family.reach * scale + half_width + 6 * u_reference
    edges = (np.arange(_BINS + 2) - (_BINS + 1) / 2) * (2 * reach / _BINS)
    mass = np.diff(family.cdf(edges / scale))

    # The normal family goes as exp(−z²), so its scale is √2 standard deviations.
    other_scales = {"uniform": half_width, "normal": math.sqrt(2) * u_reference}
    for name, other_scale in other_scales.items():
        if other_scale > 1e-6 * reach:
            other_mass = np.diff(_FAMILIES[name].cdf(edges / other_scale))
            mass = np.convolve(mass, other_mass, mode="same")

    tails = [(1 - probability) / 2, (1 + probability) / 2]
    low, high = np.interp(tails, np.cumsum(mass), edges[1:]) + shape.location * relative_scatter
    return float(low), float(high)
