"""A file in specifications/, and the decision rule that it or an order may hold."""

import re
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from calscope.analysis.conformity import rules, specification
from calscope.analysis.conformity.limits import POINT_NAMES, Limit
from calscope.analysis.conformity.rules import PRESETS, Rule
from calscope.analysis.conformity.specification import Requirement, Specification
from calscope.analysis.expression import NAME, canonical_name, parse_expression
from calscope.analysis.units import PLAIN, parse_unit
from calscope.errors import CalscopeError, located, quote, suggest
from calscope.readers.fields import Fraction, Keyword, Value, Values, identifier
from calscope.readers.quantities import parse_field, parse_quantity
from calscope.readers.text import tidy
from calscope.readers.toml_file import Schema, Text, read_toml

_LIMITS = ("tolerance", "lower", "upper")


def guard_factor(value: Any) -> float:
    """A number, or the name of a preset."""
    with suppress(ValueError):
        factor = float(PRESETS.get(str(value).strip().lower(), str(value)))
        if 0 <= factor <= 100:
            return factor
    raise ValueError(f"should be a number from 0 to 100, or one of {', '.join(PRESETS)}")


class RuleTable(Schema):
    name: Annotated[Literal["simple", "guard-band", "non-binary", "probability"], Keyword]
    r: Annotated[float, BeforeValidator(guard_factor)] | None = None
    probability: Fraction | None = Field(default=None, ge=0.5)
    set_by: Annotated[Literal["customer", "standard"], Keyword]


Characteristic = Literal[
    "error", "result", "relative-error", "repeatability", "reversibility", "zero", "resolution",
    "standard-class",
]  # fmt: skip


class RequirementTable(Schema):
    characteristic: Annotated[Characteristic, Keyword] = "error"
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


def make_rule(name: str, r: float | None, probability: float | None, set_by: str) -> Rule:
    """Refuses a figure that the rule would ignore, as its author expects it to count."""
    rule = Rule(name, 1.0 if r is None else r, probability or 0.95, set_by)
    if r is not None and not rule.has_guard_band and (r or name != rules.SIMPLE):
        remedy = "Leave it out, or choose guard-band or non-binary."
        raise CalscopeError(f"the rule {quote(name)} has no guard band, and so no r", remedy)
    if probability is not None and name != rules.PROBABILITY:
        remedy = "Leave it out, or choose the rule 'probability'."
        raise CalscopeError(f"the rule {quote(name)} does not use a probability", remedy)
    return rule


def read_rule(table: RuleTable | None, place: str) -> Rule | None:
    with located(place=place):
        return make_rule(table.name, table.r, table.probability, table.set_by) if table else None


def parse_specification(content: bytes, default_id: str) -> Specification:
    file, constants = read_toml(content, SpecificationFile), {}
    for key, field in file.constants.items():
        with located(place=f"constants.{key}"):
            if not NAME.fullmatch(key) or key in POINT_NAMES:
                raise CalscopeError(f"{quote(key)} cannot be a constant's name", "Choose another.")
            constants[canonical_name(key)] = parse_quantity(field)
    with located(place="unit"):
        unit = parse_unit(file.unit) if file.unit else None
    names = {*constants, *POINT_NAMES}
    return Specification(
        identifier(file.id or tidy(default_id), "specification"),
        file.name,
        file.clause,
        tuple(
            _requirement(table, names, f"requirements[{number}]")
            for number, table in enumerate(file.requirements, start=1)
        ),
        read_rule(file.rule, "rule"),
        unit,
        constants,
    )


def parse_limit(field: float | str, names: set[str]) -> Limit:
    text = tidy(str(field)).removeprefix("±").strip()
    with suppress(CalscopeError):
        terms = tuple(map(parse_quantity, re.split(r"(?<=.)(?<!\d[eE]) ?\+ ?", text)))
        if not any(term.unit.symbol in names for term in terms):
            return Limit(text, terms)
    expression = parse_field(text, names)
    expression = parse_expression(text) if expression.literal else expression
    for name in (name for name in expression.names if name not in names):
        remedy = f"{suggest(name, names)} Names are declared under [constants]."
        raise CalscopeError(f"{quote(name)} is not declared", remedy)
    return Limit(text, expression=expression)


def _requirement(table: RequirementTable, names: set[str], place: str) -> Requirement:
    limits: dict[str, Any] = {}
    for key in (key for key in _LIMITS if getattr(table, key) is not None):
        with located(place=f"{place}.{key}"):
            limits[key] = parse_limit(getattr(table, key), names)
            _check_limit(table.characteristic, key, limits[key])
    with located(place=place):
        if not limits or ("tolerance" in limits and len(limits) > 1):
            remedy = "Give a tolerance, or else lower, upper or both."
            raise CalscopeError("its limits are missing or given twice", remedy)
        span, band = (tuple(map(parse_quantity, ends)) for ends in (table.range, table.band))
    texts: dict[str, Any] = {"name": table.name, "clause": table.clause}
    return Requirement(table.characteristic, span=span, band=band, **limits, **texts)


def _check_limit(characteristic: str, key: str, limit: Limit) -> None:
    if key == "tolerance" and any(term.magnitude < 0 for term in limit.terms):
        raise CalscopeError("a tolerance cannot be negative", "Leave out the sign.")
    unit = limit.terms[0].unit if len(limit.terms) == 1 else None
    if characteristic in specification.RELATIVE and not (unit and unit.is_ratio):
        raise CalscopeError(f"the {characteristic} is relative", 'Write its limit like "0.5 %".')
    if characteristic == specification.STANDARD_CLASS and (unit != PLAIN or key != "upper"):
        raise CalscopeError("a class has an upper limit, with no unit", "Write it as upper = 0.5.")
