"""The fewest linear pieces that meet at their breakpoints and, as printed, cover a curve.

The statement must stay in a corridor between the curve's ceiling and (1 + excess)·U. A node is a
round breakpoint with a printable U inside the corridor. Seen from a node, the running extremes
of the slopes to the corridor's edges form a cone, and the nodes inside it are one piece away.
A breadth-first search then finds the fewest pieces. Only printable numbers are ever tried, so
no rounding follows that could spoil the result.
"""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np

from calscope.analysis.arrays import Array, Indices, floats
from calscope.analysis.cmc.curve import Curve, basis_of, floor_of
from calscope.analysis.rounding import exact, round_up, significant
from calscope.analysis.statements.rows import Subrange

_SAMPLING_ERROR = 1e-4
_LEAST_STEP = 0.1
_MOST_LEVELS = 16
_NODES_AT_ONCE = 96
_FIRST_LOOK = 128
_COST_OF_A_DIGIT = 1e4


def fewest_subranges(
    curve: Curve, max_excess: float, digits: int
) -> tuple[tuple[Subrange, ...], float]:
    """The subranges and the excess that they reach.

    Where the digits do not allow `max_excess`, the corridor is widened as little as it takes.
    """
    basis = basis_of(curve)
    first, last = round_up(curve.ceiling[0], digits), round_up(curve.ceiling[-1], digits)
    at_ends = max(float(first) / basis[0], float(last) / basis[-1]) - 1
    if curve.x.size == 1:
        return (Subrange(curve.range.low, curve.range.high, first, first),), max(at_ends, 0.0)

    breakpoints = _breakpoints(curve, max_excess)

    allowed = _beside_steps(curve, basis, breakpoints[0], max_excess)

    def attempt(excess: float) -> list[tuple[float, float]] | None:
        return _Search(curve, allowed * (1 + excess), breakpoints, digits).shortest_path()

    too_narrow = excess = max(max_excess - _SAMPLING_ERROR, at_ends + 1e-9)
    while (path := attempt(excess)) is None:
        too_narrow, excess = excess, max(1.5 * excess, _SAMPLING_ERROR)
    while excess - too_narrow > 0.01 * max(excess, _SAMPLING_ERROR):
        middle = (too_narrow + excess) / 2
        if found := attempt(middle):
            path, excess = found, middle
        else:
            too_narrow = middle

    x = [curve.range.low, *(_decimal(node[0]) for node in path[1:-1]), curve.range.high]
    u = [significant(node[1], digits) for node in path]
    stated = np.interp(curve.x, [float(value) for value in x], [float(value) for value in u])
    if np.any(stated < floor_of(curve) - 1e-14 * stated.max()):
        raise AssertionError("the subranges understate the curve")
    pieces = zip(pairwise(x), pairwise(u), strict=True)
    reached = float(np.max(stated / basis)) - 1
    return tuple(Subrange(*ends, *values) for ends, values in pieces), max(reached, 0.0)


def _beside_steps(curve: Curve, basis: Array, breakpoints: Array, max_excess: float) -> Array:
    """The basis, raised around each step that falls between two breakpoints.

    No line can follow U there, and the excess that this forces must not spread over the range.
    """
    starts = np.searchsorted(curve.x, breakpoints[:-1], side="right") - 1
    stops = np.searchsorted(curve.x, breakpoints[1:])
    at, allowed = np.interp(breakpoints, curve.x, basis), basis.copy()
    chord = np.interp(curve.x, breakpoints, at)
    is_far = np.abs(np.log(basis / chord)) > max(max_excess, _LEAST_STEP)
    for index in np.flatnonzero(stops - starts > 1) if is_far.any() else ():
        inside = slice(starts[index] + 1, stops[index])
        if is_far[inside].any():
            low, high = breakpoints[np.clip([index - 1, index + 2], 0, breakpoints.size - 1)]
            near = slice(
                np.searchsorted(curve.x, low, side="right") - 1, np.searchsorted(curve.x, high) + 1
            )
            allowed[near] = np.maximum(
                allowed[near], max(basis[inside].max(), *at[index : index + 2])
            )
    return allowed


def _decimal(value: float) -> Decimal:
    return Decimal(f"{exact(value).normalize():f}")


