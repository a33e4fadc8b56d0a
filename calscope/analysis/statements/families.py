"""The nine families of Zakharov, Novoselov and Botsiura, each linear after a substitution."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.correction.polynomial import Basis

Function = Callable[[Array], Array]

_POWERS = {"none": 1, "square": 2, "reciprocal": -1}


@dataclass(frozen=True)
class Family:
    """φ(U) is a polynomial in ψ(x), whose coefficients give the family's own A0, A1…"""

    name: str
    of_u: str = "none"
    of_x: str = "none"
    degree: int = 1

    def phi(self, u: Array) -> Array:
        return _substituted(self.of_u, u)

    def psi(self, x: Array) -> Array:
        return _substituted(self.of_x, x)

    def from_phi(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return floats(
                np.exp(values) if self.of_u == "log" else values ** (1 / _POWERS[self.of_u])
            )

    def own(self, inner: Array) -> Array:
        """A0, A1… from the polynomial's coefficients."""
        if self.of_u == "log":
            return floats([self.from_phi(inner[:1])[0], inner[1]])
        if self.of_u == "square":
            return self.from_phi(inner)
        return inner[::-1] if self.name == "homographic-2" else inner

    def inner(self, own: Array) -> Array:
        if self.of_u == "log":
            return floats([self.phi(own[:1])[0], own[1]])
        return own**2 if self.of_u == "square" else self.own(own)

    def value(self, own: Array, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.from_phi(floats(np.polyval(self.inner(own)[::-1], self.psi(x))))

    def obstacle(self, x: Array, u: Array) -> str:
        """Why it cannot describe these points; empty if it can."""
        if self.of_x == "log" and x.min() <= 0:
            return "a logarithm has no value at zero or below"
        if self.of_x == "reciprocal" and x.min() <= 0 <= x.max():
            return "1/x has no value at zero"
        if self.of_u in ("log", "reciprocal") and u.min() <= 0:
            return "U falls to zero"
        distinct = np.unique(self.psi(x)).size
        return f"it needs {self.degree + 1} points" if distinct <= self.degree else ""

    def basis(self, x: Array) -> tuple[Array, Array]:
        """A well-conditioned design, and the matrix from its coefficients to the polynomial's."""
        z = self.psi(x)
        basis = Basis.over(z, tuple(range(self.degree + 1)))
        if self.degree == 1 and z.min() >= 0 and z.min() < z.max() / 10:
            # Over decades, centring would drown the small values in the large ones.
            basis = Basis(basis.terms, 0.0, float(z.max()))
        return basis.design(z), basis.to_powers_of_x()


def _substituted(kind: str, values: Array) -> Array:
    with np.errstate(all="ignore"):
        return floats(np.log(values) if kind == "log" else values ** float(_POWERS[kind]))


# The simpler and the more usual in scopes come first.
FAMILIES = {
    family.name: family
    for family in (
        Family("linear"),
        Family("quadrature", "square", "square"),
        Family("hyperbolic", of_x="reciprocal"),
        Family("power", "log", "log"),
        Family("logarithmic", of_x="log"),
        Family("exponential", "log"),
        Family("homographic-1", "reciprocal"),
        Family("homographic-2", "reciprocal", "reciprocal"),
        *(Family(f"polynomial-{degree}", degree=degree) for degree in range(2, 7)),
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


def least_squares(x: Array, u: Array) -> tuple[list[Candidate], dict[str, str]]:
    """The families that apply, and the reason why each other does not."""
    candidates, skipped = [], {}
    for name, family in FAMILIES.items():
        if reason := family.obstacle(x, u):
            skipped[name] = reason
            continue
        (design, change), y = family.basis(x), family.phi(u)
        found = np.linalg.lstsq(design, y)[0]
        inner = change @ found
        if family.of_u == "square":
            inner[np.abs(inner) * [1, np.max(x**2)] < 1e-12 * y.max()] = 0
        own, fitted = family.own(inner), family.from_phi(design @ found)
        if not (np.isfinite(own).all() and np.isfinite(fitted[u > 0]).all()):
            reason = "gives a negative square" if family.of_u == "square" else "has no finite value"
            skipped[name] = f"its least-squares fit {reason}"
            continue
        spread = float(np.sum((y - y.mean()) ** 2))
        is_flat = np.ptp(y) <= 1e-12 * np.abs(y).max()
        r_squared = 1.0 if is_flat else 1 - float(np.sum((y - design @ found) ** 2)) / spread
        errors = np.where(u > 0, fitted / np.where(u > 0, u, 1.0) - 1, 0.0)
        candidates.append(Candidate(name, tuple(own.tolist()), r_squared, errors))
    return candidates, skipped
