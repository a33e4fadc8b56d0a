"""A method file as a checked method."""

import math
from collections.abc import Sequence
from pathlib import Path

from calscope.analysis.arrays import Array
from calscope.analysis.calibrations.labels import LABELS
from calscope.analysis.derived.definition import RESULT
from calscope.analysis.expression import NAME, Expression, canonical_name, literal, parse_expression
from calscope.analysis.method import CmcRules, FileHints, Method, NamedColumns
from calscope.analysis.uncertainty.model import (
    DATA_NAMES,
    KNOWN_DOF,
    KNOWN_S,
    READING,
    RESOLUTION,
    TRUE_VALUE,
    Model,
)
from calscope.analysis.units import PLAIN, Quantity, Unit, convert, parse_unit, power_of_ten
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.notices import Notice, NoticeKind
from calscope.readers.fields import require_identifier
from calscope.readers.methods.correction import read_correction
from calscope.readers.methods.coverage import read_coverage, read_groups
from calscope.readers.methods.derived import (
    named_columns,
    read_derived,
    read_points,
    read_results,
    read_wordings,
)
from calscope.readers.methods.inputs import read_inputs, warnings_on_observations
from calscope.readers.methods.ranges import (
    as_arrays,
    changing_constants,
    is_bare_zero,
    range_tables,
    read_bands,
    read_spans,
    unit_of_ranges,
)
from calscope.readers.methods.schema import MethodFile, RangeTable, ResultTable
from calscope.readers.quantities import parse_field
from calscope.readers.readings.headers import ROLES
from calscope.readers.text import decode, read_bytes, tidy
from calscope.readers.toml_file import read_toml, translations_in

UNUSED_INPUT = NoticeKind("unused-input", "The model does not use the input {name}.")


def read_method(path: Path) -> Method:
    """Read a method file. Its standards are not loaded, because they depend on the day."""
    with located(file=str(path)):
        return parse_method(read_bytes(path), path.stem)


def parse_method(content: bytes, default_id: str = "method") -> Method:
    """Read the bytes of a method file. `default_id` serves if the file gives no id."""
    code_page = decode(content).code_page
    try:
        return _method(read_toml(content, MethodFile), default_id)
    except CalscopeError as error:
        if code_page and not error.cause.isascii():
            error.remedy += (
                f" The file was read as {code_page}; if that is wrong, save it as UTF-8."
            )
        raise


def differ_in_date_alone(first: bytes, second: bytes) -> bool:
    """Tell whether two versions of a method file say the same, but for `valid_from`."""
    first_file = read_toml(first, MethodFile)
    second_file = read_toml(second, MethodFile)
    if first_file.valid_from == second_file.valid_from:
        return False
    date_key = {"valid_from"}
    return first_file.model_dump(exclude=date_key) == second_file.model_dump(exclude=date_key)


def _method(file: MethodFile, default_id: str) -> Method:
    tables = range_tables(file)
    unit = _optional_unit(file.unit, place="unit") or unit_of_ranges(tables)
    ranges, sorted_tables = read_spans(tables, unit or PLAIN)
    model, range_constants = _model(file, sorted_tables, unit)
    notes = _check_inputs_are_used(model, has_ranges=bool(ranges))
    for quantity in model.inputs.values():
        notes += warnings_on_observations(quantity)
    coverage = read_coverage(file, model, has_ranges=bool(ranges))
    method_id = require_identifier(file.id or tidy(default_id), of="method")
    uncertainty_unit = _optional_unit(file.uncertainty_unit, place="uncertainty_unit")
    points = read_points(file, {*model.declared, *DATA_NAMES})
    results = read_results(file, model)
    columns = named_columns(model, results, points)
    of_result = file.results.get(RESULT, ResultTable())
    method = Method(
        id=method_id,
        model=model,
        uncertainty_unit=uncertainty_unit or model.unit,
        quantity=file.quantity,
        object=file.object,
        document=file.document,
        ranges=ranges,
        range_constants=range_constants,
        groups=read_groups(file, model, coverage),
        coverage=coverage,
        order=file.order,
        repeats=file.repeats,
        pools_repeatability=file.repeatability.rule == "pooled",
        has_no_repeatability=file.repeatability.rule == "none",
        points=points,
        columns=columns,
        results=results,
        wordings=read_wordings(file),
        result_unit=_result_unit(of_result, model),
        result_kind=of_result.kind or "",
        aliases=tuple(file.aliases),
        cmc=_cmc_rules(file),
        bands=read_bands(file, model, sorted_tables, range_constants),
        remarks=file.remarks,
        translations=translations_in(file.translations),
        correction=read_correction(file.correction, is_sensor=model.is_sensor),
        hints=_file_hints(file, model, columns),
        notes=tuple(notes),
        valid_from=file.valid_from,
    )
    _check_uncertainty_unit(method)
    return method


def _optional_unit(text: str, place: str) -> Unit | None:
    with located(place=place):
        return parse_unit(text) if text else None


def _result_unit(table: ResultTable, model: Model) -> Unit | None:
    place = "results.result.unit"
    unit = _optional_unit(table.unit, place=place)
    if unit is not None and power_of_ten(model.unit, unit) is None:
        raise CalscopeError(
            f"the model gives {model.unit.symbol or 'a plain number'}, not {unit.symbol}",
            "Give that unit with another prefix. A relative error is a result of its own.",
            place,
        )
    return unit


def _beside_the_model(file: MethodFile, names: set[str]) -> dict[str, Expression]:
    fields = {
        KNOWN_S: file.repeatability.s,
        KNOWN_DOF: file.repeatability.dof,
        TRUE_VALUE: file.true_value,
    }
    expressions = {}
    for key, field in fields.items():
        if field is not None and field != math.inf:
            with located(place=key):
                expressions[key] = parse_field(field, names)
    return expressions


