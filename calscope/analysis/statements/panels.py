"""How a CMC in the form of a graph is cut into panels that can each be read to two digits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calscope.analysis.statements.statement import Statement

# In units of U's second digit. On a panel 110 mm high, each is then at least 0.6 mm.
MOST_UNITS = 180
_MOST_STEEPNESS = 300


@dataclass(frozen=True)
class Panel:
    x: tuple[float, ...]
    U: tuple[float, ...]
    """The corners of its line."""
    unit: float
    """One unit in the second significant digit of its least U."""


def panels_of(statement: Statement) -> list[Panel]:
    lines: list[list[tuple[float, float]]] = []
    for part in statement.subranges:
        start, end = (float(part.low), float(part.u_low)), (float(part.high), float(part.u_high))
        if lines and lines[-1][-1] == start:
            lines[-1].append(end)
        elif part.low != part.high:
            lines.append([start, end])
    return [panel for line in lines for panel in _split(line, max(u for _, u in line) / 1e3)]


def _split(line: list[tuple[float, float]], negligible: float) -> Iterator[Panel]:
    """`negligible` stands in for the least U of a line that falls to zero."""
    x, u = zip(*line, strict=True)
    unit = 10.0 ** (math.floor(math.log10((min(u) or negligible) * (1 + 1e-9))) - 1)
    steepest = max(abs((b[1] - a[1]) / (b[0] - a[0])) for a, b in pairwise(line))
    if np.ptp(u) <= MOST_UNITS * unit and steepest * np.ptp(x) <= _MOST_STEEPNESS * unit:
        yield Panel(x, u, unit)
        return
    cut = _cut(line, negligible)
    corner = cut, float(np.interp(cut, x, u))
    yield from _split([*(point for point in line if point[0] < cut), corner], negligible)
    yield from _split([corner, *(point for point in line if point[0] > cut)], negligible)


def _cut(line: list[tuple[float, float]], negligible: float) -> float:
    """At a round x near where the line has made half of its climbs and falls."""
    fine = np.unique(np.concatenate([np.linspace(a[0], b[0], 200) for a, b in pairwise(line)]))
    levels = np.log(np.maximum(np.interp(fine, *np.transpose(line)), negligible * 1e-9))
    levels = np.maximum(levels, np.log(min(u for _, u in line) or negligible))
    travelled = np.cumsum(np.abs(np.diff(levels)) + 1e-9)
    low, middle, high = np.interp(travelled[-1] * np.array([0.35, 0.5, 0.65]), travelled, fine[1:])
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 16))
    found = next((x for x in rounded if low <= x <= high and fine[0] < x < fine[-1]), None)
    return (line[0][0] + line[-1][0]) / 2 if found is None else found
