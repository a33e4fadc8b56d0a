"""The keys of a method file."""

import math
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from calscope.readers.fields import (
    Fraction,
    Headroom,
    Keyword,
    Number,
    Texts,
    Value,
    Values,
    Whole,
)
from calscope.readers.toml_file import Day, Language, Schema, Text

Power = Annotated[Whole, Field(ge=0, le=10)]
Shape = Literal["normal", "rectangular", "triangular", "trapezoidal", "arcsine", "t"]
Form = Literal["single", "subranges", "function", "matrix", "graph"]
FamilyName = Literal[
    "linear", "polynomial-2", "polynomial-3", "polynomial-4", "polynomial-5", "polynomial-6",
    "logarithmic", "exponential", "power", "hyperbolic", "homographic-1", "homographic-2",
    "quadrature",
]  # fmt: skip
CoverageName = Literal["student", "kurtosis", "convolution", "monte-carlo", "fixed"]


class InputTexts(Schema):
    description: Text = ""


class InputTable(Schema):
    """[inputs.…]: one input quantity, with its uncertainty given in one of five ways."""

    value: Value | None = None
    distribution: Annotated[Shape, Keyword] | None = None
    u: Value | None = None
    half_width: Value | None = None
    U: Value | None = None
    k: Number | None = Field(default=None, gt=0)
    observations: list[Value] | None = Field(default=None, min_length=1)
    standard: Text | None = Field(default=None, min_length=1)
    dof: Number = Field(default=math.inf, ge=1, allow_inf_nan=True)
    beta: Number | None = Field(default=None, ge=0, le=1)
    pieces: Text = ""
    function: Text = ""
    description: Text = ""
    source: Text = ""
    type: Annotated[Literal["a", "b"], Keyword] | None = None
    translations: dict[Language, InputTexts] = Field(default_factory=dict)

    @property
    def keys_for_figures(self) -> set[str]:
        """The keys that it has, but for those that only describe it."""
        return self.model_fields_set - {"description", "source", "type", "translations"}

    @property
    def stated_uncertainties(self) -> dict[str, float | str]:
        """Those of u, half_width and U that the table gives, by key."""
        fields = {"u": self.u, "half_width": self.half_width, "U": self.U}
        return {key: field for key, field in fields.items() if field is not None}

    @property
    def uncertainty_keys(self) -> list[str]:
        """The keys through which the table gives an uncertainty. There should be one."""
        keys = list(self.stated_uncertainties)
        if self.observations is not None:
            keys.append("observations")
        if self.standard is not None:
            keys.append("standard")
        return keys


class CorrelationTable(Schema):
    """[[correlations]]: inputs of which each pair is correlated."""

    between: list[str] = Field(min_length=2, max_length=100)
    r: Number | None = Field(default=None, ge=-1, le=1)


class RangeTable(Schema):
    """[[ranges]] or [[bands]]: two ends or a spot value, and the constants that hold there."""

    range: Values = Field(min_length=1, max_length=2)
    constants: dict[str, Value] = Field(default_factory=dict)


class MeasuringRangeTable(RangeTable):
    """[[ranges]]: in a matrix, a range may have bands of its own."""

    bands: list[Annotated[Values, Field(min_length=1, max_length=2)]] = Field(
        default_factory=list, max_length=50
    )


def _in_a_table(value: Any) -> Any:
    """An expression alone stands for a table that has only that."""
    return value if isinstance(value, dict) else {"value": value}


class DerivedTable(Schema):
    """[derived.…]: a quantity that follows from the rows of a sheet."""

    value: Value
    where: dict[str, Value] | None = Field(default=None, max_length=10)
    by: Text = ""
    across: Text = ""
    min_rows: Whole = Field(default=1, ge=1)
    unit: Text = ""


class ResultTexts(Schema):
    label: Text = ""
    note: Text = ""


class ResultTable(Schema):
    """[results.…]: a further result, or the words for the reference, the reading or the result."""

    value: Value | None = None
    where: dict[str, Value] | None = Field(default=None, max_length=10)
    by: Text = ""
    across: Text = ""
    min_rows: Whole = Field(default=1, ge=1)
    unit: Text = ""
    label: Text | None = None
    note: Text = ""
    digits: Whole | None = Field(default=None, ge=1, le=12)
    kind: Annotated[Literal["error", "correction", "value"], Keyword] | None = None
    translations: dict[Language, ResultTexts] = Field(default_factory=dict)


class PointsTable(Schema):
    """[points]: which rows are repeats, and which give results."""

    by: Texts = Field(default_factory=list, max_length=10)
    ignore: Texts = Field(default_factory=list, max_length=100)
    where: dict[str, Value] = Field(default_factory=dict, max_length=10)
    side_tests: Texts = Field(default_factory=list, max_length=20)


class RepeatabilityTable(Schema):
    """`repeatability`: a known standard deviation, or the word for how it is found."""

    rule: Annotated[Literal["per-point", "pooled", "none"], Keyword] | None = Field(
        default=None, exclude=True
    )
    """The word that stands in place of the table. It is no key of a file."""
    s: Value | None = None
    dof: Value | None = None


