"""A function fitted to any table or to arrays, with no workspace and no server."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from calscope.analysis.arrays import Array, floats, means_by
from calscope.analysis.correction.assessment import Assessment, assess
from calscope.analysis.correction.bands import Levels
from calscope.analysis.correction.fitting import Sample, fit_polynomial
from calscope.analysis.correction.inverse import invert
from calscope.analysis.correction.polynomial import HIGHEST_POWER, Fit, Terms, of_degree
from calscope.analysis.correction.structure import Ranked, candidates, rank_together
from calscope.analysis.units import PLAIN, convert
from calscope.errors import CalscopeError
from calscope.readers.readings.columns import Columns

_MOST_LEVELS_SHOWN = 12
_EVEN_POINTS_SHOWN = 5
_LARGEST_NUMBER = 1e30
_LEAST_UNCERTAINTY = 1e-30
_FARTHEST_Z = 1e8


def fit_function(
    x: ArrayLike,
    y: ArrayLike,
    *,
    degree: int | None = None,
    terms: Sequence[int] | None = None,
    select: str | None = None,
    u_y: ArrayLike | None = None,
    u_x: ArrayLike | None = None,
    rescale: bool = False,
    least_absolute: bool = False,
    groups: ArrayLike | None = None,
    directions: Sequence[str] = (),
    at: ArrayLike | None = None,
    band: tuple[float | None, float | None] = (None, None),
    probability: float = 0.95,
    share: float = 0.95,
    u_reference: float = 0.0,
    inverse: Sequence[float] = (),
    u_inverse: float | None = None,
) -> Assessment:
    """Fit y as a polynomial of x, by default a straight line. The options are `calscope fit`'s."""
    sample = _sample(x=x, y=y, u_y=u_y, u_x=u_x, groups=groups, directions=directions)
    if not (0.5 <= probability < 1 and 0.5 <= share < 1):
        raise CalscopeError("a probability or a share lies outside 50 % to 100 %", "Correct it.")
    if [degree is None, terms is None, select is None].count(False) > 1:
        raise CalscopeError("degree, terms and select exclude each other", "Give one of them.")
    if select is None:
        ranking = []
        chosen_terms = _given_terms(degree, terms)
    else:
        ranking = _ranking(sample, select, least_absolute=least_absolute)
        chosen_terms = ranking[0].terms
    fit = fit_polynomial(sample, chosen_terms, least_absolute=least_absolute, rescale=rescale)

    band_low, band_high = band
    levels = Levels(probability=probability, share=share, low=band_low, high=band_high)
    low, high = levels.interval(fit)
    if low > high:
        raise CalscopeError("the band's interval ends before it starts", "Put the lower end first.")
    shown_x = _default_x(sample) if at is None else _numbers(at, "at")
    _require_near_data(fit, np.append(shown_x, [low, high]))
    inverses = tuple(invert(fit, value, u_inverse, probability) for value in inverse)
    assessment = assess(sample, fit, ranking, shown_x, levels, u_reference)
    return replace(assessment, inverse=inverses)


def _numbers(values: ArrayLike, name: str, size: int | None = None) -> Array:
    """Check an argument's row of numbers. With a `size`, a single number stands for them all."""
    numbers = floats(values)
    if size is not None and numbers.size == 1:
        numbers = np.full(size, numbers[0])
    has_wrong_size = size is not None and numbers.size != size
    if numbers.ndim != 1 or has_wrong_size or not np.all(np.abs(numbers) < _LARGEST_NUMBER):
        raise CalscopeError(f"{name} is not a row of finite numbers as long as x", "Correct it.")
    return numbers


