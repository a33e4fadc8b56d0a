"""The best existing device of a range (ILAC P14, 4.3), found in the laboratory's own readings."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import median_low

import numpy as np

from calscope.analysis.arrays import Array
from calscope.analysis.best_device.days import study_days
from calscope.analysis.best_device.device import Device, device_of, points_of, variants
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.best_device.left_out import SCATTER, LeftOut
from calscope.analysis.best_device.pool import FarPoint, find_pool
from calscope.analysis.best_device.reproducibility import find_reproducibility, operator_studies
from calscope.analysis.best_device.resolution import Resolution
from calscope.analysis.best_device.scatter import (
    LEAST_DOF,
    Scatter,
    merged,
    nearness_in,
    with_neighbours,
)
from calscope.analysis.best_device.variance_function import VarianceFunction, fit_variance_function
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.analysis.uncertainty.propagation import DAYS, OPERATORS, estimate
from calscope.errors import quote

_COMPARED_AT = 48
# Steps come in ratios of two or more.
_COARSER = 1.5


def find_best_device(method: Method, number: int, evidence: Sequence[Evidence]) -> Device:
    """The qualifying instrument of least mean U, pooled with those that are no worse.

    Calibrations with a slip must have been taken out of the evidence.
    """
    by_instrument: dict[str, list[Evidence]] = defaultdict(list)
    for item in evidence:
        if method.cmc.best_device in ("", item.instrument):
            by_instrument[item.instrument].append(item)
    candidates = [device_of(method, number, items) for _, items in sorted(by_instrument.items())]
    qualified = [device for device in candidates if not device.shortfall]
    if not qualified:
        return Device(
            resolution=_resolution_without_device(method, number, candidates),
            shortfall=_shortfall(method, candidates),
        )

    default = method.default_resolution(number)
    gaps = [device.least_gap for device in qualified if math.isfinite(device.least_gap)]
    usual_step = median_low(gaps) if gaps else 0.0
    coarse = [device for device in qualified if _hides_scatter(device, default or usual_step)]
    names = {device.instruments for device in coarse}
    rivals = [device for device in qualified if device.instruments not in names] or qualified

    nearness = nearness_in(method.ranges[number])
    best = rivals[0]
    if len(rivals) > 1:
        alone = [_by_its_points(device, nearness) for device in rivals]
        best = rivals[int(np.argmin(mean_uncertainty(method, number, alone)))]
    # A coarser display hides scatter, so only instruments that read alike are compared.
    peers = [device for device in rivals if _reads_like(device, best, default)]
    steps = [_steps(device, default, usual_step) for device in peers]
    pool = find_pool(
        [_scatter(device).with_rounding(step) for device, step in zip(peers, steps, strict=True)],
        winner=next(index for index, device in enumerate(peers) if device is best),
        nearness=nearness,
    )
    finest_step = min(float(steps[index].min()) for index in pool.members)
    device = replace(
        _pooled([peers[index] for index in pool.members], finest_step, nearness),
        left_out=tuple(_left_out(point, evidence) for point in pool.far_points),
        warnings=_on_coarse(method, coarse, is_left_out=len(coarse) < len(qualified)),
    )
    return _with_reproducibility(method, number, evidence, device, finest_step)


def _scatter(device: Device) -> Scatter:
    assert device.scatter is not None
    return device.scatter


def _by_its_points(device: Device, nearness: float) -> Device:
    """With a rough repeatability, which is enough to rank it."""
    scatter = _scatter(device)
    points = with_neighbours(merged(scatter, scatter.labels(nearness)))
    return replace(device, repeatability=VarianceFunction.through(points))


def _reads_like(device: Device, best: Device, default: float) -> bool:
    resolution = device.resolution or Resolution.everywhere(default)
    x = _scatter(device).x
    return (best.resolution or Resolution.everywhere(default)).agrees_with(x, resolution.at(x))


def _steps(device: Device, default: float, usual_step: float) -> Array:
    """Its display's step at each of its points, as it is stated or as the readings show it."""
    resolution = device.resolution or Resolution.everywhere(default)
    return np.maximum(resolution.at(_scatter(device).x), min(device.least_gap, usual_step))


def _pooled(devices: Sequence[Device], step: float, nearness: float) -> Device:
    """The first device, with the repeatability of them all."""
    scatters = [_scatter(device) for device in devices]
    scatter = Scatter.joined(scatters)
    # Where single points are followed, one that few of many instruments have would still show
    # their luck. So it needs half the ν that it would have if all had it.
    least_dof = max(LEAST_DOF, sum(min(part.dof.min(), LEAST_DOF) for part in scatters) / 2)
    return replace(
        devices[0],
        instruments=tuple(name for device in devices for name in device.instruments),
        calibrations=tuple(number for device in devices for number in device.calibrations),
        scatter=scatter,
        repeatability=fit_variance_function(scatter, nearness, step, least_dof),
    )


