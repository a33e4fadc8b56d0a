"""A best device's fitted repeatability, and its headroom, in words and as data."""

from dataclasses import dataclass
from typing import Any

from calscope.analysis.arrays import floats
from calscope.analysis.best_device.variance_function import (
    CONSTANT,
    EXPONENTIAL,
    POINTS,
    PROPORTIONAL,
    QUADRATURE,
)
from calscope.analysis.cmc.cells import Cell
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief, percent, with_unit
from calscope.analysis.statements.notation import Notation
from calscope.analysis.statements.rows import Band
from calscope.analysis.units import convert
from calscope.reports.toolkit.language import N_, Language

BAND = (0.025, 0.975)
"""The probabilities of the two edges of the confidence band."""

FORMS = {
    CONSTANT: N_("constant"),
    PROPORTIONAL: N_("proportional to the value"),
    QUADRATURE: N_("a constant and a proportional part, in quadrature"),
    EXPONENTIAL: N_("exponential in the value"),
    POINTS: N_("following the single points"),
}


@dataclass(frozen=True)
class ShownUnit:
    """That of the CMC where a standard deviation can be given in it, and else the readings'."""

    symbol: str
    factor: float
    """From the readings' unit."""

    @classmethod
    def of(cls, method: Method) -> "ShownUnit":
        of_readings = method.model.reading_unit
        is_alike = not (method.model.is_sensor or method.is_relative)
        shown = method.uncertainty_unit if is_alike else of_readings
        return cls(shown.symbol, float(convert(1.0, of_readings, shown, difference=True)))


def cell_title(cell: Cell, notation: Notation) -> str:
    """Its range, and its band if it has one."""
    bands = cell.method.bands
    title = notation.span(Band(cell.range.low, cell.range.high), cell.method.unit.symbol)
    if cell.band and bands:
        band = notation.span(Band(cell.band.low, cell.band.high), bands.unit.symbol)
        title += notation.separator + band
    return title


def repeatability_json(cell: Cell, value: float) -> dict[str, Any] | None:
    """Of a single reading at this value."""
    function, x = cell.device.repeatability, floats(value)
    if function is None:
        return None
    unit = ShownUnit.of(cell.method)
    low, high = (unit.factor * float(function.bound(x, edge)[0]) for edge in BAND)
    return {
        "form": function.form,
        "s": unit.factor * float(function.deviation(x)[0]),
        "dof": float(function.dof(x)[0]),
        "low": low,
        "high": high,
        "unit": unit.symbol,
    }


def describe_repeatability(cell: Cell, value: float) -> str:
    """Empty if there is no best device."""
    figures = repeatability_json(cell, value)
    if figures is None:
        return ""
    s, low, high = (with_unit(brief(figures[k], 3), figures["unit"]) for k in ("s", "low", "high"))
    return (
        f"s = {s} with ν = {brief(figures['dof'], 3)}, and from {low} to {high} at 95 % "
        f"confidence; its function is {FORMS[figures['form']]}"
    )


def describe_headroom(method: Method, has_readings: bool, _: Language) -> str:
    """Empty if there is none."""
    share = method.cmc.headroom
    if share:
        return _("A fresh statement has {share} of headroom.", share=_.figure(percent(share)))
    if share is None and has_readings:
        return _(
            "A fresh statement also covers the budget with the Type A term at its one-sided "
            "84 % upper confidence bound."
        )
    return ""
