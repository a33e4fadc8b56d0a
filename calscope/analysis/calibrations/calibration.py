"""A calibration's readings in its method's units, and what their scatter shows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from calscope.analysis.arrays import Array, Indices, floats, means_by
from calscope.analysis.calibrations.labels import Labels, without_state
from calscope.analysis.derived.sheet import Sheet
from calscope.analysis.uncertainty.operators import Anova, analyse, is_significant, within_operators
from calscope.analysis.uncertainty.type_a import TypeA, centre, from_repeats


@dataclass(frozen=True, kw_only=True)
class BorrowedRepeatability:
    """The repeatability of a point that was read once, as repeats elsewhere show it."""

    point: int
    """The point's index."""
    deviation: float
    unit: str
    dof: float
    source: str
    """One of the codes of `borrowing`."""
    calibrations: tuple[int, ...]
    """The numbers of the other calibrations that it comes from."""


@dataclass(frozen=True)
class Calibration:
    """The readings of one calibration. They lie point after point, `counts` of them for each."""

    reference: Array
    reading: Array
    counts: Indices
    nominal: Array
    """The nominal value of each point; NaN where the file gives none."""
    supplied: Mapping[str, Array] = field(default_factory=dict)
    """The values that other columns give each point, in the model's `written_unit`."""
    is_sensor: bool = False
    operators: tuple[str, ...] = ()
    """Who took each reading, if that is known."""
    directions: tuple[str, ...] = ()
    """How each point was approached, if that is known: up, down or empty."""
    rows: tuple[int, ...] = ()
    """Each reading's row in its file, if it has one."""
    pairing: Array | None = None
    """For each reading, how far the varying reference and columns have moved it.

    By default, as far as the reference lies from its set point.
    """
    borrowed: tuple[BorrowedRepeatability, ...] = ()
    """For points that have no repeatability of their own. Only a certificate has these."""
    labels: tuple[Labels, ...] = ()
    """Each point's, if any has some."""
    stacks: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """By column, the pieces of a standard that were used at each point."""
    sheet: Sheet | None = None
    """All the rows of its record, if it has one."""
    chosen: Indices | None = None
    """Which of the record's points it holds, if the others give no results."""

    @property
    def record_points(self) -> Indices:
        """The index of each point in its record."""
        return np.arange(self.counts.size) if self.chosen is None else self.chosen

    def labels_at(self, point: int) -> Labels:
        return self.labels[point] if self.labels else {}

    def direction_at(self, point: int) -> str:
        return self.directions[point] if self.directions else ""

    def conditions_at(self, point: int) -> tuple[object, ...]:
        """Give a key that the same point has in another calibration, besides its value."""
        return self.direction_at(point), without_state(self.labels_at(point))

    @cached_property
    def point(self) -> Indices:
        """The index of each reading's point."""
        return np.arange(self.counts.size).repeat(self.counts)

    @cached_property
    def point_reference(self) -> Array:
        """The mean reference value at each point."""
        means, _ = centre(self.reference, self.counts)
        return means

    @cached_property
    def set_points(self) -> Array:
        """Where each point lies in the method's range: its nominal value, or else its reference.

        A standard of 10.0002 V that is set to 10 V belongs to the range that ends at 10 V. A
        nominal far from the reference is only a label, such as a step's number.
        """
        reference = self.point_reference
        if np.isnan(self.nominal).all():
            return reference
        size = max(np.ptp(reference), np.abs(reference).max())
        reach = np.maximum(0.02 * size, 0.1 * np.abs(self.nominal))
        is_near = np.abs(self.nominal - reference) <= reach
        return np.where(is_near, self.nominal, reference)

    @cached_property
    def at_set_points(self) -> Array:
        """Each reading as it would have been with all else the same at its point."""
        if self.pairing is None:
            moved = self.reference - self.set_points[self.point]
            return self.reading - np.where(np.isnan(moved), 0.0, moved)
        return self.reading - self.pairing

    @cached_property
    def anova(self) -> list[Anova]:
        """The analyses of variance between operators; empty unless some point has several."""
        if len(set(self.operators)) < 2:
            return []
        return analyse(self.at_set_points, self.point, self.operator)

    def anova_at(self, point: int) -> Anova | None:
        """Return the analysis of variance that covers a point, if there is one."""
        for table in self.anova:
            if point in table.points:
                return table
        return None

    @cached_property
    def operator(self) -> Indices:
        """The index of each reading's operator."""
        _, indices = np.unique(self.operators, return_inverse=True)
        return indices

    @cached_property
    def operators_differ(self) -> bool:
        return is_significant(self.anova)

    @cached_property
    def without_operators(self) -> Array:
        """The readings at their set points, less each operator's offset if these differ.

        An operator's own offset is no outlier, and must not hide one.
        """
        errors = self.at_set_points
        if not self.operators_differ:
            return errors
        errors = errors - means_by(self.point, errors)[self.point]
        offsets = [np.median(errors[self.operator == index]) for index in np.unique(self.operator)]
        return floats(errors - floats(offsets)[self.operator])

    def rows_of(self, readings: Indices) -> tuple[int, ...]:
        """Return the rows of the file that hold these readings, if it has rows."""
        if not self.rows:
            return ()
        return tuple(sorted({self.rows[index] for index in readings}))

    @cached_property
    def type_a(self) -> TypeA:
        """The repeatability at each point: within operators, if these differ."""
        means, _ = centre(self.reading, self.counts)
        term = replace(from_repeats(self.at_set_points, self.counts), mean=means)
        if self.operators_differ:
            return within_operators(term, self.anova)
        return term
