"""One value from each group of values."""

import numpy as np

from calscope.analysis.arrays import Array, Indices, floats
from calscope.analysis.expression import GREATEST, LEAST
from calscope.analysis.uncertainty.type_a import centre, from_repeats


def aggregate(operator: str, values: Array, counts: Indices) -> Array:
    """Apply an aggregate to values that lie group after group, `counts` of them for each.

    Within a group they must be in the file's order. The standard deviation of one value is NaN.
    """
    starts = counts.cumsum() - counts
    least = floats(np.minimum.reduceat(values, starts))
    greatest = floats(np.maximum.reduceat(values, starts))
    match operator:
        case "mean":
            means, _ = centre(values, counts)
            return means
        case "stdev":
            return np.where(counts > 1, from_repeats(values, counts).deviation, np.nan)
        case "sum":
            return floats(np.add.reduceat(values, starts))
        case "count":
            return floats(counts)
        case "first":
            return floats(values[starts])
        case "last":
            return floats(values[starts + counts - 1])
        case "span":
            return greatest - least
        case "extreme":
            return np.where(greatest >= -least, greatest, least)
    return {LEAST: least, GREATEST: greatest}[operator]
