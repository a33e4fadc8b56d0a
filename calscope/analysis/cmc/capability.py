"""A method's curves U(x) for its best existing device: one for each range, and each band."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from calscope.analysis.arrays import Array, floats, ratio
from calscope.analysis.best_device import thin_evidence
from calscope.analysis.best_device.choice import find_best_device
from calscope.analysis.best_device.device import Device
from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.best_device.left_out import LeftOut
from calscope.analysis.best_device.slips import find_slips
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.cmc.curve import FINE, FOR_SIMULATION, Curve, coarse_grid, trace
from calscope.analysis.method import Method
from calscope.analysis.provisional import NO_DEVICE, ONE_CALIBRATION
from calscope.analysis.rounding import NEGLIGIBLE_SHARE, brief, with_unit
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.caveats import ON_ONE_RESULT
from calscope.analysis.uncertainty.linearisation import Points, bind
from calscope.analysis.uncertainty.monte_carlo.trials import least_trials
from calscope.analysis.uncertainty.propagation import estimate, evaluate
from calscope.errors import CalscopeError

_CURVE_TRIALS = 500_000
_MOST_CURVE_TRIALS = 2_000_000
_ONE_K = 0.005


Traced = tuple[Cell, Curve]
"""A cell with its curve, in the method's `uncertainty_unit`."""


@dataclass(frozen=True)
class Capability:
    cells: tuple[Traced, ...]
    warnings: tuple[str, ...] = ()
    provisional: tuple[str, ...] = ()
    """The codes of the reasons why it may be too good."""
    left_out: tuple[LeftOut, ...] = ()

    @property
    def method(self) -> Method:
        return self.cells[0][0].method

    @property
    def devices(self) -> tuple[Device, ...]:
        return tuple(cell.device for cell, _ in self.cells)

    @property
    def curves(self) -> tuple[Curve, ...]:
        return tuple(curve for _, curve in self.cells)

    @property
    def shortfall(self) -> str:
        """Why the CMC lacks a Type A term; empty if it has one."""
        return "; ".join(dict.fromkeys(d.shortfall for d in self.devices if d.shortfall))


def cells_of(method: Method) -> Iterator[tuple[Method, int]]:
    """Range after range, the method as it is set for each band."""
    if method.coverage.is_simulated:
        # Points share their random numbers only if they have the same number of trials.
        least = least_trials(method.coverage.probability)
        trials = max(least, min(method.coverage.trials or _CURVE_TRIALS, _MOST_CURVE_TRIALS))
        method = replace(method, coverage=replace(method.coverage, trials=trials))
    bands = range(len(method.bands.spans)) if method.bands else [None]
    return (
        (replace(method, band=b), number) for number in range(len(method.ranges)) for b in bands
    )


def find_capability(method: Method, evidence: Sequence[Evidence] = ()) -> Capability:
    if not method.ranges:
        raise CalscopeError("a CMC needs a range", 'Add one, such as range = ["0 mm", "150 mm"].')
    left_out = find_slips(method, evidence)
    slipped = {slip.calibration for slip in left_out}
    evidence = [item for item in evidence if item.id not in slipped]
    cells, warnings, codes = [], list[str](), set[str]()
    for in_band, number in cells_of(method):
        device = find_best_device(in_band, number, evidence)
        cell = Cell(in_band, number, device)
        curve, budgets = _trace(cell)
        cells.append((cell, curve))
        left_out += device.left_out
        caveats = [caveat for budget in budgets for caveat in budget.caveats]
        warnings += [caveat.text for caveat in caveats if caveat.text not in ON_ONE_RESULT]
        warnings += device.warnings
        codes.update(caveat.code for caveat in caveats if caveat.code)
        if device.shortfall:
            codes.add(NO_DEVICE)
        if lone := thin_evidence.lone_calibration(in_band, number, evidence, device):
            codes.add(ONE_CALIBRATION)
            warnings.append(thin_evidence.on_lone_calibration(lone))
        warnings += thin_evidence.on_days_unseen(in_band, number, evidence, device)
        warnings += thin_evidence.on_uneven_band(in_band, number, evidence, device)
    warnings += thin_evidence.on_repeats(method, evidence)
    return Capability(
        cells=tuple(cells),
        warnings=tuple(dict.fromkeys(warnings)),
        provisional=tuple(sorted(codes)),
        left_out=tuple(left_out),
    )


