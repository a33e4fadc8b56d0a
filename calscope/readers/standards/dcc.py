"""A supplier's Digital Calibration Certificate (3.x), as a reference standard's certificate."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.dsi import from_dsi
from calscope.analysis.standards.in_use import Table
from calscope.analysis.units import Unit, convert
from calscope.errors import CalscopeError, located, quote
from calscope.readers.safe_xml import parse_xml
from calscope.readers.text import tidy

_BY_HAND = "Enter its values by hand, as points."
_REFERENCE, _NOMINAL, _MEASURED = (
    "basic_referenceValue",
    "basic_nominalValue",
    "basic_measuredValue",
)
_ERROR, _CORRECTION = "basic_measurementError", "calscope_correction"
_ROLES = (_REFERENCE, _NOMINAL, _MEASURED, _ERROR, _CORRECTION)
_MOST_POINTS = 5000
# Points closer than this share of the span are one, as when a cycle returns to its start.
_SAME_POINT = 0.002


@dataclass(frozen=True)
class _Column:
    values: Array
    unit: Unit
    u: Array | None
    """Standard uncertainties."""


@dataclass(frozen=True)
class DigitalCertificate:
    number: str
    issuer: str
    date: datetime.date
    valid_until: datetime.date | None
    identifications: tuple[str, ...]
    """Of the item."""
    unit: Unit
    table: Table
    response: tuple[float, ...]
    """A sensor's readings, in SI units."""
    notes: tuple[str, ...]


def _text(element: Any, path: str) -> str:
    """Each step of the path is in any namespace."""
    found = element.find("/".join(step and f"{{*}}{step}" for step in path.split("/")).lstrip("/"))
    return tidy(found.text or "") if found is not None else ""


def _name(element: Any) -> str:
    contents = element.findall("{*}name/{*}content")
    chosen = [one for one in contents if one.get("lang") == "en"] or contents
    return tidy(chosen[0].text or "") if chosen else ""


def _day(text: str, what: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text[:10])
    except ValueError:
        raise CalscopeError(f"its {what} is missing or no date", _BY_HAND) from None


def read_dcc(content: bytes, unit: Unit | None = None, result: int = 0) -> DigitalCertificate:
    """In `unit`, or else its own. `result` counts from 1 among its tables of results."""
    root = parse_xml(content)
    version = root.get("schemaVersion", "")
    if root.tag != "{https://ptb.de/dcc}digitalCalibrationCertificate" or version[:2] != "3.":
        cause = "this is not a Digital Calibration Certificate of version 3"
        raise CalscopeError(cause + f" (it says {quote(version)})" * bool(version), _BY_HAND)
    core = "administrativeData/coreData"
    laboratory = root.find(".//{*}calibrationLaboratory/{*}contact")
    number = _text(root, f"{core}/uniqueIdentifier")
    if not number or laboratory is None or not _name(laboratory):
        raise CalscopeError("it has no number, or names no laboratory", _BY_HAND)
    day = _day(_text(root, f"{core}/endPerformanceDate"), "endPerformanceDate")
    due = [
        _day(text, "recalibration date")
        for one in root.iterfind(".//{*}statement")
        if "basic_recalibration" in one.get("refType", "") and (text := _text(one, "date"))
    ]
    items = root.iterfind(".//{*}item//{*}identification")
    names = tuple(_text(one, "value") for one in items)
    holder = _chosen([*_holders(root)], result)
    with located(place=f"line {holder.sourceline}"):
        columns = _columns(holder, unit)
        unit, table, response, notes = _table(columns, unit)
    return DigitalCertificate(
        number, _name(laboratory), day, min(due, default=None), names, unit, table, response, notes
    )


def _role(quantity: Any) -> str:
    return next((role for role in _ROLES if role in quantity.get("refType", "").split()), "")


def _holders(root: Any) -> Iterator[Any]:
    """The lists that have a result with an uncertainty."""
    for result in root.iterfind(".//{*}results/{*}result/{*}data"):
        for holder in (result, *result.iterfind(".//{*}list")):
            own = [one for one in holder.findall("{*}quantity") if _role(one)]
            if any(_uncertainty_of(real) is not None for one in own for real in _reals(one)):
                yield holder


def _chosen(holders: list[Any], result: int) -> Any:
    if not holders:
        cause = "it has no measured value or error with an uncertainty, marked by its refType"
        raise CalscopeError(cause, _BY_HAND)
    if result > len(holders) or (not result and len(holders) > 1):
        results = (next(one.iterancestors("{*}result")) for one in holders)
        listed = "; ".join(f"{n}, {quote(_name(one))}" for n, one in enumerate(results, 1))
        raise CalscopeError(f"its tables of results are: {listed}", "Choose one with result = N.")
    return holders[max(result - 1, 0)]


def _reals(quantity: Any) -> list[Any]:
    places = (quantity, *quantity.findall("{*}hybrid"))
    return [
        r for p in places for kind in ("real", "realListXMLList") for r in p.findall("{*}" + kind)
    ]


def _field(real: Any, *names: str) -> list[str]:
    for name in (name + ending for name in names for ending in ("", "XMLList")):
        if (found := real.find(f".//{{*}}{name}")) is not None:
            return list((found.text or "").split())
    return []


def _numbers(words: list[str], size: int) -> Array:
    try:
        values = floats([*map(float, words)])
    except ValueError:
        values = floats(math.nan)
    if not np.all(np.abs(values) < 1e100) or len(words) not in (1, size) or size > _MOST_POINTS:
        cause = f"{quote(' '.join(words))} is not one number for each point"
        raise CalscopeError(cause, "Ask the supplier for a correct file.")
    return floats(np.broadcast_to(values, size))


