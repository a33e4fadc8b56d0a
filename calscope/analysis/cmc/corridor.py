"""The way through a corridor above a curve, in the fewest straight pieces with printable ends.

A node is a round breakpoint with a printable U inside the corridor. Seen from a node, the running
extremes of the slopes to the corridor's edges form a cone, and the nodes inside it are one piece
away. A breadth-first search then finds the fewest pieces.
"""

from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, Indices, floats
from calscope.analysis.cmc.breakpoints import Breakpoints
from calscope.analysis.cmc.curve import Curve, floor_of

# A breakpoint gets at most so many nodes.
_MOST_LEVELS = 16
_NODES_AT_ONCE = 96
# Cones are first followed for so many grid points, and farther only if one is still open.
_FIRST_LOOK = 128
# So large that a rounder breakpoint always outweighs a smaller mean excess.
_COST_OF_A_DIGIT = 1e4


@dataclass(frozen=True)
class Corner:
    """An end of a straight piece."""

    x: float
    u: float


def path_of_fewest_pieces(
    curve: Curve, roof: Array, breakpoints: Breakpoints, digits: int
) -> list[Corner] | None:
    """Find a path between the curve and a roof, or None if there is none.

    Among the paths of fewest pieces it is the roundest, and among those the one of least mean
    excess.
    """
    return _Search(curve, roof, breakpoints, digits).shortest_path()


def _printable_levels(floor: Array, roof: Array, digits: int) -> tuple[Indices, Array]:
    """Give values of so many digits between each floor and its roof, with that floor's index."""

    def last_digit_of(values: Array) -> Array:
        decade = np.floor(np.log10(np.where(values > 0, values, 1.0)))
        return floats(10.0 ** (decade - digits + 1))

    least = np.ceil(floor / last_digit_of(floor)) * last_digit_of(floor)
    most = np.floor(roof / last_digit_of(roof)) * last_digit_of(roof)
    targets = np.linspace(least, most, _MOST_LEVELS, axis=1)
    levels = np.round(targets / last_digit_of(targets)) * last_digit_of(targets)
    is_kept = (levels >= floor[:, None]) & (levels <= roof[:, None])
    # Where few values are printable, several targets round to the same one.
    is_kept[:, 1:] &= np.diff(levels, axis=1) > 1e-9 * levels[:, 1:]
    indices, _ = np.nonzero(is_kept)
    return indices, levels[is_kept]


@dataclass(frozen=True)
class _Cones:
    """The slopes that stay inside the corridor, from each node (row) to each grid point (column).

    The grid points run from the first node to where the last cone closes.
    """

    grid: Array
    least_slope: Array
    most_slope: Array


@dataclass(frozen=True)
class _Corridor:
    x: Array
    floor: Array
    roof: Array

    def mirrored(self) -> "_Corridor":
        """Turn it round, so that a search to the right runs to the left."""
        return _Corridor(x=-self.x[::-1], floor=self.floor[::-1], roof=self.roof[::-1])

    def cones(self, x: Array, u: Array) -> _Cones:
        """Give the cones to the right of the nodes at x and u."""
        start = int(np.searchsorted(self.x, x.min(), side="right")) - 1
        width = int(np.searchsorted(self.x, x.max())) - start + _FIRST_LOOK
        while True:
            window = slice(start, start + width)
            run = self.x[window] - x[:, None]
            is_ahead = run > 0
            run[~is_ahead] = 1.0
            to_floor = np.where(is_ahead, (self.floor[window] - u[:, None]) / run, -np.inf)
            to_roof = np.where(is_ahead, (self.roof[window] - u[:, None]) / run, np.inf)
            is_at_end = window.stop >= self.x.size
            if is_at_end or np.all(to_floor.max(axis=1) > to_roof.min(axis=1)):
                break
            width *= 3

        least_slope = np.maximum.accumulate(to_floor, axis=1)
        most_slope = np.minimum.accumulate(to_roof, axis=1)
        is_any_open = np.any(least_slope <= most_slope, axis=0)
        kept = int(np.count_nonzero(is_any_open)) + 1
        return _Cones(
            grid=self.x[window][:kept],
            least_slope=least_slope[:, :kept],
            most_slope=most_slope[:, :kept],
        )

    def lines(self, x: Array, u: Array, to_x: Array, to_u: Array) -> tuple[Indices, Indices]:
        """Give the pairs of a node and a target to its right whose line stays inside.

        The targets are sorted by x. Those that share an x are a column.
        """
        cones = self.cones(x, u)
        first, last = np.searchsorted(to_x, cones.grid[[0, -1]], side="right")
        column_x, column_starts = np.unique(to_x[first:last], return_index=True)
        grid_point_before = np.searchsorted(cones.grid, column_x) - 1

        # Each node with each column at which its cone is still open, and how wide it is there.
        is_open = (cones.least_slope <= cones.most_slope)[:, grid_point_before]
        nodes, columns = np.nonzero(is_open & (column_x > x[:, None]))
        run = column_x[columns] - x[nodes]
        lowest = u[nodes] + run * cones.least_slope[nodes, grid_point_before[columns]]
        highest = u[nodes] + run * cones.most_slope[nodes, grid_point_before[columns]]

        # The targets' U as a table, with a row for each column, filled up with NaN.
        counts = np.diff(column_starts, append=last - first)
        levels = np.full((column_x.size, counts.max(initial=0)), np.nan)
        levels[np.arange(levels.shape[1]) < counts[:, None]] = to_u[first:last]

        candidates = levels[columns]
        pair, level = np.nonzero((candidates >= lowest[:, None]) & (candidates <= highest[:, None]))
        return nodes[pair], first + column_starts[columns[pair]] + level


