"""The ranges of a method file, and the bands of a matrix, with the constants that they change."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from itertools import pairwise
from typing import TypeVar

from calscope.analysis.arrays import Array, floats
from calscope.analysis.expression import canonical_name
from calscope.analysis.method import Bands, Range
from calscope.analysis.rounding import exact, plain, significant
from calscope.analysis.uncertainty.model import RESOLUTION, Model
from calscope.analysis.units import PLAIN, Quantity, Unit
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.readers.methods.schema import MeasuringRangeTable, MethodFile, RangeTable
from calscope.readers.quantities import parse_quantity

_Table = TypeVar("_Table", bound=RangeTable)


def range_tables(file: MethodFile) -> list[MeasuringRangeTable]:
    """List the [[ranges]] tables. A single `range` key counts as one of them."""
    if file.range and file.ranges:
        raise CalscopeError("[[ranges]] replaces range", "Keep one of the two.", place="range")
    return [MeasuringRangeTable(range=file.range)] if file.range else file.ranges


def unit_of_ranges(tables: Sequence[RangeTable]) -> Unit | None:
    """Find the first unit that the end of a range has, for a method that names no unit."""
    with located(place="range"):
        units = [parse_quantity(end).unit for table in tables for end in table.range]
    return next((unit for unit in units if unit != PLAIN), None)


def read_spans(
    tables: Sequence[_Table], unit: Unit, place: str = "range"
) -> tuple[tuple[Range, ...], list[_Table]]:
    """Read the ranges in ascending order, and return their tables in the same order."""
    with located(place=place):
        spans = [_read_span(table, unit) for table in tables]
        order = sorted(range(len(spans)), key=lambda index: (spans[index].low, spans[index].high))
        sorted_spans = tuple(spans[index] for index in order)
        for lower, upper in pairwise(sorted_spans):
            if upper.low < lower.high or upper.high == lower.high:
                raise CalscopeError(
                    f"{lower.low} to {lower.high} overlaps {upper.low} to {upper.high}",
                    "Start each range where the one below it ends.",
                )
    return sorted_spans, [tables[index] for index in order]


def _read_span(table: RangeTable, unit: Unit) -> Range:
    low = _range_end(table.range[0], unit, inwards=ROUND_CEILING)
    is_spot_value = table.range[0] == table.range[-1]
    if is_spot_value:
        return Range(low=low, high=low)
    high = _range_end(table.range[-1], unit, inwards=ROUND_FLOOR)
    if low > high:
        raise CalscopeError(f"it runs from {low} down to {high}", "Put the lower end first.")
    return Range(low=low, high=high)


def _range_end(field: float | str, unit: Unit, inwards: str) -> Decimal:
    """Convert an end to the method's unit. If it does not convert evenly, round it inwards."""
    quantity = parse_quantity(field)
    value = exact(quantity.to(unit))
    if value != 0 and not 1e-30 < abs(value) < 1e30:
        raise CalscopeError(f"{quote(str(field))} is not a usable limit", "Check its exponent.")
    is_converted = quantity.unit not in (PLAIN, unit)
    if is_converted and len(value.as_tuple().digits) > 10:
        value = significant(value, 6, inwards).normalize()
    return Decimal(plain(value))


def changing_constants(
    file: MethodFile, tables: Sequence[RangeTable], place: str
) -> dict[str, list[Quantity]]:
    """Give, for each constant that any of the tables sets, its value in each of them.

    `place` is "ranges" or "bands".
    """
    constants = {}
    keys = dict.fromkeys(key for table in tables for key in table.constants)
    for key in keys:
        with located(place=f"{place}.constants.{key}"):
            fields = []
            for table in tables:
                field = table.constants.get(key, file.constants.get(key))
                if field is None:
                    remedy = "Give it in each of them, or a default under [constants]."
                    raise CalscopeError(f"some {place} lack it", remedy)
                fields.append(field)
            constants[canonical_name(key)] = [parse_quantity(field) for field in fields]
    return constants


