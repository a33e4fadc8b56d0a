"""A method file as a checked method."""

from collections.abc import Iterable
from pathlib import Path

from calscope.analysis.arrays import Array
from calscope.analysis.expression import NAME, Expression, canonical_name, literal, parse_expression
from calscope.analysis.method import CmcRules, CorrectionRules, FileHints, Method
from calscope.analysis.uncertainty.model import DATA_NAMES, RESOLUTION, Model
from calscope.analysis.units import PLAIN, Unit, convert, parse_unit
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.readers.fields import identifier
from calscope.readers.methods.coverage import read_coverage, read_groups
from calscope.readers.methods.inputs import on_observations, read_inputs
from calscope.readers.methods.ranges import (
    as_arrays,
    changing_constants,
    range_tables,
    read_bands,
    read_spans,
    unit_of_ranges,
)
from calscope.readers.methods.schema import CorrectionTable, MethodFile, RangeTable
from calscope.readers.quantities import parse_field
from calscope.readers.readings.headers import ROLES
from calscope.readers.text import decode, read_bytes, tidy
from calscope.readers.toml_file import read_toml, translations_in


def read_method(path: Path) -> Method:
    """Without its standards, which depend on the day."""
    with located(file=str(path)):
        return parse_method(read_bytes(path), path.stem)


def parse_method(content: bytes, default_id: str = "method") -> Method:
    code_page = decode(content)[1]
    try:
        return _method(read_toml(content, MethodFile), default_id)
    except CalscopeError as error:
        if code_page and not error.cause.isascii():
            error.remedy += (
                f" The file was read as {code_page}; if that is wrong, save it as UTF-8."
            )
        raise


def _method(file: MethodFile, default_id: str) -> Method:
    tables = range_tables(file)
    unit = _unit(file.unit, "unit") or unit_of_ranges(tables)
    ranges, tables = read_spans(tables, unit or PLAIN)
    model, range_constants = _model(file, tables, unit)
    notes = [*_unused(model, bool(ranges))]
    notes += [note for item in model.inputs.values() for note in on_observations(item)]
    coverage = read_coverage(file, model, is_bare=not ranges)
    method = Method(
        id=identifier(file.id or tidy(default_id), "method"),
        model=model,
        uncertainty_unit=_unit(file.uncertainty_unit, "uncertainty_unit") or model.unit,
        quantity=file.quantity,
        object=file.object,
        document=file.document,
        ranges=ranges,
        range_constants=range_constants,
        groups=read_groups(file, model, coverage),
        coverage=coverage,
        order=file.order,
        repeats=file.repeats,
        pools_repeatability=file.repeatability == "pooled",
        cmc=_cmc_rules(file),
        bands=read_bands(file, model, range_constants),
        remarks=file.remarks,
        translations=translations_in(file.translations),
        correction=_correction(file.correction),
        hints=_hints(file, model),
        notes=tuple(notes),
    )
    _check_uncertainty_unit(method)
    return method


def _unit(text: str, place: str) -> Unit | None:
    with located(place=place):
        return parse_unit(text) if text else None


def _declared(file: MethodFile, tables: list[RangeTable]) -> set[str]:
    in_ranges = (name for table in (*tables, *file.bands) for name in table.constants)
    names: set[str] = set()
    for table, keys in (("constants", {*file.constants, *in_ranges}), ("inputs", {*file.inputs})):
        for key in sorted(keys):
            name, place = canonical_name(key), f"{table}.{key}"
            if not NAME.fullmatch(name):
                remedy = "Use letters, digits and _, and start with a letter."
                raise CalscopeError(f"{quote(key)} cannot be a name", remedy, place)
            if name in DATA_NAMES and (table, name) != ("constants", RESOLUTION):
                raise CalscopeError(
                    f"{name} comes from the readings", "Choose another name.", place
                )
            if name in names:
                raise CalscopeError(f"{name} is declared twice", "Rename one of them.", place)
            names.add(name)
    return names | set(DATA_NAMES)