def _word_as_rule(value: Any) -> Any:
    if isinstance(value, dict):
        if "s" not in value or "rule" in value:
            raise ValueError('should give s, as in { s = "25 mg", dof = 50 }')
        return value
    if str(value).strip().lower() not in ("per-point", "pooled", "none"):
        raise ValueError('should be "per-point", "pooled", "none" or { s = "25 mg", dof = 50 }')
    return {"rule": value}


class CmcTable(Schema):
    """[cmc]: how the CMC is stated."""

    form: Annotated[Form, Keyword] | None = None
    family: Annotated[FamilyName, Keyword] | None = None
    symbol: Text = Field(default="", max_length=12)
    cells: Annotated[Literal["function", "single"], Keyword] = "function"
    parameter: Text = ""
    parameter_name: Text = ""
    max_excess: Fraction = 0.05
    digits: Whole = Field(default=2, ge=1, le=5)
    best_device: Text = ""
    headroom: Headroom = None


class CorrectionTable(Schema):
    """[correction]: how an instrument's correction function is fitted."""

    degree: Power | None = None
    terms: list[Power] | None = Field(default=None, min_length=1)
    select: Annotated[Literal["degrees", "terms"], Keyword] | None = None
    estimator: Annotated[Literal["least-squares", "least-absolute"], Keyword] = "least-squares"
    model: str | None = None
    coefficients: Texts = Field(default_factory=list, max_length=12)
    x: Annotated[Literal["reference", "reading"], Keyword] | None = None

    @property
    def keys_for_the_terms(self) -> list[str]:
        """The keys through which the table chooses the terms. There should be one at the most."""
        fields = {
            "degree": self.degree,
            "terms": self.terms,
            "select": self.select,
            "model": self.model,
        }
        return [key for key, field in fields.items() if field is not None]


class FormatTable(Schema):
    """[format]: what the method's readings files leave open."""

    decimal: Literal[".", ","] | None = None
    date_order: Annotated[Literal["dmy", "mdy"], Keyword] | None = None
    encoding: Text = ""
    sheets: Texts = Field(default_factory=list)
    blocks: Texts = Field(default_factory=list)
    resolution: Annotated[Literal["last-digit"], Keyword] | None = None
    required: Texts = Field(default_factory=list)


class EntryTexts(Schema):
    """[translations.…]: the texts of the method's entry in the scope, in another language."""

    quantity: Text = ""
    object: Text = ""
    document: Text = ""
    remarks: Text = ""
    parameter_name: Text = ""


class MethodFile(Schema):
    """The whole file."""

    id: Text = ""
    aliases: Texts = Field(default_factory=list, max_length=20)
    valid_from: Day | None = None
    quantity: Text = ""
    object: Text = ""
    document: Text = ""
    remarks: Text = ""
    translations: dict[Language, EntryTexts] = Field(default_factory=dict)
    unit: Text = ""
    uncertainty_unit: Text = ""
    reading_unit: Text = ""
    range: Values | None = Field(default=None, min_length=1, max_length=2)
    ranges: list[MeasuringRangeTable] = Field(default_factory=list, max_length=200)
    bands: list[RangeTable] = Field(default_factory=list, max_length=50)
    model: str
    true_value: str | None = None
    coverage: Annotated[CoverageName, Keyword] = "student"
    probability: Fraction = Field(default=0.9545, ge=0.5, le=0.9999)
    k: Number | None = Field(default=None, gt=0, le=100)
    trials: Whole | None = Field(default=None, ge=10**4, le=10**8)
    interval: Annotated[Literal["symmetric", "shortest"], Keyword] = "symmetric"
    seed: Whole | None = Field(default=None, ge=0, lt=2**63)
    order: Whole = Field(default=1, ge=1, le=2)
    repeats: Whole = Field(default=1, ge=1, le=10**6)
    repeatability: Annotated[RepeatabilityTable, BeforeValidator(_word_as_rule)] = (
        RepeatabilityTable(rule="per-point")
    )
    constants: dict[str, Value] = Field(default_factory=dict, max_length=500)
    inputs: dict[str, InputTable] = Field(default_factory=dict, max_length=100)
    derived: dict[str, Annotated[DerivedTable, BeforeValidator(_in_a_table)]] = Field(
        default_factory=dict, max_length=100
    )
    results: dict[str, Annotated[ResultTable, BeforeValidator(_in_a_table)]] = Field(
        default_factory=dict, max_length=30
    )
    points: PointsTable = PointsTable()
    correlations: list[CorrelationTable] = Field(default_factory=list)
    cmc: CmcTable = CmcTable()
    correction: CorrectionTable = CorrectionTable()
    columns: dict[str, Texts] = Field(default_factory=dict)
    format: FormatTable = FormatTable()

    @property
    def has_bands(self) -> bool:
        return bool(self.bands) or any(table.bands for table in self.ranges)
