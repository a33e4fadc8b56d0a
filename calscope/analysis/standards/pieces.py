"""A standard that is a set of pieces, such as weights or gauge blocks, and its stacks.

The pieces of a set were calibrated against the same references. So in a stack their uncertainties
add up in full, and so do their drifts.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property, lru_cache

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.rounding import significant
from calscope.errors import CalscopeError, quote, suggest

# The search for stacks has at most so many steps from zero to the sum of all the pieces.
_USUAL_STEPS = 2_500_000
# Or so many, if no coarser grid holds the pieces: 4 m of gauge blocks in steps of 0.5 µm.
_MOST_STEPS = 8_000_000
_SAME_VALUE = 1e-9


@dataclass(frozen=True, kw_only=True)
class Piece:
    """One piece of a set. All its figures are in the standard's unit."""

    id: str
    nominal: float
    correction: float
    u: float
    dof: float = math.inf
    drift: float = 0.0
    """The half-width of a rectangular distribution."""
    mpe: float | None = None
    """The maximum permissible error of its class, if the file gives it."""

    @property
    def spreads(self) -> Array:
        """Its u, its drift and its mpe."""
        return floats([self.u, self.drift, self.mpe or 0.0])


Stack = tuple[Piece, ...]


def is_same_value(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=_SAME_VALUE)


def stack_listed(cell: str, pieces: Sequence[Piece]) -> Stack:
    """Find the pieces of a cell such as "100+50+20*". An empty cell is no piece."""
    by_id = {plain_id(piece.id): piece for piece in pieces}
    stack: list[Piece] = []
    for name in re.split("[+;]", cell):
        if not name.strip():
            continue
        piece = by_id.get(plain_id(name))
        if piece is None:
            known = suggest(name.strip(), [each.id for each in pieces])
            raise CalscopeError(f"the set has no piece {quote(name.strip())}", known)
        if piece in stack:
            raise CalscopeError(
                f"{quote(cell)} has the piece {quote(piece.id)} twice",
                "Name the second piece of that value by its own id, such as 20*.",
            )
        stack.append(piece)
    return tuple(stack)


def plain_id(name: str) -> str:
    """A spreadsheet may write the id 1.50 as 1.5, or with a decimal comma."""
    text = "".join(name.casefold().split()).replace(",", ".")
    return re.sub(r"(\.\d*?[1-9])0+(?!\d)|\.0+(?!\d)", r"\1", text)


@dataclass(frozen=True)
class Envelope:
    """Lines that never fall, and that lie on or above the spreads of every stack."""

    x: Array
    spreads: Array
    """A row each for u, the drift and the mpe."""

    @classmethod
    def over(cls, x: Array, spreads: Array) -> "Envelope":
        """Make it from ascending values. Below the first, that one's spreads hold."""
        largest = np.maximum.accumulate(spreads, axis=1)
        is_corner = np.append(True, (np.diff(largest, axis=1) > 0).any(axis=0))
        return cls(x[is_corner], largest[:, is_corner])

    def at(self, x: Array) -> Array:
        return floats([np.interp(x, self.x, row) for row in self.spreads])


class SinglePieces:
    """The values of a set whose pieces are used one at a time."""

    def __init__(self, pieces: Stack) -> None:
        self.pieces = pieces
        self.top = max(piece.nominal for piece in pieces)

    def stack_at(self, x: float) -> Stack | None:
        """Give the piece of that value; of several, the least certain."""
        if x == 0:
            return ()
        matching = [piece for piece in self.pieces if is_same_value(piece.nominal, x)]
        return (max(matching, key=lambda piece: piece.u),) if matching else None

    @cached_property
    def envelope(self) -> Envelope:
        x = np.unique([piece.nominal for piece in self.pieces])
        spreads = [
            np.max([piece.spreads for piece in self.pieces if piece.nominal == value], axis=0)
            for value in x
        ]
        return Envelope.over(x, floats(spreads).T)


