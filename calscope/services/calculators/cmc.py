"""CMCs straight from a method or from a table, with no workspace and no server."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calscope.analysis.arrays import Array, largest_by
from calscope.analysis.cmc.capability import find_capability
from calscope.analysis.cmc.curve import Curve, through_points
from calscope.analysis.cmc.forms import excess_warnings, state_curves
from calscope.analysis.cmc.headroom import fresh_statement
from calscope.analysis.method import CmcRules, FileHints, Method, is_share_of
from calscope.analysis.statements.families import Candidate, least_squares
from calscope.analysis.statements.statement import Statement
from calscope.analysis.uncertainty.model import READING
from calscope.analysis.units import PLAIN, Unit, convert
from calscope.errors import CalscopeError, located, quote
from calscope.readers.readings.columns import read_columns

_POINTS_FITTED = 101
_EXPANDED = re.compile(r"^U(?![a-z])|(?i:\bcmc|expanded|erweitert|розширен|расширен)")
_UNCERTAINTY = re.compile(r"(?i)^(u|uc|[dδ]u)(?![a-z])|\bunc|unsicher|невизнач|неопредел")
_STRAIGHT = "Between the table's points, the curve is taken as straight."


@dataclass(frozen=True)
class Fits:
    """Of one range."""

    x: Array
    candidates: list[Candidate]
    skipped: dict[str, str]


@dataclass(frozen=True)
class Cmc:
    statement: Statement
    warnings: tuple[str, ...]
    curves: Sequence[Curve]
    fits: Sequence[Fits]
    """For the form `function`."""


def _fits(rules: CmcRules, points: Sequence[tuple[Array, Array]]) -> list[Fits]:
    return [Fits(x, *least_squares(x, u)) for x, u in points] if rules.form == "function" else []


def state_cmc(method: Method) -> Cmc:
    """The CMC from the method alone, so without the best device's Type A term."""
    capability = find_capability(method)
    curves = capability.curves
    statement = fresh_statement(capability)
    warnings = [*capability.warnings, *excess_warnings(method.cmc, statement)]
    if READING in method.model.used:
        warnings.append(
            "This has no Type A term. In a workspace, 'calscope run' adds it from readings."
        )
    grids = [np.unique(np.linspace(curve.x[0], curve.x[-1], _POINTS_FITTED)) for curve in curves]
    points = [(x, np.interp(x, curve.x, curve.U)) for x, curve in zip(grids, curves, strict=True)]
    return Cmc(statement, tuple(warnings), curves, _fits(method.cmc, points))


def state_table(path: Path, rules: CmcRules, hints: FileHints) -> Cmc:
    """Its first two columns are x and U. An x that stands twice in a row starts a new range."""
    table = read_columns(path, {"x": "1", "y": "2"}, hints)
    x, expanded = table.series["x"], table.series["y"]
    with located(file=str(path)):
        _check_order(table.labels)
        if table.skipped:
            cause = "a point is missing, and a line across the gap could understate it"
            raise CalscopeError(cause, "Fill it in, or delete the row.", f"row {table.skipped[0]}")
        if rules.form == "matrix":
            raise CalscopeError("a table of x and U has no bands", "Describe a matrix in a method.")
        is_wrong = (expanded.values < 0) | ((expanded.values == 0) & (x.values != 0))
        if is_wrong.any():
            place = f"row {table.rows[is_wrong.argmax()]}"
            raise CalscopeError("U is not above zero", "The second column must be U.", place)
        unit = _uncertainty_unit(x.unit, expanded.unit)
        points = _ranges(x.values, expanded.values)
        curves = [through_points(*pair) for pair in points]
        statement = state_curves(curves, rules, x.unit, unit, is_share_of(unit, x.unit))
    warnings = (_STRAIGHT, *table.warnings, *excess_warnings(rules, statement))
    return Cmc(statement, warnings, curves, _fits(rules, points))


def _check_order(labels: Sequence[str]) -> None:
    """Refuse headers that put U elsewhere. A first column U may well be a voltage."""
    first, second, *rest = (
        2 if _EXPANDED.search(label) else 1 if _UNCERTAINTY.search(label) else 0 for label in labels
    )
    if (first and not second) or max(rest, default=0) > second:
        named = labels[2 + rest.index(max(rest))] if max(rest, default=0) > second else labels[0]
        raise CalscopeError(
            f"U is read from column 2, {quote(labels[1])}, but {quote(named)} looks like it",
            "Put the measured value first and U second, and head that column U or CMC.",
        )


def _uncertainty_unit(unit: Unit, given: Unit) -> Unit:
    if given.symbol in ("ppm", "ppb") and is_share_of(given, unit):
        raise CalscopeError(
            f"a scope may not state an uncertainty in {given.symbol}",
            "Head the column with a ratio of units, such as µV/V.",
        )
    if PLAIN not in (unit, given) and not is_share_of(given, unit):
        convert(1.0, given, unit)
    return unit if given == PLAIN else given


def _ranges(x: Array, expanded: Array) -> list[tuple[Array, Array]]:
    """In a table that is not in order, the larger U of a repeated x counts."""
    steps = np.diff(x)
    if np.all(steps <= 0):
        x, expanded, steps = x[::-1], expanded[::-1], -steps[::-1]
    cuts = np.flatnonzero(steps == 0) + 1
    if np.all(steps >= 0) and np.all(np.diff([0, *cuts, x.size]) > 1):
        return list(zip(np.split(x, cuts), np.split(expanded, cuts), strict=True))
    distinct, labels = np.unique(x, return_inverse=True)
    return [(distinct, largest_by(labels, expanded))]
