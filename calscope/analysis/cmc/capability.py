"""A method's curve U(x) for its best existing device, and the statement that covers it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.cmc.best_device import find_best_device
from calscope.analysis.cmc.curve import Curve, coarse_grid, trace
from calscope.analysis.cmc.device import Device, Evidence, budgets_of, points_of, variants
from calscope.analysis.cmc.statement import Statement, Subrange
from calscope.analysis.cmc.subranges import fewest_subranges
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief, percent, with_unit
from calscope.analysis.uncertainty.budget import Budget, evaluate, run_model
from calscope.analysis.units import convert
from calscope.errors import CalscopeError

_CONVOLUTION_ERROR = 1e-4


@dataclass(frozen=True)
class Capability:
    """One device and one curve, in the method's `uncertainty_unit`, for each range."""

    devices: tuple[Device, ...]
    curves: tuple[Curve, ...]
    warnings: tuple[str, ...]

    @property
    def provisional(self) -> str:
        """Why the CMC lacks a Type A term, and so may be too good; empty if it has one."""
        return "; ".join(dict.fromkeys(d.shortfall for d in self.devices if d.shortfall))


def find_capability(method: Method, evidence: Sequence[Evidence] = ()) -> Capability:
    if not method.ranges:
        raise CalscopeError("a CMC needs a range", 'Add one, such as range = ["0 mm", "150 mm"].')
    devices, curves, warnings = [], [], []
    for number in range(len(method.ranges)):
        device = find_best_device(method, number, evidence)
        curve, budgets = _trace(method, number, device)
        devices.append(device)
        curves.append(curve)
        warnings += [caveat.text for budget in budgets for caveat in budget.caveats]
        warnings += device.warnings
    return Capability(tuple(devices), tuple(curves), tuple(dict.fromkeys(warnings)))


def check_ranges(method: Method) -> None:
    """Refuse a model that breaks down somewhere in its own ranges."""
    device = Device()
    for number, span in enumerate(method.ranges):
        x = np.union1d(coarse_grid(span), _kinks(method, number, device))
        evaluate(method, points_of(method, number, [device], x))


def _trace(method: Method, number: int, device: Device) -> tuple[Curve, list[Budget]]:
    """The curve, and the budgets on its first grid."""
    first: list[Budget] = []

    def expanded(x: Array) -> Array:
        budgets = budgets_of(method, number, [device], x)
        first.extend([] if first else budgets)
        largest = floats(np.max([budget.U for budget in budgets], axis=0))
        if method.is_relative:
            return largest / np.abs(x) / method.uncertainty_unit.scale
        return convert(largest, method.unit, method.uncertainty_unit, difference=True)

    kinks = [x for (each,) in variants([device]) for x in _kinks(method, number, each)]
    curve = trace(expanded, method.ranges[number], [*kinks, *device.kinks])
    if any("convolution" in budget.coverage for budget in first):
        curve = replace(curve, ceiling=curve.ceiling * (1 + _CONVOLUTION_ERROR))
    return curve, first


def _kinks(method: Method, number: int, device: Device) -> Array:
    """Where an abs, min or max changes branch. A divisor that changes sign is refused."""
    grid = coarse_grid(method.ranges[number])

    def switches(x: Array) -> tuple[Array, int]:
        program, nodes = run_model(method, points_of(method, number, [device], x))
        rows = [np.broadcast_to(nodes[node], x.shape) for node in (*program.kinks, *program.poles)]
        return np.sign(np.reshape(rows, (len(rows), x.size))), len(program.kinks)

    signs, kink_count = switches(grid)
    rows, steps = np.nonzero(signs[:, :-1] * signs[:, 1:] < 0)
    low, high = grid[steps], grid[steps + 1]
    for _ in range(52 if rows.size else 0):
        middle = (low + high) / 2
        same = switches(middle)[0][rows, np.arange(rows.size)] == signs[rows, steps]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    if np.any(rows >= kink_count):
        point = with_unit(brief(low[rows >= kink_count][0], 6), method.unit.symbol)
        raise CalscopeError(
            f"there is a division by zero at {point}", "Change the model or the range.", "model"
        )
    return low


def state(method: Method, curves: Sequence[Curve]) -> Statement:
    """The statement for a method's curves. Where ranges meet, the lower one owns the boundary."""
    rules = method.cmc
    subranges: list[Subrange] = []
    reached = 0.0
    for curve in curves:
        (first, *rest), excess = fewest_subranges(curve, rules.max_excess, rules.digits)
        if subranges and subranges[-1].high == first.low and subranges[-1].u_high != first.u_low:
            first = replace(first, excludes_low=True)
        subranges += [first, *rest]
        reached = max(reached, excess)
    symbols = method.unit.symbol, method.uncertainty_unit.symbol
    return Statement(
        *symbols, tuple(subranges), reached, rules.digits, rules.form, method.is_relative
    )


def excess_warnings(method: Method, statement: Statement) -> tuple[str, ...]:
    if statement.max_excess <= method.cmc.max_excess + 1e-9:
        return ()
    return (
        f"With {statement.digits} digits, the statement cannot stay within "
        f"{percent(method.cmc.max_excess)} of the budget; it is up to "
        f"{percent(statement.max_excess, 2)} above.",
    )