def _breakpoints(curve: Curve, excess: float) -> tuple[Array, Array]:
    """The candidates, with the range's ends first and last, and how unround each one is."""
    low, high, span = float(curve.range.low), float(curve.range.high), curve.range.span
    largest, least = max(abs(low), abs(high)), min(abs(low), abs(high))
    if low <= 0 <= high:
        # Breakpoints nearer to zero than where U starts to change are of no use.
        change = np.abs(basis_of(curve) / np.interp(0.0, curve.x, basis_of(curve)) - 1)
        moved = np.abs(curve.x[(change > excess / 2) & (curve.x != 0)])
        least = float(np.min(moved, initial=largest / 10))
    decades = range(math.floor(math.log10(least)), math.floor(math.log10(largest)) + 1)
    found = [x for decade in decades for x in _three_digit_numbers(decade)]
    found = [0.0, *(sign * x for x in found for sign in (1, -1) if low < sign * x < high)]
    if len(found) < 50:
        # A narrow range far from zero, such as 999 to 1001, needs more digits.
        decade = math.floor(math.log10(span / 50))
        steps = range(math.floor(low / 10.0**decade), math.ceil(high / 10.0**decade))
        found += [float(f"{step}e{decade}") for step in steps]
    found += [float(significant(kink, 4)) for kink in curve.kinks]
    inner = sorted({x for x in found if low < x < high})
    return floats([low, *inner, high]), floats([0, *map(_unroundness, inner), 0])


@cache
def _three_digit_numbers(decade: int) -> list[float]:
    return [float(f"{number}e{decade - 2}") for number in range(100, 1000)]


@lru_cache(maxsize=2**16)
def _unroundness(x: float) -> float:
    """20 is rounder than 25, 25 than 23, and 23 than 23.5."""
    figures = f"{abs(x):.12e}".partition("e")[0].replace(".", "").rstrip("0")
    return len(figures) - 0.5 * (len(figures) > 1 and figures.endswith("5"))


def _printable(floor: Array, roof: Array, digits: int) -> tuple[Indices, Array]:
    """Pairs of a column and a value of so many digits between its floor and its roof."""

    def step(values: Array) -> Array:
        return floats(10.0 ** (np.floor(np.log10(np.where(values > 0, values, 1.0))) - digits + 1))

    least = np.ceil(floor / step(floor)) * step(floor)
    most = np.floor(roof / step(roof)) * step(roof)
    targets = np.linspace(least, most, _MOST_LEVELS, axis=1)
    levels = np.round(targets / step(targets)) * step(targets)
    keep = (levels >= floor[:, None]) & (levels <= roof[:, None])
    keep[:, 1:] &= np.diff(levels, axis=1) > 1e-9 * levels[:, 1:]
    return np.nonzero(keep)[0], levels[keep]


@dataclass(frozen=True)
class _Corridor:
    x: Array
    floor: Array
    roof: Array

    def mirrored(self) -> "_Corridor":
        return _Corridor(-self.x[::-1], self.floor[::-1], self.roof[::-1])

    def cones(self, x: Array, u: Array) -> tuple[Array, Array, Array]:
        """Grid points, and the least and most slope from each node that stays inside up to them.

        The grid points run from the first node to where the last cone closes.
        """
        start = int(np.searchsorted(self.x, x.min(), side="right")) - 1
        width = int(np.searchsorted(self.x, x.max())) - start + _FIRST_LOOK
        while True:
            window = slice(start, start + width)
            run = self.x[window] - x[:, None]
            ahead = run > 0
            run[~ahead] = 1.0
            least = np.where(ahead, (self.floor[window] - u[:, None]) / run, -np.inf)
            most = np.where(ahead, (self.roof[window] - u[:, None]) / run, np.inf)
            if window.stop >= self.x.size or np.all(least.max(axis=1) > most.min(axis=1)):
                break
            width *= 3
        least, most = np.maximum.accumulate(least, axis=1), np.minimum.accumulate(most, axis=1)
        window = slice(0, int(np.count_nonzero(np.any(least <= most, axis=0))) + 1)
        return self.x[start:][: run.shape[1]][window], least[:, window], most[:, window]

    def lines(self, x: Array, u: Array, to_x: Array, to_u: Array) -> tuple[Indices, Indices]:
        """The pairs of a node and a target to its right whose line stays inside.

        The targets are sorted by x.
        """
        grid, least, most = self.cones(x, u)
        first, last = np.searchsorted(to_x, grid[[0, -1]], side="right")
        columns, starts = np.unique(to_x[first:last], return_index=True)
        passed = np.searchsorted(grid, columns) - 1
        nodes, column = np.nonzero((least <= most)[:, passed] & (columns > x[:, None]))
        run = columns[column] - x[nodes]
        lowest, highest = (u[nodes] + run * edge[nodes, passed[column]] for edge in (least, most))
        counts = np.diff(starts, append=last - first)
        levels = np.full((columns.size, counts.max(initial=0)), np.nan)
        levels[np.arange(levels.shape[1]) < counts[:, None]] = to_u[first:last]
        candidates = levels[column]
        pair, level = np.nonzero((candidates >= lowest[:, None]) & (candidates <= highest[:, None]))
        return nodes[pair], first + starts[column[pair]] + level


