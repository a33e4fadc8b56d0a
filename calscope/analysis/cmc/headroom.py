"""A fresh statement: one that covers the budget with room for the noise of its Type A term."""

from dataclasses import replace

import numpy as np

from calscope.analysis.cmc.capability import Capability
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.cmc.curve import Curve
from calscope.analysis.cmc.forms import state_method
from calscope.analysis.statements.statement import Statement

# The probability of the bound that lies one standard error above the estimate.
_UPPER_BOUND = 0.84


def fresh_statement(capability: Capability) -> Statement:
    """State today's curves with their headroom, whatever has been approved or drafted before."""
    curves = [_with_headroom(cell, curve) for cell, curve in capability.cells]
    return state_method(capability.method, curves)


def _with_headroom(cell: Cell, curve: Curve) -> Curve:
    """Give the curve that a fresh statement covers.

    By default that is the budget with s at its upper bound, taken as known, where this is the
    larger. A coverage factor from Student's t may allow for as much already.
    """
    share = cell.method.cmc.headroom
    if share is not None:
        factor = np.full(curve.x.shape, 1 + share)
    elif cell.device.repeatability is None:
        return curve
    else:
        at_upper_bound = replace(cell.device, bound=_UPPER_BOUND)
        factor = np.maximum(cell.change_with(at_upper_bound, curve.x), 1)
    return replace(curve, U=curve.U * factor, ceiling=curve.ceiling * factor)
