"""A file in standards/ as a reference standard with its certificates."""

import datetime
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from pydantic import Field

from calscope.analysis.standards.data_sheet import DataSheet
from calscope.analysis.standards.history import InHouse, Standard, months_after
from calscope.analysis.standards.in_use import Certificate, CorrectionTable, Drift
from calscope.analysis.standards.pieces import Piece, plain_id
from calscope.analysis.units import Quantity, Unit, parse_unit
from calscope.errors import CalscopeError, located, quote
from calscope.readers.fields import Number, Value, Whole, require_identifier
from calscope.readers.quantities import parse_quantity
from calscope.readers.standards.bundle import (
    data_sheet_in,
    dcc_file_in,
    read_bundle,
    standard_file_in,
)
from calscope.readers.text import tidy
from calscope.readers.toml_file import Day, Schema, Text, read_toml

# What a [[certificates]] table may have if it names an XML file, which gives all else.
_KEYS_BESIDE_DCC = {"applies_from", "dcc", "result", "valid_until", "adjusted"}
_KEYS_BESIDE_DATA_SHEET = {"number", "issuer", "date", "valid_until", "adjusted"}


class PointTable(Schema):
    """One point of a certificate, as the file has it."""

    at: Value | None = None
    value: Value | None = None
    correction: Value | None = None
    error: Value | None = None
    U: Value | None = None
    k: Number | None = Field(default=None, gt=0, le=100)
    dof: Number | None = Field(default=None, ge=1)

    def stated_results(self) -> dict[str, float | str]:
        """Give those of the keys value, correction and error that it has."""
        results = {"value": self.value, "correction": self.correction, "error": self.error}
        return {key: stated for key, stated in results.items() if stated is not None}


class PieceTable(PointTable):
    """One piece of a set."""

    id: Text = Field(min_length=1)
    drift: Value | None = None
    mpe: Value | None = None


class DataSheetTable(Schema):
    """[data_sheet]: the file with the limits that the standard is used by."""

    file: str = Field(min_length=1)
    sheet: Text = ""
    k: Number | None = Field(default=None, gt=0, le=100)


class CertificateTable(PointTable):
    """A [[certificates]] table. If it lists no points, it is its own single point."""

    number: Text = ""
    issuer: Text = ""
    date: Day | None = None
    dcc: str = ""
    result: Whole = Field(default=0, ge=1)
    valid_until: Day | None = None
    applies_from: Day | None = None
    adjusted: bool = False
    points: list[PointTable] = Field(default_factory=list, max_length=5000)
    pieces: list[PieceTable] = Field(default_factory=list, max_length=300)


class InHouseTable(Schema):
    instrument: Text = Field(min_length=1)
    method: Text = Field(min_length=1)
    kind: Literal["indicating", "measure"]


class StandardFile(Schema):
    id: Text = ""
    name: Text = ""
    serial: Text = ""
    unit: Text = ""
    data_sheet: DataSheetTable | None = None
    interval_months: Whole = Field(default=12, ge=1, le=1200)
    drift: Value | None = None
    accuracy_class: Number | None = Field(default=None, ge=0)
    in_house: InHouseTable | None = None
    certificates: list[CertificateTable] = Field(default_factory=list, max_length=500)


@dataclass(frozen=True)
class _Point:
    """One point of a certificate, in the standard's unit."""

    x: float
    correction: float
    u: float
    dof: float
    relative_u: float
    """The standard uncertainty as a share of the value, where the certificate names no x."""


def load_standard(path: Path) -> Standard:
    """Read a standard's file, and the XML certificates that it names."""
    with located(file=str(path)):
        return parse_standard(read_bundle(path), path.stem)


def parse_standard(bundle: bytes, default_id: str) -> Standard:
    """Parse a standard's file, or its bundle with XML certificates."""
    file = read_toml(standard_file_in(bundle), StandardFile)
    if not file.unit and not file.data_sheet:
        raise CalscopeError("this key is missing", "Add it.", "unit")
    with located(place="unit"):
        unit = parse_unit(file.unit)
    if not file.certificates and not file.in_house:
        raise CalscopeError(
            "the standard has no certificate", "Add a [[certificates]] table, or [in_house]."
        )
    certificates = _certificates(file, bundle, unit)
    stated_drift = _stated_drift(file, unit)
    return Standard(
        id=require_identifier(file.id or tidy(default_id), "standard"),
        name=file.name,
        serial=file.serial,
        unit=unit,
        interval_months=file.interval_months,
        certificates=certificates,
        stated_drift=stated_drift,
        in_house=_in_house(file),
        accuracy_class=file.accuracy_class,
    )


