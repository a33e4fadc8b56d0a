"""Reproducibility between operators, by analysis of variance (GUM H.5).

Each point at which operators repeat their readings has a one-way ANOVA of its own, because the
scatter may change along the range. The points at which each reads once share a two-way one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, Indices, means_by, ratio
from calscope.analysis.uncertainty.type_a import TypeA

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Anova:
    points: Indices
    """Those that it covers."""
    between: float
    between_dof: int
    within: float
    within_dof: int
    """The two mean squares, and their degrees of freedom."""
    size: float
    """Readings for each operator: the between mean square expects within + size · variance."""
    levels: Array
    """Each point's own variance over the table's, as the scatter may grow along the range."""

    @property
    def f(self) -> float:
        return float(ratio(self.between, self.within, np.inf)[0]) if self.between else 0.0

    @property
    def p(self) -> float:
        return float(special.fdtrc(self.between_dof, self.within_dof, self.f))

    @property
    def variance(self) -> float:
        """Between operators. Chance makes it negative where there is little."""
        return (self.between - self.within) / self.size

    @property
    def at_points(self) -> Array:
        """Rows of the variance between operators, its degrees of freedom, and the size."""
        size = self.size if self.points.size == 1 else 1.0
        ones = np.ones(self.levels.shape)
        return np.array([self.variance * self.levels, self.between_dof * ones, size * ones])


def analyse(errors: Array, point: Indices, operator: Indices) -> list[Anova]:
    """The tables for readings that are labelled by their point and their operator."""
    tables, unrepeated = [], []
    for label in np.unique(point):
        own = point == label
        operators = np.unique(operator[own]).size
        if 1 < operators < own.sum():
            tables.append(_anova(errors[own], point[own], operator[own]))
        elif operators > 1:
            unrepeated.append(label)
    if len(unrepeated) > 1:
        own = np.isin(point, unrepeated)
        tables.append(_anova(errors[own], point[own], operator[own]))
    return [table for table in tables if table.within_dof > 0]


def _anova(errors: Array, point: Indices, operator: Indices) -> Anova:
    from statsmodels.regression.linear_model import OLS

    points, first, point = np.unique(point, return_index=True, return_inverse=True)

    def about_points(values: Array) -> Array:
        offsets = values - values[first][point]
        return offsets - means_by(point, offsets)[point]

    design = np.column_stack([about_points(1.0 * (operator == one)) for one in np.unique(operator)])
    # Operators who never share a point cannot be compared, which lowers the rank.
    basis, lengths, _ = np.linalg.svd(design, full_matrices=False)
    rank = int(np.count_nonzero(lengths > 1e-9))
    values = about_points(errors)
    fit = OLS(values, basis[:, :rank], hasconst=False).fit()
    within_dof = errors.size - points.size - rank
    between = float(fit.fittedvalues @ fit.fittedvalues) / rank
    within = float(fit.ssr) / max(within_dof, 1) if fit.ssr > 1e-24 * (values @ values) else 0.0
    size, levels = float(np.sum(design**2)) / rank, np.ones(1)
    if points.size > 1:
        own = np.bincount(point, values**2) / (np.bincount(point) - 1)
        levels = ratio(own, within + max(between - within, 0) / size)
    return Anova(points, between, rank, within, within_dof, size, levels)


def is_significant(tables: Sequence[Anova]) -> bool:
    """One verdict for all: by Fisher's combined probability, or by one table that stands out."""
    if not tables:
        return False
    p = np.maximum([table.p for table in tables], 1e-300)
    combined = special.chdtrc(2 * p.size, -2 * np.log(p).sum())
    return bool(min(combined, p.min() * p.size) < SIGNIFICANCE)


def within_operators(readings: TypeA, tables: Sequence[Anova]) -> TypeA:
    """The repeatability, with the operators' differences taken out of it."""
    deviation, dof = readings.deviation.copy(), readings.dof.copy()
    for table in tables:
        dof[table.points] *= table.within_dof / dof[table.points].sum()
        deviation[table.points] = np.sqrt(table.within * table.levels)
    return replace(readings, deviation=deviation, dof=dof)


def add_operators(
    readings: TypeA, variance: Array, dof: Array, size: Array, weight: Array
) -> TypeA:
    """The operators' `variance`, of which the share `weight` stays in the mean."""
    combined = dof_with_variance(readings, variance, dof, size, weight)
    return replace(readings, between=np.sqrt(weight * variance), dof=combined)


def dof_with_variance(
    readings: TypeA, variance: Array, dof: Array, size: Array, weight: Array
) -> Array:
    """The degrees of freedom of u, once a share of a variance between groups is added to it.

    The variance is a difference of two mean squares, and the repeatability holds one of them.
    So Satterthwaite's formula runs over the mean squares. For the mean of an ANOVA's own
    readings, that gives the operators' number less one, as in GUM H.5.2.6.
    """
    total = weight * variance + readings.u**2
    between = np.minimum(weight * (variance + ratio(readings.deviation**2, size)), total)
    share = ratio(between, total)
    inverse = ratio(share**2, dof) + ratio((1 - share) ** 2, readings.dof)
    inverse = np.where(total > 0, inverse, ratio(1, dof))
    return np.where(weight > 0, np.maximum(ratio(1, inverse), 1).round(9), readings.dof)
