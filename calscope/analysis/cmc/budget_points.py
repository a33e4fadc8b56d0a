"""The budgets that bear out a statement: those at the ends and breakpoints of its rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import floats
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.rounding import exact
from calscope.analysis.statements.rows import Subrange
from calscope.analysis.statements.statement import Statement
from calscope.analysis.uncertainty.budget import Budget, Term

_MOST_POINTS_IN_A_CELL = 24


@dataclass(frozen=True)
class BudgetPoint:
    """The best device's budget at one measured value. Its uncertainties are in the CMC's unit."""

    cell: Cell
    x: float
    budget: Budget
    stated: float | None
    """The CMC there. None where an imported entry is narrower than its method."""

    @property
    def is_just_above(self) -> bool:
        """Whether it stands for the values just above a boundary that the range below owns."""
        if self.cell.range_index == 0:
            return False
        range_below = self.cell.method.ranges[self.cell.range_index - 1]
        return exact(self.x) == self.cell.range.low == range_below.high

    @property
    def combined_uncertainty(self) -> float:
        return self._as_stated(self.budget.u[0])

    @property
    def expanded_uncertainty(self) -> float:
        return self._as_stated(self.budget.U[0])

    def term(self, name: str) -> Term | None:
        """Find a line of the budget. One that other points have may be missing here."""
        for term in self.budget.terms:
            if term.name == name:
                return term
        return None

    def contribution(self, term: Term) -> float:
        """Give the size of a term's sensitivity times its standard uncertainty."""
        return self._as_stated(abs(term.contribution[0]))

    def _as_stated(self, uncertainty: float) -> float:
        return float(self.cell.as_stated(floats(uncertainty), floats(self.x))[0])


def budget_points(statement: Statement, cells: Sequence[Cell]) -> list[BudgetPoint]:
    """Evaluate each cell's budget at its ends, and where the statement's rows meet in it."""
    points = []
    for cell in cells:
        rows = [row for row in statement.subranges if _is_in_band(row, cell)]
        for x in _ends_and_breakpoints(rows, cell):
            stated = _stated_at(x, rows, cell)
            points.append(BudgetPoint(cell=cell, x=x, budget=cell.budget_at(x), stated=stated))
    return points


def _is_in_band(row: Subrange, cell: Cell) -> bool:
    if row.band is None or cell.band is None:
        return True
    return row.band.low == cell.band.low and row.band.high == cell.band.high


def _ends_and_breakpoints(rows: Sequence[Subrange], cell: Cell) -> list[float]:
    """List them in order. Too many are thinned out evenly, and the ends are always kept."""
    limits = {cell.range.low, cell.range.high}
    for row in rows:
        for limit in (row.low, row.high):
            if cell.range.low <= limit <= cell.range.high:
                limits.add(limit)
    values = sorted(float(limit) for limit in limits)
    evenly = np.linspace(0, len(values) - 1, _MOST_POINTS_IN_A_CELL).round().astype(int)
    return [values[index] for index in np.unique(evenly)]


def _stated_at(x: float, rows: Sequence[Subrange], cell: Cell) -> float | None:
    """Where two rows meet, the lower one counts, except at the start of the cell's range."""
    value = exact(x)
    holding = [row for row in rows if row.low <= value <= row.high]
    if not holding:
        return None
    is_start = value == cell.range.low and cell.range.low != cell.range.high
    row = holding[-1] if is_start else holding[0]
    return float(row.at(value))
