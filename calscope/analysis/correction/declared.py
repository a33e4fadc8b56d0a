"""A correction function of a form that the method declares, such as Callendar–Van Dusen's."""

import math
from dataclasses import dataclass, replace

import numpy as np

from calscope.analysis.arrays import Array, floats, means_by, ratio
from calscope.analysis.correction.fitting import ORDINARY, WEIGHTED, Sample
from calscope.analysis.correction.polynomial import Basis, Fit, Weighting, of_degree
from calscope.analysis.expression import Expression
from calscope.analysis.graph import Graph
from calscope.analysis.method import DeclaredForm
from calscope.analysis.rounding import brief
from calscope.errors import CalscopeError

_X = "x"
_GRID_POINTS = 201
_NEWTON_STEPS = 30
_WORST_CONDITION = 1e11
# A fit that leaves less than this share of the variance of y has found the curve's shape.
_CLOSE_FIT = 1e-4


class FormCurve:
    """A form with its derivatives, over the values of x that were calibrated."""

    def __init__(
        self, form: DeclaredForm, undetermined: tuple[str, ...], *, low: float, high: float
    ) -> None:
        self.form = form
        self.undetermined = undetermined
        """The coefficients that have no effect at any of the points. They are held at zero."""
        self.names = tuple(name for name in form.coefficients if name not in undetermined)
        self.low = low
        self.high = high
        graph = Graph()

        def node_of(node: Expression) -> int:
            if node.literal is not None:
                return graph.number(node.literal.magnitude)
            if node.operator == "name":
                return graph.zero if node.text in undetermined else graph.variable(node.text)
            return graph.apply(node.operator, *[node_of(operand) for operand in node.operands])

        root = node_of(form.expression)
        self._nodes = [root, *[graph.derivative(root, name) for name in (_X, *self.names)]]
        self._compute = graph.function(self._nodes)

    def at(self, x: Array, coefficients: Array) -> tuple[Array, Array, Array]:
        """Give its value, its slope, and a column of slopes for each coefficient."""
        nodes = self._compute({_X: x, **dict(zip(self.names, coefficients.tolist(), strict=True))})
        value, slope, *others = [np.broadcast_to(nodes[node], x.shape) for node in self._nodes]
        return value, slope, np.column_stack(others)

    def inverse(self, y: Array, coefficients: Array) -> Array:
        """Find the x for each y, by Newton's method from the nearest of the calibrated values."""
        grid = np.linspace(self.low, self.high, _GRID_POINTS)
        values, _, _ = self.at(grid, coefficients)
        order = np.argsort(values)
        x = floats(np.interp(y, values[order], grid[order]))
        for _step in range(_NEWTON_STEPS):
            value, slope, _ = self.at(x, coefficients)
            change = ratio(value - y, slope, np.nan)
            x = x - change
            is_settled = np.abs(change) <= 1e-13 * (np.abs(x) + self.high - self.low)
            if is_settled.all():
                break
        return np.where(np.abs(change) <= 1e-7 * (self.high - self.low), x, np.nan)


