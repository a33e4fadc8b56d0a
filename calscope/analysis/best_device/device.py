"""A device as its calibrations show it over one range, and its readings in routine work."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from calscope.analysis.arrays import Array, floats, line_slope, means_by
from calscope.analysis.best_device.between_days import BetweenDays
from calscope.analysis.best_device.between_operators import BetweenOperators
from calscope.analysis.best_device.left_out import LeftOut
from calscope.analysis.best_device.resolution import Resolution
from calscope.analysis.best_device.scatter import PointVariances
from calscope.analysis.best_device.variance_function import VarianceFunction, bound_factor
from calscope.analysis.method import Method
from calscope.analysis.uncertainty.linearisation import Points
from calscope.analysis.uncertainty.model import RESOLUTION
from calscope.analysis.uncertainty.type_a import TypeA
from calscope.notices import Notice

# A dip of the fitted s that may be luck is filled up to at most so many times its value.
_LUCKIEST_DIP = 1.4
# Each calibration shows a term such as the hysteresis about as well as five readings show s.
_DOF_OF_A_DERIVED_TERM = 4


@dataclass(frozen=True)
class Profile:
    """Values at ascending points of the range."""

    x: Array
    values: Array

    @classmethod
    def of(cls, x: Array, values: Array) -> "Profile":
        """Sort the points, and take the mean where an x is repeated."""
        distinct, labels = np.unique(x, return_inverse=True)
        return cls(x=distinct, values=means_by(labels, values))

    def held(self, x: Array) -> Array:
        """Interpolate, and hold the last value beyond the points."""
        return floats(np.interp(x, self.x, self.values))

    def continued(self, x: Array) -> Array:
        """Interpolate, and go on with the points' overall slope beyond them."""
        slope = line_slope(self.x, self.values)
        beyond = x - np.clip(x, self.x[0], self.x[-1])
        return floats(self.held(x) + slope * beyond)


@dataclass(frozen=True)
class Device:
    """One instrument or a pool of like ones, over one range. With no fields given, it is none."""

    instruments: tuple[str, ...] = ()
    """The best one first, then those pooled with it."""
    calibrations: tuple[int, ...] = ()
    point_variances: PointVariances | None = None
    """The variances of its single points."""
    repeatability: VarianceFunction | None = None
    """The function that is fitted to those variances."""
    resolution: Resolution | None = None
    """None where the method's own holds."""
    why_no_type_a: str = "no readings were given"
    """Why there is no Type A term, as it is stored; empty when there is one."""
    response: Profile | None = None
    """A sensor's reading along the range."""
    columns: Mapping[str, Profile] = field(default_factory=dict)
    """What its files supply for the method's constants and inputs, and its derived terms."""
    step: float = 0.0
    """The last decimal place to which its readings were written."""
    least_gap: float = math.inf
    """The least gap between two repeats that differ. Its display's step is no coarser than this."""
    between_operators: BetweenOperators | None = None
    """The term between operators, if they differ."""
    between_days: BetweenDays | None = None
    """The term between days, if they differ."""
    studies: tuple[str, ...] = ()
    """The kinds of reproducibility that the readings could have shown, by their terms' names."""
    bound: float | None = None
    """A probability, if the Type A term is to be taken at that one-sided confidence bound."""
    left_out: tuple[LeftOut, ...] = ()
    warnings: tuple[Notice, ...] = ()

    @property
    def kinks(self) -> list[float]:
        """The values of x at which anything that it gives to a budget changes its slope."""
        kinks: list[float] = []
        if self.between_operators:
            kinks += self.between_operators.x.tolist()
        if self.response:
            kinks += self.response.x.tolist()
        for profile in self.columns.values():
            kinks += profile.x.tolist()
        if self.repeatability:
            kinks += self.repeatability.kinks
        if self.between_days:
            kinks += self.between_days.of_means.kinks
        if self.resolution:
            kinks += self.resolution.kinks
        return kinks

    @property
    def chances(self) -> int:
        """How many chances its Type A term has to be high by luck somewhere in the range."""
        chances = 0
        if self.repeatability:
            chances += self.repeatability.chances
        if self.between_operators:
            chances += self.between_operators.x.size
        if self.between_days:
            chances += self.between_days.of_means.chances
        return chances

    def column(self, method: Method, name: str, x: Array) -> Array:
        """Give what its files supply at each x. A derived scatter has a lower bound, as s has."""
        values = self.columns[name].held(x)
        is_lower_bound = self.bound is not None and self.bound < 0.5
        if is_lower_bound and name in method.model.derived and method.model.is_scatter(name):
            assert self.bound is not None
            dof = floats(_DOF_OF_A_DERIVED_TERM * max(len(self.calibrations), 1))
            return values * bound_factor(dof, self.bound)
        return values

    def type_a(self, x: Array, repeats: int) -> TypeA | None:
        """Give the Type A term of a routine calibration, with so many readings at each x."""
        if self.repeatability is None:
            return None
        readings = TypeA.of(
            mean=self.response.continued(x) if self.response else x,
            deviation=self.repeatability.deviation(x),
            count=np.full(x.shape, float(repeats)),
            dof=self.repeatability.dof(x),
        )
        if self.between_operators:
            readings = self.between_operators.added_to(readings, x)
        if self.between_days:
            readings = self.between_days.added_to(readings, x)
        if self.bound is None:
            return readings

        bounded = readings.known_as(bound_factor(readings.dof, self.bound))
        is_lower_bound = self.bound < 0.5
        if is_lower_bound:
            return bounded
        # A form that has won narrowly has mostly won by luck, and so have its dips.
        rival = np.minimum(self.repeatability.rival, _LUCKIEST_DIP * readings.deviation)
        return replace(bounded, deviation=np.maximum(bounded.deviation, rival))


def routine_points(method: Method, range_index: int, devices: Sequence[Device], x: Array) -> Points:
    """Give the points x of a routine calibration, once for each device, ready for a budget.

    All the devices must supply the same names.
    """
    size = x.size * len(devices)
    readings = []
    for device in devices:
        type_a = device.type_a(x, method.repeats)
        if type_a is None and device.response and method.states_repeatability:
            type_a = TypeA.absent(device.response.continued(x))
            type_a = replace(type_a, count=np.full(x.shape, float(method.repeats)))
        if type_a is not None:
            readings.append(type_a)

    supplied = {}
    for name in devices[0].columns:
        supplied[name] = np.concatenate([device.column(method, name, x) for device in devices])
    resolutions = [device.resolution.at(x) for device in devices if device.resolution]
    if resolutions:
        supplied[RESOLUTION] = np.concatenate(resolutions)
    if method.bands and method.band is not None:
        top_of_band = float(method.bands.spans[method.band].high)
        supplied[method.parameter] = np.full(size, top_of_band)

    return Points(
        reference=np.tile(x, len(devices)),
        readings=TypeA.joined(readings) if readings else None,
        supplied=supplied,
        ranges=np.full(size, range_index),
        covers_all_stacks=method.ranges[range_index].span > 0,
    )


def variants(method: Method, devices: Sequence[Device]) -> list[Sequence[Device]]:
    """Give the devices with the values that their files supply, and with the method's own.

    The larger U counts. A CMC may not be better than the device's own budgets, nor rest on a
    day when the room was kinder than the method allows for.
    """
    derived = [name for name in devices[0].columns if name in method.model.derived]
    if len(derived) == len(devices[0].columns):
        return [devices]
    # The method has no values of its own for the derived terms.
    only_derived = [
        replace(device, columns={name: device.columns[name] for name in derived})
        for device in devices
    ]
    return [devices, only_derived]
