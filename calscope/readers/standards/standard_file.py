"""A file in standards/ as a reference standard with its certificates."""

import datetime
import math
from pathlib import Path
from typing import Literal

from pydantic import Field

from calscope.analysis.standards.history import InHouse, Standard, months_after
from calscope.analysis.standards.in_use import Certificate, Drift, Table
from calscope.analysis.units import Quantity, Unit, parse_unit
from calscope.errors import CalscopeError, located, quote
from calscope.readers.fields import Number, Value, Whole, identifier
from calscope.readers.quantities import parse_quantity
from calscope.readers.standards.bundle import bundled, member_of
from calscope.readers.text import tidy
from calscope.readers.toml_file import Day, Schema, Text, read_toml

_RESULTS = ("value", "correction", "error")


class PointTable(Schema):
    at: Value | None = None
    value: Value | None = None
    correction: Value | None = None
    error: Value | None = None
    U: Value | None = None
    k: Number | None = Field(default=None, gt=0, le=100)
    dof: Number | None = Field(default=None, ge=1)


class CertificateTable(PointTable):
    number: Text = ""
    issuer: Text = ""
    date: Day | None = None
    dcc: str = ""
    result: Whole = Field(default=0, ge=1)
    valid_until: Day | None = None
    adjusted: bool = False
    points: list[PointTable] = Field(default_factory=list, max_length=5000)


class InHouseTable(Schema):
    instrument: Text = Field(min_length=1)
    method: Text = Field(min_length=1)
    kind: Literal["indicating", "measure"]


class StandardFile(Schema):
    id: Text = ""
    name: Text = ""
    serial: Text = ""
    unit: Text = Field(min_length=1)
    interval_months: Whole = Field(default=12, ge=1, le=1200)
    drift: Value | None = None
    accuracy_class: Number | None = Field(default=None, ge=0)
    in_house: InHouseTable | None = None
    certificates: list[CertificateTable] = Field(default_factory=list, max_length=500)


def load_standard(path: Path) -> Standard:
    with located(file=str(path)):
        return parse_standard(bundled(path), path.stem)


def parse_standard(content: bytes, default_id: str) -> Standard:
    file = read_toml(member_of(content), StandardFile)
    with located(place="unit"):
        unit = parse_unit(file.unit)
    if not file.certificates and not file.in_house:
        raise CalscopeError(
            "the standard has no certificate", "Add a [[certificates]] table, or [in_house]."
        )
    certificates: dict[datetime.date, Certificate] = {}
    for number, table in enumerate(file.certificates, start=1):
        place = f"certificates[{number}]"
        if table.dcc:
            one = _digital(table, content, file, place)
        else:
            one = _certificate(table, unit, file.interval_months, place)
        if one.date in certificates:
            cause = f"certificate {certificates[one.date].number} has the same date"
            raise CalscopeError(cause, "Keep the one that holds, or join their points.", place)
        certificates[one.date] = one
    drift = None
    if file.drift is not None:
        with located(place="drift"):
            size, share = _spread(file.drift, unit)
        drift = Drift(half_width=(size,), relative=share, source="stated")
    own = file.in_house
    in_house = InHouse(own.instrument, own.method, own.kind == "measure") if own else None
    name = identifier(file.id or tidy(default_id), "standard")
    return Standard(
        name,
        file.name,
        file.serial,
        unit,
        file.interval_months,
        (*certificates.values(),),
        drift,
        in_house,
        file.accuracy_class,
    )


def _is_share(quantity: Quantity, unit: Unit) -> bool:
    """Beside values in % or µmol/mol, a ratio is more of the same."""
    return quantity.unit.is_ratio and not unit.is_ratio


def _spread(field: float | str, unit: Unit) -> tuple[float, float]:
    """In the standard's unit, or else as a share of the value."""
    quantity = parse_quantity(field)
    if quantity.magnitude < 0:
        raise CalscopeError("an uncertainty cannot be negative", "Leave out the sign.")
    if _is_share(quantity, unit):
        return 0.0, quantity.magnitude * quantity.unit.scale
    return quantity.to(unit, difference=True), 0.0


