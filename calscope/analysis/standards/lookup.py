"""What a standard gives at the points of a budget, whether it is a curve, a set or a data sheet."""

import math
from dataclasses import dataclass, replace

import numpy as np

from calscope.analysis.arrays import Array, Mask, floats
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.standards.data_sheet import DataSheetFunction
from calscope.analysis.standards.in_use import SLACK, CertifiedValues, StandardInUse
from calscope.analysis.standards.pieces import Stack, is_same_value, stack_listed, values_of_set
from calscope.errors import CalscopeError, quote


@dataclass(frozen=True, kw_only=True)
class Lookup:
    """A standard, and what it gives at each point of a budget. All is in `unit`."""

    standard: StandardInUse
    unit: str
    certified: CertifiedValues
    is_outside: Mask
    """Where it is used beyond what its certificate, its set or its data sheet covers."""
    kinks: Array
    """The values at which its uncertainty may bend or jump."""
    divisor: float = 1.0
    """Its uncertainty as it was quoted, over the standard uncertainty."""
    is_rectangular: bool = False
    has_no_stack: Mask | None = None
    """Where no pieces make the value."""


def on_curve(standard: StandardInUse, x: Array) -> Lookup:
    return Lookup(
        standard=standard,
        unit=standard.unit,
        certified=standard.at(x),
        is_outside=standard.certificate.table.is_outside(x),
        kinks=standard.kinks,
        divisor=standard.certificate.k or 1.0,
    )


def in_data_sheet(
    standard: StandardInUse,
    function: DataSheetFunction,
    x: Array,
    band: tuple[Array, Array] | None,
    inward: Array,
) -> Lookup:
    """Read the limit at each value. `band` and `inward` are as for `DataSheetFunction.limits`."""
    data_sheet = standard.certificate.table.data_sheet
    assert data_sheet is not None
    limits, is_outside = function.limits(x, band, inward)
    divisor = data_sheet.k or math.sqrt(3)
    return Lookup(
        standard=standard,
        unit=function.unit.symbol,
        certified=CertifiedValues(
            x=x,
            correction=np.zeros(x.shape),
            u=limits / divisor,
            dof=np.full(x.shape, np.inf),
            drift=np.zeros(x.shape),
            mpe=limits,
        ),
        is_outside=is_outside,
        kinks=function.kinks,
        divisor=divisor,
        is_rectangular=data_sheet.k is None,
    )


def as_listed(standard: StandardInUse, x: Array, cells: tuple[str | None, ...]) -> Lookup:
    """Add up the pieces that a sheet lists. Without a list, each value must be one piece's."""
    pieces = standard.pieces
    stacks = [
        _only_piece(standard, pieces, value)
        if cell is None
        else _listed(standard, pieces, value, cell)
        for value, cell in zip(x.tolist(), cells, strict=True)
    ]
    spreads = floats([_spreads_of(stack) for stack in stacks]).T
    return _of_set(standard, x, stacks, spreads, np.zeros(x.shape, dtype=np.bool_))


def _listed(standard: StandardInUse, pieces: Stack, value: float, cell: str) -> Stack:
    stack = stack_listed(cell, pieces)
    total = sum(piece.nominal for piece in stack)
    if is_same_value(total, value):
        return stack
    wanted = with_unit(brief(value, 12), standard.unit)
    if not stack:
        raise CalscopeError(f"no pieces are listed for {wanted}", "List them, as in 100+50+20*.")
    raise CalscopeError(
        f"the pieces {quote(cell)} make {with_unit(brief(total, 12), standard.unit)}, and the "
        f"reference is {wanted}",
        "Correct the list, or give the stack's nominal value as the reference.",
    )


def _only_piece(standard: StandardInUse, pieces: Stack, value: float) -> Stack:
    matching = tuple(piece for piece in pieces if is_same_value(piece.nominal, value))
    if len(matching) == 1 or value == 0:
        return matching
    count = "several pieces" if matching else "no piece"
    raise CalscopeError(
        f"the standard {quote(standard.id)} has {count} of "
        f"{with_unit(brief(value, 12), standard.unit)}, and the sheet does not say which were used",
        'List them in a column, as in 100+50+20*, and name it in the input: pieces = "its header".',
    )


def as_the_set_gives(
    standard: StandardInUse, x: Array, *, is_stacked: bool, covers_all: bool
) -> Lookup:
    """Take the stack that the set would give for each value.

    A value that no stack makes gets the envelope over all the stacks, and with `covers_all` every
    value does. So a CMC is never below the budget of a stack, though it has no teeth.
    """
    values = values_of_set(standard.pieces, is_stacked=is_stacked)
    spreads = values.envelope.at(np.abs(x))
    stacks: list[Stack] = [()] * x.size
    has_no_stack = np.zeros(x.shape, dtype=np.bool_)
    if not covers_all:
        for index, value in enumerate(x.tolist()):
            stack = values.stack_at(value)
            if stack is None:
                has_no_stack[index] = True
            else:
                stacks[index] = stack
                spreads[:, index] = _spreads_of(stack)
    lookup = _of_set(standard, x, stacks, spreads, np.abs(x) > values.top * (1 + SLACK))
    return replace(
        lookup, kinks=values.envelope.x if covers_all else floats(()), has_no_stack=has_no_stack
    )


def _spreads_of(stack: Stack) -> Array:
    return floats(sum((piece.spreads for piece in stack), start=np.zeros(3)))


def _of_set(
    standard: StandardInUse, x: Array, stacks: list[Stack], spreads: Array, is_outside: Mask
) -> Lookup:
    pieces = standard.certificate.table.pieces
    fewest_dof = min(piece.dof for piece in pieces)
    u, drift, mpe = spreads
    return Lookup(
        standard=standard,
        unit=standard.unit,
        certified=CertifiedValues(
            x=x,
            correction=floats([sum(piece.correction for piece in stack) for stack in stacks]),
            u=u,
            dof=floats([min((each.dof for each in stack), default=fewest_dof) for stack in stacks]),
            drift=drift,
            mpe=None if any(piece.mpe is None for piece in pieces) else mpe,
        ),
        is_outside=is_outside,
        kinks=floats(()),
        divisor=standard.certificate.k or 1.0,
    )
