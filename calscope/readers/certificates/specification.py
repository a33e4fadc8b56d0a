"""A file in specifications/, and the decision rule that it or an order may hold."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from calscope.analysis.conformity import rules, specification
from calscope.analysis.conformity.limits import POINT_NAMES, Limit
from calscope.analysis.conformity.rules import PRESETS, Rule
from calscope.analysis.conformity.specification import Requirement, Specification
from calscope.analysis.expression import (
    NAME,
    canonical_name,
    parse_expression,
    require_plain_functions,
)
from calscope.analysis.units import PLAIN, Quantity, parse_unit
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.readers.fields import Fraction, Keyword, Value, Values, require_identifier
from calscope.readers.quantities import parse_field, parse_quantity
from calscope.readers.text import tidy
from calscope.readers.toml_file import Schema, Text, read_toml

# A plus sign between two terms: not one at the start, nor one in an exponent such as 1e+3.
_PLUS = re.compile(r"(?<=.)(?<!\d[eE]) ?\+ ?")


def guard_factor(value: Any) -> float:
    """Read r, the guard band in multiples of U: a number, or the name of a preset.

    It raises a `ValueError`, as pydantic expects of a validator.
    """
    preset = str(value).strip().lower()
    if preset in PRESETS:
        return PRESETS[preset]
    expected = f"should be a number from 0 to 100, or one of {', '.join(PRESETS)}"
    try:
        factor = float(str(value))
    except ValueError:
        raise ValueError(expected) from None
    if not 0 <= factor <= 100:
        raise ValueError(expected)
    return factor


class RuleTable(Schema):
    name: Annotated[Literal["simple", "guard-band", "non-binary", "probability"], Keyword]
    r: Annotated[float, BeforeValidator(guard_factor)] | None = None
    probability: Fraction | None = Field(default=None, ge=0.5)
    set_by: Annotated[Literal["customer", "standard"], Keyword]


class RequirementTable(Schema):
    characteristic: Annotated[Text, Keyword] = Field(default="error", min_length=1)
    method: Text = ""
    where: dict[str, Text] = Field(default_factory=dict, max_length=10)
    name: Text = ""
    clause: Text = ""
    tolerance: Value | None = None
    lower: Value | None = None
    upper: Value | None = None
    range: Values = Field(default_factory=list, max_length=2)
    band: Values = Field(default_factory=list, max_length=2)


class SpecificationFile(Schema):
    id: Text = ""
    name: Text = Field(min_length=1)
    clause: Text = ""
    unit: Text = ""
    constants: dict[str, Value] = Field(default_factory=dict, max_length=100)
    rule: RuleTable | None = None
    requirements: list[RequirementTable] = Field(min_length=1, max_length=200)


def make_rule(name: str, *, r: float | None, probability: float | None, set_by: str) -> Rule:
    """Make a rule, with defaults for the figures that are not given.

    A figure that the rule would ignore is refused, as its author expects it to count.
    """
    rule = Rule(
        name=name,
        r=rules.DEFAULT_R if r is None else r,
        probability=probability or rules.DEFAULT_PROBABILITY,
        set_by=set_by,
    )
    # r = 0 is only another way to say simple acceptance.
    takes_r = rule.has_guard_band or (name == rules.SIMPLE and r == 0)
    if r is not None and not takes_r:
        remedy = "Leave it out, or choose guard-band or non-binary."
        raise CalscopeError(f"the rule {quote(name)} has no guard band, and so no r", remedy)
    if probability is not None and name != rules.PROBABILITY:
        remedy = "Leave it out, or choose the rule 'probability'."
        raise CalscopeError(f"the rule {quote(name)} does not use a probability", remedy)
    return rule


def read_rule(table: RuleTable | None, place: str) -> Rule | None:
    """Give the rule in a file's table, if it has one. `place` is that table's key."""
    if table is None:
        return None
    with located(place=place):
        return make_rule(table.name, r=table.r, probability=table.probability, set_by=table.set_by)


def parse_specification(content: bytes, default_id: str) -> Specification:
    file = read_toml(content, SpecificationFile)
    constants = _constants(file.constants)
    with located(place="unit"):
        unit = parse_unit(file.unit) if file.unit else None
    specification_id = require_identifier(file.id or tidy(default_id), "specification")
    names = {*constants, *POINT_NAMES}
    requirements = [
        _requirement(table, names, place=f"requirements[{number}]")
        for number, table in enumerate(file.requirements, start=1)
    ]
    return Specification(
        id=specification_id,
        name=file.name,
        clause=file.clause,
        requirements=tuple(requirements),
        rule=read_rule(file.rule, place="rule"),
        unit=unit,
        constants=constants,
    )


def _constants(fields: dict[str, Value]) -> dict[str, Quantity]:
    constants = {}
    for key, field in fields.items():
        with located(place=f"constants.{key}"):
            if not NAME.fullmatch(key) or key in POINT_NAMES:
                raise CalscopeError(f"{quote(key)} cannot be a constant's name", "Choose another.")
            constants[canonical_name(key)] = parse_quantity(field)
    return constants


def parse_limit(field: float | str, names: set[str]) -> Limit:
    """Read a limit as a sum of quantities, or else as an expression in those names."""
    text = tidy(str(field)).removeprefix("±").strip()
    terms = _terms_of_sum(text, names)
    if terms:
        return Limit(text=text, terms=terms)
    expression = parse_field(text, names)
    if expression.literal:
        expression = parse_expression(text)
    require_plain_functions(expression)
    for name in expression.names:
        if name not in names:
            remedy = f"{suggest(name, names)} Names are declared under [constants]."
            raise CalscopeError(f"{quote(name)} is not declared", remedy)
    return Limit(text=text, expression=expression)


def _terms_of_sum(text: str, names: set[str]) -> tuple[Quantity, ...]:
    """Give the quantities in a text such as '0.01 % + 2 mV'; none if it is not such a sum.

    A symbol that is one of the `names` stands for that name, and not for a unit.
    """
    try:
        terms = tuple(parse_quantity(term) for term in _PLUS.split(text))
    except CalscopeError:
        return ()
    if any(term.unit.symbol in names for term in terms):
        return ()
    return terms


def _requirement(table: RequirementTable, names: set[str], place: str) -> Requirement:
    fields = {"tolerance": table.tolerance, "lower": table.lower, "upper": table.upper}
    limits = {}
    for key, field in fields.items():
        if field is not None:
            with located(place=f"{place}.{key}"):
                limits[key] = parse_limit(field, names)
                _check_limit(table.characteristic, key, limits[key])
    with located(place=place):
        if not limits or ("tolerance" in limits and len(limits) > 1):
            remedy = "Give a tolerance, or else lower, upper or both."
            raise CalscopeError("its limits are missing or given twice", remedy)
        return Requirement(
            characteristic=table.characteristic,
            tolerance=limits.get("tolerance"),
            lower=limits.get("lower"),
            upper=limits.get("upper"),
            name=table.name,
            clause=table.clause,
            span=tuple(parse_quantity(end) for end in table.range),
            band=tuple(parse_quantity(end) for end in table.band),
            method=table.method,
            where=table.where,
        )


def _check_limit(characteristic: str, key: str, limit: Limit) -> None:
    """Refuse a limit that does not suit its key or its characteristic."""
    if key == "tolerance" and any(term.magnitude < 0 for term in limit.terms):
        raise CalscopeError("a tolerance cannot be negative", "Leave out the sign.")
    unit = limit.terms[0].unit if len(limit.terms) == 1 else None
    if characteristic in specification.RELATIVE and not (unit and unit.is_ratio):
        raise CalscopeError(f"the {characteristic} is relative", 'Write its limit like "0.5 %".')
    if characteristic == specification.STANDARD_CLASS and (unit != PLAIN or key != "upper"):
        raise CalscopeError("a class has an upper limit, with no unit", "Write it as upper = 0.5.")
