"""The best existing device of a range (ILAC P14, 4.3), found in the laboratory's own readings."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.calibration import Calibration, set_points
from calscope.analysis.cmc.scatter import LEAST_DOF, Scatter, indistinguishable, pooled
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.budget import Points, evaluate
from calscope.analysis.uncertainty.model import READING, RESOLUTION
from calscope.analysis.uncertainty.type_a import TypeA
from calscope.errors import quote

_REACH = 0.1
_SAME_POINT = 0.005
_COMPARED_AT = 48


@dataclass(frozen=True)
class Evidence:
    """A calibration that may show how good an instrument is."""

    id: int
    instrument: str
    calibration: Calibration
    step: float = 0.0
    """The last decimal place to which its readings were written."""


@dataclass(frozen=True)
class Device:
    instruments: tuple[str, ...] = ()
    """The best one first, then those pooled with it."""
    calibrations: tuple[int, ...] = ()
    scatter: Scatter | None = None
    resolution: float | None = None
    shortfall: str = "no readings were given"
    """Why there is no Type A term; empty when there is one."""


def points_of(method: Method, number: int, devices: Sequence[Device], x: Array) -> Points:
    """The points x of range `number`, once for each device, as in routine work."""
    readings = []
    for scatter in (device.scatter for device in devices if device.scatter is not None):
        mean = np.interp(x, scatter.x, scatter.reading) if method.model.is_sensor else x
        deviation = np.interp(x, scatter.x, np.sqrt(scatter.variance))
        dof = np.maximum(np.interp(x, scatter.x, scatter.dof), LEAST_DOF)
        readings.append(TypeA(mean, deviation, np.full(x.shape, float(method.repeats)), dof))
    resolutions = [device.resolution for device in devices if device.resolution is not None]
    return Points(
        np.tile(x, len(devices)),
        TypeA.joined(readings) if readings else None,
        {RESOLUTION: np.repeat(floats(resolutions), x.size)} if resolutions else {},
        np.full(x.size * len(devices), number),
    )


def find_best_device(method: Method, number: int, evidence: Sequence[Evidence]) -> Device:
    """The qualifying instrument of least mean U, pooled with those that are no worse."""
    by_instrument: dict[str, list[Evidence]] = defaultdict(list)
    for item in evidence:
        if method.cmc.best_device in ("", item.instrument):
            by_instrument[item.instrument].append(item)
    candidates = [_candidate(method, number, items) for _, items in sorted(by_instrument.items())]
    qualified = [device for device in candidates if not device.shortfall]
    if not qualified:
        resolutions = [device.resolution for device in candidates if device.resolution is not None]
        return Device(
            resolution=min(resolutions, default=None), shortfall=_shortfall(method, candidates)
        )

    nearness = _SAME_POINT * method.ranges[number].span + 2 * _spot_slack(method, number)
    best = qualified[int(np.argmin(_mean_uncertainty(method, number, qualified, nearness)))]
    # A coarser display hides scatter, so only instruments that read alike are compared.
    peers = [device for device in qualified if device.resolution == best.resolution]
    winner = next(index for index, device in enumerate(peers) if device is best)
    step = best.resolution or min(item.step for item in evidence)
    chosen = indistinguishable(_scatters(peers), winner, step, nearness)
    return _pool([peers[index] for index in chosen], nearness)


def _spot_slack(method: Method, number: int) -> float:
    span = method.ranges[number]
    return 0.0 if span.span else span.slack


def _scatters(devices: Sequence[Device]) -> list[Scatter]:
    return [device.scatter for device in devices if device.scatter is not None]


def _pool(devices: Sequence[Device], nearness: float) -> Device:
    return Device(
        tuple(name for device in devices for name in device.instruments),
        tuple(number for device in devices for number in device.calibrations),
        pooled(Scatter.joined(_scatters(devices)), nearness),
        devices[0].resolution,
        shortfall="",
    )


def _candidate(method: Method, number: int, evidence: Sequence[Evidence]) -> Device:
    """One instrument, with its points in the range as yet unpooled."""
    span = method.ranges[number]
    scatters, reached, resolutions = [], [], []
    for item in evidence:
        x, type_a = set_points(item.calibration), item.calibration.type_a
        touches = span.distance(x) <= span.slack
        own = (method.range_of(x) == number) & (touches | bool(span.span))
        reached.extend(x[own | touches])
        if RESOLUTION in item.calibration.supplied and RESOLUTION in method.model.used:
            resolutions.extend(item.calibration.supplied[RESOLUTION][own])
        own &= type_a.dof > 0
        columns = (x, type_a.deviation**2, type_a.dof, type_a.mean, np.full(x.size, float(item.id)))
        scatters.append(Scatter(*(column[own] for column in columns)))
    scatter = Scatter.joined(scatters)

    reach = _REACH * span.span * (1 + 1e-9) + _spot_slack(method, number)
    dof = int(scatter.dof.sum())
    shortfall = ""
    if (
        not reached
        or min(reached) > float(span.low) + reach
        or max(reached) < float(span.high) - reach
    ):
        shortfall = "does not reach both ends of the range" if span.span else "lacks this value"
    elif dof < LEAST_DOF:
        shortfall = f"has too few repeats ({dof} of {LEAST_DOF} degrees of freedom)"
    elif READING not in method.model.used:
        shortfall = "cannot count, because the model does not use 'reading'"
    return Device(
        (evidence[0].instrument,),
        tuple(int(number) for number in np.unique(scatter.calibration)),
        scatter,
        float(max(resolutions)) if resolutions else None,
        shortfall,
    )


def _shortfall(method: Method, candidates: Sequence[Device]) -> str:
    if not candidates:
        pinned = method.cmc.best_device
        return f"there is no recent calibration{f' of {quote(pinned)}' if pinned else ''}"
    reasons = [f"{device.instruments[0]} {device.shortfall}" for device in candidates[:3]]
    more = f"; and {len(candidates) - 3} more" if len(candidates) > 3 else ""
    return f"no instrument qualifies: {'; '.join(reasons)}{more}"


def _mean_uncertainty(
    method: Method, number: int, devices: Sequence[Device], nearness: float
) -> Array:
    span = method.ranges[number]
    x = float(span.low) + span.span * (np.arange(_COMPARED_AT) + 0.5) / _COMPARED_AT
    means = np.empty(len(devices))
    has_resolution = np.array([device.resolution is not None for device in devices])
    for indices in (np.flatnonzero(has_resolution), np.flatnonzero(~has_resolution)):
        if indices.size:
            alone = [_pool([devices[index]], nearness) for index in indices.tolist()]
            expanded = evaluate(method, points_of(method, number, alone, x)).U
            means[indices] = expanded.reshape(indices.size, x.size).mean(axis=1)
    return means
