"""The tables [derived], [results] and [points] of a method file, and the columns that they name."""

from collections.abc import Collection, Mapping, Sequence

from calscope.analysis.calibrations.labels import DIRECTION, LABELS, STATE, TEST
from calscope.analysis.derived.definition import (
    BUDGET_NAMES,
    RESULT,
    RESULTS,
    SERIES,
    SHEET_NAMES,
    Conditions,
    DeclaredResult,
    Derivation,
    Wording,
)
from calscope.analysis.dimensions import Kind, as_difference
from calscope.analysis.expression import (
    AGGREGATES,
    MPE,
    NAME,
    Expression,
    canonical_name,
    parse_expression,
)
from calscope.analysis.method import NamedColumns, PointRules
from calscope.analysis.uncertainty.model import DATA_NAMES, READING, REFERENCE, Model
from calscope.analysis.units import PLAIN, Quantity, Unit, coherent_unit, parse_unit
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.readers.methods.schema import DerivedTable, MethodFile, ResultTable
from calscope.readers.quantities import parse_quantity
from calscope.readers.readings.headers import direction_of
from calscope.readers.text import tidy
from calscope.readers.toml_file import translations_in

COLUMNS_OF_RESULTS = (REFERENCE, READING, RESULT)
"""Under [results], these only name the columns that every table of results has."""

# Every reading has these texts.
_TEXT_NAMES = (*LABELS, DIRECTION, "operator")


def read_derived(file: MethodFile, names: Collection[str]) -> list[Derivation]:
    """Read [derived]. `names` are all that the method declares."""
    return [
        _derivation(canonical_name(key), table, table.value, names, section="derived")
        for key, table in file.derived.items()
    ]


def _derivation(
    name: str,
    table: DerivedTable | ResultTable,
    value: float | str,
    names: Collection[str],
    *,
    section: str,
) -> Derivation:
    with located(place=f"{section}.{name}"):
        expression = parse_expression(str(value), with_aggregates=True)
        if MPE in expression.operators:
            raise CalscopeError("mpe cannot be used here", "It belongs in an input's uncertainty.")
        if table.across and table.where is not None:
            raise CalscopeError("it has both where and across", "Keep one of the two.")
        if table.min_rows > 1 and table.where is None:
            raise CalscopeError("min_rows needs where", "Say which rows it counts.")
        if table.across and not expression.operators.intersection(AGGREGATES):
            raise CalscopeError("across needs an aggregate", "Write one, such as span(reading).")
        if table.by and not _has_nested_aggregate(expression):
            raise CalscopeError(
                "by needs one aggregate inside another",
                "The inner one works within each group, as in span(mean(reading)).",
            )
        return Derivation(
            name=name,
            expression=expression,
            where=None if table.where is None else _conditions(table.where, names),
            by=_key(table.by, names),
            across=_key(table.across, names),
            min_rows=table.min_rows,
            unit=parse_unit(table.unit) if table.unit else None,
            table=section,
        )


def _has_nested_aggregate(expression: Expression) -> bool:
    outer = [node for node in expression.walk() if node.operator in AGGREGATES]
    return any(node.operands[0].operators.intersection(AGGREGATES) for node in outer)


def _key(key: str, names: Collection[str]) -> str:
    """Spell a label or a role as it is stored, whatever its letter case here."""
    name = canonical_name(tidy(key))
    is_usual = name.casefold() in (*_TEXT_NAMES, *DATA_NAMES, *SHEET_NAMES)
    return name.casefold() if is_usual and name not in names else name


def _conditions(table: Mapping[str, float | str], names: Collection[str]) -> Conditions:
    conditions: dict[str, str | Quantity] = {}
    for key, wanted in table.items():
        name = _key(key, names)
        if name in names or name in SHEET_NAMES:
            conditions[name] = parse_quantity(wanted)
        elif name == DIRECTION:
            conditions[name] = direction_of(str(wanted)) or str(wanted)
        else:
            conditions[name] = tidy(wanted) if isinstance(wanted, str) else f"{wanted:.15g}"
    return conditions


def read_points(file: MethodFile, names: Collection[str]) -> PointRules:
    with located(place="points"):
        return PointRules(
            by=tuple(_key(key, names) for key in file.points.by),
            ignore=tuple(file.points.ignore),
            where=_conditions(file.points.where, names),
            side_tests=tuple(file.points.side_tests),
        )


def read_results(file: MethodFile, model: Model) -> tuple[DeclaredResult, ...]:
    """Read the further results. The three usual columns are read by `read_wordings`."""
    names = {*model.declared, *DATA_NAMES}
    results = []
    for key, table in file.results.items():
        if key in COLUMNS_OF_RESULTS:
            continue
        name = canonical_name(key)
        with located(place=f"results.{key}"):
            if not NAME.fullmatch(name.replace("-", "_")):
                remedy = "Use letters, digits and _, and start with a letter."
                raise CalscopeError(f"{quote(key)} cannot be a name", remedy)
            if table.value is None:
                raise CalscopeError("value is missing", "Give the result's expression.")
            if table.kind:
                raise CalscopeError(
                    "kind says what the model gives", "Move it to [results.result]."
                )
            derivation = _derivation(name, table, table.value, names, section=RESULTS)
            results.append(
                DeclaredResult(
                    derivation=derivation,
                    unit=_unit_of_result(derivation, model),
                    wording=_wording(table, table.label or name),
                    digits=table.digits,
                )
            )
    return tuple(results)


