"""Signs that the best device's readings give a better CMC than routine work would."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import median_high

import numpy as np

from calscope.analysis.arrays import floats, ratio
from calscope.analysis.best_device.choice import find_best_device, mean_uncertainty
from calscope.analysis.best_device.day_series import LEAST_DAYS
from calscope.analysis.best_device.device import Device
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.best_device.scatter import PointVariances
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief
from calscope.analysis.uncertainty.model import READING
from calscope.analysis.uncertainty.propagation import DAYS
from calscope.analysis.uncertainty.type_a import are_alike
from calscope.notices import Figure, Notice, NoticeKind

LONE_CALIBRATION = NoticeKind(
    "lone-calibration",
    "Today's budget rests on one calibration, of {name} on {day}, and all the others give a much "
    "larger one. A statement from it is provisional until a second calibration bears it out, or "
    "best_device names that instrument.",
)
LONE_UNDATED_CALIBRATION = NoticeKind(
    "lone-undated-calibration",
    "Today's budget rests on one calibration, of {name}, and all the others give a much "
    "larger one. A statement from it is provisional until a second calibration bears it out, or "
    "best_device names that instrument.",
)
FEWER_REPEATS_IN_FILES = NoticeKind(
    "fewer-repeats-in-files",
    "The CMC counts on repeats = {repeats}, but the files usually hold {usual} at a point, so it "
    "may be better than routine work. Lower repeats, or take more readings.",
)
BEST_DEVICE_LACKS_DAYS = NoticeKind(
    "best-device-lacks-days",
    "{other} scatters from day to day, and the best device, {best}, has too few days to show "
    "whether it does, so the CMC may be too good. Calibrate it on {days} days within a year, or "
    "name the one that should count as best_device.",
)
UNEVEN_BAND = NoticeKind(
    "uneven-band",
    "At {value} the readings scatter {factor} times as much as in their band as a whole, so the "
    "CMC may be too good there. Give that end a band of its own.",
)

# One calibration is against many if so many others count.
_MANY = 3
# An uncertainty of so many times another is much larger.
_MUCH_LARGER = 1.25


def on_lone_calibration(
    method: Method, range_index: int, evidence: Sequence[Evidence], device: Device
) -> list[Notice]:
    """Warn if the device is far better on one calibration than many others show."""
    if device.point_variances is None or method.cmc.best_device or len(evidence) <= _MANY:
        return []
    dominant_id = _dominant_calibration(device.point_variances)
    if dominant_id is None:
        return []
    others = [item for item in evidence if item.id != dominant_id]
    with_repeats = [item for item in others if _has_repeats(method, range_index, item)]
    if len(with_repeats) < _MANY:
        return []
    device_without_it = find_best_device(method, range_index, others)
    if device_without_it.why_no_type_a:
        return []
    with_it, without_it = mean_uncertainty(method, range_index, [device, device_without_it])
    if without_it <= _MUCH_LARGER * with_it:
        return []

    lone = next(item for item in evidence if item.id == dominant_id)
    if lone.day is None:
        return [LONE_UNDATED_CALIBRATION(name=lone.instrument)]
    return [LONE_CALIBRATION(name=lone.instrument, day=lone.day)]


def _dominant_calibration(scatter: PointVariances) -> int | None:
    """Give the id of the calibration that has over half the degrees of freedom, if one has."""
    dof_by_calibration = Counter[int]()
    for calibration, dof in zip(scatter.calibration, scatter.dof, strict=True):
        dof_by_calibration[int(calibration)] += round(dof)
    heaviest, its_dof = dof_by_calibration.most_common(1)[0]
    return heaviest if 2 * its_dof > dof_by_calibration.total() else None


def _has_repeats(method: Method, range_index: int, item: Evidence) -> bool:
    counted = item.points_in(method, range_index).counted
    return bool(item.calibration.type_a.dof[counted].any())


def on_repeats(method: Method, evidence: Sequence[Evidence]) -> list[Notice]:
    """Warn if the files hold fewer repeats than the method counts on.

    The CMC divides s by √repeats, which routine work must earn.
    """
    if not evidence or READING not in method.model.used or method.has_no_repeatability:
        return []
    usual_in_each_file = [median_high(item.calibration.counts.tolist()) for item in evidence]
    usual = median_high(usual_in_each_file)
    if method.repeats <= usual:
        return []
    return [FEWER_REPEATS_IN_FILES(repeats=method.repeats, usual=usual)]


def on_days_unseen(
    method: Method, range_index: int, evidence: Sequence[Evidence], device: Device
) -> list[Notice]:
    """Warn if the best device lacks the days to show a scatter that another instrument shows.

    That scatter may be the other instrument's own, so only the laboratory can tell.
    """
    if device.why_no_type_a or DAYS in device.studies or method.cmc.best_device:
        return []
    visits = {(item.instrument, item.day) for item in evidence}
    day_counts = Counter(instrument for instrument, _ in visits)
    outside_the_pool = sorted(set(day_counts) - set(device.instruments))
    if not outside_the_pool:
        return []
    most_seen = max(outside_the_pool, key=lambda instrument: day_counts[instrument])
    if day_counts[most_seen] < LEAST_DAYS:
        return []

    its_evidence = [item for item in evidence if item.instrument == most_seen]
    other = find_best_device(method, range_index, its_evidence)
    if other.between_days is None:
        return []
    steady_other = replace(other, between_days=None)
    if_steady, as_it_is = mean_uncertainty(method, range_index, [steady_other, other])
    if as_it_is <= _MUCH_LARGER * if_steady:
        return []
    return [BEST_DEVICE_LACKS_DAYS(other=most_seen, best=device.instruments[0], days=LEAST_DAYS)]


def on_uneven_band(
    method: Method, range_index: int, evidence: Sequence[Evidence], device: Device
) -> list[Notice]:
    """Warn if the scatter, which is pooled over a matrix's band, is much larger at one end."""
    if method.bands is None or device.repeatability is None:
        return []
    pooled_ids = set(device.calibrations)
    parameter_values = []
    relative_squares = []
    dof = []
    for item in evidence:
        if item.id not in pooled_ids:
            continue
        calibration = item.calibration
        readings = calibration.type_a
        chosen = item.points_in(method, range_index).counted & (readings.dof > 0)
        usual = device.repeatability.variance(calibration.set_points)
        parameter_values.append(method.bands.values(calibration.supplied, chosen.size)[chosen])
        relative_squares.append((readings.dof * ratio(readings.deviation**2, usual))[chosen])
        dof.append(readings.dof[chosen])

    # At each value of the band's parameter, the level is the variance over the band's own.
    distinct_values, labels = np.unique(np.concatenate(parameter_values), return_inverse=True)
    level_dof = floats(np.bincount(labels, np.concatenate(dof)))
    levels = np.bincount(labels, np.concatenate(relative_squares)) / level_dof
    if levels.max() <= _MUCH_LARGER**2 or are_alike(levels, level_dof):
        return []
    value = Figure(brief(distinct_values[levels.argmax()], 6), method.bands.unit.symbol)
    factor = Figure(brief(np.sqrt(levels.max()), 2))
    return [UNEVEN_BAND(value=value, factor=factor)]
