"""A measurement model: its equation, constants and inputs, with names and units checked."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

from calscope.analysis.derived.definition import FALLING, NOMINAL, RISING, SERIES, Derivation
from calscope.analysis.dimensions import Kind, describe, infer, kind_of_value
from calscope.analysis.expression import MPE, Expression
from calscope.analysis.uncertainty.distributions import NORMAL, Distribution
from calscope.analysis.units import PLAIN, Unit, coherent_unit, require_same_turning
from calscope.errors import CalscopeError, located, quote, suggest

REFERENCE = "reference"
READING = "reading"
RESOLUTION = "resolution"
DATA_NAMES = (REFERENCE, READING, RESOLUTION)
"""The names that every model may use without declaring them."""

# The expressions of a method that stand beside its equation, by their keys in its file.
KNOWN_S = "repeatability.s"
KNOWN_DOF = "repeatability.dof"
TRUE_VALUE = "true_value"


@dataclass(frozen=True)
class Input:
    """An input quantity of a model, as its method file describes it."""

    name: str
    value: Expression | None
    uncertainty: Expression
    """Its uncertainty in the form in which it was written: u, U or a half-width."""
    uncertainty_key: str = "u"
    """The key of the method file that gave the spread."""
    divisor: float = 1.0
    """The spread over the standard uncertainty: k for U, √3 for a rectangle's half-width."""
    distribution: Distribution = NORMAL
    dof: float = math.inf
    observations: tuple[float, ...] = ()
    standard: str = ""
    """The id of the reference standard that gives it a correction and its uncertainty."""
    pieces: str = ""
    """The column that lists the pieces of that standard which were stacked."""
    function: str = ""
    """The function of that standard's data sheet."""
    description: str = ""
    source: str = ""
    """Where its uncertainty is taken from."""
    evaluation_type: str = "B"
    translations: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """Its description in other languages."""


def drift_of(name: str) -> str:
    """Name the drift that goes with a standard's input. No user's name has a space."""
    return f"{name} drift"


def without_drift(name: str) -> str:
    """Give the input that a drift goes with. Any other name stays as it is."""
    return name.partition(" ")[0]


