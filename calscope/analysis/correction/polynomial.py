"""A fitted polynomial, held in a centred and scaled variable so that it keeps its digits."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from calscope.analysis.arrays import Array, Mask, floats, line_slope
from calscope.analysis.rounding import brief

HIGHEST_POWER = 10

Terms = tuple[int, ...]
"""A polynomial's structure: the powers of x that it has, in ascending order."""


def of_degree(degree: int) -> Terms:
    """Give all the powers from 0 up to the degree."""
    return tuple(range(degree + 1))


def _has_gaps(terms: Terms) -> bool:
    return terms != tuple(range(len(terms)))


def describe_terms(terms: Terms) -> str:
    """Name a structure, as "degree 2" or as "terms 0, 1, 3"."""
    if _has_gaps(terms):
        return "terms " + ", ".join(str(power) for power in terms)
    return f"degree {terms[-1]}"


def powers_of(z: Array, terms: Terms) -> Array:
    """Give those powers of z, along a new last axis."""
    powers = np.ones((terms[-1] + 1, *z.shape))
    for power in range(1, terms[-1] + 1):
        np.multiply(powers[power - 1], z, out=powers[power])
    if len(terms) != len(powers):
        powers = powers[list(terms)]
    axes_of_z = range(1, powers.ndim)
    return powers.transpose(*axes_of_z, 0)


@dataclass(frozen=True)
class Basis:
    """The functions z ** term, with z = (x − centre) / scale."""

    terms: Terms
    centre: float
    scale: float

    @classmethod
    def over(cls, x: Array, terms: Terms) -> "Basis":
        """Make the basis in which z stays between −1 and 1 for these values of x.

        Terms with gaps are only scaled. Centring would bring back the powers that they leave out.
        """
        if _has_gaps(terms):
            return cls(terms=terms, centre=0.0, scale=float(np.abs(x).max()) or 1.0)
        low = float(x.min())
        high = float(x.max())
        return cls(terms=terms, centre=(high + low) / 2, scale=(high - low) / 2 or 1.0)

    def z(self, x: Array) -> Array:
        return (x - self.centre) / self.scale

    def design(self, x: Array) -> Array:
        """Give the design matrix, with a row for each x and a column for each term."""
        return powers_of(self.z(x), self.terms)

    def to_powers_of_x(self) -> Array:
        """Give the matrix that turns its coefficients into those of the same powers of x.

        Column n holds the binomial expansion of zⁿ = (x / scale + offset)ⁿ.
        """
        offset = -self.centre / self.scale
        scale = np.float64(self.scale)
        matrix = np.zeros((len(self.terms), len(self.terms)))
        with np.errstate(all="ignore"):
            for row, k in enumerate(self.terms):
                for column, n in enumerate(self.terms):
                    if n >= k:
                        matrix[row, column] = math.comb(n, k) * offset ** (n - k) / scale**k
        return matrix


@dataclass(frozen=True)
class Weighting:
    """The uncertainties that the data came with."""

    x: Array
    u: Array
    """The standard uncertainty of one reading, at ascending x."""
    chi_squared: float
    sigma: float
    """1 where they are taken as known; else the factor by which the residuals rescale them."""
    dof: float
    """The degrees of freedom of the scatter; infinite where they are taken as known."""


