"""The simplest formula that, with its coefficients as printed, lies on or above a curve.

After its substitution each family is linear in its coefficients, so the one of least excess is a
linear programme. Its other coefficients are then rounded, and its constant is raised to the least
printable value that covers the curve again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.cmc.curve import Curve, excess_basis_of, floor_of
from calscope.analysis.rounding import significant, written_out
from calscope.analysis.statements.families import FAMILIES, Family
from calscope.analysis.statements.rows import Formula, Subrange
from calscope.errors import CalscopeError

_MOST_DIGITS = 9
# So many printable slopes are tried on each side of the rounded one.
_NEIGHBOURS = 6
_POINTS_IN_PROGRAMME = 400
# Where no formula meets the limit, so little less excess is not worth a longer one.
_NOT_WORTH_IT = 0.1
_TRIES_FOR_THE_CONSTANT = 3


@dataclass(frozen=True)
class Covering:
    """A formula that covers a curve, and the most by which it exceeds it, as a share."""

    formula: Formula
    excess: float


def stated_values(row: Subrange, x: Array) -> Array:
    """Compute a row's U from its printed numbers."""
    if row.formula is None:
        ends = [float(row.low), float(row.high)]
        return floats(np.interp(x, ends, [float(row.u_low), float(row.u_high)]))
    return _values(row.formula, x)


def _values(formula: Formula, x: Array) -> Array:
    coefficients = floats([float(value) for value in formula.coefficients])
    return FAMILIES[formula.family].value(coefficients, np.abs(x) if formula.of_magnitude else x)


def lowest_between(formula: Formula, x: Array) -> Array:
    """Give a value at each x, such that the straight lines between them stay below the formula."""
    at_points = _values(formula, x)
    at_middles = _values(formula, (x[1:] + x[:-1]) / 2)
    with np.errstate(all="ignore"):
        sag = (at_points[1:] + at_points[:-1]) / 2 - at_middles
        margin = np.where(sag <= 1e-13 * at_middles, 0.0, 1.5 * sag)
        margin_to_the_right = np.append(margin, 0.0)
        margin_to_the_left = np.insert(margin, 0, 0.0)
        return floats(at_points - np.maximum(margin_to_the_right, margin_to_the_left))


def simplest_formula(
    curve: Curve, max_excess: float, digits: int, families: Sequence[str]
) -> Covering:
    """Take the first of the families that stays within the excess, or else about the closest."""
    too_high = []
    for name in families:
        for covering in _coverings(FAMILIES[name], curve, max_excess, digits):
            if covering.excess <= max_excess:
                return covering
            too_high.append(covering)
    if not too_high:
        name = families[0]
        reason = FAMILIES[name].obstacle(curve.x, curve.U) or "it cannot follow the curve"
        raise CalscopeError(f"the family {name} does not apply: {reason}", "Choose another.")
    near_the_least = min(covering.excess for covering in too_high) * (1 + _NOT_WORTH_IT)
    return next(covering for covering in too_high if covering.excess <= near_the_least)


def _coverings(family: Family, curve: Curve, max_excess: float, digits: int) -> Iterator[Covering]:
    """Give a family's best formula in the value's magnitude, and its best in the value itself.

    Below zero, scopes give U by the magnitude, so that is tried first.
    """
    sign_matters = curve.range.low < 0 and family.of_x != "square"
    choices = [True, False] if sign_matters else [False]
    for of_magnitude in choices:
        fitting = _Fitting(family=family, curve=curve, of_magnitude=of_magnitude)
        covering = fitting.best_printable(max_excess, digits)
        if covering is not None:
            yield covering


