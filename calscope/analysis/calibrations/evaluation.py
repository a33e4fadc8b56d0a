"""The budgets of calibrations, with Type A terms from their readings."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from calscope.analysis.arrays import ratio
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.calibrations.pairing import stacks_by_input
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.budget_warnings import ONE_READING
from calscope.analysis.uncertainty.linearisation import Points, linearise
from calscope.analysis.uncertainty.model import KNOWN_S, RESOLUTION
from calscope.analysis.uncertainty.operators import add_operators
from calscope.analysis.uncertainty.outliers import (
    READING_IN_ROW_IS_OUTLIER,
    READING_IS_OUTLIER,
    common_step,
    find_outliers,
)
from calscope.analysis.uncertainty.propagation import evaluate
from calscope.analysis.uncertainty.type_a import TypeA, are_alike, pool
from calscope.analysis.units import Quantity, parse_unit
from calscope.notices import Figure, Notice, NoticeKind

NOT_POOLED = NoticeKind(
    "repeatability-not-pooled",
    "The scatter differs between the points (Bartlett's test at 1 %), so it is not pooled.",
)
ONE_READING_BESIDE_OPERATORS = NoticeKind(
    "one-reading-beside-operators",
    "There is one reading only, so there is no term for the repeatability.",
)
NOISIER_THAN_KNOWN = NoticeKind(
    "noisier-than-known",
    "The readings scatter with s = {shown}, and the method takes s = {known} as known, so U may be "
    "too small. Repeat the point.",
)
_RISK_OF_FALSE_ALARM = 0.01

ONE_READING_KINDS = (ONE_READING, ONE_READING_BESIDE_OPERATORS)
"""The kinds of warning that say that a point has one reading only."""


def points_of(method: Method, calibration: Calibration) -> Points:
    """Return a calibration's points with their Type A terms, ready for `evaluate`."""
    readings = calibration.type_a
    step = coarsest_step(method, calibration)
    # Without a Type A term, a point's readings need not be a sample of one distribution.
    notices = [] if method.has_no_repeatability else list(_on_outliers(method, calibration, step))

    if method.pools_repeatability:
        has_repeats = readings.dof > 0
        # Readings that all round to one number do not show a point to be perfect.
        variances = readings.deviation[has_repeats] ** 2 + step**2 / 12
        if are_alike(variances, readings.dof[has_repeats]):
            readings = pool(readings)
        else:
            not_pooled = NOT_POOLED()
            notices += [(point, not_pooled) for point in range(has_repeats.size)]

    if calibration.borrowed:
        readings = _with_borrowed(method, readings, calibration)

    if calibration.operators_differ:
        if not method.states_repeatability:
            for point in np.flatnonzero(readings.dof == 0):
                notices.append((int(point), ONE_READING_BESIDE_OPERATORS()))
        readings = _with_operators(readings, calibration)

    points = Points(
        reference=calibration.point_reference,
        readings=readings,
        supplied=calibration.supplied,
        ranges=method.range_of(calibration.set_points),
        notices=tuple(notices),
        stacks=stacks_by_input(method, calibration),
        set_points=calibration.set_points,
    )
    if KNOWN_S in method.model.beside and calibration.type_a.dof.any():
        notices += _on_known_repeatability(method, calibration, points, step)
    return replace(points, notices=tuple(notices))


def _on_known_repeatability(
    method: Method, calibration: Calibration, points: Points, step: float
) -> list[tuple[int, Notice]]:
    """Warn at the points whose repeats refute the repeatability that the method states.

    It is an F test at each point, at a risk of 1 % for them all together.
    """
    known = linearise(method, points).type_a
    assert known is not None
    shown = calibration.type_a
    repeated = np.flatnonzero(shown.dof > 0)
    f = ratio(shown.deviation**2, known.deviation**2 + step**2 / 6)[repeated]
    chance = special.fdtrc(shown.dof[repeated], np.minimum(known.dof[repeated], 1e6), f)
    unit = method.model.reading_unit.symbol
    return [
        (
            int(point),
            NOISIER_THAN_KNOWN(
                shown=Figure(brief(shown.deviation[point], 2), unit),
                known=Figure(brief(known.deviation[point], 2), unit),
            ),
        )
        for point in repeated[chance < _RISK_OF_FALSE_ALARM / repeated.size]
    ]