def _certificates(file: StandardFile, bundle: bytes, unit: Unit) -> tuple[Certificate, ...]:
    by_date: dict[datetime.date, Certificate] = {}
    data_sheet = _data_sheet(file, bundle)
    for number, table in enumerate(file.certificates, start=1):
        place = f"certificates[{number}]"
        if data_sheet:
            certificate = _with_data_sheet(table, data_sheet, file.interval_months, place)
        elif table.dcc:
            certificate = _digital_certificate(table, bundle, file, unit, place)
        else:
            certificate = _typed_certificate(table, unit, file.interval_months, place)
        if certificate.date in by_date:
            cause = f"certificate {by_date[certificate.date].number} has the same date"
            raise CalscopeError(cause, "Keep the one that holds, or join their points.", place)
        if table.applies_from and (table.adjusted or table.applies_from > certificate.date):
            raise CalscopeError(
                "applies_from is for values as found, and a day before the certificate's date",
                "Correct it, or leave it out.",
                place,
            )
        by_date[certificate.date] = replace(certificate, applies_from=table.applies_from)
    return tuple(by_date.values())


def _stated_drift(file: StandardFile, unit: Unit) -> Drift | None:
    if file.drift is None:
        return None
    with located(place="drift"):
        absolute, relative = _absolute_and_relative(file.drift, unit)
    return Drift(half_width=(absolute,), relative=relative, source="stated")


def _in_house(file: StandardFile) -> InHouse | None:
    if file.in_house is None:
        return None
    return InHouse(
        instrument=file.in_house.instrument,
        method=file.in_house.method,
        is_measure=file.in_house.kind == "measure",
    )


def _is_relative(quantity: Quantity, unit: Unit) -> bool:
    """Say whether a quantity, such as 0.01 %, is a share of the standard's value.

    It is not if the standard's own unit is a ratio: beside values in % or µmol/mol, a ratio is
    more of the same.
    """
    return quantity.unit.is_ratio and not unit.is_ratio


def _absolute_and_relative(field: float | str, unit: Unit) -> tuple[float, float]:
    """Read an uncertainty or a drift, in the standard's unit or as a share. The other is zero."""
    quantity = parse_quantity(field)
    if quantity.magnitude < 0:
        raise CalscopeError("an uncertainty cannot be negative", "Leave out the sign.")
    if _is_relative(quantity, unit):
        return 0.0, quantity.magnitude * quantity.unit.scale
    return quantity.to(unit, difference=True), 0.0


def _digital_certificate(
    table: CertificateTable, bundle: bytes, file: StandardFile, unit: Unit, place: str
) -> Certificate:
    """Read a certificate from the XML file that its table names."""
    from calscope.readers.standards.dcc import read_dcc

    surplus_keys = sorted(table.model_fields_set - _KEYS_BESIDE_DCC)
    if surplus_keys:
        cause = f"it has both dcc and {surplus_keys[0]}"
        raise CalscopeError(cause, "The XML file gives that.", place)
    try:
        dcc = read_dcc(dcc_file_in(bundle, table.dcc), unit, table.result)
        _require_same_item(dcc.identifications, file.serial)
        valid_until = table.valid_until or dcc.valid_until
        if valid_until is None:
            valid_until = months_after(dcc.date, file.interval_months)
        if valid_until < dcc.date:
            raise CalscopeError("it is valid until before its date", "Correct valid_until.")
    except CalscopeError as error:
        places = [place, table.dcc]
        if error.place:
            places.append(error.place)
        error.place = ", ".join(places)
        raise
    return Certificate(
        number=dcc.number,
        issuer=dcc.issuer,
        date=dcc.date,
        valid_until=valid_until,
        table=dcc.table,
        is_adjusted=table.adjusted,
        response=dcc.response,
    )