def _model(
    file: MethodFile, tables: list[RangeTable], unit: Unit | None
) -> tuple[Model, dict[str, Array]]:
    names = _declared(file, tables)
    constants: dict[str, Expression] = {}
    for key, field in file.constants.items():
        with located(place=f"constants.{key}"):
            constants[canonical_name(key)] = parse_field(field, names)
    by_range = changing_constants(file, tables, "ranges")
    for name, quantities in (changing_constants(file, file.bands, "bands") | by_range).items():
        # A bare zero says nothing of the unit.
        typical = (q for q in quantities if q.magnitude or q.unit != PLAIN)
        constants[name] = literal(next(typical, quantities[0]))
    inputs = [
        item
        for key, table in file.inputs.items()
        for item in read_inputs(canonical_name(key), table, names)
    ]
    with located(place="model"):
        equation = parse_expression(file.model)
    model = Model(equation, constants, inputs, unit, _unit(file.reading_unit, "reading_unit"))
    return model, as_arrays(model, by_range, "ranges")


def _unused(model: Model, is_for_scope: bool) -> Iterable[str]:
    for name in filter(NAME.fullmatch, model.inputs):
        if name not in model.used and is_for_scope:
            raise CalscopeError(
                "the model does not use this input, so the CMC would leave it out",
                "Add it to the model, or remove it.",
                f"inputs.{name}",
            )
        if name not in model.used:
            yield f"The model does not use the input {name}."


def _cmc_rules(file: MethodFile) -> CmcRules:
    table = file.cmc
    form = table.form or ("matrix" if file.bands else "subranges")
    if (form == "matrix") != bool(file.bands):
        raise CalscopeError(
            "a matrix and [[bands]] go together", "Give both or neither.", "cmc.form"
        )
    if table.symbol and (not NAME.fullmatch(table.symbol) or table.symbol in ("U", "Q", "k")):
        remedy = "Use a letter other than U, Q and k."
        raise CalscopeError(f"{quote(table.symbol)} cannot be a symbol", remedy, "cmc.symbol")
    others = table.model_dump(exclude={"form", "parameter", "parameter_name"}, exclude_none=True)
    return CmcRules(form, **others)


def _correction(table: CorrectionTable) -> CorrectionRules:
    given = [key for key in ("degree", "terms", "select") if getattr(table, key) is not None]
    if len(given) > 1:
        raise CalscopeError(f"it has both {given[0]} and {given[1]}", "Keep one.", "correction")
    terms = table.terms if table.degree is None else range(table.degree + 1)
    fixed = None if terms is None else tuple(sorted(set(terms)))
    return CorrectionRules(fixed, table.select or "", table.estimator == "least-absolute")


def _hints(file: MethodFile, model: Model) -> FileHints:
    known = {*ROLES, *model.declared}
    columns = {canonical_name(role): headers for role, headers in file.columns.items()}
    for role in columns:
        if role not in known:
            raise CalscopeError("this role is not known", suggest(role, known), f"columns.{role}")
    return FileHints(
        {role: tuple(filter(None, headers)) for role, headers in columns.items()},
        file.format.decimal or "",
        file.format.date_order or "",
        file.format.encoding,
        tuple(file.format.sheets),
        tuple(file.format.blocks),
    )


def _check_uncertainty_unit(method: Method) -> None:
    with located(place="uncertainty_unit"):
        if not method.is_relative:
            convert(1.0, method.unit, method.uncertainty_unit)
        elif method.uncertainty_unit.symbol in ("ppm", "ppb"):
            raise CalscopeError(
                f"a scope may not state an uncertainty in {method.uncertainty_unit.symbol}",
                "Write a ratio of units, such as µV/V, or %.",
            )
        elif any(span.low <= 0 <= span.high for span in method.ranges):
            raise CalscopeError(
                "a relative uncertainty has no value at zero, which is in the range",
                "State it in the measured value's own unit, or start the range above zero.",
            )
