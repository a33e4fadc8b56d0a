"""The best existing device of a range (ILAC P14, 4.3), found in the laboratory's own readings."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import median_low

import numpy as np

from calscope.analysis.arrays import Array
from calscope.analysis.best_device.between_days import study_days
from calscope.analysis.best_device.between_operators import find_reproducibility, operator_studies
from calscope.analysis.best_device.device import Device, routine_points, variants
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.best_device.instrument import instrument_as_device
from calscope.analysis.best_device.left_out import SCATTER, LeftOut
from calscope.analysis.best_device.pool import FarPoint, find_pool
from calscope.analysis.best_device.resolution import Resolution
from calscope.analysis.best_device.scatter import (
    LEAST_DOF,
    PointVariances,
    nearness_in,
    pooled_by_point,
    with_neighbours,
)
from calscope.analysis.best_device.variance_function import VarianceFunction, fit_variance_function
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.analysis.uncertainty.propagation import DAYS, OPERATORS, estimate
from calscope.errors import quote
from calscope.notices import Figure, Notice, NoticeKind

COARSE_READINGS_LEFT_OUT = NoticeKind(
    "coarse-readings-left-out",
    "The readings of {instruments} are written only to {step}, too coarsely to show their "
    "scatter, so it is not taken for the best device. Write all their decimals, or give the "
    "resolution in the file.",
)
COARSE_READINGS_COUNTED = NoticeKind(
    "coarse-readings-counted",
    "The readings of {instruments} are written only to {step}, too coarsely to show their "
    "scatter, so the CMC may be too good, as it counts on the method's finer resolution. Write "
    "all their decimals, or give the resolution in the file.",
)
SEVERAL_COARSE_INSTRUMENTS = NoticeKind(
    "several-coarse-instruments", "{name} (and of {count} more)"
)

# Devices are compared at so many points, evenly spaced over the range.
_COMPARISON_POINTS = 48
# Steps come in ratios of two or more, so one of this many times another is a coarser one.
_COARSER = 1.5
_MOST_INSTRUMENTS_NAMED = 3


def find_best_device(method: Method, range_index: int, evidence: Sequence[Evidence]) -> Device:
    """Find the qualifying instrument of least mean U, and pool it with those that are no worse.

    Where the method states the repeatability, no scatter is fitted and nothing is pooled.
    Calibrations with a slip must have been taken out of the evidence.
    """
    candidates = _candidates(method, range_index, evidence)
    qualified = [device for device in candidates if not device.why_no_type_a]
    if not qualified:
        return Device(
            resolution=_resolution_without_device(method, range_index, candidates),
            why_no_type_a=_why_none_qualifies(method, candidates),
        )

    if method.states_repeatability:
        return qualified[int(np.argmin(mean_uncertainty(method, range_index, qualified)))]

    default_resolution = method.default_resolution(range_index)
    usual_step = _usual_step(qualified)
    expected_step = default_resolution or usual_step
    coarse = [device for device in qualified if _hides_scatter(device, expected_step)]
    coarse_names = {device.instruments for device in coarse}
    rivals = [device for device in qualified if device.instruments not in coarse_names]
    if not rivals:
        rivals = qualified

    nearness = nearness_in(method.ranges[range_index])
    best = _of_least_uncertainty(method, range_index, rivals, nearness)

    # A coarser display hides scatter, so only instruments that read alike are compared.
    peers = [device for device in rivals if _reads_like(device, best, default_resolution)]
    steps = [_display_steps(device, default_resolution, usual_step) for device in peers]
    scatters = [
        _scatter_of(device).with_rounding(step) for device, step in zip(peers, steps, strict=True)
    ]
    winner = next(index for index, device in enumerate(peers) if device is best)
    pool = find_pool(scatters, winner, nearness)

    finest_step = min(float(steps[index].min()) for index in pool.members)
    members = [peers[index] for index in pool.members]
    device = replace(
        _pooled(members, finest_step, nearness),
        left_out=tuple(_as_left_out(point, evidence) for point in pool.far_points),
        warnings=_on_coarse_readings(method, coarse, is_left_out=len(coarse) < len(qualified)),
    )
    return _with_reproducibility(method, range_index, evidence, device, finest_step)


def mean_uncertainty(method: Method, range_index: int, devices: Sequence[Device]) -> Array:
    """Give each device's U, on average over the range."""
    x = _comparison_points(method, range_index)

    # Devices whose files supply the same names are evaluated together, for speed.
    groups: dict[tuple[bool, frozenset[str]], list[int]] = defaultdict(list)
    for index, device in enumerate(devices):
        groups[device.resolution is None, frozenset(device.columns)].append(index)

    means = np.empty(len(devices))
    for indices in groups.values():
        group = [devices[index] for index in indices]
        of_variants = []
        for variant in variants(method, group):
            points = routine_points(method, range_index, variant, x)
            of_variants.append(estimate(method, points).U)
        expanded = np.max(of_variants, axis=0)
        means[indices] = expanded.reshape(len(indices), x.size).mean(axis=1)
    return means


