"""What one instrument's calibrations show of it over one range, and whether it qualifies."""

import math
from collections.abc import Sequence

import numpy as np

from calscope.analysis.arrays import Array, Mask, floats
from calscope.analysis.best_device.device import Device, Profile
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.best_device.resolution import Resolution
from calscope.analysis.best_device.scatter import (
    LEAST_DOF,
    PointVariances,
    nearness_in,
    same_points,
)
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.model import READING, RESOLUTION

# A point within this share of the span from an end of the range reaches that end.
_REACH = 0.1
# A spreadsheet writes 21.2 as 21.200000000000003.
_FLOAT_NOISE = 1e-12


def instrument_as_device(method: Method, range_index: int, evidence: Sequence[Evidence]) -> Device:
    """Describe one instrument by its points in a range, as yet with no fitted repeatability."""
    scatters = []
    least_gap = math.inf
    reached_x: list[float] = []
    mean_readings: list[float] = []
    counted_points = []
    for item in evidence:
        calibration = item.calibration
        points = item.points_in(method, range_index)
        reached = points.counted | points.touching
        reached_x += calibration.set_points[reached].tolist()
        mean_readings += calibration.type_a.mean[reached].tolist()
        least_gap = min(least_gap, _least_gap(calibration, points.counted))
        scatters.append(_scatter_at(item, points.counted))
        counted_points.append(points.counted)

    scatter = PointVariances.joined(scatters)
    calibration_ids = {int(number) for number in scatter.calibration.tolist()}
    if method.states_repeatability:
        with_points = zip(evidence, counted_points, strict=True)
        calibration_ids = {item.id for item, counted in with_points if counted.any()}
    response = None
    if method.model.is_sensor:
        response = Profile.of(floats(reached_x), floats(mean_readings))
    return Device(
        instruments=(evidence[0].instrument,),
        calibrations=tuple(sorted(calibration_ids)),
        point_variances=None if method.states_repeatability else scatter,
        resolution=_resolution(method, range_index, evidence, counted_points),
        why_no_type_a=_why_unqualified(method, range_index, reached_x, round(scatter.dof.sum())),
        response=response,
        columns={
            **_columns(method, evidence, counted_points),
            **_derived_terms(method, range_index, evidence),
        },
        step=min(item.step for item in evidence),
        least_gap=least_gap,
    )


def _scatter_at(item: Evidence, counted: Mask) -> PointVariances:
    """Give the variances of those of the counted points that have repeats."""
    readings = item.calibration.type_a
    chosen = counted & (readings.dof > 0)
    x = item.calibration.set_points[chosen]
    return PointVariances(
        x=x,
        variance=readings.deviation[chosen] ** 2,
        dof=readings.dof[chosen],
        calibration=np.full(x.size, float(item.id)),
    )


def _least_gap(calibration: Calibration, counted: Mask) -> float:
    """Give the least difference between two repeats that differ, at any of the counted points."""
    point = calibration.point
    ascending = calibration.reading[np.lexsort((calibration.reading, point))]
    gaps = ascending[1:] - ascending[:-1]
    is_within_a_point = (point[1:] == point[:-1]) & counted[point[1:]]
    is_real = gaps > _FLOAT_NOISE * np.abs(ascending).max()
    return float(gaps[is_within_a_point & is_real].min(initial=math.inf))


def _columns(
    method: Method, evidence: Sequence[Evidence], counted_points: Sequence[Mask]
) -> dict[str, Profile]:
    """Take what the files supply from the last calibration that is about as wide as any."""
    columns: dict[str, Profile] = {}
    widest = 0.0
    for item, counted in zip(evidence, counted_points, strict=True):
        supplied: dict[str, Array] = {}
        for name, values in item.calibration.supplied.items():
            is_other = name in (method.parameter, RESOLUTION) or name in method.model.derived
            if name in method.model.used and not is_other:
                supplied[name] = values[counted]
        if not supplied or not counted.any():
            continue
        x = item.calibration.set_points[counted]
        width = float(np.ptp(x))
        if width >= widest * (1 - _REACH):
            widest = max(widest, width)
            columns = {name: Profile.of(x, values) for name, values in supplied.items()}
    return columns


def _derived_terms(
    method: Method, range_index: int, evidence: Sequence[Evidence]
) -> dict[str, Profile]:
    """Average each derived term over the instrument's calibrations; a scatter by its square."""
    names = [name for name in method.model.terms_of_sheet if name in method.model.used]
    if not names:
        return {}
    touching = [
        (item.calibration, item.points_in(method, range_index).touching) for item in evidence
    ]
    x = np.concatenate([calibration.set_points[points] for calibration, points in touching])
    if not x.size:
        return {}
    profiles = {}
    for name in names:
        values = np.concatenate([each.supplied[name][points] for each, points in touching])
        if method.model.is_scatter(name):
            squares = Profile.of(x, values**2)
            profiles[name] = Profile(squares.x, np.sqrt(squares.values))
        else:
            profiles[name] = Profile.of(x, values)
    return profiles


def _resolution(
    method: Method, range_index: int, evidence: Sequence[Evidence], counted_points: Sequence[Mask]
) -> Resolution | None:
    """Give the files' resolution, or None if no file has one. A file without has the method's."""
    is_given = any(RESOLUTION in item.calibration.supplied for item in evidence)
    if RESOLUTION not in method.model.used or not is_given:
        return None

    default = method.default_resolution(range_index)
    x: list[float] = []
    values: list[float] = []
    calibration_ids: list[int] = []
    for item, counted in zip(evidence, counted_points, strict=True):
        given = item.calibration.supplied.get(RESOLUTION)
        if given is None and not default:
            continue
        at_each_point = np.broadcast_to(default if given is None else given, counted.shape)
        x += item.calibration.set_points[counted].tolist()
        values += at_each_point[counted].tolist()
        calibration_ids += [item.id] * int(counted.sum())
    if not x:
        return None
    nearness = nearness_in(method.ranges[range_index])
    labels = same_points(floats(x), floats(calibration_ids), nearness)
    return Resolution.by_median(floats(x), floats(values), labels)


def _why_unqualified(method: Method, range_index: int, reached_x: Sequence[float], dof: int) -> str:
    """Say why it cannot be the best device, in words to follow its name; empty if it can."""
    measuring_range = method.ranges[range_index]
    if measuring_range.span:
        reach = _REACH * measuring_range.span * (1 + 1e-9)
        if_not_reached = "does not reach both ends of the range"
    else:
        reach = measuring_range.slack
        if_not_reached = "lacks this value"
    low = float(measuring_range.low) + reach
    high = float(measuring_range.high) - reach
    if not reached_x or min(reached_x) > low or max(reached_x) < high:
        return if_not_reached
    if method.states_repeatability:
        return ""
    if dof < LEAST_DOF:
        return f"has too few repeats ({dof} of {LEAST_DOF} degrees of freedom)"
    if READING not in method.model.used:
        return "cannot count, because the model does not use 'reading'"
    return ""