@dataclass(frozen=True)
class _Fitting:
    """One family that is to cover one curve."""

    family: Family
    curve: Curve
    of_magnitude: bool

    @property
    def x(self) -> Array:
        """What the formula takes at the curve's points."""
        return np.abs(self.curve.x) if self.of_magnitude else self.curve.x

    @property
    def constant_index(self) -> int:
        """Which of the first two coefficients is the constant after the substitution."""
        return 1 if self.family.name == "homographic-2" else 0

    @property
    def is_reciprocal(self) -> bool:
        """Whether the substitution is 1/U, which turns each inequality round."""
        return self.family.of_u == "reciprocal"

    def best_printable(self, max_excess: float, digits: int) -> Covering | None:
        """Round the best formula, with more digits only where `digits` cost too much excess."""
        if self.family.obstacle(self.x, self.curve.U):
            return None
        unrounded = self._of_least_excess()
        if unrounded is None:
            return None
        coefficients, least_excess = unrounded
        if least_excess < max_excess:
            good_enough = max_excess
        else:
            good_enough = least_excess * (1 + _NOT_WORTH_IT / 2) + 1e-3

        printable: list[Covering] = []
        for digit_count in range(digits, _MOST_DIGITS + 1):
            printable += self._rounded(coefficients, digit_count)
            if any(covering.excess <= good_enough for covering in printable):
                break
            if digit_count > digits and max_excess < 1e-3:
                break
        return min(printable, key=lambda covering: covering.excess, default=None)

    def _of_least_excess(self) -> tuple[Array, float] | None:
        """Solve the linear programme, and give the unrounded coefficients and their excess.

        Its unknowns are the coefficients of a polynomial and, last, φ(1 + excess).
        """
        from scipy.optimize import linprog

        family = self.family
        curve = self.curve
        last = curve.x.size - 1
        chosen = np.union1d(
            np.linspace(0, last, _POINTS_IN_PROGRAMME).astype(int),
            np.searchsorted(curve.x, curve.kinks[:_POINTS_IN_PROGRAMME]).clip(max=last),
        )
        ceiling = curve.ceiling[chosen]
        basis = excess_basis_of(curve)[chosen]
        design, to_polynomial = family.basis(self.x[chosen])

        # Each row is divided by its own size, so that small values of U count as much as large
        # ones. A logarithm has done that already.
        is_logarithmic = family.of_u == "log"
        row_sizes = np.ones(chosen.size) if is_logarithmic else family.phi(basis)
        rows = design / row_sizes[:, None]
        column_sizes = np.abs(rows).max(axis=0)
        rows = rows / column_sizes
        sign = -1 if self.is_reciprocal else 1

        # The formula lies above the ceiling.
        constraints = [np.column_stack([-sign * rows, np.zeros(chosen.size)])]
        limits = [-sign * family.phi(ceiling) / row_sizes]
        if family.of_u == "square":
            # Neither square is negative.
            squares = np.column_stack([-to_polynomial / column_sizes, np.zeros(2)])
            constraints.append(squares / np.abs(squares).max(axis=1, keepdims=True))
            limits.append(np.zeros(2))
        # It lies within the excess.
        constraints.append(sign * np.column_stack([rows, -np.ones(chosen.size)]))
        limits.append(np.log(basis) if is_logarithmic else np.zeros(chosen.size))

        cost = np.append(np.zeros(column_sizes.size), sign)
        optimum = linprog(cost, np.vstack(constraints), np.concatenate(limits), bounds=(None, None))
        if not optimum.success or (not is_logarithmic and optimum.x[-1] <= 0):
            return None

        scaled = np.where(np.abs(optimum.x[:-1]) > 1e-9, optimum.x[:-1], 0.0)
        polynomial = to_polynomial @ (scaled / column_sizes)
        if family.of_u == "square":
            polynomial = np.maximum(polynomial, 0)
        coefficients = family.coefficients_from_polynomial(polynomial)
        if not np.isfinite(coefficients).all():
            return None
        return coefficients, float(family.from_phi(optimum.x[-1:])[0]) - 1

    def _rounded(self, coefficients: Array, digits: int) -> Iterator[Covering]:
        """Round the coefficients, and try the printable slopes around the rounded one."""
        printed = [significant(value, digits) for value in coefficients]
        floor = floor_of(self.curve)
        basis = excess_basis_of(self.curve)
        slope_index = 1 - self.constant_index
        for slope in _printable_neighbours(printed[slope_index], digits):
            printed[slope_index] = significant(slope, digits)
            covering = self._with_least_constant(printed, digits, floor, basis)
            if covering is not None:
                yield covering

    def _with_least_constant(
        self, printed: Sequence[Decimal], digits: int, floor: Array, basis: Array
    ) -> Covering | None:
        """Keep the other coefficients, and find the least printable constant that covers."""
        family = self.family
        numbers = list(printed)
        polynomial = family.polynomial_from_coefficients(
            floats([float(value) for value in numbers])
        )
        polynomial[0] = 0
        with np.errstate(all="ignore"):
            without_constant = np.polynomial.polynomial.polyval(family.psi(self.x), polynomial)
        rounding = ROUND_FLOOR if self.is_reciprocal else ROUND_CEILING

        target = floor
        # The margin for the formula's own sag is known only once there is a formula.
        for _ in range(_TRIES_FOR_THE_CONSTANT):
            needed = family.phi(np.maximum(target, 0)) - without_constant
            polynomial[0] = self._constant_for(needed, basis)
            constant = family.coefficients_from_polynomial(polynomial)[self.constant_index]
            if not np.isfinite(constant):
                return None
            numbers[self.constant_index] = significant(constant, digits, rounding)
            formula = Formula(
                family=family.name,
                coefficients=tuple(written_out(number) for number in numbers),
                of_magnitude=self.of_magnitude,
            )
            stated = _values(formula, self.curve.x)
            lowest = lowest_between(formula, self.curve.x)
            if not np.isfinite(stated).all():
                return None
            if np.all(lowest >= floor - 1e-13 * stated):
                return Covering(formula=formula, excess=max(float(np.max(stated / basis)) - 1, 0.0))
            target = floor + 1.01 * (stated - lowest) + 1e-12 * stated
        return None

    def _constant_for(self, needed: Array, basis: Array) -> float:
        """Give the polynomial's constant that meets the need at every point."""
        if self.is_reciprocal:
            return float(needed.min())
        constant = needed.max()
        # A square cannot be negative, and binary noise below zero is not worth printing.
        if self.family.of_u == "square" and constant <= 0:
            return 0.0
        if self.family.of_u == "none" and -1e-9 < constant / basis.min() <= 0:
            return 0.0
        return float(constant)


def _printable_neighbours(number: Decimal, digits: int) -> list[Decimal]:
    """Give a number among the next ones of so many digits, ascending. Zero stays alone."""
    numbers = [number]
    if number:
        context = Context(prec=digits)
        for _ in range(_NEIGHBOURS):
            numbers.insert(0, context.next_minus(numbers[0]))
            numbers.append(context.next_plus(numbers[-1]))
    return numbers
