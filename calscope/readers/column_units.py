"""The unit of each role, from its header, a row or column of units, or the cells themselves."""

from collections.abc import Set

from calscope.analysis.arrays import floats
from calscope.analysis.calibration import to_model_unit
from calscope.analysis.method import Method
from calscope.analysis.units import PLAIN, Unit, parse_unit
from calscope.errors import CalscopeError, located, quote
from calscope.readers.body import units_row
from calscope.readers.headers import TEXT_ROLES
from calscope.readers.layout import Layout


def _same(one: Unit, other: Unit) -> bool:
    return (one.scale, one.dimension, one.zero) == (other.scale, other.dimension, other.zero)


class ColumnUnits:
    def __init__(self, layout: Layout, general: Set[str], method: Method | None) -> None:
        """`general` holds what a `unit` column or line says, which serves all the values."""
        self.method = method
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
        for text in sorted(general):
            with located(place="the unit column or line"):
                for role in ("reference", "reading"):
                    self.observe(role, self._parse(role, text))

    def _parse(self, role: str, text: str) -> Unit:
        text = text.strip("[]()") if text[:1] in "[(" else text
        if self.method and role in ("reference", "reading", "nominal", "resolution"):
            expected = self.method.model.written_unit("reference" if role == "nominal" else role)
            if text in ("C", "F") and expected.is_temperature:
                return parse_unit(f"°{text}")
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

    def settled(self) -> dict[str, Unit]:
        """Every role's unit. One that is not given follows its neighbour, if that is safe."""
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
                    name = "reference" if role == "nominal" else role
                    to_model_unit(self.method, name, floats(0.0), unit)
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