class Stacks:
    """The stack that a set gives for each value: the fewest pieces, and of those the least u.

    It is a knapsack problem, on a grid of the pieces' greatest common divisor. Where that grid
    would be too long, the smallest pieces are solved apart and make up the remainder.
    """

    def __init__(self, pieces: Stack) -> None:
        self.top = sum(piece.nominal for piece in pieces)
        self.step = _grid_step(pieces)
        least = self.step * (1 - _SAME_VALUE)
        self.pieces = [piece for piece in pieces if piece.nominal >= least]
        small = tuple(piece for piece in pieces if piece.nominal < least)
        self.small = Stacks(small) if small else None
        self.sizes = [round(piece.nominal / self.step) for piece in self.pieces]

        # One more piece always costs more than any difference in u.
        all_u = 2 * sum(piece.u for piece in self.pieces) or 1.0
        cost = np.full(sum(self.sizes) + 1, np.inf)
        cost[0] = 0
        spreads = np.zeros((3, cost.size))
        self.is_taken = []
        """For each piece and each value from its own upwards, whether it improved the stack."""
        reach = 1
        for piece, size in zip(self.pieces, self.sizes, strict=True):
            with_it = cost[:reach] + (1 + piece.u / all_u)
            is_better = with_it < cost[size : size + reach]
            without_it = np.flatnonzero(is_better)
            cost[without_it + size] = with_it[without_it]
            spreads[:, without_it + size] = spreads[:, without_it] + piece.spreads[:, None]
            self.is_taken.append(np.packbits(is_better))
            reach += size
        self.is_reached = np.isfinite(cost)
        # Only a value whose spreads exceed all those before it can be a corner of the envelope.
        np.maximum.accumulate(spreads, axis=1, out=spreads)
        is_corner = np.append(False, (spreads[:, 1:] > spreads[:, :-1]).any(axis=0))
        is_corner[min(self.sizes)] = True
        steps = np.flatnonzero(is_corner)
        self.envelope = self._with_small(
            Envelope.over(floats(steps * self.step), spreads[:, steps])
        )

    def _with_small(self, envelope: Envelope) -> Envelope:
        if self.small is None:
            return envelope
        small = self.small.envelope
        is_below = small.x < envelope.x[0]
        x = np.concatenate([small.x[is_below], envelope.x])
        on_top = envelope.spreads + small.spreads[:, -1:]
        return Envelope.over(x, np.hstack([small.spreads[:, is_below], on_top]))

    def stack_at(self, x: float) -> Stack | None:
        steps = math.floor(x / self.step + 1e-6) if math.isfinite(x) else -1
        if not 0 <= steps < self.is_reached.size or not self.is_reached[steps]:
            return None
        stack = []
        for piece, size, bits in reversed(
            list(zip(self.pieces, self.sizes, self.is_taken, strict=True))
        ):
            byte, bit = divmod(steps - size, 8)
            if 0 <= byte < bits.size and bits[byte] >> (7 - bit) & 1:
                stack.append(piece)
                steps -= size
        total = sum(piece.nominal for piece in stack)
        if self.small and not is_same_value(total, x):
            stack += self.small.stack_at(float(significant(x - total, 6))) or ()
        is_exact = is_same_value(sum(piece.nominal for piece in stack), x)
        return tuple(sorted(stack, key=lambda piece: -piece.nominal)) if is_exact else None


def _grid_step(pieces: Stack) -> float:
    """Find a step that each piece is a multiple of, unless it is smaller than that step."""
    values = [significant(piece.nominal, 9).normalize() for piece in pieces]
    place = Decimal(1).scaleb(min(int(value.as_tuple().exponent) for value in values))
    step = float(place * math.gcd(*[int(value / place) for value in values]))
    total = sum(piece.nominal for piece in pieces)
    if total / step <= _USUAL_STEPS:
        return step
    coarse = Decimal(1).scaleb(math.ceil(math.log10(total / _USUAL_STEPS)))
    off_the_grid = [
        piece
        for piece, value in zip(pieces, values, strict=True)
        if value > coarse and value % coarse
    ]
    if not off_the_grid:
        return float(coarse)
    if total / step <= _MOST_STEPS:
        return step
    raise CalscopeError(
        f"the set makes too many values to find its stacks, as the piece "
        f"{quote(off_the_grid[0].id)} has so many digits",
        "Give each piece its nominal value as at, and the rest as its correction. Or make the "
        "largest pieces a standard of their own.",
    )


@lru_cache(maxsize=8)
def values_of_set(pieces: Stack, *, is_stacked: bool) -> Stacks | SinglePieces:
    """Give the values that a set can make. It is kept, because a large set takes a second."""
    return Stacks(pieces) if is_stacked else SinglePieces(pieces)
