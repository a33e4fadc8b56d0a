"""The simplest formula that, with its coefficients as printed, lies on or above a curve.

After its substitution each family is linear in its coefficients, so the one of least excess is a
linear programme. Its other coefficients are then rounded, and its constant is raised to the least
printable value that covers the curve again.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.cmc.curve import Curve, basis_of, floor_of
from calscope.analysis.rounding import significant, written_out
from calscope.analysis.statements.families import FAMILIES, Family
from calscope.analysis.statements.rows import Formula, Subrange
from calscope.errors import CalscopeError

_MOST_DIGITS = 9
_NEIGHBOURS = 6
_POINTS_IN_PROGRAMME = 400
# Where no formula meets the limit, so little less excess is not worth a longer one.
_NOT_WORTH_IT = 0.1


@dataclass(frozen=True)
class Covering:
    formula: Formula
    excess: float


def stated_values(part: Subrange, x: Array) -> Array:
    """A row's U, computed from its printed numbers."""
    if part.formula is None:
        ends = [float(part.low), float(part.high)]
        return floats(np.interp(x, ends, [float(part.u_low), float(part.u_high)]))
    return _values(part.formula, x)


def _values(formula: Formula, x: Array) -> Array:
    own = floats([float(value) for value in formula.coefficients])
    return FAMILIES[formula.family].value(own, np.abs(x) if formula.of_magnitude else x)


def lowest_between(formula: Formula, x: Array) -> Array:
    """At each x, a value such that the straight lines between them stay below the formula."""
    at, middle = _values(formula, x), _values(formula, (x[1:] + x[:-1]) / 2)
    with np.errstate(all="ignore"):
        sag = (at[1:] + at[:-1]) / 2 - middle
        sag = np.where(sag <= 1e-13 * middle, 0.0, 1.5 * sag)
        return floats(at - np.maximum(np.append(sag, 0.0), np.insert(sag, 0, 0.0)))


def simplest_formula(
    curve: Curve, max_excess: float, digits: int, names: Sequence[str] = tuple(FAMILIES)
) -> Covering:
    found = []
    for family in (FAMILIES[name] for name in names):
        own = [*_coverings(family, curve, max_excess, digits)]
        if within := [one for one in own if one.excess <= max_excess]:
            return within[0]
        found += own
    if not found:
        reason = FAMILIES[names[0]].obstacle(curve.x, curve.U) or "it cannot follow the curve"
        raise CalscopeError(f"the family {names[0]} does not apply: {reason}", "Choose another.")
    least = min(one.excess for one in found)
    return next(one for one in found if one.excess <= least * (1 + _NOT_WORTH_IT))


def _coverings(family: Family, curve: Curve, max_excess: float, digits: int) -> Iterator[Covering]:
    """Below zero, scopes give U by the value's magnitude, so that is tried first."""
    is_signed = curve.range.low < 0 and family.of_x != "square"
    for of_magnitude in (True, False) if is_signed else (False,):
        x = np.abs(curve.x) if of_magnitude else curve.x
        best = None if family.obstacle(x, curve.U) else _least_excess(family, x, curve)
        if best is None:
            continue
        own, excess = best
        enough = max_excess if excess < max_excess else excess * (1 + _NOT_WORTH_IT / 2)
        printable = []
        for count in range(digits, _MOST_DIGITS + 1):
            printable += [*_rounded(family, own, count, curve, of_magnitude)]
            if any(one.excess <= enough + 1e-3 * (excess >= max_excess) for one in printable):
                break
            if count > digits and max_excess < 1e-3:
                break
        if printable:
            yield min(printable, key=lambda one: one.excess)


def _least_excess(family: Family, x: Array, curve: Curve) -> tuple[Array, float] | None:
    from scipy.optimize import linprog

    chosen = np.union1d(
        np.linspace(0, x.size - 1, _POINTS_IN_PROGRAMME).astype(int),
        np.searchsorted(curve.x, curve.kinks[:_POINTS_IN_PROGRAMME]).clip(max=x.size - 1),
    )
    x, ceiling, basis = x[chosen], curve.ceiling[chosen], basis_of(curve)[chosen]
    design, change = family.basis(x)
    # Each row is divided by its own size, so that small values of U count as much as large ones.
    size = np.ones(x.shape) if family.of_u == "log" else family.phi(basis)
    rows = design / size[:, None]
    lengths = np.abs(rows).max(axis=0)
    rows, sign = rows / lengths, -1 if family.of_u == "reciprocal" else 1
    above = np.column_stack([-sign * rows, np.zeros(x.size)])
    within = sign * np.column_stack([rows, -np.ones(x.size)])
    limits = [-sign * family.phi(ceiling) / size, np.log(basis) * (family.of_u == "log")]
    if family.of_u == "square":
        squares = np.column_stack([-change / lengths, np.zeros(2)])
        above = np.vstack([above, squares / np.abs(squares).max(axis=1, keepdims=True)])
        limits.insert(1, np.zeros(2))
    cost = np.append(np.zeros(lengths.size), sign)
    found = linprog(cost, np.vstack([above, within]), np.concatenate(limits), bounds=(None, None))
    if not found.success or (family.of_u != "log" and found.x[-1] <= 0):
        return None
    scaled = np.where(np.abs(found.x[:-1]) > 1e-9, found.x[:-1], 0.0)
    inner = change @ (scaled / lengths)
    own = family.own(np.maximum(inner, 0) if family.of_u == "square" else inner)
    return (own, float(family.from_phi(found.x[-1:])[0]) - 1) if np.isfinite(own).all() else None


def _rounded(
    family: Family, own: Array, digits: int, curve: Curve, of_magnitude: bool
) -> Iterator[Covering]:
    constant = int(family.name == "homographic-2")
    numbers = [significant(value, digits) for value in own]
    context, floor, basis = Context(prec=digits), floor_of(curve), basis_of(curve)
    slopes = [numbers[1 - constant]]
    for _ in range(_NEIGHBOURS * bool(slopes[0])):
        slopes = [context.next_minus(slopes[0]), *slopes, context.next_plus(slopes[-1])]
    x = np.abs(curve.x) if of_magnitude else curve.x
    falls = family.of_u == "reciprocal"
    for slope in slopes:
        numbers[1 - constant] = significant(slope, digits)
        inner = family.inner(floats([float(value) for value in numbers]))
        inner[0] = 0
        with np.errstate(all="ignore"):
            rest = np.polynomial.polynomial.polyval(family.psi(x), inner)
        target = floor
        # The margin for the formula's own sag is known only once there is a formula.
        for _ in range(3):
            needed = family.phi(np.maximum(target, 0)) - rest
            inner[0] = needed.min() if falls else needed.max()
            is_nothing = (
                inner[0] <= 0 if family.of_u == "square" else -1e-9 < inner[0] / basis.min() <= 0
            )
            inner[0] *= not (is_nothing and family.of_u in ("none", "square"))
            value = family.own(inner)[constant]
            if not np.isfinite(value):
                break
            numbers[constant] = significant(value, digits, ROUND_FLOOR if falls else ROUND_CEILING)
            formula = Formula(family.name, tuple(map(written_out, numbers)), of_magnitude)
            stated, lowest = _values(formula, curve.x), lowest_between(formula, curve.x)
            if not np.isfinite(stated).all():
                break
            if np.all(lowest >= floor - 1e-13 * stated):
                yield Covering(formula, max(float(np.max(stated / basis)) - 1, 0.0))
                break
            target = floor + 1.01 * (stated - lowest) + 1e-12 * stated