def _digital(
    table: CertificateTable, content: bytes, file: StandardFile, place: str
) -> Certificate:
    from calscope.readers.standards.dcc import read_dcc

    for key in sorted(table.model_fields_set - {"dcc", "result", "valid_until", "adjusted"}):
        raise CalscopeError(f"it has both dcc and {key}", "The XML file gives that.", place)
    try:
        found = read_dcc(member_of(content, table.dcc), parse_unit(file.unit), table.result)
        known = {name.casefold() for name in found.identifications}
        if file.serial and known and file.serial.casefold() not in known:
            items = ", ".join(map(quote, found.identifications[:5]))
            cause = f"it is for {items}, not for {quote(file.serial)}"
            raise CalscopeError(cause, "Check the file, and the standard's serial.")
        until = table.valid_until or found.valid_until
        until = until or months_after(found.date, file.interval_months)
        if until < found.date:
            raise CalscopeError("it is valid until before its date", "Correct valid_until.")
    except CalscopeError as error:
        error.place = ", ".join(filter(None, (place, table.dcc, error.place)))
        raise
    identity = found.number, found.issuer, found.date, until
    return Certificate(*identity, found.table, table.adjusted, response=found.response)


def _certificate(table: CertificateTable, unit: Unit, months: int, place: str) -> Certificate:
    if not (table.number and table.issuer and table.date):
        key = next(key for key in ("number", "issuer", "date") if not getattr(table, key))
        raise CalscopeError("this key is missing", "Add it, or name a dcc.", f"{place}.{key}")
    valid_until = table.valid_until or months_after(table.date, months)
    with located(place=place):
        if valid_until < table.date:
            raise CalscopeError("it is valid until before its date", "Correct the dates.")
        if table.points and any(getattr(table, key) is not None for key in ("at", *_RESULTS)):
            raise CalscopeError("it has both points and one value", "Keep one of the two.")
        rows = [] if table.points else [_row(table, table, unit)]
    for number, point in enumerate(table.points, start=1):
        with located(place=f"{place}.points[{number}]"):
            if point.at is None:
                raise CalscopeError("'at' is missing", "Give the nominal value or the reading.")
            rows.append(_row(point, table, unit))
            if rows[-1][0] in (row[0] for row in rows[:-1]):
                raise CalscopeError("this point is given twice", "Keep one of the two.")
    x, correction, u, dof, share = zip(*sorted(rows), strict=True)
    is_general = not table.points and table.at is None
    found = Table(x, correction, u, dof, () if is_general else x, share[0], is_general)
    has_result = any(
        getattr(one, key) is not None for one in (table, *table.points) for key in _RESULTS
    )
    dates, response = (table.date, valid_until), () if has_result else None
    return Certificate(table.number, table.issuer, *dates, found, table.adjusted, response=response)


def _row(point: PointTable, defaults: PointTable, unit: Unit) -> tuple[float, ...]:
    """x, the correction, u, its degrees of freedom, and u as a share where there is no x."""
    given = [key for key in _RESULTS if getattr(point, key) is not None]
    if len(given) > 1:
        raise CalscopeError(f"it has both {given[0]} and {given[1]}", "Keep one of the two.")
    expanded, k = defaults.U if point.U is None else point.U, point.k or defaults.k
    if expanded is None or k is None:
        raise CalscopeError("U or k is missing", "Give both, as the certificate does.")
    x = 0.0 if point.at is None else parse_quantity(point.at).to(unit)
    correction = 0.0
    for key in given:
        quantity = parse_quantity(getattr(point, key))
        if point.at is None and (key == "value" or _is_share(quantity, unit)):
            raise CalscopeError(
                f"this {key} needs the nominal value that it belongs to", 'Add it as at = "…".'
            )
        if key == "value":
            correction = quantity.to(unit) - x
        elif _is_share(quantity, unit):
            correction = quantity.magnitude * quantity.unit.scale * x
        else:
            correction = quantity.to(unit, difference=True)
        correction *= -1 if key == "error" else 1
    size, share = _spread(expanded, unit)
    if point.at is not None:
        size, share = size + share * abs(x), 0.0
    if not size and not share:
        raise CalscopeError(
            "U is zero, which no certificate states", "Give it in the value's unit."
        )
    return x, correction, size / k, point.dof or defaults.dof or math.inf, share / k
