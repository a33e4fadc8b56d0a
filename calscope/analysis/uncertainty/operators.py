"""Reproducibility between operators, by analysis of variance (GUM H.5).

Each point at which operators repeat their readings has a one-way ANOVA of its own, because the
scatter may change along the range. The points at which each reads once share a two-way one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, Indices, floats, means_by, ratio
from calscope.analysis.uncertainty import gum
from calscope.analysis.uncertainty.type_a import TypeA

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Anova:
    """One table of an analysis of variance between operators."""

    points: Indices
    """The points that it covers."""
    between: float
    """The mean square between operators."""
    between_dof: int
    within: float
    """The mean square within operators."""
    within_dof: int
    size: float
    """Readings for each operator: the between mean square expects within + size · variance."""
    levels: Array
    """Each point's own variance over the table's, as the scatter may grow along the range."""

    @property
    def f(self) -> float:
        """The ratio F of the two mean squares."""
        if not self.between:
            return 0.0
        return float(ratio(self.between, self.within, np.inf)[0])

    @property
    def p(self) -> float:
        """The probability of so large an F, if the operators do not differ."""
        return float(special.fdtrc(self.between_dof, self.within_dof, self.f))

    @property
    def pooled_deviation(self) -> float:
        """The repeatability within operators."""
        return math.sqrt(self.within)

    @property
    def variance(self) -> float:
        """The variance between operators. Chance makes it negative where there is little."""
        return (self.between - self.within) / self.size

    @property
    def at_points(self) -> Array:
        """Three rows, with a column for each point: `variance`, its ν, and `size`."""
        size = self.size if self.points.size == 1 else 1.0
        ones = np.ones(self.levels.shape)
        return np.array([self.variance * self.levels, self.between_dof * ones, size * ones])


def analyse(errors: Array, point: Indices, operator: Indices) -> list[Anova]:
    """Return the tables for readings that are labelled by their point and their operator."""
    tables = []
    unrepeated_points = []
    for label in np.unique(point):
        is_here = point == label
        operator_count = np.unique(operator[is_here]).size
        if 1 < operator_count < is_here.sum():
            tables.append(_anova(errors[is_here], point[is_here], operator[is_here]))
        elif operator_count > 1:
            unrepeated_points.append(label)
    if len(unrepeated_points) > 1:
        is_here = np.isin(point, unrepeated_points)
        tables.append(_anova(errors[is_here], point[is_here], operator[is_here]))
    return [table for table in tables if table.within_dof > 0]


def _anova(errors: Array, point_labels: Indices, operator: Indices) -> Anova:
    """Analyse the readings of one point or of several, each about its own mean."""
    from statsmodels.regression.linear_model import OLS

    points, first_reading, point = np.unique(point_labels, return_index=True, return_inverse=True)

    def about_points(values: Array) -> Array:
        offsets = values - values[first_reading][point]
        return offsets - means_by(point, offsets)[point]

    indicators = [(operator == label).astype(np.float64) for label in np.unique(operator)]
    design = np.column_stack([about_points(indicator) for indicator in indicators])
    # Operators who never share a point cannot be compared, which lowers the rank.
    basis, singular_values, _ = np.linalg.svd(design, full_matrices=False)
    rank = int(np.count_nonzero(singular_values > 1e-9))
    values = about_points(errors)
    fit = OLS(values, basis[:, :rank], hasconst=False).fit()

    between = float(fit.fittedvalues @ fit.fittedvalues) / rank
    within_dof = errors.size - points.size - rank
    within = 0.0
    if fit.ssr > 1e-24 * (values @ values):  # Less than that is the fit's own rounding.
        within = float(fit.ssr) / max(within_dof, 1)
    size = float(np.sum(design**2)) / rank
    levels = np.ones(1)
    if points.size > 1:
        point_variances = np.bincount(point, values**2) / (np.bincount(point) - 1)
        levels = ratio(point_variances, within + max(between - within, 0) / size)
    return Anova(
        points=points,
        between=between,
        between_dof=rank,
        within=within,
        within_dof=within_dof,
        size=size,
        levels=levels,
    )


def is_significant(tables: Sequence[Anova]) -> bool:
    """Tell whether the operators differ, in one verdict for all the tables.

    They do by Fisher's combined probability, or by one table that stands out.
    """
    if not tables:
        return False
    p = np.maximum([table.p for table in tables], 1e-300)
    combined = special.chdtrc(2 * p.size, -2 * np.log(p).sum())
    return bool(min(combined, p.min() * p.size) < SIGNIFICANCE)


def within_operators(readings: TypeA, tables: Sequence[Anova]) -> TypeA:
    """Return the repeatability, with the operators' differences taken out of it."""
    deviation = readings.deviation.copy()
    dof = readings.dof.copy()
    for table in tables:
        dof[table.points] *= table.within_dof / dof[table.points].sum()
        deviation[table.points] = np.sqrt(table.within * table.levels)
    return replace(readings, deviation=deviation, dof=dof)


def add_operators(
    readings: TypeA, variance: Array, dof: Array, size: Array, weight: Array
) -> TypeA:
    """Add the operators' `variance`, of which the share `weight` stays in the mean."""
    combined = dof_with_variance(readings, variance, dof, size, weight)
    return replace(readings, between_operators=np.sqrt(weight * variance), dof=combined)


def dof_with_variance(
    readings: TypeA, variance: Array, dof: Array, size: Array, weight: Array
) -> Array:
    """Return the degrees of freedom of u, once a share of a variance between groups is added.

    The variance is a difference of two mean squares, and the repeatability holds one of them.
    So Satterthwaite's formula runs over the mean squares. For the mean of an ANOVA's own
    readings, that gives the operators' number less one, as in GUM H.5.2.6.
    """
    total = weight * variance + readings.u**2
    between = np.minimum(weight * (variance + ratio(readings.deviation**2, size)), total)
    share_between = np.where(total > 0, ratio(between, total), 1.0)
    dofs = floats(np.broadcast_arrays(dof, readings.dof))
    # A mean square that has no estimate is left out of the formula.
    dofs[dofs == 0] = np.inf
    effective = gum.effective_degrees_of_freedom(floats([share_between, 1 - share_between]), dofs)
    effective = np.where(np.isinf(effective), 1.0, np.maximum(effective, 1))
    return np.where(weight > 0, effective.round(9), readings.dof)
