"""A function fitted to any table or to arrays, with no workspace and no server."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from calscope.analysis.arrays import Array, floats
from calscope.analysis.correction.assessment import Assessment, assess
from calscope.analysis.correction.bands import Levels
from calscope.analysis.correction.fitting import Sample, fit_polynomial
from calscope.analysis.correction.inverse import invert
from calscope.analysis.correction.polynomial import HIGHEST_POWER
from calscope.analysis.correction.structure import Ranked, candidates, of_degree, rank_together
from calscope.analysis.units import PLAIN, convert
from calscope.errors import CalscopeError
from calscope.readers.readings.columns import Columns, Series

_SHOWN_BY_DEFAULT = 12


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
    """A polynomial of y in x, by default a straight line. The options are `calscope fit`'s."""
    sample = _sample(x, y, u_y, u_x, groups, directions)
    if not (0.5 <= probability < 1 and 0.5 <= share < 1):
        raise CalscopeError("a probability or a share lies outside 50 % to 100 %", "Correct it.")
    chosen, ranking = _structure(sample, degree, terms, select, least_absolute)
    fit = fit_polynomial(sample, chosen, least_absolute=least_absolute, rescale=rescale)
    levels = Levels(probability, share, *band)
    low, high = levels.interval(fit)
    if low > high:
        raise CalscopeError("the band's interval ends before it starts", "Put the lower end first.")
    where = _usual_points(sample) if at is None else _column(at, "at")
    reach = np.abs(np.append(where, [low, high]) - fit.basis.centre).max() / fit.basis.scale
    if not reach < 1e8:
        raise CalscopeError("a value of x lies absurdly far from the data", "Check its unit.")
    inverses = tuple(invert(fit, value, u_inverse, probability) for value in inverse)
    return replace(assess(sample, fit, ranking, where, levels, u_reference), inverse=inverses)


def _column(values: ArrayLike, name: str, size: int | None = None) -> Array:
    found = floats(values)
    if size is not None and found.size == 1:
        found = np.full(size, found[0])
    if found.ndim != 1 or size not in (None, found.size) or not np.all(np.abs(found) < 1e30):
        raise CalscopeError(f"{name} is not a row of finite numbers as long as x", "Correct it.")
    return found


def _sample(
    x: ArrayLike,
    y: ArrayLike,
    u_y: ArrayLike | None,
    u_x: ArrayLike | None,
    groups: ArrayLike | None,
    directions: Sequence[str],
) -> Sample:
    first = _column(x, "x")
    if floats(y).size != first.size or len(directions) not in (0, first.size) or not first.size:
        raise CalscopeError("x, y and any directions must be equally long", "Give a y for each x.")
    if {*directions} - {"up", "down", ""}:
        raise CalscopeError("a direction is not up or down", "Correct it.")
    own_y, own_x, levels = (
        None if values is None else _column(values, name, first.size)
        for name, values in (("u_y", u_y), ("u_x", u_x), ("groups", groups))
    )
    if own_x is not None and own_y is None:
        raise CalscopeError("the uncertainty of x needs that of y too", "Give both; y's may be 0.")
    if own_y is not None:
        other = np.zeros(first.shape) if own_x is None else own_x
        is_wrong = (np.minimum(own_y, other) < 0) | (np.maximum(own_y, other) < 1e-30)
        if is_wrong.any():
            cause = f"the uncertainty at x = {first[is_wrong.argmax()]:g} is zero or negative"
            raise CalscopeError(cause, "Each point needs one above zero, as its weight is 1/u².")
    if levels is not None:
        labels = np.unique(levels, return_inverse=True)[1]
        levels = floats(np.bincount(labels, first) / np.bincount(labels))[labels]
    return Sample(first, _column(y, "y"), own_y, own_x, levels, tuple(directions))


def _structure(
    sample: Sample,
    degree: int | None,
    terms: Sequence[int] | None,
    select: str | None,
    robust: bool,
) -> tuple[tuple[int, ...], list[Ranked]]:
    if sum(choice is not None for choice in (degree, terms, select)) > 1:
        raise CalscopeError("degree, terms and select exclude each other", "Give one of them.")
    if select is not None:
        if select not in ("degrees", "terms") or sample.u_x is not None:
            remedy = "Select among degrees or terms, without an uncertainty of x."
            raise CalscopeError("this selection is not possible", remedy)
        ranking = rank_together([sample], candidates(select), least_absolute=robust)[0]
        return ranking[0].terms, ranking
    chosen = of_degree(1 if degree is None else degree) if terms is None else (*sorted({*terms}),)
    if not chosen or not 0 <= chosen[0] <= chosen[-1] <= HIGHEST_POWER:
        raise CalscopeError(f"the powers of x run from 0 to {HIGHEST_POWER}", "Choose among them.")
    return chosen, []


def _usual_points(sample: Sample) -> Array:
    distinct = np.unique(sample.level)
    if distinct.size <= _SHOWN_BY_DEFAULT:
        return distinct
    return np.linspace(sample.x.min(), sample.x.max(), 5)


def uncertainty_in(columns: Columns, key: str, of: str) -> Array | None:
    """A column of uncertainties in its variable's unit. A percentage is a share of the value."""
    if key not in columns.series:
        return None
    own: Series = columns.series[key]
    variable = columns.series[of]
    if own.unit.is_ratio and not variable.unit.is_ratio:
        return own.values * own.unit.scale * np.abs(variable.values)
    if own.unit == PLAIN:
        return own.values
    if variable.unit == PLAIN:
        cause = f"{own.label} is in {own.unit.symbol}, but {variable.label} has no unit"
        raise CalscopeError(cause, "Put the unit into both headers, or into neither.")
    return convert(own.values, own.unit, variable.unit, difference=True)