def _require_same_item(identifications: tuple[str, ...], serial: str) -> None:
    """Refuse an XML certificate that identifies its item, and not by the standard's serial."""
    if not serial or not identifications:
        return
    if serial.casefold() not in {name.casefold() for name in identifications}:
        items = ", ".join(quote(name) for name in identifications[:5])
        cause = f"it is for {items}, not for {quote(serial)}"
        raise CalscopeError(cause, "Check the file, and the standard's serial.")


def _data_sheet(file: StandardFile, bundle: bytes) -> DataSheet | None:
    if file.data_sheet is None:
        return None
    if file.in_house or file.drift is not None:
        raise CalscopeError(
            "a data sheet's limits hold the standard's drift and its calibration",
            "Leave out drift and [in_house].",
            "data_sheet",
        )
    from calscope.readers.standards.data_sheet_file import read_data_sheet

    table = file.data_sheet
    try:
        return read_data_sheet(data_sheet_in(bundle, table.file), table.sheet, table.k)
    except CalscopeError as error:
        error.place = f"{table.file}, {error.place}" if error.place else table.file
        raise


def _with_data_sheet(
    table: CertificateTable, data_sheet: DataSheet, interval_months: int, place: str
) -> Certificate:
    """Read a certificate that only says that the standard met its data sheet."""
    surplus_keys = sorted(table.model_fields_set - _KEYS_BESIDE_DATA_SHEET)
    if surplus_keys:
        cause = f"the standard is used by its data sheet, so {surplus_keys[0]} would not count"
        raise CalscopeError(cause, "Leave it out.", place)
    certificate = _headed(table, CorrectionTable.of_data_sheet(data_sheet), interval_months, place)
    return replace(certificate, response=None)


def _typed_certificate(
    table: CertificateTable, unit: Unit, interval_months: int, place: str
) -> Certificate:
    """Read a certificate whose values are typed into the standard's file."""
    _require_heading(table, place)
    if table.pieces:
        corrections = CorrectionTable.of_pieces(_pieces(table, unit, place))
    else:
        corrections = _table_of_points(table, unit, place)
    entries: list[PointTable] = [*table.points, *table.pieces] or [table]
    factors = {entry.k or table.k for entry in entries}
    return replace(
        _headed(table, corrections, interval_months, place),
        response=() if any(entry.stated_results() for entry in entries) else None,
        k=factors.pop() if len(factors) == 1 else None,
    )


def _require_heading(table: CertificateTable, place: str) -> datetime.date:
    if not table.number:
        raise _missing_key(f"{place}.number")
    if not table.issuer:
        raise _missing_key(f"{place}.issuer")
    if not table.date:
        raise _missing_key(f"{place}.date")
    return table.date


def _headed(
    table: CertificateTable, corrections: CorrectionTable, interval_months: int, place: str
) -> Certificate:
    day = _require_heading(table, place)
    valid_until = table.valid_until or months_after(day, interval_months)
    if valid_until < day:
        raise CalscopeError("it is valid until before its date", "Correct the dates.", place)
    return Certificate(
        number=table.number,
        issuer=table.issuer,
        date=day,
        valid_until=valid_until,
        table=corrections,
        is_adjusted=table.adjusted,
    )


def _table_of_points(table: CertificateTable, unit: Unit, place: str) -> CorrectionTable:
    points = sorted(_points(table, unit, place), key=lambda point: point.x)
    x = tuple(point.x for point in points)
    holds_everywhere = not table.points and table.at is None
    return CorrectionTable(
        x=x,
        correction=tuple(point.correction for point in points),
        u=tuple(point.u for point in points),
        dof=tuple(point.dof for point in points),
        kinks=() if holds_everywhere else x,
        relative_u=points[0].relative_u,
        holds_everywhere=holds_everywhere,
    )