def is_bare_zero(quantity: Quantity) -> bool:
    """Tell whether a quantity is 0 without a unit, which says nothing of its constant's unit."""
    return quantity.magnitude == 0 and quantity.unit == PLAIN


def as_arrays(model: Model, constants: dict[str, list[Quantity]], place: str) -> dict[str, Array]:
    """Convert the values of each changing constant to the unit that it has in the model."""
    arrays = {}
    for name, quantities in constants.items():
        target = model.written_unit(name)
        with located(place=f"{place}.constants.{name}"):
            units = {quantity.unit for quantity in quantities if not is_bare_zero(quantity)}
            temperature_scales = {unit.degrees for unit in units}
            if len(units) > 1 and (PLAIN in units or len(temperature_scales) > 1):
                raise CalscopeError("its units differ in kind", "Write it alike in all of them.")
            arrays[name] = floats([quantity.to(target, difference=True) for quantity in quantities])
    return arrays


def read_bands(
    file: MethodFile,
    model: Model,
    ranges: Sequence[MeasuringRangeTable],
    by_range: dict[str, Array],
) -> Bands | None:
    """Read a matrix's second parameter and its [[bands]], if the method has them."""
    parameter = canonical_name(file.cmc.parameter)
    if not parameter and not file.has_bands:
        return None
    with located(place="cmc.parameter"):
        if not parameter or not file.has_bands:
            raise CalscopeError("it goes together with [[bands]]", "Give both or neither.")
        default = model.constants.get(parameter)
        if default is None or default.literal is None:
            suggestion = suggest(parameter, model.constants)
            raise CalscopeError(
                f"{quote(parameter)} is not a constant with a value",
                f"{suggestion} Give its usual value under [constants].".strip(),
            )
    unit = default.literal.unit
    spans, tables = read_spans(file.bands, unit, place="bands")
    by_band = as_arrays(model, changing_constants(file, tables, place="bands"), place="bands")

    # The bands may not set their own parameter, the resolution, or what the ranges set.
    # The ranges may not set the parameter either.
    clashes = {parameter, RESOLUTION, *by_range} & by_band.keys()
    if parameter in by_range:
        clashes.add(parameter)
    if clashes:
        raise CalscopeError(
            f"{min(clashes)} cannot change in this way",
            "Use two constants, one for the ranges and one for the bands.",
            place="bands",
        )
    of_ranges: tuple[tuple[int, ...], ...] = ()
    if any(table.bands for table in ranges):
        if by_band:
            raise CalscopeError(
                "a range has bands of its own, so the [[bands]] cannot set constants",
                "Take the limits from a standard's data sheet, or give all ranges the same bands.",
                place="bands",
            )
        spans, of_ranges = _bands_of_ranges(ranges, spans, unit)
    return Bands(
        of_ranges=of_ranges,
        parameter=parameter,
        label=file.cmc.parameter_name or parameter,
        unit=unit,
        default=default.literal.magnitude,
        spans=spans,
        constants=by_band,
    )


def _bands_of_ranges(
    ranges: Sequence[MeasuringRangeTable], common: tuple[Range, ...], unit: Unit
) -> tuple[tuple[Range, ...], tuple[tuple[int, ...], ...]]:
    """List all the different bands, and for each range the indices of its own."""
    by_range = []
    for table in ranges:
        own_tables = [RangeTable(range=ends) for ends in table.bands]
        spans = read_spans(own_tables, unit, place="ranges.bands")[0] or common
        if not spans:
            remedy = "Give each range its bands, or add [[bands]] for the others."
            raise CalscopeError("some ranges have no bands", remedy, place="ranges.bands")
        by_range.append(spans)
    distinct = {span for spans in by_range for span in spans}
    all_spans = tuple(sorted(distinct, key=lambda span: (span.low, span.high)))
    return all_spans, tuple(tuple(all_spans.index(span) for span in spans) for spans in by_range)
