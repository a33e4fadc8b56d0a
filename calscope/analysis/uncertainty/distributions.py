"""The distributions of input quantities (GUM 4.3; JCGM 101, 6.4)."""

import math
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, Indices, Mask

BOUNDED = ("rectangular", "triangular", "trapezoidal", "arcsine")


@dataclass(frozen=True)
class Distribution:
    """The shape of a symmetric distribution, without its size."""

    name: str = "normal"
    beta: float = 0.0
    """A trapezoid's top over its base."""

    @property
    def rectangles(self) -> tuple[float, ...]:
        """The half-widths, as shares of its own, of the rectangles that add up to it."""
        if self.name == "rectangular":
            return (1.0,)
        if self.name in ("triangular", "trapezoidal"):
            return ((1 + self.beta) / 2, (1 - self.beta) / 2)
        return ()

    @property
    def divisor(self) -> float:
        """A bounded distribution's half-width over its standard deviation."""
        if self.name == "arcsine":
            return math.sqrt(2)
        return math.sqrt(3 / sum(width**2 for width in self.rectangles))

    def deviation(self, scale: Array, dof: Array) -> Array:
        """Return the standard deviation.

        A t distribution's is infinite at ν = 2, so below ν = 3 its scale stands in.
        """
        if self.name != "t":
            return scale
        return scale * np.sqrt(1 + 2 / np.where(dof >= 3, dof - 2, np.inf))

    def kurtosis(self, dof: Array) -> Array:
        """Return the excess kurtosis.

        A t distribution's is infinite at ν = 4, and counts as infinite below ν = 5.
        """
        if self.name == "t":
            return np.where(dof >= 5, 6 / np.where(dof >= 5, dof - 4, 1.0), np.inf)
        if self.name == "normal":
            return np.zeros(dof.shape)
        if self.name == "arcsine":
            return np.full(dof.shape, -1.5)
        squares = [width**2 for width in self.rectangles]
        return np.full(dof.shape, -1.2 * sum(square**2 for square in squares) / sum(squares) ** 2)


NORMAL = Distribution()
STUDENT = Distribution("t")


@dataclass(frozen=True)
class UncertaintyComponent:
    """One independent component of the result's uncertainty, at each point."""

    distribution: Distribution
    scale: Array
    """Its standard uncertainty in the GUM's sense: s/√n for a t distribution."""
    dof: Array

    @property
    def deviation(self) -> Array:
        """The standard deviation of its distribution."""
        return self.distribution.deviation(self.scale, self.dof)

    @property
    def kurtosis(self) -> Array:
        return self.distribution.kurtosis(self.dof)

    def at(self, points: Indices | Mask) -> "UncertaintyComponent":
        """Return the component at some of its points."""
        return UncertaintyComponent(self.distribution, self.scale[points], self.dof[points])