class _Search:
    """Among the paths of fewest pieces, the roundest; among those, the least mean excess."""

    def __init__(
        self, curve: Curve, roof: Array, breakpoints: tuple[Array, Array], digits: int
    ) -> None:
        floor = floor_of(curve)
        self.corridor = _Corridor(curve.x, floor, roof)
        x, unroundness = breakpoints
        columns, self.u = _printable(
            np.interp(x, curve.x, floor), np.interp(x, curve.x, roof), digits
        )
        self.x = x[columns]
        self.penalty = _COST_OF_A_DIGIT * unroundness[columns]
        self.starts = np.flatnonzero(columns == 0)
        self.ends = np.flatnonzero(columns == x.size - 1)

        # The mean of (a + b·x)/U over a piece comes from running integrals of 1/U and x/U.
        middle = (curve.x[1:] + curve.x[:-1]) / 2
        weight = np.diff(curve.x) / curve.range.span / ((roof[1:] + roof[:-1]) / 2)
        self.offset = self.x - curve.x[0]
        self.moments = [
            np.interp(self.x, curve.x, np.insert(np.cumsum(weight * power), 0, 0.0))
            for power in (1.0, middle - curve.x[0])
        ]

    def _hop(
        self, sources: Indices, costs: Array, targets: Indices, *, backwards: bool = False
    ) -> tuple[Array, Indices]:
        """For each target, the least cost of reaching it by one more piece, and from where."""
        sign = -1.0 if backwards else 1.0
        corridor = self.corridor.mirrored() if backwards else self.corridor
        order = slice(None, None, -1 if backwards else 1)
        targets = targets[order]
        best, origin = np.full(targets.size, np.inf), np.zeros(targets.size, dtype=np.intp)
        to_x, to_u = sign * self.x[targets], self.u[targets]
        for start in range(0, sources.size, _NODES_AT_ONCE):
            nodes = sources[start : start + _NODES_AT_ONCE]
            rows, reached = corridor.lines(sign * self.x[nodes], self.u[nodes], to_x, to_u)
            one, other = nodes[rows], targets[reached]
            slope = (self.u[other] - self.u[one]) / (self.x[other] - self.x[one])
            intercept = self.u[one] - slope * self.offset[one]
            flat, rising = (moment[other] - moment[one] for moment in self.moments)
            total = costs[one] + sign * (intercept * flat + slope * rising)
            np.minimum.at(best, reached, total)
            wins = total == best[reached]
            origin[reached[wins]] = one[wins]
        return best[order], origin[order]

    def shortest_path(self) -> list[tuple[float, float]] | None:
        nodes = np.arange(self.x.size)
        # Knowing every node's last piece beforehand saves the search its widest step.
        to_end, end = self._hop(self.ends, np.zeros(nodes.size), nodes, backwards=True)
        costs, parent = np.full(nodes.size, np.inf), np.full(nodes.size, -1)
        frontier = self.starts
        costs[frontier] = 0.0
        while frontier.size and np.isinf(to_end[frontier]).all():
            unseen = np.flatnonzero(np.isinf(costs))
            best, origin = self._hop(frontier, costs, unseen)
            found = np.isfinite(best)
            frontier = unseen[found]
            costs[frontier] = best[found] + self.penalty[frontier]
            parent[frontier] = origin[found]
        if not frontier.size:
            return None
        node = frontier[np.argmin(costs[frontier] + to_end[frontier])]
        path = [end[node]]
        while node >= 0:
            path.append(node)
            node = parent[node]
        return [(float(self.x[node]), float(self.u[node])) for node in reversed(path)]
