"""An instrument's resolution along a range. A meter's changes with its own ranges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calscope.analysis.arrays import Array, Indices, floats, largest_by

# The share of the gap between two points over which the resolution rises to the coarser one's.
_RAMP = 1e-6


@dataclass(frozen=True)
class Resolution:
    """The resolution as the files give it, at ascending points.

    Nothing says where between two points the display changes, so the coarser holds there.
    """

    x: Array
    values: Array

    @classmethod
    def of(cls, x: Array, values: Array) -> "Resolution":
        """Sort the points, and take the coarsest where an x is repeated."""
        distinct, labels = np.unique(x, return_inverse=True)
        return cls(x=distinct, values=largest_by(labels, values))

    @classmethod
    def by_median(cls, x: Array, values: Array, labels: Indices) -> "Resolution":
        """Take the median of the files that share a point, so that one slip is outvoted."""
        counts = np.bincount(labels)
        starts = counts.cumsum() - counts
        ascending = values[np.lexsort((values, labels))]
        medians = ascending[starts + counts // 2]
        return cls.of(x, medians[labels])

    @classmethod
    def everywhere(cls, value: float) -> "Resolution":
        return cls(x=floats(0.0), values=floats(value))

    def at(self, x: Array) -> Array:
        corners, values = self._corners
        return floats(np.interp(x, corners, values))

    @property
    def kinks(self) -> list[float]:
        """The values of x at which a change of resolution starts or ends."""
        corners, values = self._corners
        changes = np.flatnonzero(np.diff(values))
        return list(np.union1d(corners[changes], corners[changes + 1]).tolist())

    def agrees_with(self, x: Array, values: Array) -> bool:
        """Tell whether another instrument, with these values at its x, may have this display."""
        last = self.x.size - 1
        below = self.values[np.clip(np.searchsorted(self.x, x, side="right") - 1, 0, last)]
        above = self.values[np.clip(np.searchsorted(self.x, x), 0, last)]
        finest = np.minimum(below, above)
        coarsest = np.maximum(below, above)
        return bool(np.all((values >= finest * (1 - 1e-9)) & (values <= coarsest * (1 + 1e-9))))

    @cached_property
    def _corners(self) -> tuple[Array, Array]:
        """The x and the value of each point, and of the end of a ramp on either side of it."""
        ramp = _RAMP * np.diff(self.x)
        coarser = np.maximum(self.values[:-1], self.values[1:])
        x = np.concatenate([self.x, self.x[:-1] + ramp, self.x[1:] - ramp])
        values = np.concatenate([self.values, coarser, coarser])
        order = np.argsort(x, kind="stable")
        return x[order], values[order]
