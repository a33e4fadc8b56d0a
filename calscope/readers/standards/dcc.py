"""A supplier's Digital Calibration Certificate (3.x), as a reference standard's certificate.

This module finds the data in the XML. dcc_table.py works out the corrections from them.
"""

import datetime
import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from calscope.analysis.arrays import Array, floats
from calscope.analysis.dsi import from_dsi
from calscope.analysis.standards.in_use import CorrectionTable
from calscope.analysis.units import Unit
from calscope.errors import CalscopeError, located, quote
from calscope.notices import Notice
from calscope.readers.safe_xml import parse_xml
from calscope.readers.standards.dcc_table import ENTER_BY_HAND, ROLES, Column, tabulate
from calscope.readers.text import tidy

_Element: TypeAlias = Any
"""An element of the XML. In a path, `{*}` stands for any namespace."""

_ROOT_TAG = "{https://ptb.de/dcc}digitalCalibrationCertificate"
_CORE_DATA = "administrativeData/coreData"
# The names under which D-SI's versions state an uncertainty.
_EXPANDED_UNCERTAINTY = ("uncertainty", "valueExpandedMU")
_STANDARD_UNCERTAINTY = ("valueStandardMU", "standardUnc")
_MOST_POINTS = 5000
_ASK_SUPPLIER = "Ask the supplier for a correct file."


@dataclass(frozen=True)
class DigitalCertificate:
    """What calscope takes from a supplier's XML certificate."""

    number: str
    issuer: str
    date: datetime.date
    valid_until: datetime.date | None
    identifications: tuple[str, ...]
    """The serial number and the other names of the calibrated item."""
    unit: Unit
    table: CorrectionTable
    response: tuple[float, ...]
    """A sensor's readings, in SI units."""
    notes: tuple[Notice, ...]


def read_dcc(content: bytes, unit: Unit | None = None, result: int = 0) -> DigitalCertificate:
    """Read a certificate, with its table in `unit`, or else in its own unit.

    If it has several tables of results, `result` chooses one, counting from 1.
    """
    root = parse_xml(content)
    _require_version_3(root)
    laboratory = root.find(".//{*}calibrationLaboratory/{*}contact")
    issuer = "" if laboratory is None else _name(laboratory)
    number = _text(root, f"{_CORE_DATA}/uniqueIdentifier")
    if not number or not issuer:
        raise CalscopeError("it has no number, or names no laboratory", ENTER_BY_HAND)
    day = _day(_text(root, f"{_CORE_DATA}/endPerformanceDate"), "endPerformanceDate")
    valid_until = _recalibration_date(root)
    identifications = root.iterfind(".//{*}item//{*}identification")
    result_table = _choose(_result_tables(root), result)
    with located(place=f"line {result_table.sourceline}"):
        results = tabulate(_columns(result_table, unit), unit)
    return DigitalCertificate(
        number=number,
        issuer=issuer,
        date=day,
        valid_until=valid_until,
        identifications=tuple(_text(element, "value") for element in identifications),
        unit=results.unit,
        table=results.table,
        response=results.response,
        notes=results.notes,
    )


def _require_version_3(root: _Element) -> None:
    version = root.get("schemaVersion", "")
    if root.tag == _ROOT_TAG and version.startswith("3."):
        return
    cause = "this is not a Digital Calibration Certificate of version 3"
    if version:
        cause += f" (it says {quote(version)})"
    raise CalscopeError(cause, ENTER_BY_HAND)


def _text(element: _Element, path: str) -> str:
    """Give the text at a path whose steps are in any namespace. It is empty if there is none."""
    child = element.find("/".join("{*}" + step for step in path.split("/")))
    if child is None:
        return ""
    return tidy(child.text or "")


def _name(element: _Element) -> str:
    """Give an element's name in English, or else in its first language."""
    contents = element.findall("{*}name/{*}content")
    if not contents:
        return ""
    english = [content for content in contents if content.get("lang") == "en"]
    chosen = english[0] if english else contents[0]
    return tidy(chosen.text or "")


def _day(text: str, label: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text[:10])
    except ValueError:
        raise CalscopeError(f"its {label} is missing or no date", ENTER_BY_HAND) from None


def _recalibration_date(root: _Element) -> datetime.date | None:
    """Give the earliest date that a statement sets for the next calibration."""
    days = []
    for statement in root.iterfind(".//{*}statement"):
        text = _text(statement, "date")
        if text and "basic_recalibration" in statement.get("refType", ""):
            days.append(_day(text, "recalibration date"))
    return min(days, default=None)


def _role(quantity: _Element) -> str:
    """Give the first of the known roles that a quantity's refType names, or else nothing."""
    ref_types = quantity.get("refType", "").split()
    for role in ROLES:
        if role in ref_types:
            return role
    return ""


def _quantities_with_role(result_table: _Element) -> list[_Element]:
    return [quantity for quantity in result_table.findall("{*}quantity") if _role(quantity)]