def _model(
    file: MethodFile, tables: Sequence[RangeTable], unit: Unit | None
) -> tuple[Model, dict[str, Array]]:
    """Build the model. Beside it come the constants that change from range to range."""
    names = _declared_names(file, tables)
    constants: dict[str, Expression] = {}
    for key, field in file.constants.items():
        with located(place=f"constants.{key}"):
            constants[canonical_name(key)] = parse_field(field, names)
    by_range = changing_constants(file, tables, place="ranges")
    by_band = changing_constants(file, file.bands, place="bands")
    for name, quantities in (by_band | by_range).items():
        constants[name] = literal(_first_that_shows_the_unit(quantities))
    inputs = []
    for key, table in file.inputs.items():
        inputs += read_inputs(canonical_name(key), table, names)
    with located(place="model"):
        equation = parse_expression(file.model)
    model = Model(
        equation=equation,
        constants=constants,
        inputs=inputs,
        unit=unit,
        reading_unit=_optional_unit(file.reading_unit, place="reading_unit"),
        derived=read_derived(file, names),
        beside=_beside_the_model(file, names),
    )
    if KNOWN_S in model.beside and READING not in model.used:
        remedy = "Use it in the model, or leave out the repeatability."
        raise CalscopeError("the model does not use 'reading'", remedy, place="repeatability")
    return model, as_arrays(model, by_range, place="ranges")


def _first_that_shows_the_unit(quantities: list[Quantity]) -> Quantity:
    for quantity in quantities:
        if not is_bare_zero(quantity):
            return quantity
    return quantities[0]


def _declared_names(file: MethodFile, tables: Sequence[RangeTable]) -> set[str]:
    """Check the names of the constants and inputs. Return all that an expression may use."""
    constant_keys = set(file.constants)
    for table in (*tables, *file.bands):
        constant_keys.update(table.constants)
    keys_by_section = {
        "constants": sorted(constant_keys),
        "inputs": sorted(file.inputs),
        # A constant may have a derived quantity's name, and is then its default.
        "derived": sorted(file.derived.keys() - (file.constants.keys() - {RESOLUTION}) - {READING}),
    }
    names: set[str] = set()
    for section, keys in keys_by_section.items():
        for key in keys:
            name = canonical_name(key)
            place = f"{section}.{key}"
            if not NAME.fullmatch(name):
                remedy = "Use letters, digits and _, and start with a letter."
                raise CalscopeError(f"{quote(key)} cannot be a name", remedy, place)
            is_default_resolution = section == "constants" and name == RESOLUTION
            if name in DATA_NAMES and not is_default_resolution:
                remedy = "Choose another name."
                raise CalscopeError(f"{name} comes from the readings", remedy, place)
            if name in names:
                raise CalscopeError(f"{name} is declared twice", "Rename one of them.", place)
            names.add(name)
    return names | set(DATA_NAMES)


def _check_inputs_are_used(model: Model, *, has_ranges: bool) -> list[Notice]:
    """Warn of each input that the model does not use. In a method with a CMC, refuse it."""
    # The drift of a standard is an input too, but has no name that a user could write.
    unused = [name for name in model.inputs if NAME.fullmatch(name) and name not in model.used]
    if unused and has_ranges:
        raise CalscopeError(
            "the model does not use this input, so the CMC would leave it out",
            "Add it to the model, or remove it.",
            place=f"inputs.{unused[0]}",
        )
    return [UNUSED_INPUT(name=name) for name in unused]


def _cmc_rules(file: MethodFile) -> CmcRules:
    table = file.cmc
    default_form = "matrix" if file.has_bands else "subranges"
    form = table.form or default_form
    if (form == "matrix") != file.has_bands:
        raise CalscopeError(
            "a matrix and [[bands]] go together", "Give both or neither.", place="cmc.form"
        )
    if table.symbol and (not NAME.fullmatch(table.symbol) or table.symbol in ("U", "Q", "k")):
        raise CalscopeError(
            f"{quote(table.symbol)} cannot be a symbol",
            "Use a letter other than U, Q and k.",
            place="cmc.symbol",
        )
    return CmcRules(
        form=form,
        max_excess=table.max_excess,
        digits=table.digits,
        best_device=table.best_device,
        family=table.family or "",
        symbol=table.symbol,
        cells=table.cells,
        headroom=table.headroom,
    )


def _file_hints(file: MethodFile, model: Model, named: NamedColumns) -> FileHints:
    known_roles = {*ROLES, *LABELS, *model.declared, *named.numbers, *named.texts}
    columns = {}
    for key, headers in file.columns.items():
        role = canonical_name(key)
        if role not in known_roles:
            remedy = suggest(role, known_roles)
            raise CalscopeError("this role is not known", remedy, place=f"columns.{role}")
        columns[role] = tuple(header for header in headers if header)
    required = tuple(canonical_name(name) for name in file.format.required)
    for name in required:
        if name not in (*model.declared, RESOLUTION):
            cause = f"{quote(name)} is no constant or input"
            raise CalscopeError(cause, suggest(name, model.declared), place="format.required")
    return FileHints(
        required=required,
        columns=columns,
        decimal=file.format.decimal or "",
        date_order=file.format.date_order or "",
        encoding=file.format.encoding,
        sheets=tuple(file.format.sheets),
        blocks=tuple(file.format.blocks),
        resolution_from_digits=file.format.resolution is not None,
    )


def _check_uncertainty_unit(method: Method) -> None:
    with located(place="uncertainty_unit"):
        if not method.is_relative:
            # This refuses a unit of another dimension.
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
