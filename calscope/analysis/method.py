"""A calibration method: all that a method file says, as checked, typed values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

import numpy as np

from calscope.analysis.arrays import Array, Indices, Mask
from calscope.analysis.derived.definition import Conditions, DeclaredResult, Wording
from calscope.analysis.expression import Expression
from calscope.analysis.standards.in_use import StandardInUse
from calscope.analysis.uncertainty.correlation import Group
from calscope.analysis.uncertainty.coverage import Coverage
from calscope.analysis.uncertainty.model import KNOWN_S, READING, RESOLUTION, Model
from calscope.analysis.units import Unit
from calscope.notices import Notice

# A reference is seldom exactly its nominal value, so a point this share of the span (or of a
# spot value) beyond a range is not called outside it.
_SLACK = 0.01
_SHARES = ("%", "‰")


def is_share_of(uncertainty_unit: Unit, unit: Unit) -> bool:
    """Tell whether an uncertainty in the first unit is relative to a value in the second."""
    if unit.is_ratio:
        # Beside µmol/mol or mV/V, a laboratory means % of the value; beside %, more of it.
        return uncertainty_unit.symbol in _SHARES and unit.symbol not in _SHARES
    return uncertainty_unit.is_ratio


@dataclass(frozen=True)
class Range:
    """An interval of values in the method's unit. A spot value has equal ends."""

    low: Decimal
    high: Decimal

    @property
    def span(self) -> float:
        return float(self.high - self.low)

    @property
    def slack(self) -> float:
        """How far beyond its ends a value still counts as inside."""
        return _SLACK * (self.span or abs(float(self.low)))

    def distance(self, x: Array) -> Array:
        """Return how far each value lies outside the range; 0 inside it."""
        return np.maximum(0, np.maximum(float(self.low) - x, x - float(self.high)))


@dataclass(frozen=True)
class CmcRules:
    """How a method wants its CMC to be stated."""

    form: str = "subranges"
    max_excess: float = 0.05
    digits: int = 2
    best_device: str = ""
    """The instrument to use, if the method pins one."""
    family: str = ""
    """The family of a function; by default the simplest that serves."""
    symbol: str = ""
    cells: str = "function"
    """The form of a matrix's cells."""
    headroom: float | None = None
    """The share by which a fresh statement lies above the budget.

    By default it follows from how well the Type A term is known.
    """


@dataclass(frozen=True)
class Bands:
    """A matrix's second parameter: one of the model's constants."""

    parameter: str
    label: str
    unit: Unit
    default: float
    spans: tuple[Range, ...]
    constants: Mapping[str, Array]
    """The constants that change from band to band, with one value for each band."""
    of_ranges: tuple[tuple[int, ...], ...] = ()
    """For each range, the indices of its bands. It is empty if every range has them all."""

    def in_range(self, range_index: int) -> tuple[int, ...]:
        return self.of_ranges[range_index] if self.of_ranges else tuple(range(len(self.spans)))

    def values(self, supplied: Mapping[str, Array], size: int) -> Array:
        """Return the parameter at each of `size` points: as supplied, or else its default."""
        return supplied.get(self.parameter, np.full(size, self.default))

    def index(self, values: Array, ranges: Indices) -> Indices:
        """Return the band that holds each value, or the nearest, among those of its range."""
        if not self.of_ranges:
            return _nearest(self.spans, values)
        bands = np.zeros(values.shape, dtype=np.intp)
        for range_index, indices in enumerate(self.of_ranges):
            is_here = ranges == range_index
            nearest = _nearest([self.spans[index] for index in indices], values[is_here])
            bands[is_here] = np.array(indices)[nearest]
        return bands

    def is_outside(self, values: Array, ranges: Indices) -> Mask:
        if not self.of_ranges:
            return _is_outside(self.spans, values)
        is_outside = np.zeros(values.shape, dtype=np.bool_)
        for range_index, indices in enumerate(self.of_ranges):
            is_here = ranges == range_index
            is_outside[is_here] = _is_outside([self.spans[i] for i in indices], values[is_here])
        return is_outside


def _nearest(spans: Sequence[Range], x: Array) -> Indices:
    """Return the index of the span nearest to each value. A boundary belongs to the lower one."""
    if len(spans) < 2:
        return np.zeros(x.shape, dtype=np.intp)
    return np.asarray(np.argmin([span.distance(x) for span in spans], axis=0))


def _is_outside(spans: Sequence[Range], x: Array) -> Mask:
    if not spans:
        return np.zeros(x.shape, dtype=np.bool_)
    return np.asarray(np.all([span.distance(x) > span.slack for span in spans], axis=0))


@dataclass(frozen=True, kw_only=True)
class DeclaredForm:
    """A correction function that the method writes out, with coefficients to be fitted."""

    expression: Expression
    coefficients: tuple[str, ...]
    is_of_reference: bool
    """Whether x is the reference and the form gives the reading, as a sensor's usually does."""


@dataclass(frozen=True)
class CorrectionRules:
    """How a method wants its correction functions to be fitted."""

    terms: tuple[int, ...] | None = None
    select: str = ""
    """What the best fit is chosen among, `degrees` or `terms`; by default the degrees up to 3."""
    least_absolute: bool = False
    form: DeclaredForm | None = None
    is_wanted: bool = True


