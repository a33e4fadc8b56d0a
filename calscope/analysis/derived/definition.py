"""What a method says under [derived] and [results]."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from calscope.analysis.expression import Expression
from calscope.analysis.units import Quantity, Unit

NOMINAL = "nominal"
SERIES = "series"
"""Which of several columns of readings or references a value stands in, counted from 1."""
RISING = "rising"
FALLING = "falling"
"""Each is 1 on the rows of that direction, and 0 on the others."""
SHEET_NAMES = (NOMINAL, SERIES, RISING, FALLING)
"""The numbers that every sheet has, besides those that a model may use."""

RESULTS = "results"
RESULT = "result"
BUDGET_NAMES = (RESULT, "u", "U")
"""The figures of a point's budget, which a declared result may use."""

Conditions = Mapping[str, str | Quantity]
"""The text or the value that a row must have, by label, role or column."""


@dataclass(frozen=True, kw_only=True)
class Derivation:
    """How one quantity follows from the rows of a sheet."""

    name: str
    expression: Expression
    where: Conditions | None = None
    """With it, the value is one for the whole calibration, from the rows that match."""
    by: str = ""
    """The label or column within whose groups the inner aggregates work."""
    across: str = ""
    """Points that differ only in this label, or in their direction, are taken together."""
    min_rows: int = 1
    """The fewest rows that `where` must find."""
    unit: Unit | None = None
    table: str = "derived"
    """The table of the method file that it stands in."""

    @property
    def place(self) -> str:
        return f"{self.table}.{self.name}"

    @property
    def keys(self) -> list[str]:
        """The labels and columns by which it chooses and groups the rows."""
        return [key for key in (*(self.where or ()), self.by, self.across) if key]


@dataclass(frozen=True, kw_only=True)
class Wording:
    """What a figure is called on a certificate."""

    label: str
    note: str = ""
    """A sentence under the table, which says what it is."""
    translations: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def label_in(self, language: str) -> str:
        return self.translations.get(language, {}).get("label", self.label)

    def note_in(self, language: str) -> str:
        return self.translations.get(language, {}).get("note", self.note)


@dataclass(frozen=True, kw_only=True)
class DeclaredResult:
    """A figure that is reported beside the model's own result. It has no uncertainty."""

    derivation: Derivation
    unit: Unit
    wording: Wording
    digits: int | None = None
    """Its significant digits in print, if the method sets them."""

    @property
    def name(self) -> str:
        return self.derivation.name