def _unit_of_result(derivation: Derivation, model: Model) -> Unit:
    """Check a result's stated unit, or else find the one that it has."""
    further = dict.fromkeys(BUDGET_NAMES, as_difference(model.kinds[REFERENCE]))
    kind = model.kind_of_derived(derivation, default=Kind(None), further=further)
    if derivation.unit is not None:
        are_shares = model.unit.is_ratio or model.reading_unit.is_ratio
        if are_shares and derivation.unit.is_ratio and not model.has_units:
            raise CalscopeError(
                f"the model has no units, so it is not known whether the result is in "
                f"{derivation.unit.symbol} already",
                "Write the method's constants and inputs with their units.",
            )
        return derivation.unit
    if not model.has_units and model.unit != PLAIN:
        raise CalscopeError(
            "the model has no units, so that of the result is not known",
            'Give its unit, or unit = "1" for a plain number.',
        )
    for unit in (model.unit, model.reading_unit):
        if kind.dimension and unit.dimension == kind.dimension:
            return unit
    return coherent_unit(kind.dimension or ())


def _wording(table: ResultTable, label: str) -> Wording:
    return Wording(label=label, note=table.note, translations=translations_in(table.translations))


def read_wordings(file: MethodFile) -> dict[str, Wording]:
    """Read what the method calls the reference, the reading and the result."""
    wordings = {}
    for key in COLUMNS_OF_RESULTS:
        table = file.results.get(key)
        if table is None:
            continue
        allowed = {"label", "note", "translations"}
        if key == RESULT:
            allowed |= {"unit", "kind"}
        surplus_keys = sorted(table.model_fields_set - allowed)
        if surplus_keys:
            raise CalscopeError(
                f"{key} is a column of every table of results, and takes no {surplus_keys[0]}",
                "Leave that out, or give your result another name.",
                f"results.{key}",
            )
        if table.label == "" and key != READING:
            raise CalscopeError("it is empty", "Give it, or leave it out.", f"results.{key}.label")
        if table.label is not None:
            wordings[key] = _wording(table, table.label)
        elif table.note:
            raise CalscopeError("a note needs a label", "Give both.", f"results.{key}")
    return wordings


def named_columns(
    model: Model, results: Sequence[DeclaredResult], points: PointRules
) -> NamedColumns:
    """List the names that nothing in the method declares, and that so must head columns."""
    known = {*model.declared, *DATA_NAMES, *SHEET_NAMES}
    derivations = [*model.derived.values(), *[result.derivation for result in results]]
    numbers = []
    keys = [*points.by, *points.where]
    if points.side_tests:
        keys.append(TEST)
    for derivation in derivations:
        _require_label_across(derivation, points)
        of_budget = BUDGET_NAMES if derivation.table == RESULTS else ()
        names = derivation.expression.names
        numbers += [name for name in names if name not in known and name not in of_budget]
        keys += derivation.keys
    stack_columns = [model_input.pieces for model_input in model.inputs.values()]
    texts = [key for key in keys if key not in known and key not in _TEXT_NAMES]
    used_names = {name for derivation in derivations for name in derivation.expression.names}
    operators = {name for derivation in derivations for name in derivation.expression.operators}
    return NamedColumns(
        numbers=tuple(dict.fromkeys(numbers)),
        texts=tuple(
            dict.fromkeys(key for key in texts + stack_columns if key and key not in numbers)
        ),
        in_reading=_columns_in_reading(model, numbers),
        labels=tuple(label for label in LABELS if label in keys and label not in known),
        has_series=SERIES in {*keys, *used_names} and SERIES not in model.declared,
        has_order=bool(operators & {"first", "last"}),
    )


def _require_label_across(derivation: Derivation, points: PointRules) -> None:
    """Any other name would join no points, and give too small a span without a word."""
    labels = [label for label in (*LABELS, DIRECTION, *points.by) if label != STATE]
    if derivation.across and derivation.across not in labels:
        raise CalscopeError(
            f"{quote(derivation.across)} does not tell the points of one calibration apart",
            f"{suggest(derivation.across, labels)} Or add it to by under [points].",
            derivation.place,
        )


def _columns_in_reading(model: Model, columns: Collection[str]) -> tuple[str, ...]:
    """List the columns that a derived reading comes from, unless it takes the file's reading."""
    if READING not in model.derived:
        return ()
    names = list(model.derived[READING].expression.names)
    for name in sorted(model.before_the_reading - {READING}):
        if name in model.derived:
            names += model.derived[name].expression.names
        elif name in model.constants and READING in model.constants[name].names:
            raise CalscopeError(
                f"it uses the constant {name}, which uses the reading",
                f"Move {name} under [derived].",
                "derived.reading",
            )
    if READING in names:
        return ()
    in_reading = tuple(dict.fromkeys(name for name in names if name in columns))
    if not in_reading:
        raise CalscopeError(
            "it uses neither the reading nor any column of the sheet",
            "Name the columns that it comes from, and do not declare them as constants.",
            "derived.reading",
        )
    return in_reading
