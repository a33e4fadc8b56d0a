"""The unit of each role, from its header, a row or column of units, or the cells themselves."""

from collections.abc import Iterator, Set
from decimal import Decimal
from typing import NamedTuple

from calscope.analysis.arrays import floats
from calscope.analysis.calibrations.in_method_units import name_in_model, to_model_unit
from calscope.analysis.method import Method
from calscope.analysis.units import PLAIN, Unit, parse_unit, power_of_ten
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


class _UnheededText(NamedTuple):
    """A text that was not taken for a unit, but may give one to a role that has none."""

    text: str
    row: int
    role: str


def _are_equal(first: Unit, second: Unit) -> bool:
    """Tell whether two units are the same, however they are spelt."""
    return (
        first.scale == second.scale
        and first.dimension == second.dimension
        and first.zero == second.zero
    )


def prefix_shift(source: Unit, target: Unit) -> int | None:
    """Return the power of ten between two units, or None if more than a prefix parts them."""
    return power_of_ten(source, target) if source.zero == target.zero else None


class ColumnUnits:
    """Gathers all that a block says about units, and refuses what is unclear or contradictory.

    Making one reads the headers and settings. Then `in_unit_of_role` is called for the cells,
    and `settled` at the end.
    """

    def __init__(self, layout: Layout, general_units: Set[str], method: Method | None) -> None:
        """`general_units` holds what a `unit` column or line says, which serves all the values."""
        self.method = method
        self.layout = layout
        self.place = f"row {layout.header.number}"
        self.units: dict[str, Unit] = {}
        """By role, as far as they are known; PLAIN where none has been met."""
        self._read_headers()
        self.headed_roles = {role for role, unit in self.units.items() if unit != PLAIN}
        """The roles whose unit stands in a header, under it, or in the key of a setting."""
        self.cell_units: dict[str, set[Unit]] = {}
        """By role, the units in which its cells are written."""
        self.is_by_row = len(general_units) > 1
        """Whether a `unit` column changes from row to row."""
        for text in sorted(general_units):
            with located(place="the unit column or line"):
                for role in ("reference", "reading"):
                    if role in self.headed_roles or not self.is_by_row:
                        self._record(role, self._parse(role, text))

    def _read_headers(self) -> None:
        below = units_row(self.layout)
        for role, columns in self.layout.columns.items():
            if role in TEXT_ROLES:
                continue
            for position, header in columns:
                with located(place=f"{self.place}, column {quote(header.text)}"):
                    self._record(role, self._parse(role, header.unit))
                    if below:
                        self._record(role, self._parse(role, below.cell(position)))
        for role, setting in self.layout.settings.items():
            if role not in TEXT_ROLES:
                with located(place=f"row {setting.row}"):
                    self._record(role, self._parse(role, setting.key.unit))

    def _parse(self, role: str, text: str) -> Unit:
        """Read a unit. The method's own unit tells what a bare C, F or % stands for."""
        if text.startswith(("[", "(")):
            text = text.strip("[]()")
        if self.method and role in NUMERIC_ROLES:
            expected = self._expected(role)
            if text in ("C", "F") and expected.is_temperature:
                return parse_unit(f"°{text}")
            if text == "%" and expected.symbol == "% RH":
                return expected
            if text != expected.symbol and text.casefold() == expected.symbol.casefold():
                # A header in capitals turns mV into MV.
                raise CalscopeError(
                    f"{quote(text)} differs from the method's {expected.symbol} only in case",
                    f"Write {expected.symbol} if that is meant; otherwise convert the column.",
                )
        return parse_unit(text)

    def _expected(self, role: str) -> Unit:
        return self.method.model.written_unit(name_in_model(role)) if self.method else PLAIN

    def _record(self, role: str, unit: Unit) -> None:
        known = self.units.get(role, PLAIN)
        if known == PLAIN:
            self.units[role] = unit
        elif unit != PLAIN and not _are_equal(unit, known):
            raise CalscopeError(
                f"the {role} is in {unit.symbol} here, and in {known.symbol} elsewhere",
                "Use one unit for it throughout the file.",
            )

    def in_unit_of_role(self, role: str, number: Decimal, unit: Unit, row_unit: str) -> Decimal:
        """Give a cell's number in its role's one unit. Only prefixes may vary: no digit changes.

        `unit` is the one in the cell itself, and `row_unit` what the `unit` column says on its row.
        """
        is_headed = role in self.headed_roles
        is_value_column = role in NUMERIC_ROLES and role in self.layout.columns
        if self.is_by_row and is_value_column and not is_headed and unit == PLAIN:
            unit = self._parse(role, row_unit)
        known = self.units.get(role, PLAIN)
        self.cell_units.setdefault(role, set()).add(known if is_headed else unit)
        if unit == PLAIN:
            return number
        if known != PLAIN:
            shift = prefix_shift(unit, known)
            if shift is not None:
                return number.scaleb(shift)
        self._record(role, unit)
        return number

    def settled(self) -> dict[str, Unit]:
        """Return every role's unit. One that is not given follows its neighbour where safe."""
        self._refuse_bare_number_among_units()
        if self.method:
            self._refuse_unheeded_units()
        units = dict(self.units)
        reading = units.get("reading", PLAIN)
        reference = units.get("reference", PLAIN)
        if reference == PLAIN:
            reference = units.get("nominal", PLAIN)
        is_sensor = self.method is not None and self.method.model.is_sensor
        if not is_sensor and PLAIN in (reference, reading):
            reference = reading = self._shared_unit(reference, reading)
        units["reference"] = reference
        units["reading"] = reading
        if units.get("nominal") == PLAIN:
            units["nominal"] = reference
        if units.get("resolution") == PLAIN:
            units["resolution"] = reading
        if self.method:
            for role, unit in units.items():
                if role == "reading" and self.method.columns.in_reading:
                    continue
                # A trial conversion refuses a unit that does not suit the method.
                with located(place=f"{self.place}, the {role}"):
                    to_model_unit(self.method, name_in_model(role), floats(0.0), unit)
        return units

    def _refuse_bare_number_among_units(self) -> None:
        """Refuse a number without a unit if its column, or another of values, has several."""
        mixed_roles = {role for role, units in self.cell_units.items() if len(units - {PLAIN}) > 1}
        are_values_mixed = any(role in NUMERIC_ROLES for role in mixed_roles)
        for role, units in self.cell_units.items():
            is_among_several = role in mixed_roles or (are_values_mixed and role in NUMERIC_ROLES)
            if is_among_several and PLAIN in units:
                raise CalscopeError(
                    f"the file has several units, and not every {role} says which it is in",
                    "Give each value its unit, or add a column 'unit'.",
                    self.place,
                )

    def _refuse_unheeded_units(self) -> None:
        """Refuse numbers without a unit under a text that names another unit than the method's."""
        for unheeded in self._unheeded_texts():
            expected = self._expected(unheeded.role)
            for unit in units_named_in(unheeded.text):
                if unit.dimension == expected.dimension and not _are_equal(unit, expected):
                    raise CalscopeError(
                        f"{quote(unheeded.text)} names {unit.symbol}, "
                        f"not the method's {expected.symbol}",
                        f"Put the unit into the headers, like 'reading ({unit.symbol})'.",
                        f"row {unheeded.row}",
                    )

    def _unheeded_texts(self) -> Iterator[_UnheededText]:
        layout = self.layout
        unitless_roles = [role for role in VALUE_ROLES if self.units.get(role, PLAIN) == PLAIN]
        for role in unitless_roles:
            for column in layout.columns.get(role, ()):
                yield _UnheededText(text=column.header.text, row=layout.header.number, role=role)
        if len(unitless_roles) < len(VALUE_ROLES):
            return
        for row in layout.titles:
            yield _UnheededText(text=" ".join(row.cells), row=row.number, role="reference")
        for position, header in enumerate(layout.header.cells):
            if mentions_units(header):
                first_rows = {row.cell(position): row.number for row in reversed(layout.body)}
                for text, number in first_rows.items():
                    yield _UnheededText(text=text, row=number, role="reference")

    def _shared_unit(self, reference: Unit, reading: Unit) -> Unit:
        """Choose the unit of both where one has none, unless it could as well be the method's."""
        given = reading if reference == PLAIN else reference
        expected = self.method.unit if self.method else given
        if (
            PLAIN not in (given, expected)
            and given.dimension == expected.dimension
            and not _are_equal(given, expected)
        ):
            missing = "reference" if reference == PLAIN else "reading"
            raise CalscopeError(
                f"the {missing} has no unit: it could be in {given.symbol} or in {expected.symbol}",
                f"Add the unit to its header, like '{missing} ({given.symbol})'.",
                self.place,
            )
        return given
