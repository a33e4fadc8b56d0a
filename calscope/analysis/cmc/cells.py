"""The best device's budget in one range and band, where it is the largest over that band."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from calscope.analysis.arrays import Array, floats, ratio
from calscope.analysis.best_device.device import Device, routine_points, variants
from calscope.analysis.cmc.peaks import DENSE, SPARSE, Grid, Peaks, find_peaks
from calscope.analysis.method import Method, Range
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.coverage import MONTE_CARLO
from calscope.analysis.uncertainty.linearisation import Points
from calscope.analysis.uncertainty.propagation import estimate, evaluate
from calscope.analysis.units import convert

Evaluator = Callable[[Method, Points], Budget]
"""`evaluate`, or the quicker `estimate`."""


def largest_expanded(budgets: Sequence[Budget]) -> Array:
    """Give the largest U at each point, among budgets of the same points."""
    return floats(np.max([budget.U for budget in budgets], axis=0))


@dataclass(frozen=True)
class Cell:
    """One range of a method, in one of its bands if it has any, with its best device."""

    method: Method
    """With its `band` set, if it has bands."""
    range_index: int
    """The range's place among the method's ranges, from 0."""
    device: Device

    @property
    def range(self) -> Range:
        return self.method.ranges[self.range_index]

    @property
    def band(self) -> Range | None:
        if self.method.bands is None or self.method.band is None:
            return None
        return self.method.bands.spans[self.method.band]

    @property
    def margin(self) -> float:
        """By what share U may be larger elsewhere in the band than in any of the `cases`."""
        return self._evaluated_peaks.margin

    def cases(self, x: Array, evaluator: Evaluator = estimate) -> Iterator[Points]:
        """Give the points x under each of the conditions whose largest U counts."""
        peaks = self._estimated_peaks if evaluator is estimate else self._evaluated_peaks
        for devices in variants(self.method, [self.device]):
            points = routine_points(self.method, self.range_index, devices, x)
            for value in peaks.values:
                yield self._with_band_parameter(points, value)

    def budgets(self, x: Array, evaluator: Evaluator = evaluate) -> list[Budget]:
        """Give the budget at the points x for each of the `cases`."""
        return [evaluator(self.method, points) for points in self.cases(x, evaluator)]

    def budget_at(self, x: float, evaluator: Evaluator = evaluate) -> Budget:
        """Give the budget of the case whose U is the largest at x."""
        return max(self.budgets(floats(x), evaluator), key=lambda budget: budget.U[0])

    def change_with(self, device: Device, x: Array) -> Array:
        """Give U with another device, as a multiple of U with this one."""
        with_other = largest_expanded(replace(self, device=device).budgets(x, estimate))
        with_this = largest_expanded(self.budgets(x, estimate))
        return ratio(with_other, with_this, 1)

    def as_stated(self, expanded: Array, x: Array) -> Array:
        """Convert an uncertainty at x from the method's unit into the CMC's."""
        method = self.method
        if method.is_relative:
            return expanded / np.abs(x) / method.uncertainty_unit.scale
        return convert(expanded, method.unit, method.uncertainty_unit, difference=True)

    def _with_band_parameter(self, points: Points, value: Array | float) -> Points:
        if self.method.bands is None:
            return points
        supplied = dict(points.supplied)
        values = np.broadcast_to(floats(value), points.reference.shape)
        supplied[self.method.bands.parameter] = values
        return replace(points, supplied=supplied)

    def _expanded_over_band(
        self, evaluator: Evaluator, method: Method, x: Array, values: Array
    ) -> Array:
        """Give U as a table, with a row for each x and a column for each parameter value."""
        column_count = values.shape[-1]
        all_x = np.repeat(x, column_count)
        all_values = np.broadcast_to(values, (x.size, column_count)).ravel()
        of_variants = []
        for devices in variants(self.method, [self.device]):
            points = routine_points(self.method, self.range_index, devices, all_x)
            of_variants.append(evaluator(method, self._with_band_parameter(points, all_values)).U)
        return floats(np.max(of_variants, axis=0).reshape(x.size, -1))

    def _find_peaks(self, evaluator: Evaluator, method: Method, grid: Grid) -> Peaks:
        if self.band is None:
            # There is one case, and its value is not used.
            return Peaks(values=(0.0,))
        x = np.linspace(float(self.range.low), float(self.range.high), grid.along_range)
        expanded = partial(self._expanded_over_band, evaluator, method)
        return find_peaks(expanded, np.unique(x), self.band, grid)

    @cached_property
    def _estimated_peaks(self) -> Peaks:
        """The peaks on a dense grid, and so with a coverage factor that is quick to compute."""
        method = self.method
        if method.coverage.uses_shapes:
            method = replace(method, coverage=replace(method.coverage, method=MONTE_CARLO))
        return self._find_peaks(estimate, method, DENSE)

    @cached_property
    def _evaluated_peaks(self) -> Peaks:
        """Those, and the peaks with the true k, as a larger k can put one where u has none."""
        if not self.method.coverage.uses_shapes:
            return self._estimated_peaks
        return self._estimated_peaks.together_with(self._find_peaks(evaluate, self.method, SPARSE))
