"""A method's derived quantities, worked out on the rows of one sheet.

Every value is an array with one element for each reading, in the model's own scale. A value that
belongs to a row or to a point stands at each of its readings, and an aggregate counts it once.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from calscope.analysis.arrays import Array, Indices, Mask, floats
from calscope.analysis.calibrations.labels import DIRECTION, DOWN, UP
from calscope.analysis.derived.aggregates import aggregate
from calscope.analysis.derived.definition import (
    FALLING,
    NOMINAL,
    RESULTS,
    RISING,
    SERIES,
    Conditions,
    Derivation,
)
from calscope.analysis.derived.sheet import Sheet, group_key, numbered, rows_with_text
from calscope.analysis.dimensions import (
    Kind,
    as_difference,
    describe,
    infer,
    kind_of_value,
    offset_to_celsius,
)
from calscope.analysis.expression import AGGREGATES, CELSIUS, Expression
from calscope.analysis.graph import OPERATIONS
from calscope.analysis.method import Method
from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.uncertainty.model import READING, REFERENCE, RESOLUTION
from calscope.analysis.units import PLAIN, Quantity, Unit, convert, parse_unit
from calscope.errors import CalscopeError, located, quote, suggest

# What a value may vary with.
_EACH_READING = "reading"
_EACH_ROW = "row"
_EACH_GROUP = "group"
_EACH_POINT = "point"

_A_RESULT = "a result"


class NotOnTheSheet(CalscopeError):
    """The sheet lacks a column, or the rows of a test, that a quantity is derived from."""


@dataclass(frozen=True, kw_only=True)
class Values:
    """A quantity at each reading of the sheet."""

    numbers: Array
    is_missing: Mask
    """Where a cell is empty. An aggregate leaves these out."""
    varies_with: frozenset[str]
    kind: Kind = Kind()  # noqa: RUF009

    @property
    def is_one_value(self) -> bool:
        """Whether it belongs to the whole calibration."""
        return not self.varies_with


@dataclass(frozen=True, kw_only=True)
class _Scope:
    """The rows that an aggregate works on."""

    is_chosen: Mask
    sets: Indices
    """It gives one value for each set of readings."""
    varies_with: frozenset[str]
    """What that value varies with."""
    groups: Indices | None = None
    """The groups of `by`, within those sets."""


class Evaluator:
    """Works out a method's names on one sheet, each once."""

    def __init__(
        self,
        method: Method,
        sheet: Sheet,
        estimates: Mapping[str, Values] | None = None,
        of_results: Mapping[str, Values] | None = None,
    ) -> None:
        """`estimates` are those of the inputs that have a standard.

        `of_results` holds names that only a result's own expression sees, such as U.
        """
        self.method = method
        self.model = method.model
        self.sheet = sheet
        self.size = sheet.point.size
        self._known = dict(estimates or {})
        self._of_results = of_results or {}

    def at_points(self, numbers: Array, points: Indices, kind: Kind) -> Values:
        """Make the values of a quantity that is known at those points only."""
        at_all_points = np.full(len(self.sheet.points), np.nan)
        at_all_points[points] = numbers
        return Values(
            numbers=at_all_points[self.sheet.point],
            is_missing=~np.isin(self.sheet.point, points),
            varies_with=frozenset({_EACH_POINT}),
            kind=kind,
        )

    def named(self, name: str) -> Values:
        """Give the values of a role, a constant, a derived quantity or a column."""
        if name not in self._known:
            self._known[name] = self._look_up(name)
        return self._known[name]

    def _look_up(self, name: str) -> Values:
        derivation = self.model.derived.get(name)
        is_supplied = name in self.sheet.numbers and name != READING
        # A test that is on the sheet goes before a line that states its outcome.
        if derivation and (derivation.where is not None or not is_supplied):
            try:
                return self._checked(derivation)
            except NotOnTheSheet:
                if not is_supplied and name not in self.model.constants:
                    raise
        if name in self.sheet.numbers:
            return self._from_the_file(name)
        if name in self.model.declared:
            return self._from_the_method(name)
        return self._from_the_sheet(name)

    def _checked(self, derivation: Derivation) -> Values:
        """The columns' units are known only now, so the method's guess at them is checked."""
        values = self.derive(derivation)
        expected = self.model.kinds[derivation.name]
        if values.kind.dimension not in (None, expected.dimension or ()):
            raise CalscopeError(
                f"with this sheet's columns it is {describe(values.kind.dimension)}, and the "
                f"method takes it for {describe(expected.dimension)}",
                'Check the units of the columns, or give its own as { value = "…", unit = "…" }.',
                derivation.place,
            )
        return replace(values, kind=expected)

    def _plain(self, numbers: Array | float, *varies_with: str, kind: Kind | None = None) -> Values:
        return Values(
            numbers=np.broadcast_to(floats(numbers), self.size),
            is_missing=np.zeros(self.size, dtype=np.bool_),
            varies_with=frozenset(varies_with),
            kind=kind or Kind(),
        )

    def _from_the_file(self, name: str) -> Values:
        numbers = self.sheet.numbers[name] * self.model.scale(self.model.written_unit(name))
        kind = self.model.kinds[name]
        if name in (READING, REFERENCE):
            return self._plain(numbers, _EACH_READING, kind=kind)
        if not np.ptp(numbers):
            # A line above the header gives one value, however many rows it is counted on.
            return self._plain(numbers, kind=kind)
        return self._plain(numbers, _EACH_ROW, kind=kind)

    def _from_the_method(self, name: str) -> Values:
        """Give a constant, or the estimate of an input."""
        model = self.model
        method = self.method
        kind = model.kinds[name]
        scale = model.scale(model.written_unit(name))
        ranges = method.range_of(self.sheet.set_points)
        if name in method.range_constants:
            return self._plain(method.range_constants[name][ranges] * scale, _EACH_POINT, kind=kind)
        if method.bands and name in method.bands.constants:
            bands = method.bands.index(method.bands.values(self.sheet.numbers, self.size), ranges)
            return self._plain(method.bands.constants[name][bands] * scale, _EACH_POINT, kind=kind)
        if name in model.inputs and model.inputs[name].standard:
            raise CalscopeError(
                f"{name} comes from a standard, which is not known before the budget",
                "Use it in the model, or in a result.",
            )
        definition = model.definition(name)
        if definition is None:
            return self._plain(0.0, kind=kind)
        return replace(self._of(definition, self._each_point(), name), kind=kind)

    def _from_the_sheet(self, name: str) -> Values:
        model = self.model
        if name == NOMINAL:
            numbers = self.sheet.set_points * model.scale(model.unit)
            return self._plain(numbers, _EACH_POINT, kind=model.kinds[REFERENCE])
        if name in (RISING, FALLING):
            wanted = UP if name == RISING else DOWN
            is_so = floats([point.direction == wanted for point in self.sheet.points])
            # They count at each reading, so that sum(x * rising) / sum(rising) is a mean.
            return self._plain(is_so[self.sheet.point], _EACH_READING)
        cells = self.sheet.cells(name)
        if name == SERIES:
            return self._plain(floats([float(cell or 1) for cell in cells or "1"]), _EACH_READING)
        if cells is None:
            if name == RESOLUTION:
                raise NotOnTheSheet("the resolution is not known", "Give it with the readings.")
            raise NotOnTheSheet(
                f"{quote(name)} is neither declared nor a column of the sheet",
                f"{suggest(name, model.declared)} If the column has another header, add {name} = "
                '"its header" under [columns].'.strip(),
            )
        with located(place=f"the column {quote(name)}"):
            return self._column(cells)

    def _column(self, cells: list[str]) -> Values:
        """Read cells such as "12.1 bar". Those of the readings' kind go into the readings' unit."""
        quantities = self._quantities_in(cells)
        reading_unit = self.model.reading_unit
        unit = quantities[0].unit
        if unit.dimension == reading_unit.dimension and reading_unit != PLAIN:
            unit = reading_unit
        is_difference = bool(reading_unit.zero) and all(map(_is_few_kelvins, quantities))
        is_missing = np.array([not cell for cell in cells])
        numbers = np.full(self.size, np.nan)
        numbers[~is_missing] = [each.to(unit, difference=is_difference) for each in quantities]
        kind = kind_of_value(unit if self.model.has_units else PLAIN)
        return Values(
            numbers=numbers * self.model.scale(unit),
            is_missing=is_missing,
            varies_with=frozenset({_EACH_ROW}),
            kind=as_difference(kind) if is_difference else kind,
        )

    def _quantities_in(self, cells: list[str]) -> list[Quantity]:
        """A bare number has the unit of the file's readings, and these by default the method's."""
        unit = self.sheet.reading_unit
        if unit == PLAIN:
            unit = self.model.reading_unit
        return [_quantity_in(cell, unit) for cell in cells if cell]

    def units_of_columns(self, expression: Expression) -> dict[str, Unit]:
        """Give the units of the undeclared columns that an expression comes from, by name."""
        units: dict[str, Unit] = {}
        for name in expression.names:
            if name in self.model.terms_of_sheet:
                units |= self.units_of_columns(self.model.derived[name].expression)
            elif name in self.method.columns.numbers and (cells := self.sheet.cells(name)):
                units[name] = self._quantities_in(cells)[0].unit
        return units

    def derive(self, derivation: Derivation) -> Values:
        """Work out a derived quantity or a declared result."""
        with located(place=derivation.place), np.errstate(all="ignore"):
            scope = self._scope_of(derivation)
            owner = _A_RESULT if derivation.table == RESULTS else derivation.name
            values = self._of(derivation.expression, scope, owner)
            kinds = self._kinds_in(derivation.expression, owner)
            values = replace(values, kind=infer(derivation.expression, kinds))
            if derivation.where is not None:
                return self._one_value(values, scope.is_chosen)
        return values

    def _one_value(self, values: Values, is_chosen: Mask) -> Values:
        chosen = values.numbers[is_chosen & ~values.is_missing]
        if not chosen.size:
            raise NotOnTheSheet("its rows have no values for it", "Fill in their cells.")
        if not np.isfinite(chosen).all():
            return self._plain(np.nan, kind=values.kind)
        if np.ptp(chosen) > 0:
            raise CalscopeError(
                "it has several values on the rows that where chooses",
                "Put an aggregate around it, such as mean(…) or max(…).",
            )
        return self._plain(chosen[0], kind=values.kind)

    def _each_point(self) -> _Scope:
        return _Scope(
            is_chosen=np.ones(self.size, dtype=np.bool_),
            sets=self.sheet.point,
            varies_with=frozenset({_EACH_POINT}),
        )

    def _scope_of(self, derivation: Derivation) -> _Scope:
        scope = self._each_point()
        if derivation.where is not None:
            scope = _Scope(
                is_chosen=self.rows_where(derivation.where),
                sets=np.zeros(self.size, dtype=np.intp),
                varies_with=frozenset(),
            )
            count = np.unique(self.sheet.row[scope.is_chosen]).size
            if count < derivation.min_rows:
                raise CalscopeError(
                    f"it takes {derivation.min_rows} rows, and the sheet has {count}",
                    "Complete that test.",
                )
        elif derivation.across:
            scope = replace(scope, sets=self._points_across(derivation.across))
        if not derivation.by:
            return scope
        keys = self._keys(derivation.by, scope.is_chosen)
        return replace(scope, groups=numbered(list(zip(scope.sets.tolist(), keys, strict=True))))

    def _points_across(self, name: str) -> Indices:
        """Number the readings alike whose points differ in nothing but that label."""
        parameter = self.sheet.numbers.get(self.method.parameter, np.zeros(self.size))
        keys = []
        for reading, index in enumerate(self.sheet.point):
            point = self.sheet.points[index]
            labels = {**point.labels, DIRECTION: point.direction, name: ""}
            keys.append(
                (self.sheet.set_points[reading], parameter[reading], *sorted(labels.items()))
            )
        return numbered(keys)

    def _keys(self, name: str, is_chosen: Mask) -> list[object]:
        """Give what tells the groups of `by` apart."""
        cells = self.sheet.cells(name)
        if cells is None:
            return list(self._numbers_to_compare(name).tolist())
        for reading in np.flatnonzero(is_chosen):
            if not cells[reading]:
                raise CalscopeError(
                    f"row {self.sheet.source_rows[reading]} has no {name}", "Fill it in."
                )
        return [group_key(cell) for cell in cells]

    def _numbers_to_compare(self, name: str) -> Array:
        """A reference is seldom exactly its set value, so that stands for it."""
        return self.named(NOMINAL if name == REFERENCE else name).numbers

    def rows_where(self, conditions: Conditions) -> Mask:
        """Choose the readings that meet all the conditions, or refuse if there are none."""
        is_chosen = np.ones(self.size, dtype=np.bool_)
        for name, wanted in conditions.items():
            is_chosen &= self._rows_with(name, wanted)
            if not is_chosen.any():
                raise self._no_rows(name, wanted)
        return is_chosen

    def _rows_with(self, name: str, wanted: str | Quantity) -> Mask:
        if isinstance(wanted, str):
            return rows_with_text(name, wanted, self.sheet.cells(name) or [""] * self.size)
        numbers = self._numbers_to_compare(name)
        unit = self._unit_of_bare_number(name)
        return np.isclose(numbers, wanted.to(unit) * self.model.scale(unit), rtol=1e-9, atol=0)

    def _unit_of_bare_number(self, name: str) -> Unit:
        if name in (SERIES, RISING, FALLING):
            return PLAIN
        return self.model.written_unit(REFERENCE if name == NOMINAL else name)

    def _no_rows(self, name: str, wanted: str | Quantity) -> NotOnTheSheet:
        if isinstance(wanted, Quantity):
            value = with_unit(brief(wanted.magnitude, 10), wanted.unit.symbol)
            return NotOnTheSheet(f"no row has {name} = {value}", "Add those rows to the sheet.")
        remedy = f"Add those rows, with a column {quote(name)}"
        if name == "test":
            remedy += " or under that title"
        texts = [quote(text) for text in dict.fromkeys(self.sheet.cells(name) or ()) if text]
        if texts:
            remedy += f". The sheet has {', '.join(texts[:6])}"
        return NotOnTheSheet(f"no row has {name} = {quote(wanted)}", f"{remedy}.")

    def _name_in(self, name: str, owner: str) -> Values:
        """Give a name's values as the definition of `owner` sees them."""
        if name == READING and owner in self.model.before_the_reading:
            return self._from_the_file(READING)
        if owner == _A_RESULT and name in self._of_results:
            return self._of_results[name]
        return self.named(name)

    def _kinds_in(self, expression: Expression, owner: str) -> dict[str, Kind]:
        return {name: self._name_in(name, owner).kind for name in expression.names}

    def _of(self, node: Expression, scope: _Scope, owner: str) -> Values:
        if node.literal is not None:
            return self._plain(node.literal.magnitude * node.literal.unit.scale)
        if node.operator == "name":
            return self._name_in(node.text, owner)
        if node.operator in AGGREGATES:
            inner_scope = scope
            if scope.groups is not None:
                inner_scope = replace(
                    scope, sets=scope.groups, varies_with=frozenset({_EACH_GROUP})
                )
            operand = self._of(node.operands[0], inner_scope, owner)
            return self._aggregated(node.operator, operand, scope)

        operands = [self._of(operand, scope, owner) for operand in node.operands]
        if node.operator == CELSIUS:
            kind = infer(node.operands[0], self._kinds_in(node, owner))
            numbers = operands[0].numbers + offset_to_celsius(kind)
        else:
            numbers = OPERATIONS[node.operator](*[operand.numbers for operand in operands])
        return Values(
            numbers=numbers,
            is_missing=operands[0].is_missing | operands[-1].is_missing,
            varies_with=operands[0].varies_with | operands[-1].varies_with,
        )

    def _aggregated(self, operator: str, operand: Values, scope: _Scope) -> Values:
        readings = self._each_value_once(operand, scope)
        at_sets = np.full(scope.sets.max() + 1, np.nan)
        sets, counts = np.unique(scope.sets[readings], return_counts=True)
        if sets.size:
            at_sets[sets] = aggregate(operator, operand.numbers[readings], counts)
        return Values(
            numbers=at_sets[scope.sets],
            is_missing=~np.isin(scope.sets, sets),
            varies_with=scope.varies_with,
        )

    def _each_value_once(self, operand: Values, scope: _Scope) -> Indices:
        """Pick a reading for each of the operand's values: set after set, in the file's order."""
        parts = {
            _EACH_READING: np.arange(self.size),
            _EACH_ROW: self.sheet.row,
            _EACH_GROUP: scope.sets if scope.groups is None else scope.groups,
            _EACH_POINT: self.sheet.point,
        }
        # A value that never varies still counts once for each row, as a column of it would.
        varies_with = sorted(operand.varies_with) or [_EACH_ROW]
        readings = np.lexsort((self.sheet.row, scope.sets))
        readings = readings[(scope.is_chosen & ~operand.is_missing)[readings]]
        keys = np.column_stack([scope.sets, *[parts[name] for name in varies_with]])
        _, firsts = np.unique(keys[readings], axis=0, return_index=True)
        return readings[np.sort(firsts)]

    def in_unit(self, values: Values, unit: Unit, *, is_level: bool = False) -> Array:
        """Give values in a unit. In a model without units, a quantity is in the method's own."""
        model = self.model
        if is_level and unit.is_temperature and values.kind.scale:
            scale = parse_unit(values.kind.scale)
            return convert(values.numbers / scale.scale, scale, unit)
        if model.has_units or unit.is_ratio:
            return values.numbers / unit.scale
        for own_unit in (model.unit, model.reading_unit):
            if unit.dimension and unit.dimension == own_unit.dimension:
                return convert(values.numbers, own_unit, unit, difference=True)
        return values.numbers


def _is_few_kelvins(quantity: Quantity) -> bool:
    """Beside °C, such as 20 mK is a difference. That holds in a column as it does in a method."""
    unit = quantity.unit
    return unit.is_temperature and not kind_of_value(unit, quantity.magnitude).scale


def _quantity_in(cell: str, default_unit: Unit) -> Quantity:
    digits, _, symbol = cell.partition(" ")
    try:
        return Quantity(float(digits), parse_unit(symbol) if symbol else default_unit)
    except ValueError:
        raise CalscopeError(f"{quote(cell)} is not a number", "Correct it.") from None