def _result_tables(root: _Element) -> list[_Element]:
    """Find the elements that list quantities with roles, at least one with an uncertainty."""
    tables = []
    for data in root.iterfind(".//{*}results/{*}result/{*}data"):
        for candidate in (data, *data.iterfind(".//{*}list")):
            if any(_has_uncertainty(quantity) for quantity in _quantities_with_role(candidate)):
                tables.append(candidate)
    return tables


def _choose(result_tables: list[_Element], result: int) -> _Element:
    """Take the table that `result` counts to. If that is 0, there must be only one."""
    if not result_tables:
        cause = "it has no measured value or error with an uncertainty, marked by its refType"
        raise CalscopeError(cause, ENTER_BY_HAND)
    if result > len(result_tables) or (not result and len(result_tables) > 1):
        choices = []
        for number, table in enumerate(result_tables, start=1):
            enclosing_result = next(table.iterancestors("{*}result"))
            choices.append(f"{number}, {quote(_name(enclosing_result))}")
        cause = f"its tables of results are: {'; '.join(choices)}"
        raise CalscopeError(cause, "Choose one with result = N.")
    return result_tables[max(result - 1, 0)]


def _reals(quantity: _Element) -> list[_Element]:
    """Find a quantity's real values or lists of them. A hybrid gives them in several units."""
    reals = []
    for parent in (quantity, *quantity.findall("{*}hybrid")):
        reals += parent.findall("{*}real")
        reals += parent.findall("{*}realListXMLList")
    return reals


def _words(real: _Element, *names: str) -> list[str]:
    """Split the text of the first of these fields that is there, alone or as a list."""
    for name in names:
        for tag in (name, f"{name}XMLList"):
            field = real.find(".//{*}" + tag)
            if field is not None:
                return list((field.text or "").split())
    return []


def _numbers(words: list[str], point_count: int) -> Array:
    """Read a number for each point. A single number serves for all of them."""
    try:
        values = floats([float(word) for word in words])
    except ValueError:
        values = floats(math.nan)
    are_numbers = np.all(np.abs(values) < 1e100)
    if not are_numbers or len(words) not in (1, point_count) or point_count > _MOST_POINTS:
        cause = f"{quote(' '.join(words))} is not one number for each point"
        raise CalscopeError(cause, _ASK_SUPPLIER)
    return floats(np.broadcast_to(values, point_count))


def _uncertainty_words(real: _Element) -> list[str]:
    return _words(real, *_EXPANDED_UNCERTAINTY, *_STANDARD_UNCERTAINTY)


def _has_uncertainty(quantity: _Element) -> bool:
    return any(_uncertainty_words(real) for real in _reals(quantity))


def _standard_uncertainties(real: _Element, point_count: int) -> Array | None:
    words = _uncertainty_words(real)
    if not words:
        return None
    u = _numbers(words, point_count)
    if _words(real, *_EXPANDED_UNCERTAINTY):
        k = _numbers(_words(real, "coverageFactor"), point_count)
        # A k below 1 changes the sign of u, so that it is refused below.
        u = u / np.where(k >= 1, k, -1.0)
    if np.any(u <= 0):
        raise CalscopeError("an uncertainty or its k is not above zero", ENTER_BY_HAND)
    return u


def _unit(real: _Element) -> Unit:
    units = set(_words(real, "unit"))
    if len(units) != 1:
        raise CalscopeError("a list of values has no unit, or several", ENTER_BY_HAND)
    return from_dsi(units.pop())


def _column(quantity: _Element, wanted_unit: Unit | None) -> Column:
    """Read a quantity's values.

    Of a hybrid, take a member that has the uncertainty, and of those one in the wanted unit. A
    member whose unit cannot be read is passed over if there is another.
    """
    members = []
    unit_errors = []
    for real in _reals(quantity):
        try:
            unit = _unit(real)
        except CalscopeError as error:
            unit_errors.append(error)
            continue
        words = _words(real, "value")
        values = _numbers(words, max(len(words), 1))
        members.append(Column(values, unit, u=_standard_uncertainties(real, values.size)))
    if members:
        return max(members, key=lambda member: (member.u is not None, member.unit == wanted_unit))
    if unit_errors:
        raise unit_errors[0]
    raise CalscopeError("a quantity has no real values", ENTER_BY_HAND)


def _columns(result_table: _Element, wanted_unit: Unit | None) -> dict[str, Column]:
    """Read the quantities of a table of results, by their roles."""
    columns: dict[str, Column] = {}
    for quantity in _quantities_with_role(result_table):
        role = _role(quantity)
        if role in columns:
            raise CalscopeError(f"it has two quantities of the type {role}", ENTER_BY_HAND)
        columns[role] = _column(quantity, wanted_unit)
    if len({column.values.size for column in columns.values()}) > 1:
        raise CalscopeError("its lists differ in length", _ASK_SUPPLIER)
    return columns
