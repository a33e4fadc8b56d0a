"""An instrument's resolution along a range. A meter's changes with its own ranges."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calscope.analysis.arrays import Array, Indices, floats, largest_by

# The share of the gap between two points over which the resolution rises to the coarser one's.
_RAMP = 1e-6


@dataclass(frozen=True)
class Resolution:
    """As the files give it, at ascending points.

    Nothing says where between two points the display changes, so the coarser holds there.
    """

    x: Array
    values: Array

    @classmethod
    def of(cls, x: Array, values: Array) -> "Resolution":
        distinct, labels = np.unique(x, return_inverse=True)
        return cls(distinct, largest_by(labels, values))

    @classmethod
    def by_most(cls, x: Array, values: Array, labels: Indices) -> "Resolution":
        """The median of the files that share a point, so that one slip is outvoted."""
        counts = np.bincount(labels)
        medians = values[np.lexsort((values, labels))][counts.cumsum() - counts + counts // 2]
        return cls.of(x, medians[labels])

    @classmethod
    def everywhere(cls, value: float) -> "Resolution":
        return cls(floats(0.0), floats(value))

    def at(self, x: Array) -> Array:
        return floats(np.interp(x, *self._corners))

    @property
    def kinks(self) -> list[float]:
        x, values = self._corners
        changes = np.flatnonzero(np.diff(values))
        return list(np.union1d(x[changes], x[changes + 1]).tolist())

    def agrees_with(self, x: Array, values: Array) -> bool:
        """Whether another instrument, with these values at its points, may have this display."""
        last = self.x.size - 1
        below = self.values[np.clip(np.searchsorted(self.x, x, side="right") - 1, 0, last)]
        above = self.values[np.clip(np.searchsorted(self.x, x), 0, last)]
        finest, coarsest = np.minimum(below, above), np.maximum(below, above)
        return bool(np.all((values >= finest * (1 - 1e-9)) & (values <= coarsest * (1 + 1e-9))))

    @cached_property
    def _corners(self) -> tuple[Array, Array]:
        ramp = _RAMP * np.diff(self.x)
        coarser = np.maximum(self.values[:-1], self.values[1:])
        x = np.concatenate([self.x, self.x[:-1] + ramp, self.x[1:] - ramp])
        order = np.argsort(x, kind="stable")
        return x[order], np.concatenate([self.values, coarser, coarser])[order]
