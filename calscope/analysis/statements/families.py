"""The families of functions in which a CMC can be stated, and their least-squares fits.

They are the nine of Zakharov, Novoselov and Botsiura. Each is linear in its coefficients after a
substitution: the power function U = A0·x^A1, for one, is ln U = ln A0 + A1·ln x.
"""

from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.correction.polynomial import Basis
from calscope.notices import Notice, NoticeKind, Severity

NO_LOGARITHM = NoticeKind(
    "family-no-logarithm", "a logarithm has no value at zero or below", Severity.NOTE
)
NO_RECIPROCAL = NoticeKind("family-no-reciprocal", "1/x has no value at zero", Severity.NOTE)
U_FALLS_TO_ZERO = NoticeKind("family-u-falls-to-zero", "U falls to zero", Severity.NOTE)
TOO_FEW_POINTS = NoticeKind("family-too-few-points", "it needs {count} points", Severity.NOTE)
NEGATIVE_SQUARE = NoticeKind(
    "family-negative-square", "its least-squares fit gives a negative square", Severity.NOTE
)
NO_FINITE_FIT = NoticeKind(
    "family-no-finite-fit", "its least-squares fit has no finite value", Severity.NOTE
)

# The substitutions that are powers. The only other one is "log".
_POWERS = {"none": 1, "square": 2, "reciprocal": -1}
_FLOAT_NOISE = 1e-12


@dataclass(frozen=True)
class Family:
    """A family in which φ(U) is a polynomial in ψ(x).

    It has two sets of coefficients: the polynomial's, and its own A0, A1…, which are printed.
    """

    name: str
    of_u: str = "none"
    """The substitution φ: "none", "square", "reciprocal" or "log"."""
    of_x: str = "none"
    """The substitution ψ, likewise."""
    degree: int = 1

    def phi(self, u: Array) -> Array:
        return _substituted(self.of_u, u)

    def psi(self, x: Array) -> Array:
        return _substituted(self.of_x, x)

    def from_phi(self, values: Array) -> Array:
        """Give U for these values of φ(U)."""
        with np.errstate(all="ignore"):
            if self.of_u == "log":
                return floats(np.exp(values))
            return floats(values ** (1 / _POWERS[self.of_u]))

    def coefficients_from_polynomial(self, polynomial: Array) -> Array:
        """Give the family's own coefficients A0, A1… from the polynomial's."""
        if self.of_u == "log":
            return floats([self.from_phi(polynomial[:1])[0], polynomial[1]])
        if self.of_u == "square":
            return self.from_phi(polynomial)
        if self.name == "homographic-2":
            return polynomial[::-1]
        return polynomial

    def polynomial_from_coefficients(self, coefficients: Array) -> Array:
        """Give the polynomial's coefficients from the family's own A0, A1…"""
        if self.of_u == "log":
            return floats([self.phi(coefficients[:1])[0], coefficients[1]])
        if self.of_u == "square":
            return coefficients**2
        if self.name == "homographic-2":
            return coefficients[::-1]
        return coefficients

    def value(self, coefficients: Array, x: Array) -> Array:
        """Give U at each x, for the family's own coefficients A0, A1…"""
        with np.errstate(all="ignore"):
            highest_first = self.polynomial_from_coefficients(coefficients)[::-1]
            return self.from_phi(floats(np.polyval(highest_first, self.psi(x))))

    def obstacle(self, x: Array, u: Array) -> Notice | None:
        """Say why the family cannot describe these points, or give None if it can."""
        if self.of_x == "log" and x.min() <= 0:
            return NO_LOGARITHM()
        if self.of_x == "reciprocal" and x.min() <= 0 <= x.max():
            return NO_RECIPROCAL()
        if self.of_u in ("log", "reciprocal") and u.min() <= 0:
            return U_FALLS_TO_ZERO()
        if np.unique(self.psi(x)).size <= self.degree:
            return TOO_FEW_POINTS(count=self.degree + 1)
        return None

    def basis(self, x: Array) -> tuple[Array, Array]:
        """Give a well-conditioned design, and the matrix to the polynomial's coefficients."""
        z = self.psi(x)
        basis = Basis.over(z, tuple(range(self.degree + 1)))
        if self.degree == 1 and z.min() >= 0 and z.min() < z.max() / 10:
            # Over decades, centring would drown the small values in the large ones.
            basis = Basis(basis.terms, 0.0, float(z.max()))
        return basis.design(z), basis.to_powers_of_x()