class Model:
    """A measurement model. Making one refuses unknown names, circles and wrong units.

    If no field has a unit, all are plain numbers, and `unit` only labels them.
    """

    def __init__(
        self,
        equation: Expression,
        constants: Mapping[str, Expression],
        inputs: Sequence[Input],
        unit: Unit | None = None,
        reading_unit: Unit | None = None,
        derived: Sequence[Derivation] = (),
        beside: Mapping[str, Expression] | None = None,
    ) -> None:
        self.equation = equation
        self.constants = dict(constants)
        self.inputs = {model_input.name: model_input for model_input in inputs}
        self.derived = {derivation.name: derivation for derivation in derived}
        """A constant of the same name serves where the sheet cannot give one of these."""
        self.beside = dict(beside or {})
        """The known repeatability and the true value, as far as the method states them."""
        self.terms_of_sheet = tuple(name for name in self.derived if name != READING)
        """The derived quantities that a budget is given, as it is a column's values."""
        self.declared = tuple(dict.fromkeys((*self.constants, *self.inputs, *self.terms_of_sheet)))
        self.is_sensor = reading_unit is not None
        self.kinds: dict[str, Kind] = {}
        self.relative: set[str] = set()
        """The inputs whose spread is a share of their own value."""
        self._written_units = self._find_written_units()
        self.with_mpe: set[str] = set()
        """The inputs whose standard must give a maximum permissible error."""
        self._check_names()
        self.order = self._order()
        """The declared names, each after those that its value and its unit come from."""
        self.before_the_reading = self._behind([READING]) if READING in self.derived else set()
        """A derived reading and all that it is derived from. These see the file's own reading."""
        self.used = self._used()
        """The names that the result or its uncertainty depends on."""
        self._infer_kinds(unit or PLAIN, reading_unit or unit or PLAIN)
        with located(place="model"):
            self.kind = infer(equation, self.kinds)
            self.unit = unit or self._natural_unit(self.kind)
            self.reading_unit = reading_unit or self.unit
            self._check_result()
        self._check_those_beside()

    @property
    def standards(self) -> tuple[str, ...]:
        """The ids of the reference standards that its inputs name, each once."""
        ids = [model_input.standard for model_input in self.inputs.values() if model_input.standard]
        return tuple(dict.fromkeys(ids))

    @property
    def waits_for_resolution(self) -> bool:
        """Whether it needs the instrument's resolution, and has no default for that."""
        return RESOLUTION in self.used and RESOLUTION not in self.constants

    @property
    def has_units(self) -> bool:
        return bool(self._written_units)

    def scale(self, unit: Unit) -> float:
        """Return what a number in this unit is multiplied by inside the model."""
        return unit.scale if self.has_units else 1.0

    def definition(self, name: str) -> Expression | None:
        """Return the expression of a constant, or of an input's value, if there is one."""
        if name in self.inputs:
            return self.inputs[name].value
        return self.constants.get(name)

    def _unit_field(self, name: str) -> Expression:
        """Return the field that a name takes its unit from: its value, or else its spread."""
        if name in self.inputs:
            return self.definition(name) or self.inputs[name].uncertainty
        return self.definition(name) or self.derived[name].expression

    def written_unit(self, name: str) -> Unit:
        """Return the unit in which a value supplied for this name is expected."""
        if name in DATA_NAMES:
            return self.unit if name == REFERENCE else self.reading_unit
        if name in self.derived and self.has_units and (stated := self.derived[name].unit):
            return stated
        field = self._unit_field(name)
        if field.literal and field.literal.unit != PLAIN:
            return field.literal.unit
        return self.shown_unit(name)

    def shown_unit(self, name: str) -> Unit:
        """Return the unit of this name's line in a budget: the result's, wherever that fits."""
        if name in DATA_NAMES:
            return self.written_unit(name)
        kind = self.kinds[name]
        if kind.dimension and _fits(self.unit, kind):
            return self.unit
        return self._natural_unit(kind, name)

    def _natural_unit(self, kind: Kind, name: str = "") -> Unit:
        """Return the first unit that fits: the name's own, any in the model, or the SI's."""
        units = [field.literal.unit for field in self._fields_of(name) if field.literal]
        if name in self.relative:
            units = units[:1]
        if kind.dimension:
            units += self._written_units
        for unit in units:
            if unit != PLAIN and _fits(unit, kind):
                return unit
        return coherent_unit(kind.dimension or ())

    def _fields_of(self, name: str) -> list[Expression]:
        """Return a name's value and then its spread, as far as it has them."""
        fields = []
        definition = self.definition(name)
        if definition is not None:
            fields.append(definition)
        if name in self.inputs:
            fields.append(self.inputs[name].uncertainty)
        return fields

    def _find_written_units(self) -> list[Unit]:
        units = []
        for _, field in self._fields():
            for node in field.walk():
                if node.literal is not None and node.literal.unit != PLAIN:
                    units.append(node.literal.unit)
        stated = [derivation.unit for derivation in self.derived.values()]
        return units + [unit for unit in stated if unit and unit != PLAIN]

    def _fields(self) -> Iterator[tuple[str, Expression]]:
        """Give every expression of the model, with its place in the method file."""
        yield "model", self.equation
        yield from self.beside.items()
        for name, expression in self.constants.items():
            yield f"constants.{name}", expression
        for model_input in self.inputs.values():
            if model_input.value is not None:
                yield f"inputs.{model_input.name}.value", model_input.value
            yield (
                f"inputs.{model_input.name}.{model_input.uncertainty_key}",
                model_input.uncertainty,
            )

    def _check_names(self) -> None:
        known = {*DATA_NAMES, *self.declared}
        for place, field in self._fields():
            for name in field.names:
                if name not in known:
                    raise CalscopeError(
                        f"{quote(name)} is not declared",
                        f"{suggest(name, known)} Names are declared under [constants] or [inputs].",
                        place,
                    )
            for node in field.walk():
                if node.operator == MPE:
                    self.with_mpe.add(self._input_with_standard(node, place))

    def _input_with_standard(self, call: Expression, place: str) -> str:
        """Give the input in a call of mpe. Only an uncertainty may have one, as it comes last."""
        name = call.operands[0].text
        is_in_uncertainty = place.startswith("inputs.") and not place.endswith(".value")
        if name not in self.inputs or not self.inputs[name].standard or not is_in_uncertainty:
            raise CalscopeError(
                f"{quote(call.text)} cannot stand here",
                "Use mpe in an input's uncertainty, with the name of an input that has a standard.",
                place,
            )
        return name

    def _needs(self, name: str) -> tuple[str, ...]:
        """Give the names that a name's value and its unit come from."""
        if name not in self.derived:
            return self._unit_field(name).names if name in self.declared else ()
        derivation = self.derived[name]
        default = self.constants[name].names if name in self.constants else ()
        return (*derivation.expression.names, *derivation.keys, *default)

    def _behind(self, names: Sequence[str]) -> set[str]:
        """Give these names, and all that their values come from."""
        reached: set[str] = set()
        pending = list(names)
        while pending:
            name = pending.pop()
            if name not in reached:
                reached.add(name)
                pending.extend(self._needs(name))
        return reached

    def is_scatter(self, name: str) -> bool:
        """Tell whether a derived quantity is a size of differences, which chance makes vary."""
        sources = [self.derived[each] for each in self._behind([name]) if each in self.derived]
        return any(source.expression.operators & {"stdev", "span", "abs"} for source in sources)

    def _order(self) -> tuple[str, ...]:
        needs = {name: self._needs(name) for name in self.declared}
        try:
            return tuple(name for name in TopologicalSorter(needs).static_order() if name in needs)
        except CycleError as error:
            circle = error.args[1][::-1]
            raise CalscopeError(
                f"these are defined in a circle: {' → '.join(circle)}",
                "Give one of them a value that does not depend on the others.",
                self._place(circle[0]),
            ) from None

    def _place(self, name: str) -> str:
        if name in self.derived:
            return self.derived[name].place
        table = "inputs" if name in self.inputs else "constants"
        return f"{table}.{name}"

    def _used(self) -> frozenset[str]:
        used: set[str] = set()
        pending = list(self.equation.names)
        for expression in self.beside.values():
            pending.extend(expression.names)
        while pending:
            name = pending.pop()
            if name not in used:
                used.add(name)
                if drift_of(name) in self.inputs:
                    pending.append(drift_of(name))
                for field in self._fields_of(name):
                    pending.extend(field.names)
        return frozenset(used)

    def _infer_kinds(self, unit: Unit, reading_unit: Unit) -> None:
        self.kinds[REFERENCE] = kind_of_value(unit if self.has_units else PLAIN)
        self.kinds[READING] = kind_of_value(reading_unit if self.has_units else PLAIN)
        self.kinds[RESOLUTION] = Kind(self.kinds[READING].dimension)
        for name in self.order:
            with located(place=self._place(name)):
                value = self.definition(name)
                kind = infer(value, self.kinds) if value else Kind(None)
                if name in self.derived:
                    kind = self.kind_of_derived(self.derived[name], default=kind)
                if name in self.inputs and kind.dimension is None:
                    kind = self._kind_of_zero(self.inputs[name])
                if name == RESOLUTION:
                    self._check_resolution(kind, reading_unit)
                elif name in self.inputs:
                    self.kinds[name] = replace(kind, number=None)  # An input is never fixed.
                else:
                    self.kinds[name] = kind
        for model_input in self.inputs.values():
            with located(place=f"inputs.{model_input.name}.{model_input.uncertainty_key}"):
                self._check_spread(model_input)

    def kind_of_derived(
        self, derivation: Derivation, default: Kind, further: Mapping[str, Kind] | None = None
    ) -> Kind:
        """Infer it with each column of the sheet taken to be in the readings' unit.

        Where that does not give its stated unit, or that of its `default`, the columns must be of
        another kind. They are checked when a sheet is read.
        """
        kinds = {NOMINAL: self.kinds[REFERENCE], SERIES: Kind(), RISING: Kind(), FALLING: Kind()}
        kinds |= {**self.kinds, **(further or {})}
        columns = [name for name in derivation.expression.names if name not in kinds]
        kinds |= dict.fromkeys(columns, self.kinds[READING])
        stated = default
        if derivation.unit is not None and self.has_units:
            stated = Kind(derivation.unit.dimension, is_ratio=derivation.unit.is_ratio)
        try:
            kind = replace(infer(derivation.expression, kinds), number=None)
        except CalscopeError as error:
            if columns and stated.dimension is not None:
                return replace(stated, number=None)
            if columns:
                error.remedy += (
                    f" {quote(columns[0])} is not declared, and is taken for a column in the "
                    'readings\' unit. If it has another, write { value = "…", unit = "…" }.'
                )
            raise
        if stated.dimension in (None, kind.dimension):
            return kind
        if columns or kind.dimension is None:
            return replace(stated, number=None)
        raise CalscopeError(
            f"it is {describe(kind.dimension)}, and not {describe(stated.dimension)}",
            "Correct it, or its unit.",
        )

    def _check_those_beside(self) -> None:
        expected = {KNOWN_S: READING, TRUE_VALUE: REFERENCE}
        for place, expression in self.beside.items():
            dimension = self.kinds[expected[place]].dimension if place in expected else ()
            with located(place=place):
                kind = infer(expression, self.kinds, is_spread=place == KNOWN_S)
                if kind.dimension not in (None, dimension):
                    raise CalscopeError(
                        f"it is {describe(kind.dimension)}, and should be {describe(dimension)}",
                        "Check its unit.",
                    )

    def _check_resolution(self, kind: Kind, reading_unit: Unit) -> None:
        expected = self.kinds[RESOLUTION].dimension
        if kind.dimension not in (None, expected):
            raise CalscopeError(
                f"the resolution is {describe(kind.dimension)}, "
                f"but the readings are {describe(expected)}",
                "Write it with the readings' unit.",
            )
        if self.has_units:
            _require_unit(self.definition(RESOLUTION), reading_unit)

    def _kind_of_zero(self, model_input: Input) -> Kind:
        """Return the kind of an input of value zero, which takes its unit from its spread."""
        if any(name not in self.kinds for name in model_input.uncertainty.names):
            return Kind(None)
        spread = infer(model_input.uncertainty, self.kinds, is_spread=True)
        return Kind(spread.dimension, is_ratio=spread.is_ratio)

    def _check_spread(self, model_input: Input) -> None:
        """Refuse a spread whose unit does not suit the value, and note one that is relative."""
        value = self.kinds[model_input.name]
        spread = infer(model_input.uncertainty, self.kinds, is_spread=True)
        uses_only_ratios = all(self.kinds[name].is_ratio for name in model_input.uncertainty.names)
        is_share = spread.is_ratio and uses_only_ratios
        written = model_input.value.literal if model_input.value else None
        if written:
            _require_unit(model_input.uncertainty, written.unit)
        if is_share and not value.is_ratio:
            if written and not written.magnitude:
                raise CalscopeError(
                    "a share of a value of zero is no uncertainty",
                    "Give the input's typical value, or the uncertainty in the value's unit.",
                )
            self.relative.add(model_input.name)
        elif value.dimension is None:
            if spread.dimension is not None:
                raise CalscopeError("the unit of the input is unclear", "Leave out 'value = 0'.")
        elif spread.dimension not in (None, value.dimension):
            raise CalscopeError(
                f"{model_input.uncertainty_key} is {describe(spread.dimension)}, "
                f"but the value is {describe(value.dimension)}",
                'Give both a unit of the same kind, or give a share of the value, such as "0.1 %".',
            )

    def _check_result(self) -> None:
        if self.has_units:
            has_wrong_unit = self.kind.dimension not in (None, self.unit.dimension)
        else:
            has_wrong_unit = self._is_ratio_of_data()
        if has_wrong_unit:
            raise CalscopeError(
                f"the model gives {describe(self.kind.dimension)}, but unit is {self.unit.symbol}",
                "The model must give a value in the method's unit. "
                'For a relative statement, set uncertainty_unit = "%".',
            )
        if not self.has_units:
            return
        require_same_turning(self.unit, *self._written_units)
        if self.kind.scale and self.kind.scale != self.unit.degrees:
            raise CalscopeError(
                f"the model gives a temperature in {self.kind.scale}, "
                f"but unit is {self.unit.symbol}",
                "Write all the temperatures on one scale.",
            )
        self._check_plain_terms(self.equation)

    def _is_ratio_of_data(self) -> bool:
        """Tell whether a model in plain numbers is a relative error, and so has no unit."""
        if self.is_sensor or not self.unit.dimension:
            return False
        kinds = dict.fromkeys(self.kinds, Kind(None))
        kinds |= dict.fromkeys(DATA_NAMES, Kind(self.unit.dimension))
        try:
            is_ratio = infer(self.equation, kinds).dimension == ()
        except CalscopeError:  # A number in the equation stands for a quantity.
            return False
        names = self.equation.names
        return is_ratio and (REFERENCE in names or READING in names)

    def _check_plain_terms(self, node: Expression) -> None:
        """Refuse a term of the model's sum that was left without its unit."""
        if node.operator in ("+", "-", "neg"):
            for operand in node.operands:
                self._check_plain_terms(operand)
        elif node.operator == "name" and node.text not in DATA_NAMES:
            field = self._unit_field(node.text)
            if _lacks_unit(field, self.unit):
                raise CalscopeError(
                    f"{quote(node.text)} is a plain number in a sum of {self.unit.symbol}",
                    f'Write it with its unit, such as "{field.text} {self.unit.symbol}".',
                    self._place(node.text),
                )


def _fits(unit: Unit, kind: Kind) -> bool:
    """Tell whether a value of this kind can be shown in the unit."""
    return unit.dimension == (kind.dimension or ()) and kind.scale in ("", unit.degrees)


def _lacks_unit(field: Expression, unit: Unit) -> bool:
    """Tell whether a field is a plain number that would be misread beside values in the unit.

    Beside a percentage or a degree, a plain 0.1 would count as 10 % or as radians.
    """
    written = field.literal
    is_plain = written is not None and written.unit == PLAIN and written.magnitude != 0
    return is_plain and not unit.dimension and unit.scale != 1


def _require_unit(field: Expression | None, unit: Unit) -> None:
    if field and _lacks_unit(field, unit):
        raise CalscopeError(
            f"{field.text} is a plain number beside values in {unit.symbol}",
            f'Write it with its unit, such as "{field.text} {unit.symbol}".',
        )
