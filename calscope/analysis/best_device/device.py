"""What an instrument's calibrations show of it over one range, and its budget in routine work."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from calscope.analysis.arrays import Array, Mask, floats, line_slope, means_by
from calscope.analysis.best_device.days import BetweenDays
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.best_device.left_out import LeftOut
from calscope.analysis.best_device.reproducibility import Reproducibility
from calscope.analysis.best_device.resolution import Resolution
from calscope.analysis.best_device.scatter import LEAST_DOF, Scatter, nearness_in, same_points
from calscope.analysis.best_device.variance_function import VarianceFunction, bound_factor
from calscope.analysis.calibration import Calibration
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.linearisation import Points
from calscope.analysis.uncertainty.model import READING, RESOLUTION
from calscope.analysis.uncertainty.type_a import TypeA

_REACH = 0.1
_LUCKIEST_DIP = 1.4
# A spreadsheet writes 21.2 as 21.200000000000003.
_FLOAT_NOISE = 1e-12


@dataclass(frozen=True)
class Profile:
    """Values at ascending points of the range."""

    x: Array
    values: Array

    @classmethod
    def of(cls, x: Array, values: Array) -> "Profile":
        distinct, labels = np.unique(x, return_inverse=True)
        return cls(distinct, means_by(labels, values))

    def held(self, x: Array) -> Array:
        return floats(np.interp(x, self.x, self.values))

    def continued(self, x: Array) -> Array:
        """Beyond the points it goes on with their overall slope."""
        slope = line_slope(self.x, self.values)
        return floats(self.held(x) + slope * (x - np.clip(x, self.x[0], self.x[-1])))


@dataclass(frozen=True)
class Device:
    instruments: tuple[str, ...] = ()
    """The best one first, then those pooled with it."""
    calibrations: tuple[int, ...] = ()
    scatter: Scatter | None = None
    """The variances of its single points."""
    repeatability: VarianceFunction | None = None
    """Fitted to them."""
    resolution: Resolution | None = None
    shortfall: str = "no readings were given"
    """Why there is no Type A term; empty when there is one."""
    response: Profile | None = None
    """A sensor's reading."""
    columns: Mapping[str, Profile] = field(default_factory=dict)
    """What its files supply for the method's constants and inputs."""
    step: float = 0.0
    """The last decimal place to which its readings were written."""
    least_gap: float = math.inf
    """Between two repeats that differ. Its display's step is no coarser than this."""
    reproducibility: Reproducibility | None = None
    """Between operators, if they differ."""
    between_days: BetweenDays | None = None
    """If they differ."""
    studies: tuple[str, ...] = ()
    """The kinds of reproducibility that the readings could have shown, by their terms' names."""
    bound: float | None = None
    """A probability, if the Type A term is to be taken at that one-sided confidence bound."""
    left_out: tuple[LeftOut, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def kinks(self) -> list[float]:
        profiles = (self.reproducibility, self.response, *self.columns.values())
        kinks = [x for profile in profiles if profile is not None for x in profile.x.tolist()]
        of_days = self.between_days.of_means if self.between_days else None
        for function in (self.repeatability, of_days, self.resolution):
            if function is not None:
                kinks += function.kinks
        return kinks

    @property
    def chances(self) -> int:
        """How many chances its Type A term has to be high by luck somewhere in the range."""
        chances = self.repeatability.chances if self.repeatability else 0
        if self.reproducibility:
            chances += self.reproducibility.x.size
        if self.between_days:
            chances += self.between_days.of_means.chances
        return chances

    def type_a(self, x: Array, repeats: int) -> TypeA | None:
        """The term of a routine calibration, with so many readings at each x."""
        if self.repeatability is None:
            return None
        readings = TypeA.of(
            mean=self.response.continued(x) if self.response else x,
            deviation=self.repeatability.deviation(x),
            count=np.full(x.shape, float(repeats)),
            dof=self.repeatability.dof(x),
        )
        if self.reproducibility:
            readings = self.reproducibility.added(readings, x)
        if self.between_days:
            readings = self.between_days.added(readings, x)
        if self.bound is None:
            return readings
        bounded = readings.known_as(bound_factor(readings.dof, self.bound))
        if self.bound < 0.5:
            return bounded
        # A form that has won narrowly has mostly won by luck, and so have its dips.
        rival = np.minimum(self.repeatability.rival, _LUCKIEST_DIP * readings.deviation)
        return replace(bounded, deviation=np.maximum(bounded.deviation, rival))


def device_of(method: Method, number: int, evidence: Sequence[Evidence]) -> Device:
    """One instrument, with its points in range `number` and as yet no fitted repeatability."""
    scatters, gaps = [], [math.inf]
    reached, readings = list[float](), list[float]()
    widest, columns = 0.0, dict[str, Profile]()
    for item in evidence:
        x, type_a = item.calibration.set_points, item.calibration.type_a
        own, touches = item.points_in(method, number)
        reached += x[own | touches].tolist()
        readings += type_a.mean[own | touches].tolist()
        supplied = {
            name: values[own]
            for name, values in item.calibration.supplied.items()
            if name in method.model.used
            and name not in (method.parameter, RESOLUTION)
            and own.any()
        }
        if supplied and np.ptp(x[own]) >= widest * (1 - _REACH):
            widest = max(widest, float(np.ptp(x[own])))
            columns = {name: Profile.of(x[own], values) for name, values in supplied.items()}
        gaps.append(_least_gap(item.calibration, own))
        own &= type_a.dof > 0
        parts = (x, type_a.deviation**2, type_a.dof, np.full(x.size, float(item.id)))
        scatters.append(Scatter(*(part[own] for part in parts)))
    scatter = Scatter.joined(scatters)
    return Device(
        instruments=(evidence[0].instrument,),
        calibrations=tuple(sorted({*map(int, scatter.calibration.tolist())})),
        scatter=scatter,
        resolution=_resolution(method, number, evidence),
        shortfall=_shortfall(method, number, reached, round(scatter.dof.sum())),
        response=Profile.of(floats(reached), floats(readings)) if method.model.is_sensor else None,
        columns=columns,
        step=min(item.step for item in evidence),
        least_gap=min(gaps),
    )


def _resolution(method: Method, number: int, evidence: Sequence[Evidence]) -> Resolution | None:
    """None if no file gives one. A file that gives none has the method's."""
    supplied = [item.calibration.supplied.get(RESOLUTION) for item in evidence]
    if RESOLUTION not in method.model.used or all(values is None for values in supplied):
        return None
    default = method.default_resolution(number)
    x, values, calibrations = list[float](), list[float](), list[float]()
    for item, given in zip(evidence, supplied, strict=True):
        if given is not None or default:
            in_range = item.points_in(method, number)[0]
            x += item.calibration.set_points[in_range].tolist()
            values += np.broadcast_to(default if given is None else given, in_range.shape)[
                in_range
            ].tolist()
            calibrations += [item.id] * int(in_range.sum())
    if not x:
        return None
    labels = same_points(floats(x), floats(calibrations), nearness_in(method.ranges[number]))
    return Resolution.by_most(floats(x), floats(values), labels)


def _least_gap(calibration: Calibration, points: Mask) -> float:
    point = calibration.point
    ascending = calibration.reading[np.lexsort((calibration.reading, point))]
    gaps = ascending[1:] - ascending[:-1]
    counts = (point[1:] == point[:-1]) & points[point[1:]]
    counts &= gaps > _FLOAT_NOISE * np.abs(ascending).max()
    return float(gaps[counts].min(initial=math.inf))


def _shortfall(method: Method, number: int, reached: Sequence[float], dof: int) -> str:
    span = method.ranges[number]
    reach = _REACH * span.span * (1 + 1e-9) if span.span else span.slack
    low, high = float(span.low) + reach, float(span.high) - reach
    if not reached or min(reached) > low or max(reached) < high:
        return "does not reach both ends of the range" if span.span else "lacks this value"
    if dof < LEAST_DOF:
        return f"has too few repeats ({dof} of {LEAST_DOF} degrees of freedom)"
    if READING not in method.model.used:
        return "cannot count, because the model does not use 'reading'"
    return ""


def points_of(method: Method, number: int, devices: Sequence[Device], x: Array) -> Points:
    """The points x of range `number`, once for each device. All must supply the same names."""
    terms = (device.type_a(x, method.repeats) for device in devices)
    readings = [term for term in terms if term is not None]
    supplied = {
        name: np.concatenate([device.columns[name].held(x) for device in devices])
        for name in devices[0].columns
    }
    if resolutions := [device.resolution.at(x) for device in devices if device.resolution]:
        supplied[RESOLUTION] = np.concatenate(resolutions)
    if method.bands and method.band is not None:
        top = float(method.bands.spans[method.band].high)
        supplied[method.parameter] = np.full(x.size * len(devices), top)
    return Points(
        np.tile(x, len(devices)),
        TypeA.joined(readings) if readings else None,
        supplied,
        np.full(x.size * len(devices), number),
    )


def variants(devices: Sequence[Device]) -> list[Sequence[Device]]:
    """The devices with the values that their files supply, and with the method's own.

    The larger U counts. A CMC may not be better than the device's own budgets, nor rest on a
    day when the room was kinder than the method allows for.
    """
    if not devices[0].columns:
        return [devices]
    return [devices, [replace(device, columns={}) for device in devices]]