def _substituted(substitution: str, values: Array) -> Array:
    with np.errstate(all="ignore"):
        if substitution == "log":
            return floats(np.log(values))
        return floats(values ** float(_POWERS[substitution]))


# The simpler and the more usual in scopes come first.
FAMILIES = {
    family.name: family
    for family in (
        Family("linear"),
        Family("quadrature", of_u="square", of_x="square"),
        Family("hyperbolic", of_x="reciprocal"),
        Family("power", of_u="log", of_x="log"),
        Family("logarithmic", of_x="log"),
        Family("exponential", of_u="log"),
        Family("homographic-1", of_u="reciprocal"),
        Family("homographic-2", of_u="reciprocal", of_x="reciprocal"),
        Family("polynomial-2", degree=2),
        Family("polynomial-3", degree=3),
        Family("polynomial-4", degree=4),
        Family("polynomial-5", degree=5),
        Family("polynomial-6", degree=6),
    )
}


@dataclass(frozen=True)
class Candidate:
    """A plain least-squares fit, which lies below the curve somewhere and so is never stated."""

    family: str
    coefficients: tuple[float, ...]
    r_squared: float
    """On the substituted variables."""
    errors: Array
    """At each point, as a share of U."""

    @property
    def max_error(self) -> float:
        return float(np.abs(self.errors).max())


def least_squares(x: Array, u: Array) -> tuple[list[Candidate], dict[str, Notice]]:
    """Fit each family that applies. For each other one, by its name, a notice says why not."""
    candidates = []
    skipped = {}
    for name, family in FAMILIES.items():
        obstacle = family.obstacle(x, u)
        if obstacle is not None:
            skipped[name] = obstacle
            continue
        candidate = _fit(family, x, u)
        if candidate is not None:
            candidates.append(candidate)
        elif family.of_u == "square":
            skipped[name] = NEGATIVE_SQUARE()
        else:
            skipped[name] = NO_FINITE_FIT()
    return candidates, skipped


def _fit(family: Family, x: Array, u: Array) -> Candidate | None:
    """Fit one family, or give None if a coefficient or a fitted U is not finite."""
    design, to_polynomial = family.basis(x)
    y = family.phi(u)
    solution = np.linalg.lstsq(design, y)[0]
    polynomial = to_polynomial @ solution
    if family.of_u == "square":
        # A term that is zero must not come out as a tiny negative square.
        largest_terms = np.abs(polynomial) * [1, np.max(x**2)]
        polynomial[largest_terms < _FLOAT_NOISE * y.max()] = 0
    coefficients = family.coefficients_from_polynomial(polynomial)
    fitted_y = design @ solution
    fitted_u = family.from_phi(fitted_y)
    if not (np.isfinite(coefficients).all() and np.isfinite(fitted_u[u > 0]).all()):
        return None
    divisor = np.where(u > 0, u, 1.0)
    return Candidate(
        family=family.name,
        coefficients=tuple(coefficients.tolist()),
        r_squared=_r_squared(y, fitted_y),
        errors=np.where(u > 0, fitted_u / divisor - 1, 0.0),
    )


def _r_squared(y: Array, fitted: Array) -> float:
    """Give the coefficient of determination, which is taken as 1 if y does not vary."""
    if np.ptp(y) <= _FLOAT_NOISE * np.abs(y).max():
        return 1.0
    residual_squares = float(np.sum((y - fitted) ** 2))
    total_squares = float(np.sum((y - y.mean()) ** 2))
    return 1 - residual_squares / total_squares
