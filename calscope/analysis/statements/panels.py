"""How a CMC in the form of a graph is cut into panels that can each be read to two digits."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calscope.analysis.statements.statement import Statement

# In units of U's second digit. On a panel 110 mm high, each is then at least 0.6 mm.
_MOST_UNITS = 180
# In the same units: how far the steepest piece of the line would rise across the whole panel.
_MOST_STEEPNESS = 300


@dataclass(frozen=True)
class Panel:
    """One plot of a graph."""

    x: tuple[float, ...]
    U: tuple[float, ...]
    """The corners of its line."""
    unit: float
    """One unit in the second significant digit of its least U."""


@dataclass(frozen=True)
class _Corner:
    x: float
    u: float


def panels_of(statement: Statement) -> list[Panel]:
    """Cut a graph into panels, from the lowest x to the highest. A spot value gets none."""
    panels = []
    for line in _unbroken_lines(statement):
        negligible = max(corner.u for corner in line) / 1e3
        panels += _split(line, negligible)
    return panels


def _unbroken_lines(statement: Statement) -> list[list[_Corner]]:
    """Join the rows into lines. A gap or a step in U starts a new line."""
    lines: list[list[_Corner]] = []
    for row in statement.subranges:
        start = _Corner(float(row.low), float(row.u_low))
        end = _Corner(float(row.high), float(row.u_high))
        if lines and lines[-1][-1] == start:
            lines[-1].append(end)
        elif row.low != row.high:
            lines.append([start, end])
    return lines


def _split(line: list[_Corner], negligible: float) -> list[Panel]:
    """Cut a line in two, again and again, until each piece can be read.

    `negligible` stands in for the least U of a line that falls to zero.
    """
    x = tuple(corner.x for corner in line)
    u = tuple(corner.u for corner in line)
    least_u = min(u) or negligible
    first_digit_place = math.floor(math.log10(least_u * (1 + 1e-9)))
    unit = 10.0 ** (first_digit_place - 1)
    steepest = max(abs((end.u - start.u) / (end.x - start.x)) for start, end in pairwise(line))
    if np.ptp(u) <= _MOST_UNITS * unit and steepest * np.ptp(x) <= _MOST_STEEPNESS * unit:
        return [Panel(x=x, U=u, unit=unit)]
    cut = _place_to_cut(x, u, negligible)
    at_cut = _Corner(cut, float(np.interp(cut, x, u)))
    left = [corner for corner in line if corner.x < cut]
    right = [corner for corner in line if corner.x > cut]
    return _split([*left, at_cut], negligible) + _split([at_cut, *right], negligible)


def _place_to_cut(x: tuple[float, ...], u: tuple[float, ...], negligible: float) -> float:
    """Find a round x near where the line has made half of its climbs and falls, in log U."""
    pieces = [np.linspace(start, end, 200) for start, end in pairwise(x)]
    fine_x = np.unique(np.concatenate(pieces))
    log_u = np.log(np.maximum(np.interp(fine_x, x, u), negligible * 1e-9))
    log_u = np.maximum(log_u, np.log(min(u) or negligible))
    travelled = np.cumsum(np.abs(np.diff(log_u)) + 1e-9)
    about_half = travelled[-1] * np.array([0.35, 0.5, 0.65])
    earliest, middle, latest = np.interp(about_half, travelled, fine_x[1:])
    for digits in range(1, 16):
        round_x = float(f"{middle:.{digits}g}")
        if earliest <= round_x <= latest and fine_x[0] < round_x < fine_x[-1]:
            return round_x
    return (x[0] + x[-1]) / 2