def _comparison_points(method: Method, range_index: int) -> Array:
    measuring_range = method.ranges[range_index]
    middles = np.arange(_COMPARISON_POINTS) + 0.5
    return float(measuring_range.low) + measuring_range.span * middles / _COMPARISON_POINTS


def _candidates(method: Method, range_index: int, evidence: Sequence[Evidence]) -> list[Device]:
    """Describe each instrument by itself, or only the one that the method pins."""
    pinned = method.cmc.best_device
    by_instrument: dict[str, list[Evidence]] = defaultdict(list)
    for item in evidence:
        if not pinned or item.instrument == pinned:
            by_instrument[item.instrument].append(item)
    return [
        instrument_as_device(method, range_index, by_instrument[name])
        for name in sorted(by_instrument)
    ]


def _scatter_of(device: Device) -> PointVariances:
    assert device.point_variances is not None
    return device.point_variances


def _usual_step(devices: Sequence[Device]) -> float:
    """Give the median of the least gaps between repeats, or 0 if no repeats differ."""
    gaps = [device.least_gap for device in devices if math.isfinite(device.least_gap)]
    return median_low(gaps) if gaps else 0.0


def _hides_scatter(device: Device, expected_step: float) -> bool:
    """Tell whether its readings may agree only because they are coarser than its budget knows."""
    scatter = _scatter_of(device)
    is_coarse = device.resolution is None and device.step > _COARSER * expected_step > 0
    variance = float(np.average(scatter.variance, weights=scatter.dof))
    return is_coarse and variance < device.step**2 / 12


def _of_least_uncertainty(
    method: Method, range_index: int, rivals: Sequence[Device], nearness: float
) -> Device:
    if len(rivals) == 1:
        return rivals[0]
    rough = [_with_rough_repeatability(device, nearness) for device in rivals]
    return rivals[int(np.argmin(mean_uncertainty(method, range_index, rough)))]


def _with_rough_repeatability(device: Device, nearness: float) -> Device:
    """Join its points by straight lines, with no fit. That is enough to rank it."""
    scatter = _scatter_of(device)
    points = with_neighbours(pooled_by_point(scatter, scatter.labels(nearness)))
    return replace(device, repeatability=VarianceFunction.through(points))


def _resolution_of(device: Device, default_resolution: float) -> Resolution:
    return device.resolution or Resolution.everywhere(default_resolution)


def _reads_like(device: Device, best: Device, default_resolution: float) -> bool:
    x = _scatter_of(device).x
    steps = _resolution_of(device, default_resolution).at(x)
    return _resolution_of(best, default_resolution).agrees_with(x, steps)


def _display_steps(device: Device, default_resolution: float, usual_step: float) -> Array:
    """Give its display's step at each of its points, as stated or as the readings show it."""
    stated = _resolution_of(device, default_resolution).at(_scatter_of(device).x)
    shown = min(device.least_gap, usual_step)
    return np.maximum(stated, shown)


