"""CMCs straight from a method or from a table, with no workspace and no server."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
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
from calscope.notices import Notice, NoticeKind, Severity, texts_of
from calscope.readers.readings.columns import read_columns

CMC_WITHOUT_READINGS = NoticeKind(
    "cmc-without-readings",
    "This has no Type A term. In a workspace, 'calscope run' adds it from readings.",
)
STRAIGHT_BETWEEN_POINTS = NoticeKind(
    "straight-between-points",
    "Between the table's points, the curve is taken as straight.",
    Severity.NOTE,
)

_POINTS_FITTED = 101
_EXPANDED_HEADER = re.compile(r"^U(?![a-z])|(?i:\bcmc|expanded|erweitert|розширен|расширен)")
_UNCERTAINTY_HEADER = re.compile(r"(?i)^(u|uc|[dδ]u)(?![a-z])|\bunc|unsicher|невизнач|неопредел")


@dataclass(frozen=True)
class Fits:
    """The least-squares fit of each family to one range, for comparison with the statement."""

    x: Array
    candidates: list[Candidate]
    skipped: dict[str, Notice]
    """Why each of the other families does not apply."""


@dataclass(frozen=True)
class Cmc:
    """A statement, and the curves that it covers."""

    statement: Statement
    notices: tuple[Notice, ...]
    curves: Sequence[Curve]
    fits: Sequence[Fits]
    """One for each range in the form `function`, and else none."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notices in English."""
        return tuple(texts_of(self.notices))


def state_cmc(method: Method) -> Cmc:
    """State the CMC from the method alone, so without the best device's Type A term."""
    capability = find_capability(method)
    statement = fresh_statement(capability)
    notices = list(capability.warnings)
    notices += excess_warnings(method.cmc, statement)
    if READING in method.model.used:
        notices.append(CMC_WITHOUT_READINGS())

    points_by_range = []
    for curve in capability.curves:
        x = np.unique(np.linspace(curve.x[0], curve.x[-1], _POINTS_FITTED))
        points_by_range.append((x, np.interp(x, curve.x, curve.U)))
    return Cmc(
        statement=statement,
        notices=tuple(notices),
        curves=capability.curves,
        fits=_fits(method.cmc, points_by_range),
    )


def state_table(path: Path, rules: CmcRules, hints: FileHints) -> Cmc:
    """State the CMC from a table whose first two columns are x and U.

    An x that stands twice in a row starts a new range.
    """
    table = read_columns(path, {"x": "1", "y": "2"}, hints)
    x = table.series["x"]
    expanded = table.series["y"]
    with located(file=str(path)):
        _check_order_of_columns(table.labels)
        if table.skipped:
            raise CalscopeError(
                "a point is missing, and a line across the gap could understate it",
                "Fill it in, or delete the row.",
                place=f"row {table.skipped[0]}",
            )
        if rules.form == "matrix":
            raise CalscopeError("a table of x and U has no bands", "Describe a matrix in a method.")
        is_wrong = (expanded.values < 0) | ((expanded.values == 0) & (x.values != 0))
        if is_wrong.any():
            place = f"row {table.rows[is_wrong.argmax()]}"
            raise CalscopeError("U is not above zero", "The second column must be U.", place)

        uncertainty_unit = _uncertainty_unit(x.unit, expanded.unit)
        is_relative = is_share_of(uncertainty_unit, x.unit)
        points_by_range = _split_into_ranges(x.values, expanded.values)
        curves = [through_points(range_x, range_u) for range_x, range_u in points_by_range]
        statement = state_curves(curves, rules, x.unit, uncertainty_unit, is_relative=is_relative)

    notices = [STRAIGHT_BETWEEN_POINTS()]
    notices += table.warnings
    notices += excess_warnings(rules, statement)
    return Cmc(
        statement=statement,
        notices=tuple(notices),
        curves=curves,
        fits=_fits(rules, points_by_range),
    )


def _fits(rules: CmcRules, points_by_range: Sequence[tuple[Array, Array]]) -> list[Fits]:
    if rules.form != "function":
        return []
    fits = []
    for x, expanded in points_by_range:
        candidates, skipped = least_squares(x, expanded)
        fits.append(Fits(x=x, candidates=candidates, skipped=skipped))
    return fits


class _Likeness(IntEnum):
    """How much a header looks like that of U."""

    NONE = 0
    UNCERTAINTY = 1
    EXPANDED_UNCERTAINTY = 2


def _likeness(header: str) -> _Likeness:
    if _EXPANDED_HEADER.search(header):
        return _Likeness.EXPANDED_UNCERTAINTY
    if _UNCERTAINTY_HEADER.search(header):
        return _Likeness.UNCERTAINTY
    return _Likeness.NONE


def _check_order_of_columns(headers: Sequence[str]) -> None:
    """Refuse headers that put U elsewhere. A first column U may well be a voltage."""
    first, second, *later = headers
    likeliest_later = max(later, key=_likeness, default="")
    if _likeness(likeliest_later) > _likeness(second):
        rival = likeliest_later
    elif _likeness(first) > _Likeness.NONE and _likeness(second) == _Likeness.NONE:
        rival = first
    else:
        return
    raise CalscopeError(
        f"U is read from column 2, {quote(second)}, but {quote(rival)} looks like it",
        "Put the measured value first and U second, and head that column U or CMC.",
    )


def _uncertainty_unit(unit: Unit, given: Unit) -> Unit:
    """Give the unit of U, which is that of x unless its column has one."""
    if given.symbol in ("ppm", "ppb") and is_share_of(given, unit):
        raise CalscopeError(
            f"a scope may not state an uncertainty in {given.symbol}",
            "Head the column with a ratio of units, such as µV/V.",
        )
    if PLAIN not in (unit, given) and not is_share_of(given, unit):
        # This refuses a unit of another kind.
        convert(1.0, given, unit)
    return unit if given == PLAIN else given


def _split_into_ranges(x: Array, expanded: Array) -> list[tuple[Array, Array]]:
    """Give the ascending x and U of each range.

    A table that is not in order is one range, and the larger U of a repeated x counts.
    """
    is_descending = np.all(np.diff(x) <= 0)
    if is_descending:
        x = x[::-1]
        expanded = expanded[::-1]
    steps = np.diff(x)
    cuts = np.flatnonzero(steps == 0) + 1
    points_per_range = np.diff([0, *cuts, x.size])
    if np.all(steps >= 0) and np.all(points_per_range > 1):
        return list(zip(np.split(x, cuts), np.split(expanded, cuts), strict=True))
    distinct, labels = np.unique(x, return_inverse=True)
    return [(distinct, largest_by(labels, expanded))]