def _sample(
    *,
    x: ArrayLike,
    y: ArrayLike,
    u_y: ArrayLike | None,
    u_x: ArrayLike | None,
    groups: ArrayLike | None,
    directions: Sequence[str],
) -> Sample:
    x = _numbers(x, "x")
    if not x.size or floats(y).size != x.size or len(directions) not in (0, x.size):
        raise CalscopeError("x, y and any directions must be equally long", "Give a y for each x.")
    if not set(directions) <= {"up", "down", ""}:
        raise CalscopeError("a direction is not up or down", "Correct it.")
    u_y = None if u_y is None else _numbers(u_y, "u_y", x.size)
    u_x = None if u_x is None else _numbers(u_x, "u_x", x.size)
    groups = None if groups is None else _numbers(groups, "groups", x.size)
    _check_uncertainties(x, u_y=u_y, u_x=u_x)
    return Sample(
        x=x,
        y=_numbers(y, "y"),
        u_y=u_y,
        u_x=u_x,
        levels=None if groups is None else _mean_x_of_group(x, groups),
        directions=tuple(directions),
    )


def _check_uncertainties(x: Array, *, u_y: Array | None, u_x: Array | None) -> None:
    if u_y is None:
        if u_x is not None:
            cause = "the uncertainty of x needs that of y too"
            raise CalscopeError(cause, "Give both; y's may be 0.")
        return
    if u_x is None:
        u_x = np.zeros(x.shape)
    either_is_negative = np.minimum(u_y, u_x) < 0
    both_are_zero = np.maximum(u_y, u_x) < _LEAST_UNCERTAINTY
    is_wrong = either_is_negative | both_are_zero
    if is_wrong.any():
        cause = f"the uncertainty at x = {x[is_wrong.argmax()]:g} is zero or negative"
        raise CalscopeError(cause, "Each point needs one above zero, as its weight is 1/u².")


def _mean_x_of_group(x: Array, groups: Array) -> Array:
    """Give each reading the mean x of its group, as its level."""
    _, labels = np.unique(groups, return_inverse=True)
    return means_by(labels, x)[labels]


def _given_terms(degree: int | None, terms: Sequence[int] | None) -> Terms:
    if terms is not None:
        powers = tuple(sorted(set(terms)))
    elif degree is not None:
        powers = of_degree(degree)
    else:
        powers = of_degree(1)
    if not powers or not 0 <= powers[0] <= powers[-1] <= HIGHEST_POWER:
        raise CalscopeError(f"the powers of x run from 0 to {HIGHEST_POWER}", "Choose among them.")
    return powers


def _ranking(sample: Sample, among: str, *, least_absolute: bool) -> list[Ranked]:
    if among not in ("degrees", "terms") or sample.u_x is not None:
        remedy = "Select among degrees or terms, without an uncertainty of x."
        raise CalscopeError("this selection is not possible", remedy)
    (ranking,) = rank_together([sample], candidates(among), least_absolute=least_absolute)
    return ranking


def _default_x(sample: Sample) -> Array:
    """Choose where to give the bands: at each level, or if they are many at a few even steps."""
    levels = np.unique(sample.level)
    if levels.size <= _MOST_LEVELS_SHOWN:
        return levels
    return np.linspace(sample.x.min(), sample.x.max(), _EVEN_POINTS_SHOWN)


def _require_near_data(fit: Fit, x: Array) -> None:
    if not np.abs(fit.basis.z(x)).max() < _FARTHEST_Z:
        raise CalscopeError("a value of x lies absurdly far from the data", "Check its unit.")


def uncertainty_in(columns: Columns, key: str, of: str) -> Array | None:
    """Give the uncertainties in the column `key`, in the unit of the column that they are `of`.

    A percentage is a share of the value.
    """
    if key not in columns.series:
        return None
    uncertainty = columns.series[key]
    variable = columns.series[of]
    if uncertainty.unit.is_ratio and not variable.unit.is_ratio:
        return uncertainty.values * uncertainty.unit.scale * np.abs(variable.values)
    if uncertainty.unit == PLAIN:
        return uncertainty.values
    if variable.unit == PLAIN:
        raise CalscopeError(
            f"{uncertainty.label} is in {uncertainty.unit.symbol}, "
            f"but {variable.label} has no unit",
            "Put the unit into both headers, or into neither.",
        )
    return convert(uncertainty.values, uncertainty.unit, variable.unit, difference=True)
