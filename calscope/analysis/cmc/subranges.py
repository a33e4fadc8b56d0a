"""The fewest linear pieces that meet at their breakpoints and, as printed, cover a curve.

The statement must stay in a corridor between the curve's ceiling and (1 + excess)·U. This module
chooses how wide that corridor is, and corridor.py finds the way through it. Only printable numbers
are ever tried, so no rounding follows that could spoil the result.
"""

from collections.abc import Callable
from decimal import Decimal

import numpy as np

from calscope.analysis.arrays import Array
from calscope.analysis.cmc.breakpoints import breakpoints_of
from calscope.analysis.cmc.corridor import Corner, path_of_fewest_pieces
from calscope.analysis.cmc.curve import Curve, excess_basis_of, floor_of
from calscope.analysis.rounding import exact, round_up, significant
from calscope.analysis.statements.rows import Subrange

# The share by which a curve's samples may miss its true excess.
_SAMPLING_ERROR = 1e-4
# U has a step where it leaves the chord between two breakpoints by at least this share.
_LEAST_STEP = 0.1


def fewest_subranges(
    curve: Curve, max_excess: float, digits: int
) -> tuple[tuple[Subrange, ...], float]:
    """Give the subranges, and the excess that they reach.

    Where the digits do not allow `max_excess`, the corridor is widened as little as it takes.
    """
    basis = excess_basis_of(curve)
    first_u = round_up(curve.ceiling[0], digits)
    last_u = round_up(curve.ceiling[-1], digits)
    excess_at_ends = max(float(first_u) / basis[0], float(last_u) / basis[-1]) - 1
    if curve.x.size == 1:
        spot = Subrange(low=curve.range.low, high=curve.range.high, u_low=first_u, u_high=first_u)
        return (spot,), max(excess_at_ends, 0.0)

    breakpoints = breakpoints_of(curve, max_excess)
    raised_basis = _raised_beside_steps(curve, basis, breakpoints.x, max_excess)

    def path_within(excess: float) -> list[Corner] | None:
        roof = raised_basis * (1 + excess)
        return path_of_fewest_pieces(curve, roof, breakpoints, digits)

    wanted_excess = max(max_excess - _SAMPLING_ERROR, excess_at_ends + 1e-9)
    path = _path_in_narrowest_corridor(path_within, wanted_excess)

    inner_x = [_as_decimal(corner.x) for corner in path[1:-1]]
    x = [curve.range.low, *inner_x, curve.range.high]
    u = [significant(corner.u, digits) for corner in path]
    stated = np.interp(curve.x, [float(value) for value in x], [float(value) for value in u])
    if np.any(stated < floor_of(curve) - 1e-14 * stated.max()):
        raise AssertionError("the subranges understate the curve")

    subranges = [
        Subrange(low=x[index], high=x[index + 1], u_low=u[index], u_high=u[index + 1])
        for index in range(len(path) - 1)
    ]
    reached_excess = float(np.max(stated / basis)) - 1
    return tuple(subranges), max(reached_excess, 0.0)


def _path_in_narrowest_corridor(
    path_within: Callable[[float], list[Corner] | None], wanted_excess: float
) -> list[Corner]:
    """Widen the corridor until there is a path, then narrow it by halving to a hundredth."""
    excess = wanted_excess
    too_narrow = wanted_excess
    path = path_within(excess)
    while path is None:
        too_narrow = excess
        excess = max(1.5 * excess, _SAMPLING_ERROR)
        path = path_within(excess)

    while excess - too_narrow > 0.01 * max(excess, _SAMPLING_ERROR):
        middle = (too_narrow + excess) / 2
        narrower_path = path_within(middle)
        if narrower_path is None:
            too_narrow = middle
        else:
            path = narrower_path
            excess = middle
    return path


def _raised_beside_steps(
    curve: Curve, basis: Array, breakpoints: Array, max_excess: float
) -> Array:
    """Raise the basis around each step that falls between two breakpoints.

    No line can follow U there, and the excess that this forces must not spread over the range.
    """
    at_breakpoints = np.interp(breakpoints, curve.x, basis)
    chord = np.interp(curve.x, breakpoints, at_breakpoints)
    is_far = np.abs(np.log(basis / chord)) > max(max_excess, _LEAST_STEP)
    if not is_far.any():
        return basis

    # For each gap between two breakpoints, the curve's samples that lie inside it.
    starts = np.searchsorted(curve.x, breakpoints[:-1], side="right")
    stops = np.searchsorted(curve.x, breakpoints[1:])
    raised = basis.copy()
    for gap in np.flatnonzero(stops > starts).tolist():
        inside = slice(starts[gap], stops[gap])
        if not is_far[inside].any():
            continue
        highest = max(basis[inside].max(), at_breakpoints[gap], at_breakpoints[gap + 1])
        # It is raised over the gap before and the gap after too.
        low = breakpoints[max(gap - 1, 0)]
        high = breakpoints[min(gap + 2, breakpoints.size - 1)]
        first = np.searchsorted(curve.x, low, side="right") - 1
        last = np.searchsorted(curve.x, high)
        raised[first : last + 1] = np.maximum(raised[first : last + 1], highest)
    return raised


def _as_decimal(value: float) -> Decimal:
    return Decimal(f"{exact(value).normalize():f}")
