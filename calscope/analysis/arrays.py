"""The array types that the analysis passes around."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def floats(values: ArrayLike) -> Array:
    """Return the values as an array of at least one dimension."""
    return np.array(values, dtype=np.float64, copy=None, ndmin=1)


def ratio(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = 0.0) -> Array:
    """Return a quotient that is `otherwise` where the denominator is zero."""
    top = floats(numerator)
    bottom = floats(denominator)
    quotient = np.empty(np.broadcast(top, bottom).shape)
    quotient.fill(otherwise)
    np.divide(top, bottom, out=quotient, where=bottom != 0)
    return quotient


def means_by(labels: Indices, values: Array) -> Array:
    """Return the mean of the values under each label, where the labels count up from 0."""
    return floats(np.bincount(labels, values) / np.bincount(labels))


def largest_by(labels: Indices, values: Array) -> Array:
    """Return the largest of the values under each label, where the labels count up from 0."""
    largest = np.full(labels.max() + 1, -np.inf)
    np.maximum.at(largest, labels, values)
    return largest


def line_slope(x: Array, y: Array) -> float:
    """Return the least-squares slope of y against x; 0 if x does not vary."""
    offset = x - x.mean()
    return float(offset @ y / (offset @ offset)) if np.ptp(offset) else 0.0
