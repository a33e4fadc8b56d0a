"""A best device's repeatability and reproducibility, in the unit in which they are shown."""

from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array
from calscope.analysis.best_device.variance_function import VarianceFunction
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.cmc.curve import coarse_grid
from calscope.analysis.method import Method
from calscope.analysis.units import convert

BAND = (0.025, 0.975)
"""The probabilities of the two edges of the confidence band."""


@dataclass(frozen=True)
class ShownUnit:
    """The CMC's unit where a standard deviation can be given in it, and else the readings'."""

    symbol: str
    factor: float
    """From the readings' unit."""

    @classmethod
    def of(cls, method: Method) -> "ShownUnit":
        reading_unit = method.model.reading_unit
        if method.model.is_sensor or method.is_relative:
            shown = reading_unit
        else:
            shown = method.uncertainty_unit
        return cls(shown.symbol, float(convert(1.0, reading_unit, shown, difference=True)))


@dataclass(frozen=True)
class ShownPrecision:
    """The standard deviations of a cell's best device, each in `unit`."""

    cell: Cell
    function: VarianceFunction
    """Its fitted repeatability, in the readings' unit."""
    unit: ShownUnit

    @classmethod
    def of(cls, cell: Cell) -> "ShownPrecision | None":
        """Give None if the cell has no best device."""
        function = cell.device.repeatability
        if function is None:
            return None
        return cls(cell=cell, function=function, unit=ShownUnit.of(cell.method))

    def grid(self) -> Array:
        """Give values of x over the cell's range, between which the repeatability is smooth."""
        span = self.cell.range
        kinks = np.clip(self.function.kinks, float(span.low), float(span.high))
        return np.union1d(coarse_grid(span), kinks)

    def repeatability(self, x: Array) -> Array:
        """Give the fitted standard deviation of a single reading."""
        return self.unit.factor * self.function.deviation(x)

    def confidence_band(self, x: Array) -> tuple[Array, Array]:
        """Give the lower and the upper edge of the repeatability's 95 % confidence band."""
        lower = self.function.bound(x, BAND[0])
        upper = self.function.bound(x, BAND[1])
        return self.unit.factor * lower, self.unit.factor * upper

    def whole_dof(self, x: Array) -> Array:
        """Give the repeatability's degrees of freedom, to the nearest whole number."""
        return np.round(self.function.dof(x))

    def single_points(self) -> tuple[Array, Array]:
        """Give x and the standard deviation of each point that the function was fitted to."""
        points = self.cell.device.point_variances
        assert points is not None
        return points.x, self.unit.factor * np.sqrt(points.variance)

    def between_operators(self) -> Array | None:
        """Give it at each point of the operators' study, or None if they do not differ."""
        operators = self.cell.device.between_operators
        if not operators:
            return None
        return self.unit.factor * operators.deviation

    def between_days(self, x: Array) -> Array | None:
        """Give it at each x, or None if the days do not differ."""
        days = self.cell.device.between_days
        if not days:
            return None
        return self.unit.factor * days.deviation(x, self.function.deviation(x))
