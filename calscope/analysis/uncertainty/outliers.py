"""Grubbs's test for a reading that does not belong with its repeats. Nothing is ever dropped."""

import math

import numpy as np
from scipy import special

from calscope.analysis.arrays import Array, Indices, ratio
from calscope.analysis.uncertainty.type_a import centre
from calscope.notices import NoticeKind

RISK = 0.01
"""The chance that a run without an outlier is flagged. The warnings below state it."""

READING_IS_OUTLIER = NoticeKind(
    "reading-outlier",
    "The reading {reading} is an outlier by Grubbs's test at 1 %. It still counts in this "
    "calibration's result; if it is a mistake, correct it in the file.",
)
READING_IN_ROW_IS_OUTLIER = NoticeKind(
    "reading-in-row-outlier",
    "The reading {reading} in row {row} is an outlier by Grubbs's test at 1 %. It still counts in "
    "this calibration's result; if it is a mistake, correct it in the file.",
)


def common_step(readings: Array) -> float:
    """Return the largest step that divides all the readings; 0 if they have too many digits."""
    largest = float(np.abs(readings).max())
    if not 1e-100 < largest < 1e100:
        return 0.0
    twelfth_digit = 10.0 ** (math.floor(math.log10(largest)) - 11)
    whole_numbers = np.rint(readings / twelfth_digit).astype(np.int64)
    return float(np.gcd.reduce(whole_numbers) * twelfth_digit)


def find_outliers(errors: Array, counts: Indices, step: float = 0.0) -> Indices:
    """Return the indices of the outliers among runs of `counts` values.

    Each run's farthest value is compared with the others, and the test is repeated without it.
    Rounding to a `step` can add a step to its distance, and can make the others agree exactly.
    """
    point = np.arange(counts.size).repeat(counts)
    tested = np.flatnonzero(counts[point] > 2)
    outliers = [np.empty(0, dtype=np.intp)]
    while tested.size:
        n = np.bincount(point[tested])
        n = n[n > 0]
        starts = n.cumsum() - n
        _, residuals = centre(errors[tested], n)
        farthest = np.lexsort((-np.abs(residuals), point[tested]))[starts]

        # The farthest value's part of the run's sum of squares, and the variance without it.
        square = residuals[farthest] ** 2 * n / (n - 1)
        others_variance = (np.add.reduceat(residuals**2, starts) - square) / (n - 2)
        least_variance = np.maximum(step**2 / 12, 1e-16 * square)
        others_variance = np.maximum(others_variance, least_variance)

        t = ratio(np.maximum(np.sqrt(square) - step, 0), np.sqrt(others_variance))
        stands_out = 2 * n * special.stdtr(n - 2, -t) < RISK
        if not stands_out.any():
            break
        outliers.append(tested[farthest[stands_out]])
        is_tested_again = np.repeat(stands_out & (n > 3), n)
        is_tested_again[farthest] = False
        tested = tested[is_tested_again]
    return np.sort(np.concatenate(outliers))
