"""Signs that the best device's readings give a better CMC than routine work would."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import median_high

import numpy as np

from calscope.analysis.arrays import ratio
from calscope.analysis.best_device.choice import find_best_device, mean_uncertainty
from calscope.analysis.best_device.days import LEAST_DAYS
from calscope.analysis.best_device.device import Device
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.uncertainty.model import READING
from calscope.analysis.uncertainty.propagation import DAYS
from calscope.analysis.uncertainty.type_a import are_alike

# One calibration is against many if so many others count.
_MANY = 3
# An uncertainty of so many times another is much larger.
_MUCH_LARGER = 1.25


def lone_calibration(
    method: Method, number: int, evidence: Sequence[Evidence], device: Device
) -> Evidence | None:
    """The one calibration, if any, on which the device is far better than many others show."""
    if device.scatter is None or method.cmc.best_device or len(evidence) <= _MANY:
        return None
    weights = Counter[int]()
    for calibration, dof in zip(device.scatter.calibration, device.scatter.dof, strict=True):
        weights[int(calibration)] += round(dof)
    ((heaviest, weight),) = weights.most_common(1)
    if 2 * weight <= weights.total():
        return None
    others = [item for item in evidence if item.id != heaviest]
    with_repeats = [
        item
        for item in others
        if item.calibration.type_a.dof[item.points_in(method, number)[0]].any()
    ]
    if len(with_repeats) < _MANY:
        return None
    without = find_best_device(method, number, others)
    if without.shortfall:
        return None
    with_it, without_it = mean_uncertainty(method, number, [device, without])
    if without_it <= _MUCH_LARGER * with_it:
        return None
    return next(item for item in evidence if item.id == heaviest)


def on_lone_calibration(item: Evidence) -> str:
    day = f" on {item.day}" if item.day else ""
    return (
        f"Today's budget rests on one calibration, of {item.instrument}{day}, and all the others "
        "give a much larger one. A statement from it is provisional until a second calibration "
        "bears it out, or best_device names that instrument."
    )


def on_repeats(method: Method, evidence: Sequence[Evidence]) -> list[str]:
    """The CMC divides s by √repeats, which routine work must earn."""
    if not evidence or READING not in method.model.used:
        return []
    usual = median_high(median_high(item.calibration.counts.tolist()) for item in evidence)
    if method.repeats <= usual:
        return []
    return [
        f"The CMC counts on repeats = {method.repeats}, but the files usually hold {usual} at a "
        "point, so it may be better than routine work. Lower repeats, or take more readings."
    ]


def on_days_unseen(
    method: Method, number: int, evidence: Sequence[Evidence], device: Device
) -> list[str]:
    """If the best device lacks the days to show a scatter that another instrument shows.

    That scatter may be the other instrument's own, so only the laboratory can tell.
    """
    if device.shortfall or DAYS in device.studies or method.cmc.best_device:
        return []
    days = Counter(name for name, _ in {(item.instrument, item.day) for item in evidence})
    others = sorted(set(days) - set(device.instruments), key=lambda name: (-days[name], name))
    if not others or days[others[0]] < LEAST_DAYS:
        return []
    of_other = [item for item in evidence if item.instrument == others[0]]
    other = find_best_device(method, number, of_other)
    if other.between_days is None:
        return []
    steady, unsteady = mean_uncertainty(method, number, [replace(other, between_days=None), other])
    if unsteady <= _MUCH_LARGER * steady:
        return []
    return [
        f"{others[0]} scatters from day to day, and the best device, {device.instruments[0]}, has "
        "too few days to show whether it does, so the CMC may be too good. Calibrate it on "
        f"{LEAST_DAYS} days within a year, or name the one that should count as best_device."
    ]


def on_uneven_band(
    method: Method, number: int, evidence: Sequence[Evidence], device: Device
) -> list[str]:
    """If the scatter, which is pooled over a matrix's band, is much larger at one end of it."""
    if method.bands is None or device.repeatability is None:
        return []
    values, squares, dof, pooled = [], [], [], set(device.calibrations)
    for item in (item for item in evidence if item.id in pooled):
        calibration, readings = item.calibration, item.calibration.type_a
        counts = item.points_in(method, number)[0] & (readings.dof > 0)
        usual = device.repeatability.variance(calibration.set_points)
        values.append(method.bands.values(calibration.supplied, counts.size)[counts])
        squares.append((readings.dof * ratio(readings.deviation**2, usual))[counts])
        dof.append(readings.dof[counts])
    distinct, labels = np.unique(np.concatenate(values), return_inverse=True)
    of_each = np.bincount(labels, np.concatenate(dof)).astype(np.float64)
    levels = np.bincount(labels, np.concatenate(squares)) / of_each
    if levels.max() <= _MUCH_LARGER**2 or are_alike(levels, of_each):
        return []
    at = with_unit(brief(distinct[levels.argmax()], 6), method.bands.unit.symbol)
    return [
        f"At {at} the readings scatter {brief(np.sqrt(levels.max()), 2)} times as much as in their "
        "band as a whole, so the CMC may be too good there. Give that end a band of its own."
    ]
