"""The round values of x at which one subrange may end and the next begin."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.cmc.curve import Curve, excess_basis_of
from calscope.analysis.rounding import significant

_LEAST_CANDIDATES = 50


@dataclass(frozen=True)
class Breakpoints:
    """The candidates, ascending, with the range's ends first and last."""

    x: Array
    unroundness: Array
    """About how many significant digits each has; 0 for the ends."""


def breakpoints_of(curve: Curve, max_excess: float) -> Breakpoints:
    """Give zero, the numbers of three digits in the range, and the curve's kinks to four."""
    low = float(curve.range.low)
    high = float(curve.range.high)
    largest = max(abs(low), abs(high))
    least = min(abs(low), abs(high))
    if low <= 0 <= high:
        # Breakpoints nearer to zero than where U starts to change are of no use.
        basis = excess_basis_of(curve)
        change = np.abs(basis / np.interp(0.0, curve.x, basis) - 1)
        has_changed = (change > max_excess / 2) & (curve.x != 0)
        least = float(np.min(np.abs(curve.x[has_changed]), initial=largest / 10))

    candidates = [0.0]
    for decade in range(math.floor(math.log10(least)), math.floor(math.log10(largest)) + 1):
        magnitudes = _three_digit_numbers(decade)
        candidates += [x for x in magnitudes if low < x < high]
        candidates += [-x for x in magnitudes if low < -x < high]
    if len(candidates) < _LEAST_CANDIDATES:
        # A narrow range far from zero, such as 999 to 1001, needs more digits.
        decade = math.floor(math.log10(curve.range.span / _LEAST_CANDIDATES))
        steps = range(math.floor(low / 10.0**decade), math.ceil(high / 10.0**decade))
        candidates += [float(f"{step}e{decade}") for step in steps]
    candidates += [float(significant(kink, 4)) for kink in curve.kinks]

    inner = sorted({x for x in candidates if low < x < high})
    unroundness = [_unroundness(x) for x in inner]
    return Breakpoints(x=floats([low, *inner, high]), unroundness=floats([0, *unroundness, 0]))


@cache
def _three_digit_numbers(decade: int) -> list[float]:
    return [float(f"{number}e{decade - 2}") for number in range(100, 1000)]


@lru_cache(maxsize=2**16)
def _unroundness(x: float) -> float:
    """Count the digits, so that 20 is rounder than 25, 25 than 23, and 23 than 23.5."""
    mantissa, _ = f"{abs(x):.12e}".split("e")
    digits = mantissa.replace(".", "").rstrip("0")
    if len(digits) > 1 and digits.endswith("5"):
        return len(digits) - 0.5
    return len(digits)