@dataclass(frozen=True, kw_only=True)
class DeclaredFit(Fit):
    """Like any correction function it takes a reading, so a form of the reference is inverted.

    Its basis only counts the coefficients, and gives the range a centre and a scale.
    """

    curve: FormCurve

    @property
    def is_of_reference(self) -> bool:
        return self.curve.form.is_of_reference

    def _at(self, x: Array) -> tuple[Array, Array, Array]:
        if not self.is_of_reference:
            return self.curve.at(x, self.coefficients)
        reference = self.curve.inverse(x, self.coefficients)
        _, slope, by_coefficients = self.curve.at(reference, self.coefficients)
        return reference, 1 / slope, -by_coefficients / slope[:, None]

    def value(self, x: Array) -> Array:
        return self._at(x)[0]

    def slope(self, x: Array) -> Array:
        return self._at(x)[1]

    def design(self, x: Array) -> Array:
        return self._at(x)[2]

    def reading_at(self, reference: Array) -> Array:
        """Give what a form of the reference itself gives."""
        return self.curve.at(reference, self.coefficients)[0]

    def in_powers_of_x(self) -> tuple[Array, Array]:
        """Give its coefficients as the form names them, and their standard errors."""
        return self.coefficients, np.sqrt(self.covariance().diagonal())

    def covariance(self) -> Array:
        return floats(self.sigma**2 * self.root @ self.root.T)

    def formula(self) -> str:
        return self.curve.form.expression.text.replace("**", "^").replace("*", "·")

    def printed_coefficients(self) -> list[str]:
        """Write them with the digits that give the curve to a tenth of its uncertainty."""
        x = np.linspace(self.low, self.high, 50)
        allowed_error = self.u(x) / 10 + 1e-12 * np.abs(self.value(x)).max()
        design = self.design(x)
        for digits in range(3, 16):
            printed = [brief(coefficient, digits) for coefficient in self.coefficients]
            change = floats([float(text) for text in printed]) - self.coefficients
            if np.all(np.abs(design) @ np.abs(change) <= allowed_error):
                break
        return printed


def as_declared(fit: Fit, curve: FormCurve) -> DeclaredFit:
    """Give a fit's figures their form."""
    return DeclaredFit(
        basis=fit.basis,
        coefficients=fit.coefficients,
        root=fit.root,
        residual_sd=fit.residual_sd,
        dof=fit.dof,
        low=fit.low,
        high=fit.high,
        estimator=fit.estimator,
        weighting=fit.weighting,
        curve=curve,
    )


def with_scatter_of(sample: Sample, fit: Fit) -> Sample:
    """Give a sample the scatter that its fit takes each y to have, for the tests of that fit."""
    if sample.u_y is not None or fit.weighting is None:
        return sample
    return replace(sample, u_y=fit.relative_scatter(sample.x))


def fit_form(sample: Sample, form: DeclaredForm) -> DeclaredFit:
    """Fit a form by least squares in what it gives: for a form of the reference, in the reading."""
    x, y = (sample.y, sample.x) if form.is_of_reference else (sample.x, sample.y)
    curve = _curve_through(form, x)
    count = len(curve.names)
    if sample.level_count < count or x.size <= count:
        raise CalscopeError(
            f"the function has {count} coefficients, and there are {sample.level_count} points "
            f"with {x.size} readings",
            "Calibrate at more points.",
        )
    u = np.ones(x.shape)
    coefficients = _least_squares(curve, x, y, u, _starts(count, x, y))
    _, slope, _ = curve.at(x, coefficients)
    # The sample's weights are those of its y, which is the reference here.
    to_sample_y = np.ones(x.shape)
    if form.is_of_reference:
        _require_one_to_one(curve, coefficients)
        to_sample_y = 1 / np.abs(slope)
    if sample.u_y is not None:
        u = sample.u_y / to_sample_y
        coefficients = _least_squares(curve, x, y, u, [coefficients])

    value, _, by_coefficients = curve.at(x, coefficients)
    dof = x.size - count
    residuals = y - value
    chi_squared = float(np.sum((residuals / u) ** 2))
    weighting = None
    if sample.u_y is not None or form.is_of_reference:
        distinct_x, labels = np.unique(sample.x, return_inverse=True)
        weighting = Weighting(
            x=distinct_x,
            u=np.sqrt(means_by(labels, (u * to_sample_y) ** 2)),
            chi_squared=chi_squared,
            sigma=math.sqrt(chi_squared / dof),
            dof=min(dof, sample.u_dof),
        )
    return DeclaredFit(
        basis=Basis.over(sample.x, of_degree(count - 1)),
        coefficients=coefficients,
        root=_covariance_root(by_coefficients / u[:, None]),
        residual_sd=math.sqrt(float(np.sum((residuals * to_sample_y) ** 2)) / dof),
        dof=dof,
        low=float(sample.x.min()),
        high=float(sample.x.max()),
        estimator=ORDINARY if sample.u_y is None else WEIGHTED,
        weighting=weighting,
        curve=curve,
    )