def _pieces(certificate: CertificateTable, unit: Unit, place: str) -> list[Piece]:
    if certificate.points or certificate.at is not None or certificate.stated_results():
        raise CalscopeError("it has both pieces and points", "Keep one of the two.", place)
    pieces: list[Piece] = []
    for number, table in enumerate(certificate.pieces, start=1):
        with located(place=f"{place}.pieces[{number}]"):
            if table.at is None:
                raise CalscopeError("'at' is missing", "Give the piece's nominal value.")
            point = _point(table, certificate, unit)
            if point.x <= 0:
                raise CalscopeError("a piece's nominal value is above zero", "Correct 'at'.")
            if re.search("[+;]", table.id):
                raise CalscopeError(
                    "+ and ; stand between the ids of a stack", "Choose another id."
                )
            if any(plain_id(piece.id) == plain_id(table.id) for piece in pieces):
                cause = f"two pieces have the id {quote(table.id)}"
                raise CalscopeError(cause, "Mark one of them, as in 20*.")
            pieces.append(
                Piece(
                    id=table.id,
                    nominal=point.x,
                    correction=point.correction,
                    u=point.u,
                    dof=point.dof,
                    drift=_at_value(table.drift or 0, point.x, unit),
                    mpe=None if table.mpe is None else _at_value(table.mpe, point.x, unit),
                )
            )
    return pieces


def _at_value(field: float | str, x: float, unit: Unit) -> float:
    absolute, relative = _absolute_and_relative(field, unit)
    return absolute + relative * x


def _missing_key(place: str) -> CalscopeError:
    return CalscopeError("this key is missing", "Add it, or name a dcc.", place)


def _points(certificate: CertificateTable, unit: Unit, place: str) -> list[_Point]:
    """Read the points that a certificate lists, or else the single one that it is itself."""
    if not certificate.points:
        with located(place=place):
            return [_point(certificate, certificate, unit)]
    if certificate.at is not None or certificate.stated_results():
        raise CalscopeError("it has both points and one value", "Keep one of the two.", place)
    points: list[_Point] = []
    for number, table in enumerate(certificate.points, start=1):
        with located(place=f"{place}.points[{number}]"):
            if table.at is None:
                raise CalscopeError("'at' is missing", "Give the nominal value or the reading.")
            point = _point(table, certificate, unit)
            if any(earlier.x == point.x for earlier in points):
                raise CalscopeError("this point is given twice", "Keep one of the two.")
            points.append(point)
    return points


def _point(table: PointTable, certificate: CertificateTable, unit: Unit) -> _Point:
    """Read one point. Where it has no U, k or dof of its own, the certificate's serve."""
    result_keys = list(table.stated_results())
    if len(result_keys) > 1:
        cause = f"it has both {result_keys[0]} and {result_keys[1]}"
        raise CalscopeError(cause, "Keep one of the two.")
    stated_expanded = certificate.U if table.U is None else table.U
    k = table.k or certificate.k
    if stated_expanded is None or k is None:
        raise CalscopeError("U or k is missing", "Give both, as the certificate does.")

    x = 0.0 if table.at is None else parse_quantity(table.at).to(unit)
    correction = _correction(table, x, unit)
    expanded, relative_expanded = _absolute_and_relative(stated_expanded, unit)
    if table.at is not None:
        expanded += relative_expanded * abs(x)
        relative_expanded = 0.0
    if not expanded and not relative_expanded:
        raise CalscopeError(
            "U is zero, which no certificate states", "Give it in the value's unit."
        )
    return _Point(
        x=x,
        correction=correction,
        u=expanded / k,
        dof=table.dof or certificate.dof or math.inf,
        relative_u=relative_expanded / k,
    )


def _correction(table: PointTable, x: float, unit: Unit) -> float:
    """Turn a point's value, correction or error into a correction. It is 0 if none is stated."""
    results = table.stated_results()
    if not results:
        return 0.0
    key, stated = results.popitem()
    quantity = parse_quantity(stated)
    is_relative = _is_relative(quantity, unit)
    if table.at is None and (key == "value" or is_relative):
        raise CalscopeError(
            f"this {key} needs the nominal value that it belongs to", 'Add it as at = "…".'
        )
    if key == "value":
        return quantity.to(unit) - x
    if is_relative:
        difference = quantity.magnitude * quantity.unit.scale * x
    else:
        difference = quantity.to(unit, difference=True)
    return -difference if key == "error" else difference