def _with_reproducibility(
    method: Method, number: int, evidence: Sequence[Evidence], device: Device, step: float
) -> Device:
    assert device.repeatability is not None
    nearness, pool = nearness_in(method.ranges[number]), set(device.instruments)
    of_operators = operator_studies(method, number, evidence, pool)
    of_days = study_days(method, number, evidence, pool, device.repeatability, step, nearness)
    studies = {OPERATORS: bool(of_operators), DAYS: of_days.is_made}
    return replace(
        device,
        reproducibility=find_reproducibility(of_operators, nearness),
        between_days=of_days.between_days,
        studies=tuple(name for name, is_made in studies.items() if is_made),
        left_out=device.left_out + of_days.left_out,
    )


def _left_out(far: FarPoint, evidence: Sequence[Evidence]) -> LeftOut:
    calibration = next(item.calibration for item in evidence if item.id == far.calibration)
    deviations = np.where(calibration.set_points == far.x, calibration.type_a.deviation, -1.0)
    point = int(deviations.argmax())
    return LeftOut(
        calibration=far.calibration,
        reason=SCATTER,
        x=far.x,
        rows=calibration.rows_of(np.flatnonzero(calibration.point == point)),
        readings=(),
        size=float(deviations[point]),
        usual=math.sqrt(far.usual_variance),
    )


def _hides_scatter(device: Device, expected_step: float) -> bool:
    """Whether its readings may agree only because they are coarser than its budget knows."""
    scatter = _scatter(device)
    is_coarse = device.resolution is None and device.step > _COARSER * expected_step > 0
    variance = float(np.average(scatter.variance, weights=scatter.dof))
    return is_coarse and variance < device.step**2 / 12


def _on_coarse(method: Method, coarse: Sequence[Device], *, is_left_out: bool) -> tuple[str, ...]:
    if not coarse:
        return ()
    step = with_unit(brief(coarse[0].step), method.model.reading_unit.symbol)
    more = f" (and of {len(coarse) - 1} more)" if len(coarse) > 1 else ""
    outcome = (
        "it is not taken for the best device"
        if is_left_out
        else "the CMC may be too good, as it counts on the method's finer resolution"
    )
    return (
        f"The readings of {coarse[0].instruments[0]}{more} are written only to {step}, too "
        f"coarsely to show their scatter, so {outcome}. Write all their decimals, or give the "
        "resolution in the file.",
    )


def _resolution_without_device(
    method: Method, number: int, candidates: Sequence[Device]
) -> Resolution | None:
    """None, for the method's own. Only a method that has none takes the finest instrument's."""
    if RESOLUTION in {*method.model.constants, *method.range_constants}:
        return None
    x = _compared_at(method, number)
    given = [device.resolution for device in candidates if device.resolution is not None]
    return min(given, key=lambda resolution: resolution.at(x).mean(), default=None)


def _shortfall(method: Method, candidates: Sequence[Device]) -> str:
    if not candidates:
        pinned = method.cmc.best_device
        return f"there is no recent calibration{f' of {quote(pinned)}' if pinned else ''}"
    reasons = [f"{device.instruments[0]} {device.shortfall}" for device in candidates[:3]]
    more = f"; and {len(candidates) - 3} more" if len(candidates) > 3 else ""
    return f"no instrument qualifies: {'; '.join(reasons)}{more}"


def _compared_at(method: Method, number: int) -> Array:
    span = method.ranges[number]
    return float(span.low) + span.span * (np.arange(_COMPARED_AT) + 0.5) / _COMPARED_AT


def mean_uncertainty(method: Method, number: int, devices: Sequence[Device]) -> Array:
    """Each device's U, on average over the range."""
    x = _compared_at(method, number)
    alike: dict[tuple[bool, frozenset[str]], list[int]] = defaultdict(list)
    for index, device in enumerate(devices):
        alike[device.resolution is None, frozenset(device.columns)].append(index)
    means = np.empty(len(devices))
    for indices in alike.values():
        chosen = [devices[index] for index in indices]
        each = (points_of(method, number, variant, x) for variant in variants(chosen))
        expanded = np.max([estimate(method, points).U for points in each], axis=0)
        means[indices] = expanded.reshape(len(indices), x.size).mean(axis=1)
    return means
