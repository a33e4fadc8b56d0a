"""Least-squares polynomials, fitted by statsmodels in a centred and scaled variable."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from calscope.analysis.arrays import Array
from calscope.analysis.rounding import brief
from calscope.errors import CalscopeError


@dataclass(frozen=True)
class Fit:
    """y = Σ coefficients[i] · z ** terms[i], with z = (x − centre) / scale."""

    terms: tuple[int, ...]
    centre: float
    scale: float
    coefficients: Array
    root: Array
    """R with R·Rᵀ = (XᵀX)⁻¹, which keeps the digits that the product would lose."""
    residual_sd: float
    dof: int
    low: float
    high: float

    def _design(self, x: Array) -> Array:
        return _powers((x - self.centre) / self.scale, self.terms)

    def value(self, x: Array) -> Array:
        return self._design(x) @ self.coefficients

    def leverage(self, x: Array) -> Array:
        """d(x): the fit's standard uncertainty at x, in residual deviations."""
        return np.asarray(np.linalg.norm(self._design(x) @ self.root, axis=1))

    def in_powers_of_x(self) -> tuple[Array, Array]:
        """The coefficients of 1, x, x²… and their standard errors."""
        z = Polynomial([-self.centre / self.scale, 1 / self.scale])
        change = np.zeros((max(self.terms) + 1, len(self.terms)))
        for column, term in enumerate(self.terms):
            change[: term + 1, column] = (z**term).coef
        errors = self.residual_sd * np.linalg.norm(change @ self.root, axis=1)
        return change @ self.coefficients, errors

    def formula(self) -> str:
        """In powers of x, with the digits that give the curve to a tenth of its uncertainty."""
        x = np.linspace(self.low, self.high, 50)
        allowed = self.residual_sd * self.leverage(x) / 10 + 1e-12 * np.abs(self.value(x)).max()
        coefficients, _ = self.in_powers_of_x()
        for digits in range(2, 18):
            printed = [brief(value, digits) for value in coefficients]
            curve = Polynomial([float(value) for value in printed])(x)
            if np.all(np.abs(curve - self.value(x)) <= allowed):
                break
        powers = ["", "·x", *(f"·x^{power}" for power in range(2, len(printed)))]
        return " + ".join(map(str.__add__, printed, powers)).replace("+ -", "- ")


def _powers(z: Array, terms: tuple[int, ...]) -> Array:
    return np.asarray(z[:, None] ** np.array(terms), dtype=np.float64)


def _centring(x: Array) -> tuple[float, float]:
    return float(x.max() + x.min()) / 2, float(np.ptp(x)) / 2 or 1.0


def fit_polynomial(x: Array, y: Array, degree: int) -> Fit:
    from statsmodels.regression.linear_model import OLS

    distinct = np.unique(x).size
    if distinct <= degree or x.size <= degree + 1:
        raise CalscopeError(
            f"a function of degree {degree} needs {degree + 2} readings at {degree + 1} different "
            f"values, and there are {x.size} at {distinct}",
            "Take more readings, or lower the degree.",
        )
    terms = tuple(range(degree + 1))
    centre, scale = _centring(x)
    result = OLS(y, _powers((x - centre) / scale, terms), hasconst=True).fit(method="qr")
    dof = x.size - len(terms)
    residual_sd = float(np.sqrt(result.ssr / dof))
    if residual_sd < 1e-14 * np.abs(y).max():
        residual_sd = 0.0
    root = np.linalg.inv(np.linalg.qr(result.model.exog, mode="r"))
    low, high = float(x.min()), float(x.max())
    return Fit(terms, centre, scale, np.asarray(result.params), root, residual_sd, dof, low, high)


def inadequacy(x: Array, y: Array, degree: int, points: Array | None = None) -> float:
    """The mean absolute error of blocked cross-validation, after Levin.

    For m coefficients the distinct `points` (by default the values of x) are cut into m + 1
    runs, and each run is predicted from the others. Infinite if there are too few to do so.
    """
    distinct, rank = np.unique(x if points is None else points, return_inverse=True)
    if distinct.size < degree + 2:
        return float("inf")
    centre, scale = _centring(x)
    design = _powers((x - centre) / scale, tuple(range(degree + 1)))
    errors = np.empty(x.shape)
    for block in np.array_split(np.arange(distinct.size), degree + 2):
        held = (rank >= block[0]) & (rank <= block[-1])
        coefficients, _, found, _ = np.linalg.lstsq(design[~held], y[~held])
        if found <= degree:
            return float("inf")
        errors[held] = y[held] - design[held] @ coefficients
    return float(np.abs(errors).mean())
