"""A best device's fitted repeatability, and its headroom, in words and as data."""

from calscope.analysis.arrays import Array, floats
from calscope.analysis.best_device.variance_function import (
    CONSTANT,
    EXPONENTIAL,
    POINTS,
    PROPORTIONAL,
    QUADRATURE,
)
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.cmc.shown_precision import ShownPrecision
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief, percent, with_unit
from calscope.analysis.statements.notation import Notation
from calscope.analysis.statements.rows import Span
from calscope.reports.toolkit.language import N_, Language

FORMS = {
    CONSTANT: N_("constant"),
    PROPORTIONAL: N_("proportional to the value"),
    QUADRATURE: N_("a constant and a proportional part, in quadrature"),
    EXPONENTIAL: N_("exponential in the value"),
    POINTS: N_("following the single points"),
}
"""The forms of a variance function, in words."""


def cell_title(cell: Cell, notation: Notation) -> str:
    """Name a cell by its range, and its band if it has one."""
    bands = cell.method.bands
    title = notation.span(Span(cell.range.low, cell.range.high), cell.method.unit.symbol)
    if cell.band and bands:
        band = notation.span(Span(cell.band.low, cell.band.high), bands.unit.symbol)
        title += notation.separator + band
    return title


def describe_repeatability(cell: Cell, value: float) -> str:
    """Describe a single reading's repeatability at a value. It is empty with no best device."""
    precision = ShownPrecision.of(cell)
    if precision is None:
        return ""

    def shown(deviations: Array) -> str:
        return with_unit(brief(deviations[0], 3), precision.unit.symbol)

    x = floats(value)
    low, high = precision.confidence_band(x)
    dof = brief(precision.function.dof(x)[0], 3)
    return (
        f"s = {shown(precision.repeatability(x))} with ν = {dof}, and from {shown(low)} to "
        f"{shown(high)} at 95 % confidence; its function is {FORMS[precision.function.form]}"
    )


def describe_headroom(method: Method, has_readings: bool, _: Language) -> str:
    """Say what headroom a fresh statement has over the budget. It is empty if there is none."""
    share = method.cmc.headroom
    if share:
        return _("A fresh statement has {share} of headroom.", share=_.figure(percent(share)))
    if share is None and has_readings:
        return _(
            "A fresh statement also covers the budget with the Type A term at its one-sided "
            "84 % upper confidence bound."
        )
    return ""