def _uncertainty_of(real: Any) -> list[str] | None:
    return _field(real, "uncertainty", "valueExpandedMU", "valueStandardMU", "standardUnc") or None


def _column(quantity: Any, unit: Unit | None) -> _Column:
    """Of a hybrid, the member that has the uncertainty; of those, the one in the wanted unit."""
    found, faults = [], []
    for real in _reals(quantity):
        words, units = _field(real, "value"), set(_field(real, "unit"))
        try:
            if len(units) != 1:
                raise CalscopeError("a list of values has no unit, or several", _BY_HAND)
            own = from_dsi(units.pop())
        except CalscopeError as error:
            faults.append(error)
            continue
        values, u = _numbers(words, max(len(words), 1)), None
        if stated := _uncertainty_of(real):
            u = _numbers(stated, values.size)
            if _field(real, "uncertainty", "valueExpandedMU"):
                k = _numbers(_field(real, "coverageFactor"), values.size)
                u = u / np.where(k >= 1, k, -1.0)
            if np.any(u <= 0):
                raise CalscopeError("an uncertainty or its k is not above zero", _BY_HAND)
        found.append(_Column(values, own, u))
    if not found:
        raise faults[0] if faults else CalscopeError("a quantity has no real values", _BY_HAND)
    return max(found, key=lambda one: (one.u is not None, one.unit == unit))


def _columns(holder: Any, unit: Unit | None) -> dict[str, _Column]:
    found: dict[str, _Column] = {}
    for quantity in (one for one in holder.findall("{*}quantity") if _role(one)):
        if _role(quantity) in found:
            raise CalscopeError(f"it has two quantities of the type {_role(quantity)}", _BY_HAND)
        found[_role(quantity)] = _column(quantity, unit)
    if len({column.values.size for column in found.values()}) > 1:
        raise CalscopeError("its lists differ in length", "Ask the supplier for a correct file.")
    return found


def _table(
    columns: dict[str, _Column], unit: Unit | None
) -> tuple[Unit, Table, tuple[float, ...], tuple[str, ...]]:
    """An indicator is read against a reference; a measure is measured against its nominal."""
    base, measured = columns.get(_REFERENCE) or columns.get(_NOMINAL), columns.get(_MEASURED)
    stated = columns.get(_ERROR) or columns.get(_CORRECTION)
    if base is None or not (measured or stated):
        raise CalscopeError("it lacks the reference or nominal values, or the results", _BY_HAND)
    own = unit or base.unit
    x = convert(base.values, base.unit, own)
    spread = next(c for c in (stated, measured, base, *columns.values()) if c and c.u is not None)
    assert spread.u is not None

    def size_of(values: Array, source: Unit) -> Array:
        if source.is_ratio and not own.is_ratio:
            return floats(values * source.scale * x)
        return convert(values, source, own, difference=True)

    is_sensor = measured is not None and measured.unit.dimension != own.dimension
    if measured and is_sensor:
        readings = measured.values * measured.unit.scale
        u = spread.u * spread.unit.scale if spread is measured else size_of(spread.u, spread.unit)
        x, readings, u, _ = _merged(x, readings, np.abs(u))
        steps = np.diff(readings)
        if not steps.size or not (np.all(steps > 0) or np.all(steps < 0)):
            raise CalscopeError("the sensor's readings do not rise or fall steadily", _BY_HAND)
        u = u / np.abs(np.gradient(readings, x)) if spread is measured else u
        note = "It is of a sensor: its uncertainty is taken through the slope, with no correction."
        return own, _as_table(x, 0 * x, u), tuple(readings.tolist()), (note,)
    u = np.abs(size_of(spread.u, spread.unit))
    found = convert(measured.values, measured.unit, own) - x if measured else None
    error = size_of(stated.values, stated.unit) if stated else found
    assert error is not None
    error = -error if stated and _ERROR not in columns else error
    if found is not None and np.any(np.abs(found + error) + 2 * u < np.abs(found - error)):
        cause = "its error has the opposite sign of the measured value less the reference"
        raise CalscopeError(cause, _BY_HAND)
    if _REFERENCE in columns:
        at, correction = x + (error if found is None else found), -error
    elif measured and measured.u is not None:
        at, correction = x, error
    else:
        cause = "it has no reference values, so the sign of a correction is in doubt"
        raise CalscopeError(cause, _BY_HAND)
    merged, correction, u, spans = _merged(at, correction, u)
    notes = ("Repeated points were averaged, and their spread added to u.",) * (
        merged.size < x.size
    )
    return own, _as_table(merged, correction, np.hypot(u, spans / math.sqrt(12))), (), notes


def _merged(x: Array, y: Array, u: Array) -> tuple[Array, Array, Array, Array]:
    """Ascending, with the means of repeated points, their largest u, and the span of their y."""
    groups: list[list[int]] = []
    for n in np.argsort(x).tolist():
        gap = x[n] - x[groups[-1][0]] if groups else math.inf
        # Over decades, the small points are close together and yet apart.
        if gap <= _SAME_POINT * np.ptp(x) and (gap <= _SAME_POINT * abs(x[n]) or gap <= 4 * u[n]):
            groups[-1].append(n)
        else:
            groups.append([n])
    rows = floats([(fmean(x[g]), fmean(y[g]), u[g].max(), np.ptp(y[g])) for g in groups])
    return rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3]


def _as_table(x: Array, correction: Array, u: Array) -> Table:
    if np.any(u <= 0):
        raise CalscopeError("its uncertainty is zero at a point", _BY_HAND)
    at, added, own = (tuple(float(f"{v:.13g}") for v in one) for one in (x, correction, u))
    return Table(at, added, own, (math.inf,) * len(at), at)