def _curve_through(form: DeclaredForm, x: Array) -> FormCurve:
    """Leave out a coefficient that no point shows, such as C where none lies below 0 °C.

    An ice point that is read a few millikelvins below zero does not show it either. So a
    coefficient counts only if it has an effect a hundredth of the span inside the points.
    """
    low = float(x.min())
    high = float(x.max())
    margin = (high - low) / 100
    whole = FormCurve(form, (), low=low, high=high)
    inside = np.linspace(low + margin, high - margin, _GRID_POINTS)
    any_values = np.linspace(0.3, 0.7, len(form.coefficients))
    _, _, by_coefficients = whole.at(inside, any_values)
    has_effect = (by_coefficients != 0).any(axis=0)
    undetermined = tuple(np.array(form.coefficients)[~has_effect].tolist())
    if not has_effect.any():
        raise CalscopeError(
            "no coefficient of the function shows at these points", "Check its form."
        )
    return FormCurve(form, undetermined, low=low, high=high)


def _starts(count: int, x: Array, y: Array) -> list[Array]:
    """Give starting values that reach the usual forms, whose first step is nearly linear.

    The last ones suit such as P·atan(x / Q), where P has the size of y and Q that of x.
    """
    starts = [np.zeros(count), *np.eye(count)[:3], np.ones(count), np.full(count, 1e-3)]
    size_of_x = float(np.abs(x).max()) or 1.0
    size_of_y = float(y[np.abs(y).argmax()])
    for size in (size_of_x, 1 / size_of_x):
        start = floats([size_of_y] + [size] * (count - 1))
        starts += [start, start[::-1]]
    return starts


def _least_squares(curve: FormCurve, x: Array, y: Array, u: Array, starts: list[Array]) -> Array:
    from scipy.optimize import least_squares

    def residuals(coefficients: Array) -> Array:
        return np.nan_to_num((curve.at(x, coefficients)[0] - y) / u, nan=1e100).clip(-1e100, 1e100)

    def jacobian(coefficients: Array) -> Array:
        return np.nan_to_num(curve.at(x, coefficients)[2] / u[:, None]).clip(-1e100, 1e100)

    close_cost = _CLOSE_FIT * float(np.sum(((y - y.mean()) / u) ** 2)) / 2
    best = None
    for start in starts:
        with np.errstate(all="ignore"):
            solution = least_squares(
                residuals, start, jacobian, method="lm", x_scale="jac", xtol=1e-15, ftol=1e-15
            )
        is_confirmed = best is not None and math.isclose(solution.cost, best.cost, rel_tol=1e-7)
        if best is None or solution.cost < best.cost:
            best = solution
        # A poor start takes long, so two that end at one close fit are enough.
        if is_confirmed and best.status > 0 and best.cost < close_cost:
            break
    assert best is not None
    if best.status <= 0 or not np.isfinite(curve.at(x, best.x)[0]).all():
        raise CalscopeError(
            "no coefficients were found for the method's function",
            "Check its form, and that x and the readings are in the method's units.",
        )
    return floats(best.x)


def _require_one_to_one(curve: FormCurve, coefficients: Array) -> None:
    _, slope, _ = curve.at(np.linspace(curve.low, curve.high, _GRID_POINTS), coefficients)
    if not ((slope > 0).all() or (slope < 0).all()):
        raise CalscopeError(
            "the fitted function gives one reading for two reference values",
            "Check its form, and the readings.",
        )


def _covariance_root(weighted_design: Array) -> Array:
    lengths = np.linalg.norm(weighted_design, axis=0)
    is_usable = np.isfinite(lengths).all() and lengths.all()
    if not is_usable or np.linalg.cond(weighted_design / lengths) > _WORST_CONDITION:
        raise CalscopeError(
            "these points cannot tell the coefficients of the method's function apart",
            "Spread the points more widely, or give it fewer coefficients.",
        )
    triangle = floats(np.linalg.qr(weighted_design / lengths, mode="r"))
    return floats(np.linalg.inv(triangle) / lengths[:, None])
