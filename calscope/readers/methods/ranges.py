"""The ranges of a method file, and the bands of a matrix, with the constants that they change."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import pairwise

from calscope.analysis.arrays import Array, floats
from calscope.analysis.expression import canonical_name
from calscope.analysis.method import Bands, Range
from calscope.analysis.rounding import exact, plain, significant
from calscope.analysis.uncertainty.model import RESOLUTION, Model
from calscope.analysis.units import PLAIN, Quantity, Unit
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.readers.methods.schema import MethodFile, RangeTable
from calscope.readers.quantities import parse_quantity


def range_tables(file: MethodFile) -> list[RangeTable]:
    if file.range and file.ranges:
        raise CalscopeError("[[ranges]] replaces range", "Keep one of the two.", "range")
    return [RangeTable(range=file.range)] if file.range else file.ranges


def unit_of_ranges(tables: list[RangeTable]) -> Unit | None:
    with located(place="range"):
        units = [parse_quantity(end).unit for table in tables for end in table.range]
    return next((unit for unit in units if unit != PLAIN), None)


def _range_end(field: float | str, unit: Unit, inwards: str) -> Decimal:
    """An end in the method's unit. One that does not convert evenly is rounded inwards."""
    quantity = parse_quantity(field)
    value = exact(quantity.to(unit))
    if value and not 1e-30 < abs(value) < 1e30:
        raise CalscopeError(f"{quote(str(field))} is not a usable limit", "Check its exponent.")
    if quantity.unit not in (PLAIN, unit) and len(value.as_tuple().digits) > 10:
        value = significant(value, 6, inwards).normalize()
    return Decimal(plain(value))


def read_spans(
    tables: list[RangeTable], unit: Unit, place: str = "range"
) -> tuple[tuple[Range, ...], list[RangeTable]]:
    """The ranges in ascending order, and their tables in the same order."""
    found = []
    with located(place=place):
        for table in tables:
            low = _range_end(table.range[0], unit, ROUND_CEILING)
            is_spot = table.range[0] == table.range[-1]
            high = low if is_spot else _range_end(table.range[-1], unit, ROUND_FLOOR)
            if low > high:
                raise CalscopeError(
                    f"it runs from {low} down to {high}", "Put the lower end first."
                )
            found.append((Range(low, high), table))
        found.sort(key=lambda pair: (pair[0].low, pair[0].high))
        for (lower, _), (upper, _) in pairwise(found):
            if upper.low < lower.high or upper.high == lower.high:
                raise CalscopeError(
                    f"{lower.low} to {lower.high} overlaps {upper.low} to {upper.high}",
                    "Start each range where the one below it ends.",
                )
    return tuple(span for span, _ in found), [table for _, table in found]


def changing_constants(
    file: MethodFile, tables: list[RangeTable], place: str
) -> dict[str, list[Quantity]]:
    """For each constant that any of the tables gives, its value in each."""
    found = {}
    for key in dict.fromkeys(key for table in tables for key in table.constants):
        with located(place=f"{place}.constants.{key}"):
            fields = [table.constants.get(key, file.constants.get(key)) for table in tables]
            if None in fields:
                remedy = "Give it in each of them, or a default under [constants]."
                raise CalscopeError(f"some {place} lack it", remedy)
            found[canonical_name(key)] = [parse_quantity(f) for f in fields if f is not None]
    return found


def as_arrays(model: Model, constants: dict[str, list[Quantity]], place: str) -> dict[str, Array]:
    found = {}
    for name, quantities in constants.items():
        target = model.written_unit(name)
        with located(place=f"{place}.constants.{name}"):
            units = {q.unit for q in quantities if q.magnitude or q.unit != PLAIN}
            if len(units) > 1 and (PLAIN in units or len({unit.degrees for unit in units}) > 1):
                raise CalscopeError("its units differ in kind", "Write it alike in all of them.")
            found[name] = floats([quantity.to(target, difference=True) for quantity in quantities])
    return found


def read_bands(file: MethodFile, model: Model, by_range: dict[str, Array]) -> Bands | None:
    name = canonical_name(file.cmc.parameter)
    if not name and not file.bands:
        return None
    with located(place="cmc.parameter"):
        if not name or not file.bands:
            raise CalscopeError("it goes together with [[bands]]", "Give both or neither.")
        default = model.constants.get(name)
        if default is None or default.literal is None:
            remedy = suggest(name, model.constants) + " Give its usual value under [constants]."
            raise CalscopeError(f"{quote(name)} is not a constant with a value", remedy.strip())
    unit = default.literal.unit
    spans, tables = read_spans(file.bands, unit, "bands")
    constants = as_arrays(model, changing_constants(file, tables, "bands"), "bands")
    for twice in sorted(
        {name, RESOLUTION, *by_range} & constants.keys() | {name} & by_range.keys()
    ):
        remedy = "Use two constants, one for the ranges and one for the bands."
        raise CalscopeError(f"{twice} cannot change in this way", remedy, "bands")
    label = file.cmc.parameter_name or name
    return Bands(name, label, unit, default.literal.magnitude, spans, constants)
