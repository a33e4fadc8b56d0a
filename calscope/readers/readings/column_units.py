"""The unit of each role, from its header, a row or column of units, or the cells themselves."""

import math
from collections.abc import Iterator, Set
from decimal import Decimal

from calscope.analysis.arrays import floats
from calscope.analysis.method import Method
from calscope.analysis.recorded import name_in_model, to_model_unit
from calscope.analysis.units import PLAIN, Unit, parse_unit
from calscope.errors import CalscopeError, located, quote
from calscope.readers.readings.body import units_row
from calscope.readers.readings.headers import (
    NUMERIC_ROLES,
    TEXT_ROLES,
    VALUE_ROLES,
    mentions_units,
    units_named_in,
)
from calscope.readers.readings.layout import Layout


def _same(one: Unit, other: Unit) -> bool:
    return (one.scale, one.dimension, one.zero) == (other.scale, other.dimension, other.zero)


class ColumnUnits:
    def __init__(self, layout: Layout, general: Set[str], method: Method | None) -> None:
        """`general` holds what a `unit` column or line says, which serves all the values."""
        self.method = method
        self.layout = layout
        self.place = f"row {layout.header.number}"
        self.units: dict[str, Unit] = {}
        below = units_row(layout)
        for role, columns in layout.columns.items():
            for index, header in columns if role not in TEXT_ROLES else ():
                with located(place=f"{self.place}, column {quote(header.text)}"):
                    self.observe(role, self._parse(role, header.unit))
                    self.observe(role, self._parse(role, below.cell(index) if below else ""))
        for role, setting in layout.settings.items():
            with located(place=f"row {setting.row}"):
                if role not in TEXT_ROLES:
                    self.observe(role, self._parse(role, setting.key.unit))
        self.headed = {role for role, unit in self.units.items() if unit != PLAIN}
        self.written: dict[str, set[Unit]] = {}
        for text in sorted(general):
            with located(place="the unit column or line"):
                for role in ("reference", "reading"):
                    if role in self.headed or len(general) == 1:
                        self.observe(role, self._parse(role, text))
        self.is_by_row = len(general) > 1

    def _parse(self, role: str, text: str) -> Unit:
        text = text.strip("[]()") if text[:1] in "[(" else text
        if self.method and role in NUMERIC_ROLES:
            expected = self._expected(role)
            if text in ("C", "F") and expected.is_temperature:
                return parse_unit(f"°{text}")
            if (text, expected.symbol) == ("%", "% RH"):
                return expected
            if text != expected.symbol and text.casefold() == expected.symbol.casefold():
                # A header in capitals turns mV into MV.
                raise CalscopeError(
                    f"{quote(text)} differs from the method's {expected.symbol} only in case",
                    f"Write {expected.symbol} if that is meant; otherwise convert the column.",
                )
        return parse_unit(text)

    def observe(self, role: str, unit: Unit) -> None:
        known = self.units.get(role, PLAIN)
        if known == PLAIN:
            self.units[role] = unit
        elif unit != PLAIN and not _same(unit, known):
            raise CalscopeError(
                f"the {role} is in {unit.symbol} here, and in {known.symbol} elsewhere",
                "Use one unit for it throughout the file.",
            )

    def take(self, role: str, number: Decimal, unit: Unit, of_row: str) -> Decimal:
        """A cell's number in its role's one unit. Only prefixes may vary, so no digit changes."""
        is_value = role in NUMERIC_ROLES and role in self.layout.columns
        if unit == PLAIN and self.is_by_row and is_value and role not in self.headed:
            unit = self._parse(role, of_row)
        known = self.units.get(role, PLAIN)
        self.written.setdefault(role, set()).add(known if role in self.headed else unit)
        if unit == PLAIN:
            return number
        if known != PLAIN and (unit.dimension, unit.zero) == (known.dimension, known.zero):
            shift = math.log10(unit.scale / known.scale)
            if abs(shift - round(shift)) < 1e-12:
                return number.scaleb(round(shift))
        self.observe(role, unit)
        return number

    def _refuse_doubts(self) -> None:
        """A number without a unit must not stand among several, or under one that was missed."""
        kinds = {role: units - {PLAIN} for role, units in self.written.items()}
        for role, written in self.written.items():
            neighbours = [kinds[other] for other in kinds if {role, other} <= {*NUMERIC_ROLES}]
            if PLAIN in written and any(len(units) > 1 for units in (kinds[role], *neighbours)):
                raise CalscopeError(
                    f"the file has several units, and not every {role} says which it is in",
                    "Give each value its unit, or add a column 'unit'.",
                    self.place,
                )
        for number, role, text in self._unheeded() if self.method else ():
            expected = self._expected(role)
            for unit in units_named_in(text):
                if unit.dimension == expected.dimension and not _same(unit, expected):
                    raise CalscopeError(
                        f"{quote(text)} names {unit.symbol}, not the method's {expected.symbol}",
                        f"Put the unit into the headers, like 'reading ({unit.symbol})'.",
                        f"row {number}",
                    )

    def _unheeded(self) -> Iterator[tuple[int, str, str]]:
        """Texts that may give a unit to a role that has none, each with its row and that role."""
        layout = self.layout
        bare = [role for role in VALUE_ROLES if self.units.get(role, PLAIN) == PLAIN]
        for role in bare:
            for column in layout.columns.get(role, ()):
                yield layout.header.number, role, column.header.text
        if len(bare) == len(VALUE_ROLES):
            for row in layout.titles:
                yield row.number, "reference", " ".join(row.cells)
            for position, header in enumerate(layout.header.cells):
                if mentions_units(header):
                    rows = {row.cell(position): row.number for row in reversed(layout.body)}
                    yield from ((number, "reference", text) for text, number in rows.items())

    def _expected(self, role: str) -> Unit:
        return self.method.model.written_unit(name_in_model(role)) if self.method else PLAIN

    def settled(self) -> dict[str, Unit]:
        """Every role's unit. One that is not given follows its neighbour, if that is safe."""
        self._refuse_doubts()
        units = dict(self.units)
        nominal, reading = units.get("nominal", PLAIN), units.get("reading", PLAIN)
        reference = units.get("reference", PLAIN)
        reference = nominal if reference == PLAIN else reference
        if not (self.method and self.method.model.is_sensor) and PLAIN in (reference, reading):
            reference = reading = self._shared(reference, reading)
        units |= {"reference": reference, "reading": reading}
        for role, neighbour in (("nominal", reference), ("resolution", reading)):
            if units.get(role) == PLAIN:
                units[role] = neighbour
        for role, unit in units.items():
            if self.method:
                with located(place=f"{self.place}, the {role}"):
                    to_model_unit(self.method, name_in_model(role), floats(0.0), unit)
        return units

    def _shared(self, reference: Unit, reading: Unit) -> Unit:
        given = reading if reference == PLAIN else reference
        expected = self.method.unit if self.method else given
        if (
            PLAIN not in (given, expected)
            and given.dimension == expected.dimension
            and not _same(given, expected)
        ):
            missing = "reference" if reference == PLAIN else "reading"
            raise CalscopeError(
                f"the {missing} has no unit: it could be in {given.symbol} or in {expected.symbol}",
                f"Add the unit to its header, like '{missing} ({given.symbol})'.",
                self.place,
            )
        return given
