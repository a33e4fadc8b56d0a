"""A method's curves U(x) for its best existing device: one for each range, and each band."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calscope.analysis.best_device import thin_evidence
from calscope.analysis.best_device.choice import find_best_device
from calscope.analysis.best_device.device import Device
from calscope.analysis.best_device.evidence import Evidence, once_for_each_visit
from calscope.analysis.best_device.left_out import LeftOut
from calscope.analysis.best_device.slips import find_slips
from calscope.analysis.best_device.wrong_unit import on_wrong_unit
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.cmc.curve import Curve, coarse_grid
from calscope.analysis.cmc.tracing import model_kinks, trace_cell
from calscope.analysis.method import Method
from calscope.analysis.provisional import NO_DEVICE, ONE_CALIBRATION
from calscope.analysis.uncertainty.budget import Budget
from calscope.analysis.uncertainty.budget_warnings import ON_ONE_RESULT
from calscope.analysis.uncertainty.monte_carlo.trials import least_trials
from calscope.analysis.uncertainty.propagation import estimate
from calscope.errors import CalscopeError
from calscope.notices import Notice

_CURVE_TRIALS = 500_000
_MOST_CURVE_TRIALS = 2_000_000


@dataclass(frozen=True)
class Capability:
    """What a method can attain with its best existing device, before it is put into a statement."""

    cells: tuple[tuple[Cell, Curve], ...]
    """Each cell with its curve, in the method's `uncertainty_unit`."""
    warnings: tuple[Notice, ...] = ()
    provisional_reasons: tuple[str, ...] = ()
    """Its provisional reasons: the codes of why it may be too good."""
    left_out: tuple[LeftOut, ...] = ()

    @property
    def method(self) -> Method:
        first_cell, _ = self.cells[0]
        return first_cell.method

    @property
    def devices(self) -> tuple[Device, ...]:
        return tuple(cell.device for cell, _ in self.cells)

    @property
    def curves(self) -> tuple[Curve, ...]:
        return tuple(curve for _, curve in self.cells)

    @property
    def why_no_type_a(self) -> str:
        """Why the CMC lacks a Type A term, as it is stored; empty if it has one."""
        reasons = [device.why_no_type_a for device in self.devices if device.why_no_type_a]
        return "; ".join(dict.fromkeys(reasons))


def cells_of(method: Method) -> Iterator[tuple[Method, int]]:
    """Go through the ranges, and give the method as it is set for each band, with the range."""
    if method.coverage.is_simulated:
        # Points share their random numbers only if they have the same number of trials.
        wanted = min(method.coverage.trials or _CURVE_TRIALS, _MOST_CURVE_TRIALS)
        trials = max(least_trials(method.coverage.probability), wanted)
        method = replace(method, coverage=replace(method.coverage, trials=trials))
    for range_index in range(len(method.ranges)):
        for band in method.bands.in_range(range_index) if method.bands else [None]:
            yield replace(method, band=band), range_index


def find_capability(method: Method, evidence: Sequence[Evidence] = ()) -> Capability:
    """Find the best device of each range and band, and trace its budget along the range."""
    if not method.ranges:
        raise CalscopeError("a CMC needs a range", 'Add one, such as range = ["0 mm", "150 mm"].')
    left_out = find_slips(method, evidence)
    slipped = {slip.calibration for slip in left_out}
    evidence = once_for_each_visit([item for item in evidence if item.id not in slipped])

    cells = []
    warnings: list[Notice] = []
    provisional: set[str] = set()
    for in_band, range_index in cells_of(method):
        device = find_best_device(in_band, range_index, evidence)
        cell = Cell(method=in_band, range_index=range_index, device=device)
        curve, budgets = trace_cell(cell)
        cells.append((cell, curve))
        left_out += device.left_out

        on_lone = thin_evidence.on_lone_calibration(in_band, range_index, evidence, device)
        warnings += _warnings_of(budgets)
        warnings += device.warnings
        warnings += on_lone
        warnings += on_wrong_unit(in_band, range_index, evidence, device)
        warnings += thin_evidence.on_days_unseen(in_band, range_index, evidence, device)
        warnings += thin_evidence.on_uneven_band(in_band, range_index, evidence, device)

        provisional |= _provisional_reasons_of(budgets)
        if device.why_no_type_a:
            provisional.add(NO_DEVICE)
        if on_lone:
            provisional.add(ONE_CALIBRATION)
    warnings += thin_evidence.on_repeats(method, evidence)

    return Capability(
        cells=tuple(cells),
        warnings=tuple(dict.fromkeys(warnings)),
        provisional_reasons=tuple(sorted(provisional)),
        left_out=tuple(left_out),
    )


def _warnings_of(budgets: Sequence[Budget]) -> list[Notice]:
    """Give those of the budgets' warnings that bear on a CMC."""
    warnings: list[Notice] = []
    for budget in budgets:
        warnings += [warning.notice for warning in budget.point_notices]
    return [warning for warning in warnings if warning.kind not in ON_ONE_RESULT]


def _provisional_reasons_of(budgets: Sequence[Budget]) -> set[str]:
    reasons: set[str] = set()
    for budget in budgets:
        reasons.update(
            warning.provisional_reason
            for warning in budget.point_notices
            if warning.provisional_reason
        )
    return reasons


def check_ranges(method: Method) -> None:
    """Refuse a model that breaks down somewhere in its own ranges."""
    for in_band, range_index in cells_of(method):
        cell = Cell(method=in_band, range_index=range_index, device=Device())
        x = np.union1d(coarse_grid(cell.range), model_kinks(cell))
        cell.budgets(x, estimate)
