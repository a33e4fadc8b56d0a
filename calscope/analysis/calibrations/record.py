"""A calibration as its file gave it: the one type from the reader to the database and back.

Nothing here is converted or rounded. `in_method_units` turns a record into arrays to compute with.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

LONGEST_INSTRUMENT_NAME = 200

READER_VERSION = 2
"""It rises when the same file gives other points. Version 1, of release 0.1.0, knew no labels."""

Digits = str
"""A number as text, such as "10.020". It keeps the digits that were typed, as a float would not.

A `Decimal` would too, but is many times slower to send between processes and to load.
"""


@dataclass(frozen=True, kw_only=True)
class CalibrationKey:
    """Which calibration it is. A later version of a file with the same key is a correction."""

    method: str
    instrument: str
    day: date
    state: str = ""
    """It is as-found, as-left, or empty if the file does not say."""

    @property
    def visit(self) -> "CalibrationKey":
        """The key that it shares with the same calibration in the other state."""
        return replace(self, state="")

    def renamed(self, aliases: Mapping[str, str]) -> "CalibrationKey":
        """Give it with the name that its instrument goes by, if that is among the `aliases`."""
        if self.instrument not in aliases:
            return self
        return replace(self, instrument=aliases[self.instrument])


@dataclass(slots=True, kw_only=True)
class RecordedPoint:
    """The repeats at one point. Each list has an element for each repeat."""

    nominal: Digits | None
    direction: str
    """Up, down, cw, ccw or empty."""
    references: list[Digits]
    readings: list[Digits]
    source_rows: list[int]
    """The rows of the file."""
    operators: list[str]
    supplied: dict[str, list[Digits]]
    """By name: the resolution, and the constants and inputs that the file has columns for."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """Its state, channel, range, piece and test, and the columns of the method's `by`."""
    columns: Mapping[str, list[str]] = field(default_factory=dict)
    """The other columns that the method names: text, or digits and a unit such as "12.1 bar"."""


@dataclass(frozen=True, kw_only=True)
class CalibrationRecord:
    key: CalibrationKey
    customer: str
    units: dict[str, str]
    """The symbols by role or supplied name; the method's where the file gives none."""
    points: list[RecordedPoint]
    """In the file's order."""
    reading_step: float
    """The last decimal place to which the readings were written."""
    digest: str
    """Of what the file says, not of its bytes: a copy that was saved again has the same."""
    standard_ids: tuple[str, ...] = ()
    """The standards that were used, by id or serial, if the file names them."""

    @property
    def reading_count(self) -> int:
        return sum(len(point.readings) for point in self.points)

    def of_instrument(self, instrument: str) -> "CalibrationRecord":
        """Give the same record under another name of its instrument."""
        return replace(self, key=replace(self.key, instrument=instrument))


@dataclass(frozen=True, kw_only=True)
class StoredCalibration:
    """A record that the database holds."""

    id: int
    path: str
    """Of its file, in the workspace."""
    record: CalibrationRecord
