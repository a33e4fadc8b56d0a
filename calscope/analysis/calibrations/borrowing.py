"""The repeatability of a point that was read once, taken from repeats elsewhere (GUM 4.2.4).

The instrument's other points come first, then its other calibrations, then other instruments'.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calscope.analysis.arrays import Array, Indices, floats
from calscope.analysis.calibrations.calibration import BorrowedRepeatability, Calibration
from calscope.analysis.calibrations.evaluation import coarsest_step
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.type_a import are_alike

# Where a repeatability is taken from. These are stored.
OTHER_POINTS = "other-points"
SAME_INSTRUMENT = "same-instrument"
OTHER_INSTRUMENTS = "other-instruments"

# Scatter may grow with the value. So repeats serve only up to so many times their own value.
_REACH = 2.0
# With fewer, k would be far larger than the spread between instruments calls for.
_FEWEST_DOF = 3.0


class _Repeatability(NamedTuple):
    deviation: float
    dof: float
    step: float
    """The step to which its readings may have been rounded."""


class _Place(NamedTuple):
    """Where a point lies in its method."""

    size: float
    range: int
    band: int


def from_other_points(
    method: Method, calibration: Calibration, point: int
) -> BorrowedRepeatability | None:
    """Take a point's repeatability from the calibration's repeated points, if they can serve."""
    repeatability = _repeatability_at(method, calibration, _place_of(method, calibration, point))
    if repeatability is None:
        return None
    return _borrowed(method, point, repeatability, OTHER_POINTS, ())


def from_history(
    method: Method,
    calibration: Calibration,
    point: int,
    history: dict[int, Calibration],
    source: str,
) -> BorrowedRepeatability | None:
    """Take a point's repeatability from other calibrations, which are given by their numbers.

    They cannot serve an instrument whose own repeats show it to be noisier than they are. Nor is
    the result less than its own repeatability in that range.
    """
    place = _place_of(method, calibration, point)
    by_number = _repeatabilities_at(method, history, place)
    if not by_number:
        return None
    repeatability = _combined(list(by_number.values()))
    repeated = np.flatnonzero(calibration.type_a.dof > 0)
    if repeated.size:
        distances = np.abs(calibration.set_points[repeated] - calibration.set_points[point])
        nearest = _place_of(method, calibration, int(repeated[np.argmin(distances)]))
        shown = _repeatability_at(method, calibration, nearest)
        assert shown is not None, "a repeated point serves itself"
        others = list(_repeatabilities_at(method, history, nearest).values())
        usual = _combined(others) if others else repeatability
        if shown.deviation > usual.deviation and not _are_alike([shown, usual]):
            return None
        if (nearest.range, nearest.band) == (place.range, place.band):
            deviation = max(repeatability.deviation, shown.deviation)
            repeatability = repeatability._replace(deviation=deviation)
    return _borrowed(method, point, repeatability, source, tuple(sorted(by_number)))


def _repeatabilities_at(
    method: Method, history: dict[int, Calibration], place: _Place
) -> dict[int, _Repeatability]:
    by_number = {}
    for number, calibration in history.items():
        if repeatability := _repeatability_at(method, calibration, place):
            by_number[number] = repeatability
    return by_number


def _combined(estimates: Sequence[_Repeatability]) -> _Repeatability:
    return _pooled(estimates) if _are_alike(estimates) else _of_one_more(estimates)


def _borrowed(
    method: Method,
    point: int,
    repeatability: _Repeatability,
    source: str,
    calibrations: tuple[int, ...],
) -> BorrowedRepeatability:
    return BorrowedRepeatability(
        point=point,
        deviation=repeatability.deviation,
        unit=method.model.reading_unit.symbol,
        dof=repeatability.dof,
        source=source,
        calibrations=calibrations,
    )


def _bands_of(method: Method, calibration: Calibration) -> Indices:
    count = calibration.counts.size
    if method.bands is None:
        return np.zeros(count, dtype=np.intp)
    values = method.bands.values(calibration.supplied, count)
    return method.bands.index(values, method.range_of(calibration.set_points))


def _place_of(method: Method, calibration: Calibration, point: int) -> _Place:
    return _Place(
        size=abs(float(calibration.set_points[point])),
        range=int(method.range_of(calibration.set_points)[point]),
        band=int(_bands_of(method, calibration)[point]),
    )


def _repeatability_at(
    method: Method, calibration: Calibration, place: _Place
) -> _Repeatability | None:
    """Estimate the repeatability at a place from the repeated points of its range and band.

    It is the worse of its two neighbours', and no less than the pooled one if all are alike. Above
    the highest of them it grows in proportion, as a few repeats cannot show that it does not.
    """
    type_a = calibration.type_a
    serves = (
        (type_a.dof > 0)
        & (method.range_of(calibration.set_points) == place.range)
        & (_bands_of(method, calibration) == place.band)
    )
    sizes = np.abs(calibration.set_points[serves])
    if not sizes.size or place.size > _REACH * sizes.max():
        return None
    step = coarsest_step(method, calibration)
    estimates = [
        _Repeatability(deviation=float(deviation), dof=float(dof), step=step)
        for deviation, dof in zip(type_a.deviation[serves], type_a.dof[serves], strict=True)
    ]
    neighbours = [estimates[index] for index in _neighbours(sizes, place.size)]
    repeatability: _Repeatability = max(neighbours, key=lambda estimate: estimate.deviation)
    if _are_alike(estimates):
        pooled = _pooled(estimates)
        repeatability = pooled._replace(deviation=max(pooled.deviation, repeatability.deviation))
    if place.size > sizes.max():
        growth = place.size / float(sizes.max())
        return repeatability._replace(deviation=growth * repeatability.deviation)
    return repeatability


def _neighbours(sizes: Array, size: float) -> Indices:
    """Find the nearest sizes at or below this one, and at or above it."""
    below = sizes[sizes <= size].max(initial=-np.inf)
    above = sizes[sizes >= size].min(initial=np.inf)
    return np.flatnonzero((sizes == below) | (sizes == above))


def _are_alike(estimates: Sequence[_Repeatability]) -> bool:
    # Readings that all round to one number do not show a point to be perfect.
    variances = floats([each.deviation**2 + each.step**2 / 12 for each in estimates])
    return are_alike(variances, floats([each.dof for each in estimates]))


def _pooled(estimates: Sequence[_Repeatability]) -> _Repeatability:
    dof = sum(each.dof for each in estimates)
    variance = sum(each.dof * each.deviation**2 for each in estimates) / dof
    step = max(each.step for each in estimates)
    return _Repeatability(deviation=variance**0.5, dof=dof, step=step)


def _of_one_more(estimates: Sequence[_Repeatability]) -> _Repeatability:
    """Estimate the repeatability of one more among instruments that differ.

    Its variance is their mean. Their spread is its uncertainty, and gives the degrees of freedom
    (GUM G.4.2).
    """
    variances = floats([each.deviation**2 for each in estimates])
    pooled = _pooled(estimates)
    if not variances.std():
        return pooled
    dof = 2 * variances.mean() ** 2 / variances.var(ddof=1)
    return pooled._replace(
        deviation=float(np.sqrt(variances.mean())), dof=float(np.clip(dof, _FEWEST_DOF, pooled.dof))
    )