def check_ranges(method: Method) -> None:
    """Refuse a model that breaks down somewhere in its own ranges."""
    for own, number in cells_of(method):
        cell = Cell(own, number, Device())
        cell.budgets(np.union1d(coarse_grid(cell.range), _kinks(cell)), estimate)


def _trace(cell: Cell) -> tuple[Curve, list[Budget]]:
    """The curve, and the budgets on its first grid."""
    first: list[Budget] = []
    margins = [0.0]

    def expanded(x: Array, by: Callable[[Method, Points], Budget]) -> Array:
        budgets = cell.budgets(x, by)
        if by is evaluate:
            first.extend([] if first else budgets)
            margins.extend(ratio(budget.margin, budget.U).max() for budget in budgets)
        return cell.as_stated(floats(np.max([budget.U for budget in budgets], axis=0)), x)

    kinks, fineness = [*_kinks(cell), *cell.device.kinks], FINE
    if cell.method.coverage.is_simulated:
        kinks += _turns(trace(partial(expanded, by=estimate), cell.range, kinks))
        fineness = FOR_SIMULATION
    curve = trace(partial(expanded, by=evaluate), cell.range, kinks, fineness)
    k = np.concatenate([budget.k for budget in first])
    ceiling = curve.ceiling * (1 + max(margins) + cell.margin)
    if np.all((k > 2) & (k < 2 * (1 + NEGLIGIBLE_SHARE))):
        # The statement is for k = 2, which is what 95.45 % stands for.
        ceiling = ceiling * (2 / k.max())
    has_one_k = bool(np.ptp(k) <= _ONE_K * k.max())
    return replace(curve, ceiling=ceiling, band=cell.band, has_one_k=has_one_k), first


def _turns(curve: Curve) -> list[float]:
    """Its peaks and troughs, which a coarser grid could step over."""
    rise = np.diff(curve.U)
    moves = np.flatnonzero(np.abs(rise) > 1e-9 * curve.U[1:])
    turns = moves[1:][rise[moves[1:]] * rise[moves[:-1]] < 0]
    return list(curve.x[turns[: FOR_SIMULATION.most_points]].tolist())


def _kinks(cell: Cell) -> Array:
    """Where an abs, min or max changes branch, or a certificate has a point.

    A divisor that changes sign is refused.
    """
    grid = coarse_grid(cell.range)

    def switches(x: Array) -> tuple[Array, int]:
        bends, poles = [], []
        for points in cell.cases(x):
            program, data, lookups = bind(cell.method, points)
            nodes = program.run(data)
            bends += [one.certified.x - at for one in lookups.values() for at in one.standard.kinks]
            bends += [np.broadcast_to(nodes[node], x.shape) for node in program.kinks]
            poles += [np.broadcast_to(nodes[node], x.shape) for node in program.poles]
        return np.sign(np.reshape([*bends, *poles], (len(bends) + len(poles), x.size))), len(bends)

    signs, kink_count = switches(grid)
    rows, steps = np.nonzero(signs[:, :-1] * signs[:, 1:] < 0)
    low, high = grid[steps], grid[steps + 1]
    for _ in range(52 if rows.size else 0):
        middle = (low + high) / 2
        same = switches(middle)[0][rows, np.arange(rows.size)] == signs[rows, steps]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    if np.any(rows >= kink_count):
        point = with_unit(brief(low[rows >= kink_count][0], 6), cell.method.unit.symbol)
        raise CalscopeError(
            f"there is a division by zero at {point}", "Change the model or the range.", "model"
        )
    return np.unique(low)
