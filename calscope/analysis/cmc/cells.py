"""The best device's budget in one range and band, where it is the largest over that band."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from calscope.analysis.arrays import Array, floats, ratio
from calscope.analysis.best_device.device import Device, points_of, variants
from calscope.analysis.cmc.peaks import DENSE, SPARSE, Grid, Peaks, find_peaks
from calscope.analysis.method import Method, Range
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.coverage import MONTE_CARLO
from calscope.analysis.uncertainty.linearisation import Points
from calscope.analysis.uncertainty.propagation import estimate, evaluate
from calscope.analysis.units import convert

Evaluator = Callable[[Method, Points], Budget]


@dataclass(frozen=True)
class Cell:
    method: Method
    """With its `band` set, if it has bands."""
    number: int
    device: Device

    @property
    def range(self) -> Range:
        return self.method.ranges[self.number]

    @property
    def band(self) -> Range | None:
        bands, index = self.method.bands, self.method.band
        return None if bands is None or index is None else bands.spans[index]

    def cases(self, x: Array, by: Evaluator = estimate) -> Iterator[Points]:
        """The points x under each of the conditions whose largest U counts."""
        peaks = self._likely if by is estimate else self._worst
        for devices in variants([self.device]):
            points = points_of(self.method, self.number, devices, x)
            for value in peaks.values:
                yield self._at(points, value)

    def budgets(self, x: Array, by: Evaluator = evaluate) -> list[Budget]:
        return [by(self.method, points) for points in self.cases(x, by)]

    def budget_at(self, x: float, by: Evaluator = evaluate) -> Budget:
        return max(self.budgets(floats(x), by), key=lambda budget: budget.U[0])

    def change_with(self, device: Device, x: Array) -> Array:
        """U with another device, as a multiple of U with this one."""
        other, own = (
            np.max([budget.U for budget in cell.budgets(x, estimate)], axis=0)
            for cell in (replace(self, device=device), self)
        )
        return ratio(other, own, 1)

    def as_stated(self, expanded: Array, x: Array) -> Array:
        """From the method's unit into the CMC's."""
        method = self.method
        if method.is_relative:
            return expanded / np.abs(x) / method.uncertainty_unit.scale
        return convert(expanded, method.unit, method.uncertainty_unit, difference=True)

    @property
    def margin(self) -> float:
        """By what share U may be larger elsewhere in the band than in any of the `cases`."""
        return self._worst.margin

    def _at(self, points: Points, value: Array | float) -> Points:
        if self.method.bands is None:
            return points
        values = np.broadcast_to(floats(value), points.reference.shape)
        return replace(points, supplied={**points.supplied, self.method.bands.parameter: values})

    def _over_band(self, by: Evaluator, method: Method, x: Array, values: Array) -> Array:
        """U, with a row of the parameter's `values` for each x."""
        everywhere = np.broadcast_to(values, (x.size, values.shape[-1])).ravel()
        each = (
            points_of(self.method, self.number, devices, np.repeat(x, values.shape[-1]))
            for devices in variants([self.device])
        )
        found = [by(method, self._at(points, everywhere)).U for points in each]
        return floats(np.max(found, axis=0).reshape(x.size, -1))

    def _search(self, by: Evaluator, method: Method, grid: Grid) -> Peaks:
        if self.band is None:
            return Peaks((0.0,))
        x = np.linspace(float(self.range.low), float(self.range.high), grid.along_range)
        return find_peaks(partial(self._over_band, by, method), np.unique(x), self.band, grid)

    @cached_property
    def _likely(self) -> Peaks:
        """On a dense grid, and so with a coverage factor that is quick to compute."""
        method, coverage = self.method, self.method.coverage
        if coverage.uses_shapes:
            method = replace(method, coverage=replace(coverage, method=MONTE_CARLO))
        return self._search(estimate, method, DENSE)

    @cached_property
    def _worst(self) -> Peaks:
        """A larger k can put the peak of U where u has none."""
        if not self.method.coverage.uses_shapes:
            return self._likely
        return self._likely | self._search(evaluate, self.method, SPARSE)