@dataclass(frozen=True, kw_only=True)
class PointRules:
    """Which rows of a sheet are repeats of one point, and which points give results."""

    by: tuple[str, ...] = ()
    """Further columns that tell points apart."""
    ignore: tuple[str, ...] = ()
    """Columns that do not, though their groups differ."""
    where: Conditions = field(default_factory=dict)
    """The rows that give results. The others serve the derived quantities only."""
    side_tests: tuple[str, ...] = ()
    """Tests whose rows give no results, and which a sheet need not have."""

    @property
    def chooses_rows(self) -> bool:
        return bool(self.where or self.side_tests)


@dataclass(frozen=True, kw_only=True)
class NamedColumns:
    """The columns that a method's tables name, besides its roles, constants and labels."""

    numbers: tuple[str, ...] = ()
    texts: tuple[str, ...] = ()
    in_reading: tuple[str, ...] = ()
    """Those that give the reading, if a sheet needs no column of readings beside them."""
    labels: tuple[str, ...] = ()
    """The usual labels that it chooses or groups rows by."""
    has_series: bool = False
    """Whether it needs to know which of several columns a value stands in."""
    has_order: bool = False
    """Whether the order of the rows matters to it."""


@dataclass(frozen=True)
class FileHints:
    """What a readings file may leave open, as its method or the command line settles it."""

    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    decimal: str = ""
    date_order: str = ""
    encoding: str = ""
    sheets: tuple[str, ...] = ()
    blocks: tuple[str, ...] = ()
    """The parts of a file that are read, all as repeats."""
    resolution_from_digits: bool = False
    """Whether the last digit of the readings is the resolution, where the file states none."""
    required: tuple[str, ...] = ()
    """The constants and inputs that every file must supply."""
    has_labels: bool = True
    """Release 0.1.0 knew no labels. Without them, a file is read again as it was then."""


@dataclass(frozen=True)
class Method:
    """A calibration method: its model, its ranges, and the rules for its results."""

    id: str
    model: Model
    uncertainty_unit: Unit
    quantity: str = ""
    object: str = ""
    document: str = ""
    remarks: str = ""
    translations: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    bands: Bands | None = None
    band: int | None = None
    """The band whose CMC is sought; otherwise each point's parameter picks its own."""
    ranges: tuple[Range, ...] = ()
    """The ranges in ascending order; none for a bare budget."""
    range_constants: Mapping[str, Array] = field(default_factory=dict)
    """The constants that change from range to range, with one value for each range."""
    groups: tuple[Group, ...] = ()
    coverage: Coverage = field(default_factory=Coverage)
    order: int = 1
    repeats: int = 1
    pools_repeatability: bool = False
    """Whether a calibration's points share one repeatability."""
    has_no_repeatability: bool = False
    """Whether its budget has no Type A term, as derived terms stand for the scatter."""
    points: PointRules = field(default_factory=PointRules)
    columns: NamedColumns = field(default_factory=NamedColumns)
    results: tuple[DeclaredResult, ...] = ()
    wordings: Mapping[str, Wording] = field(default_factory=dict)
    """What it calls the `reference`, the `reading` and the `result`, as far as it says."""
    result_unit: Unit | None = None
    """The unit in which certificates print the result and its U, if that is not `unit`."""
    result_kind: str = ""
    """What the model gives, if the method says so: an error, a correction or another result."""
    aliases: tuple[str, ...] = ()
    """What else a sheet may call it."""
    cmc: CmcRules = field(default_factory=CmcRules)
    correction: CorrectionRules = field(default_factory=CorrectionRules)
    hints: FileHints = field(default_factory=FileHints)
    notes: tuple[Notice, ...] = ()
    """Warnings that hold for every budget of the method."""
    standards: Mapping[str, StandardInUse] = field(default_factory=dict)
    """The standards, as they stand on the day for which the method is evaluated.

    Their keys are the ids that the model names. A calibration may have used another in one's place.
    """
    valid_from: date | None = None
    """The first day whose calibrations this version is for; None for all days."""

    @property
    def unit(self) -> Unit:
        return self.model.unit

    @property
    def is_relative(self) -> bool:
        """Whether its uncertainties are stated as shares of the value."""
        return is_share_of(self.uncertainty_unit, self.unit)

    @property
    def states_repeatability(self) -> bool:
        """Whether the method gives the repeatability, or none, in place of each point's scatter."""
        return self.has_no_repeatability or KNOWN_S in self.model.beside

    @property
    def derives_reading(self) -> bool:
        return READING in self.model.derived

    @property
    def names(self) -> set[str]:
        """Its id and its aliases, in lower case."""
        return {name.casefold() for name in (self.id, *self.aliases)}

    @property
    def stack_columns(self) -> list[str]:
        """The columns that list the pieces of a standard."""
        return [each.pieces for each in self.model.inputs.values() if each.pieces]

    @property
    def parameter(self) -> str:
        """The name of a matrix's second parameter; empty without bands."""
        return self.bands.parameter if self.bands else ""

    def default_resolution(self, number: int) -> float:
        """Return the method's resolution in the range of this number, in the readings' unit.

        It is 0 if the method has none, or has a formula for it.
        """
        if RESOLUTION in self.range_constants:
            return float(self.range_constants[RESOLUTION][number])
        given = self.model.constants.get(RESOLUTION)
        if given is None or given.literal is None:
            return 0.0
        return given.literal.to(self.model.reading_unit, difference=True)

    def range_of(self, x: Array) -> Indices:
        """Return the range that holds each value, or the nearest."""
        return _nearest(self.ranges, x)

    def is_outside(self, x: Array) -> Mask:
        return _is_outside(self.ranges, x)
