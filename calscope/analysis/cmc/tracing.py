"""From a cell's budget to its curve U(x), with the places where the model itself bends."""

from dataclasses import dataclass, field, replace

import numpy as np

from calscope.analysis.arrays import Array, ratio
from calscope.analysis.cmc.cells import Cell, largest_expanded
from calscope.analysis.cmc.curve import FINE, FOR_SIMULATION, Curve, coarse_grid, trace
from calscope.analysis.rounding import NEGLIGIBLE_SHARE, brief, with_unit
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.linearisation import bind
from calscope.analysis.uncertainty.propagation import estimate, evaluate
from calscope.errors import CalscopeError

# Coverage factors that differ by no more than this share are one and the same.
_SAME_K = 0.005
# So many halvings narrow a step down to the last bit of a float.
_BISECTIONS = 52


def trace_cell(cell: Cell) -> tuple[Curve, list[Budget]]:
    """Give the cell's curve, and the budgets on the first grid that it was sampled at."""
    sampler = _Sampler(cell)
    kinks = [*model_kinks(cell), *cell.device.kinks]
    fineness = FINE
    if cell.method.coverage.is_simulated:
        kinks += _turning_points(trace(sampler.estimated, cell.range, kinks))
        fineness = FOR_SIMULATION
    curve = trace(sampler.evaluated, cell.range, kinks, fineness)

    ceiling = curve.ceiling * (1 + sampler.largest_margin + cell.margin)
    k = np.concatenate([budget.k for budget in sampler.first_budgets])
    if np.all((k > 2) & (k < 2 * (1 + NEGLIGIBLE_SHARE))):
        # The statement is for k = 2, which is what 95.45 % stands for.
        ceiling = ceiling * (2 / k.max())
    has_one_k = bool(np.ptp(k) <= _SAME_K * k.max())
    curve = replace(curve, ceiling=ceiling, band=cell.band, has_one_k=has_one_k)
    return curve, sampler.first_budgets


@dataclass
class _Sampler:
    """A cell's U as a function of x, in the CMC's unit. It keeps what else the budgets show."""

    cell: Cell
    first_budgets: list[Budget] = field(default_factory=list)
    largest_margin: float = 0.0
    """The largest numerical margin of any budget so far, as a share of its U."""

    def estimated(self, x: Array) -> Array:
        """Give U quickly, without a simulation."""
        return self.cell.as_stated(largest_expanded(self.cell.budgets(x, estimate)), x)

    def evaluated(self, x: Array) -> Array:
        budgets = self.cell.budgets(x, evaluate)
        if not self.first_budgets:
            self.first_budgets = budgets
        for budget in budgets:
            self.largest_margin = max(self.largest_margin, ratio(budget.margin, budget.U).max())
        return self.cell.as_stated(largest_expanded(budgets), x)


def _turning_points(curve: Curve) -> list[float]:
    """Give its peaks and troughs, which a coarser grid could step over."""
    rise = np.diff(curve.U)
    moves = np.flatnonzero(np.abs(rise) > 1e-9 * curve.U[1:])
    turns = moves[1:][rise[moves[1:]] * rise[moves[:-1]] < 0]
    return list(curve.x[turns[: FOR_SIMULATION.most_points]].tolist())


def model_kinks(cell: Cell) -> Array:
    """Find where an abs, min or max changes branch, or a certificate has a point.

    A divisor that changes sign is refused.
    """
    grid = coarse_grid(cell.range)
    signs, kink_count = _signs_of_switches(cell, grid)
    switches, steps = np.nonzero(signs[:, :-1] * signs[:, 1:] < 0)
    low = grid[steps]
    high = grid[steps + 1]
    if switches.size:
        sign_at_low = signs[switches, steps]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            signs_at_middle, _ = _signs_of_switches(cell, middle)
            is_as_at_low = signs_at_middle[switches, np.arange(switches.size)] == sign_at_low
            low = np.where(is_as_at_low, middle, low)
            high = np.where(is_as_at_low, high, middle)

    is_pole = switches >= kink_count
    if is_pole.any():
        point = with_unit(brief(low[is_pole][0], 6), cell.method.unit.symbol)
        raise CalscopeError(
            f"there is a division by zero at {point}", "Change the model or the range.", "model"
        )
    return np.unique(low)


def _signs_of_switches(cell: Cell, x: Array) -> tuple[Array, int]:
    """Give a row of signs for each value whose zero is a kink or a pole, and the number of kinks.

    The kinks' rows come first.
    """
    kinks = []
    poles = []
    for points in cell.cases(x):
        program, data, lookups = bind(cell.method, points)
        nodes = program.run(data)
        for lookup in lookups.values():
            kinks += [lookup.certified.x - kink for kink in lookup.kinks]
        kinks += [np.broadcast_to(nodes[node], x.shape) for node in program.kinks]
        poles += [np.broadcast_to(nodes[node], x.shape) for node in program.poles]
    switches = kinks + poles
    return np.sign(np.reshape(switches, (len(switches), x.size))), len(kinks)