def coarsest_step(method: Method, calibration: Calibration) -> float:
    """Return the coarsest step that the readings may have been rounded to."""
    if RESOLUTION in calibration.supplied:
        resolution = float(calibration.supplied[RESOLUTION].max())
    else:
        ranges = set(method.range_of(calibration.set_points).tolist())
        resolution = max(method.default_resolution(number) for number in ranges)
    return max(resolution, common_step(calibration.reading))


def _on_outliers(
    method: Method, calibration: Calibration, step: float
) -> Iterator[tuple[int, Notice]]:
    """Give a warning for each outlier, with the index of its point."""
    for index in find_outliers(calibration.without_operators, calibration.counts, step):
        reading = Figure(brief(calibration.reading[index], 12), method.model.reading_unit.symbol)
        if calibration.rows:
            notice = READING_IN_ROW_IS_OUTLIER(reading=reading, row=calibration.rows[index])
        else:
            notice = READING_IS_OUTLIER(reading=reading)
        yield int(calibration.point[index]), notice


def _with_borrowed(method: Method, readings: TypeA, calibration: Calibration) -> TypeA:
    deviation = readings.deviation.copy()
    dof = readings.dof.copy()
    for borrowed in calibration.borrowed:
        if dof[borrowed.point] == 0:
            given = Quantity(borrowed.deviation, parse_unit(borrowed.unit))
            deviation[borrowed.point] = given.to(method.model.reading_unit, difference=True)
            dof[borrowed.point] = borrowed.dof
    return replace(readings, deviation=deviation, dof=dof)


def _with_operators(readings: TypeA, calibration: Calibration) -> TypeA:
    """Add the variance between operators to the Type A term.

    Several operators' mean keeps only a part of their variance (GUM H.5.2.6). A point that one
    operator read alone keeps it all, as the other points show it.
    """
    x = calibration.set_points
    studied_points = np.concatenate([table.points for table in calibration.anova])
    at_studied_points = np.maximum(np.hstack([table.at_points for table in calibration.anova]), 0)
    order = np.argsort(x[studied_points])
    studied_x = x[studied_points][order]
    at_all_points = np.array([np.interp(x, studied_x, row[order]) for row in at_studied_points])
    at_all_points[:, studied_points] = at_studied_points
    variance, dof, size = at_all_points

    # How many readings each operator took at each point.
    counts = np.zeros((x.size, calibration.operator.max() + 1))
    np.add.at(counts, (calibration.point, calibration.operator), 1)
    weight = np.sum(counts**2, axis=1) / calibration.counts**2
    return add_operators(readings, variance=variance, dof=dof, size=size, weight=weight)


def evaluate_together(method: Method, calibrations: Sequence[Points]) -> list[tuple[Budget, slice]]:
    """Return, for each calibration's points, a budget that holds them and where they lie in it.

    Calibrations that supply the same names share one budget, which is far quicker than one each.
    """
    by_supplied_names: dict[frozenset[str], list[int]] = defaultdict(list)
    for index, points in enumerate(calibrations):
        by_supplied_names[frozenset(points.supplied)].append(index)

    budgets: dict[int, tuple[Budget, slice]] = {}
    for indices in by_supplied_names.values():
        budget = evaluate(method, Points.joined([calibrations[index] for index in indices]))
        start = 0
        for index in indices:
            stop = start + calibrations[index].reference.size
            budgets[index] = budget, slice(start, stop)
            start = stop
    return [budgets[index] for index in range(len(calibrations))]