def _pooled(devices: Sequence[Device], step: float, nearness: float) -> Device:
    """Give the first device the repeatability of them all."""
    scatters = [_scatter_of(device) for device in devices]
    joined = PointVariances.joined(scatters)

    # Where single points are followed, one that few of many instruments have would still show
    # their luck. So it needs half the ν that it would have if all had it.
    dof_if_all_had_it = sum(min(scatter.dof.min(), LEAST_DOF) for scatter in scatters)
    least_dof = max(LEAST_DOF, dof_if_all_had_it / 2)

    instruments: list[str] = []
    calibrations: list[int] = []
    for device in devices:
        instruments += device.instruments
        calibrations += device.calibrations
    return replace(
        devices[0],
        instruments=tuple(instruments),
        calibrations=tuple(calibrations),
        point_variances=joined,
        repeatability=fit_variance_function(joined, nearness, step, least_dof),
    )


def _with_reproducibility(
    method: Method, range_index: int, evidence: Sequence[Evidence], device: Device, step: float
) -> Device:
    """Add the terms between operators and between days, where the readings show them."""
    assert device.repeatability is not None
    nearness = nearness_in(method.ranges[range_index])
    pool = set(device.instruments)
    of_operators = operator_studies(method, range_index, evidence, pool)
    of_days = study_days(method, range_index, evidence, pool, device.repeatability, step, nearness)

    studies = []
    if of_operators:
        studies.append(OPERATORS)
    if of_days.has_days_enough:
        studies.append(DAYS)
    return replace(
        device,
        between_operators=find_reproducibility(of_operators, nearness),
        between_days=of_days.between_days,
        studies=tuple(studies),
        left_out=device.left_out + of_days.left_out,
    )


def _as_left_out(far: FarPoint, evidence: Sequence[Evidence]) -> LeftOut:
    calibration = next(item.calibration for item in evidence if item.id == far.calibration)
    # A calibration may have several points at one x, such as up and down. The noisiest is named.
    deviations = np.where(calibration.set_points == far.x, calibration.type_a.deviation, -1.0)
    point = int(deviations.argmax())
    return LeftOut(
        calibration=far.calibration,
        reason=SCATTER,
        x=far.x,
        rows=calibration.rows_of(np.flatnonzero(calibration.point == point)),
        readings=(),
        size=float(deviations[point]),
        usual_deviation=math.sqrt(far.usual_variance),
    )


def _on_coarse_readings(
    method: Method, coarse: Sequence[Device], *, is_left_out: bool
) -> tuple[Notice, ...]:
    if not coarse:
        return ()
    first = coarse[0]
    instruments: str | Notice = first.instruments[0]
    if len(coarse) > 1:
        instruments = SEVERAL_COARSE_INSTRUMENTS(name=first.instruments[0], count=len(coarse) - 1)
    step = Figure(brief(first.step), method.model.reading_unit.symbol)
    kind = COARSE_READINGS_LEFT_OUT if is_left_out else COARSE_READINGS_COUNTED
    return (kind(instruments=instruments, step=step),)


def _resolution_without_device(
    method: Method, range_index: int, candidates: Sequence[Device]
) -> Resolution | None:
    """Give None, for the method's own. Only a method without one takes the finest instrument's."""
    if RESOLUTION in method.model.constants or RESOLUTION in method.range_constants:
        return None
    x = _comparison_points(method, range_index)
    given = [device.resolution for device in candidates if device.resolution is not None]
    return min(given, key=lambda resolution: resolution.at(x).mean(), default=None)


def _why_none_qualifies(method: Method, candidates: Sequence[Device]) -> str:
    """Word the clause that is stored with a curve that has no Type A term."""
    if not candidates:
        if method.cmc.best_device:
            return f"there is no recent calibration of {quote(method.cmc.best_device)}"
        return "there is no recent calibration"
    named = candidates[:_MOST_INSTRUMENTS_NAMED]
    reasons = [f"{device.instruments[0]} {device.why_no_type_a}" for device in named]
    if len(candidates) > len(named):
        reasons.append(f"and {len(candidates) - len(named)} more")
    return f"no instrument qualifies: {'; '.join(reasons)}"