class _Search:
    """The nodes of one corridor, in the order of their x, and the search among them."""

    def __init__(self, curve: Curve, roof: Array, breakpoints: Breakpoints, digits: int) -> None:
        floor = floor_of(curve)
        self.corridor = _Corridor(x=curve.x, floor=floor, roof=roof)
        breakpoint_of_node, self.u = _printable_levels(
            floor=np.interp(breakpoints.x, curve.x, floor),
            roof=np.interp(breakpoints.x, curve.x, roof),
            digits=digits,
        )
        self.x = breakpoints.x[breakpoint_of_node]
        self.penalty = _COST_OF_A_DIGIT * breakpoints.unroundness[breakpoint_of_node]
        self.starts = np.flatnonzero(breakpoint_of_node == 0)
        self.ends = np.flatnonzero(breakpoint_of_node == breakpoints.x.size - 1)

        # The mean of (a + b·x)/U over a piece comes from running integrals of 1/U and x/U.
        def integral_up_to_nodes(over_steps: Array) -> Array:
            return floats(np.interp(self.x, curve.x, np.insert(np.cumsum(over_steps), 0, 0.0)))

        middle = (curve.x[1:] + curve.x[:-1]) / 2
        weight = np.diff(curve.x) / curve.range.span / ((roof[1:] + roof[:-1]) / 2)
        self.offset = self.x - curve.x[0]
        self.integral_of_one = integral_up_to_nodes(weight)
        self.integral_of_x = integral_up_to_nodes(weight * (middle - curve.x[0]))

    def shortest_path(self) -> list[Corner] | None:
        node_count = self.x.size
        # Knowing every node's last piece beforehand saves the search its widest step.
        cost_to_end, end_of = self._hop(
            sources=self.ends,
            costs=np.zeros(node_count),
            targets=np.arange(node_count),
            backwards=True,
        )

        costs = np.full(node_count, np.inf)
        parent = np.full(node_count, -1)
        frontier = self.starts
        costs[frontier] = 0.0
        while frontier.size and np.isinf(cost_to_end[frontier]).all():
            unseen = np.flatnonzero(np.isinf(costs))
            least_costs, origins = self._hop(sources=frontier, costs=costs, targets=unseen)
            is_reached = np.isfinite(least_costs)
            frontier = unseen[is_reached]
            costs[frontier] = least_costs[is_reached] + self.penalty[frontier]
            parent[frontier] = origins[is_reached]
        if not frontier.size:
            return None

        node = frontier[np.argmin(costs[frontier] + cost_to_end[frontier])]
        from_the_end = [end_of[node]]
        while node >= 0:
            from_the_end.append(node)
            node = parent[node]
        return [Corner(x=float(self.x[node]), u=float(self.u[node])) for node in from_the_end[::-1]]

    def _hop(
        self, sources: Indices, costs: Array, targets: Indices, *, backwards: bool = False
    ) -> tuple[Array, Indices]:
        """Give the least cost of reaching each target by one more piece, and from where."""
        if backwards:
            sign = -1.0
            corridor = self.corridor.mirrored()
            targets = targets[::-1]
        else:
            sign = 1.0
            corridor = self.corridor
        to_x = sign * self.x[targets]
        to_u = self.u[targets]

        least_costs = np.full(targets.size, np.inf)
        origins = np.zeros(targets.size, dtype=np.intp)
        for start in range(0, sources.size, _NODES_AT_ONCE):
            nodes = sources[start : start + _NODES_AT_ONCE]
            left_from, reached = corridor.lines(sign * self.x[nodes], self.u[nodes], to_x, to_u)
            origin = nodes[left_from]
            total = costs[origin] + sign * self._cost_of_pieces(origin, targets[reached])
            np.minimum.at(least_costs, reached, total)
            is_cheapest = total == least_costs[reached]
            origins[reached[is_cheapest]] = origin[is_cheapest]
        if backwards:
            return least_costs[::-1], origins[::-1]
        return least_costs, origins

    def _cost_of_pieces(self, start: Indices, end: Indices) -> Array:
        """Give what each piece adds to the mean of the stated U over the roof."""
        slope = (self.u[end] - self.u[start]) / (self.x[end] - self.x[start])
        intercept = self.u[start] - slope * self.offset[start]
        of_one = self.integral_of_one[end] - self.integral_of_one[start]
        of_x = self.integral_of_x[end] - self.integral_of_x[start]
        return floats(intercept * of_one + slope * of_x)