@dataclass(frozen=True)
class Fit:
    """A polynomial that was fitted to readings, with the uncertainty of its coefficients."""

    basis: Basis
    coefficients: Array
    """Those of the basis's powers of z. `in_powers_of_x` gives the usual ones."""
    root: Array
    """R with sigma² · R·Rᵀ the coefficients' covariance; it keeps digits that R·Rᵀ would lose."""
    residual_sd: float
    dof: int
    low: float
    high: float
    """The calibrated range of x."""
    estimator: str = "ordinary"
    weighting: Weighting | None = None

    @property
    def terms(self) -> Terms:
        return self.basis.terms

    @property
    def sigma(self) -> float:
        """The scatter of a reading of unit weight."""
        return self.weighting.sigma if self.weighting else self.residual_sd

    @property
    def sigma_dof(self) -> float:
        return self.weighting.dof if self.weighting else self.dof

    def design(self, x: Array) -> Array:
        """Give the function's slope by each coefficient, with a row for each x."""
        return self.basis.design(x)

    def value(self, x: Array) -> Array:
        return self.design(x) @ self.coefficients

    def slope(self, x: Array) -> Array:
        derivative = self.in_z().deriv()
        return floats(derivative(self.basis.z(x)) / self.basis.scale)

    def in_z(self) -> Polynomial:
        """Give it as NumPy's polynomial of the basis's z."""
        all_coefficients = np.zeros(self.terms[-1] + 1)
        all_coefficients[list(self.terms)] = self.coefficients
        return Polynomial(all_coefficients)

    def leverage(self, x: Array) -> Array:
        """Give the fit's standard uncertainty at x, in sigmas."""
        return np.asarray(np.linalg.norm(self.design(x) @ self.root, axis=1))

    def u(self, x: Array) -> Array:
        """Give the fit's standard uncertainty at x."""
        return self.sigma * self.leverage(x)

    def relative_scatter(self, x: Array) -> Array:
        """Give the scatter of one reading at x, in sigmas."""
        if self.weighting is None:
            return np.ones(x.shape)
        known_x = self.weighting.x
        known_u = self.weighting.u
        # Beyond the data, a scatter that grows goes on growing.
        distance_beyond = x - np.clip(x, known_x[0], known_x[-1])
        growth = line_slope(known_x, known_u) * distance_beyond
        return floats(np.interp(x, known_x, known_u) + np.maximum(growth, 0))

    def is_extrapolated(self, x: Array) -> Mask:
        rounding_error = 1e-14 * max(abs(self.low), abs(self.high))
        return (x < self.low - rounding_error) | (x > self.high + rounding_error)

    def in_powers_of_x(self) -> tuple[Array, Array]:
        """Give the coefficients of its powers of x, and their standard errors."""
        change = self.basis.to_powers_of_x()
        coefficients = change @ self.coefficients
        standard_errors = self.sigma * np.hypot.reduce(change @ self.root, axis=1, initial=0.0)
        return coefficients, standard_errors

    def covariance(self) -> Array:
        """Give the covariance matrix of the coefficients of its powers of x."""
        root = self.sigma * self.basis.to_powers_of_x() @ self.root
        return root @ root.T

    def formula(self) -> str:
        """Write it out, with the digits that give the curve to a tenth of its uncertainty.

        Far from zero, powers of x cancel beyond a spreadsheet's digits, and an origin is taken off:
        a round one near the middle of the range if that will do, or else the middle itself.
        """
        x = np.linspace(self.low, self.high, 50)
        curve = self.value(x)
        allowed_error = self.u(x) / 10 + 1e-12 * np.abs(curve).max()
        middle = float(brief(self.basis.centre, 12))
        round_middle = float(brief(middle, 3))
        for origin in dict.fromkeys((0.0, round_middle, middle)):
            shifted = Basis(self.terms, centre=self.basis.centre - origin, scale=self.basis.scale)
            coefficients = shifted.to_powers_of_x() @ self.coefficients
            design = Basis(self.terms, centre=origin, scale=1.0).design(x)
            for digits in range(2, 16):
                printed = [brief(coefficient, digits) for coefficient in coefficients]
                printed_curve = design @ floats([float(text) for text in printed])
                if np.all(np.abs(printed_curve - curve) <= allowed_error):
                    return _written_out(printed, self.terms, origin)
        # Nothing was close enough. The last attempt has the most digits.
        return _written_out(printed, self.terms, origin)


def _written_out(coefficients: list[str], terms: Terms, origin: float) -> str:
    if origin > 0:
        variable = f"(x - {brief(origin, 12)})"
    elif origin < 0:
        variable = f"(x + {brief(-origin, 12)})"
    else:
        variable = "x"
    summands = []
    for coefficient, power in zip(coefficients, terms, strict=True):
        if power == 0:
            summands.append(coefficient)
        elif power == 1:
            summands.append(f"{coefficient}·{variable}")
        else:
            summands.append(f"{coefficient}·{variable}^{power}")
    return " + ".join(summands).replace("+ -", "- ")
