"""Where a readings table starts, which column has which role, and what stands above it."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from calscope.analysis.calibrations.labels import LABELS, STATE
from calscope.analysis.expression import canonical_name
from calscope.errors import CalscopeError, quote
from calscope.notices import Notice, NoticeKind, Severity
from calscope.readers.readings.headers import (
    DEVICES,
    NUMERIC_ROLES,
    ROLES,
    VALUE_ROLES,
    Header,
    read_header,
)
from calscope.readers.readings.preamble import Setting, settings_above
from calscope.readers.tables.numbers import is_overload, looks_numeric
from calscope.readers.tables.table import Row, Table

NO_COLUMN_FOR_ROLE = NoticeKind("no-column-for-role", "no column is the {role}", Severity.NOTE)
NO_COLUMN_WITH_HEADER = NoticeKind(
    "no-column-with-header", "no column is headed {header}", Severity.NOTE
)

HeadersByRole = Mapping[str, tuple[str, ...]]
"""The headers that the user has named for roles. A role with no header at all is switched off."""

HEADER_WITHIN = 200
"""The number of rows at the top of a table in which its header is sought."""

_NUMBERED_DEVICE = re.compile(rf"(?:{'|'.join(DEVICES)})(?: value)?[ _#-]*\d", re.IGNORECASE)
_STARTS_WITH_A_KEY = re.compile(r"[^:]*:( |$)")


class NoReadings(CalscopeError):
    """A table has no readings, which is no fault in one sheet among several."""

    summary: Notice
    """The cause without its details, for the notice that the sheet is passed over."""

    @classmethod
    def because(cls, summary: Notice, *, details: str = "", remedy: str, row: int) -> Self:
        cause = f"{summary.text}; {details}" if details else summary.text
        error = cls(cause, remedy, f"row {row}")
        error.summary = summary
        return error


class Column(NamedTuple):
    position: int
    """Counted from 0."""
    header: Header


class Pair(NamedTuple):
    """A column of readings with its references, each by its place among those of its role."""

    reading: int
    reference: int
    header: Header
    """That of the readings, with any state, channel and direction of the references."""


@dataclass(frozen=True)
class Layout:
    """How a table is built: its header, the rows under it, and the role of each column."""

    header: Row
    body: list[Row]
    columns: dict[str, list[Column]]
    """By role, or by the name of the constant or input that they supply."""
    settings: dict[str, Setting]
    """Likewise, for the roles that have no column."""
    titles: list[Row]
    """The other rows above the header."""

    @cached_property
    def is_bare(self) -> bool:
        """Whether the body is bare numbers, one under each header."""
        width = len(self.header.cells)
        return all(row.is_bare and len(row.cells) == width for row in self.body)

    @property
    def unused(self) -> list[int]:
        """The positions of the columns that have no role."""
        used = {column.position for columns in self.columns.values() for column in columns}
        return [position for position in range(len(self.header.cells)) if position not in used]

    @property
    def pairs(self) -> list[Pair]:
        """One reference serves all the readings, one indication all the references, or each one."""
        readings = self.columns["reading"]
        references = self.columns.get(self.reference_role, [])
        if len(references) <= 1:
            return [Pair(index, 0, column.header) for index, column in enumerate(readings)]
        if len(readings) not in (1, len(references)):
            raise CalscopeError(
                f"there are {len(references)} reference columns for {len(readings)} reading "
                "columns",
                "Give one reference, one for each reading, or one reading for all the references.",
                f"row {self.header.number}",
            )
        pairs = []
        for index, reference in enumerate(references):
            reading_index = index if len(readings) > 1 else 0
            header = readings[reading_index].header
            if len(readings) == 1:
                header = replace(
                    header,
                    state=reference.header.state or header.state,
                    channel=reference.header.channel or header.channel,
                    direction=reference.header.direction or header.direction,
                )
            pairs.append(Pair(reading_index, index, header))
        return pairs

    @property
    def reference_role(self) -> str:
        """The role that gives the reference values: the nominal, if the table has no reference."""
        has_reference = "reference" in self.columns or "reference" in self.settings
        return "reference" if has_reference else "nominal"


def find_layout(
    table: Table,
    mapped: HeadersByRole,
    names: Collection[str] = (),
    earlier_settings: Mapping[str, Setting] | None = None,
) -> Layout:
    """Find a table's header, the roles of its columns, and the settings above it.

    `mapped` gives headers for roles, and `names` are the constants and inputs that a column may
    supply. The `earlier_settings` hold unless the table has its own.
    """
    position = _header_position(table.rows, mapped)
    above = table.rows[:position]
    header = table.rows[position]
    body = table.rows[position + 1 :]
    columns = _assign_roles(header, body, mapped, names)

    own_settings = settings_above(above, table.delimiter, mapped, names)
    roles_of_columns = set(columns)
    if "reference" in columns or "nominal" in columns:
        roles_of_columns |= {"reference", "nominal"}
    all_settings = {**(earlier_settings or {}), **own_settings}
    settings = {role: all_settings[role] for role in all_settings if role not in roles_of_columns}

    if "reading" not in columns:
        raise _missing_column("reading", header)
    roles = columns.keys() | settings.keys()
    if "reference" not in roles and "nominal" not in roles:
        raise _missing_column("reference", header)
    rows_with_settings = {setting.row for setting in own_settings.values()}
    return Layout(
        header=header,
        body=body,
        columns=columns,
        settings=settings,
        titles=[row for row in above if row.number not in rows_with_settings],
    )


def is_named(header: Header, names: Sequence[str]) -> bool:
    """Tell whether a header is one of the names, in any case, with or without its unit."""
    for name in names:
        folded = name.casefold()
        if folded == header.text.casefold() or folded == header.label.casefold():
            return True
    return False


def has_value_roles(roles: Collection[str]) -> bool:
    """Tell whether these roles make a table of readings: a reading, and a reference or nominal."""
    return "reading" in roles and ("reference" in roles or "nominal" in roles)


def headed_columns(row: Row) -> list[Column]:
    """Read the cells of a row as headers. A logger may have made the row a comment."""
    columns = []
    for position, cell in enumerate(row.cells):
        if cell:
            text = cell.removeprefix("# ") if position == 0 else cell
            columns.append(Column(position, read_header(text)))
    return columns


class _HeaderScore(NamedTuple):
    """How well a row would do as the header. Scores are compared field by field."""

    has_both_values: bool
    weight: int
    """Its words, and two more for naming the reading, and two for the reference or nominal."""
    position_if_above_numbers: int


def _header_position(rows: Sequence[Row], mapped: HeadersByRole) -> int:
    """Find the row that best names the values and has numbers right below them."""
    best_position = 0
    best_score = _HeaderScore(has_both_values=False, weight=-1, position_if_above_numbers=0)
    for position, row in enumerate(rows[:HEADER_WITHIN]):
        if _STARTS_WITH_A_KEY.match(row.cells[0]):
            continue
        value_positions = _value_positions(row, mapped)
        has_both_values = has_value_roles(value_positions)
        below = rows[position + 1 : position + 4]
        has_numbers = any(_has_numbers_at(later, value_positions.values()) for later in below)
        if has_both_values and has_numbers and not _is_above_the_header(row, below[0]):
            return position

        # Failing such a row, the best of those that hold only words will do.
        words = [cell for cell in row.cells if cell]
        if any(looks_numeric(word) for word in words):
            continue
        if best_score.position_if_above_numbers and row.cells == rows[best_position].cells:
            continue
        weight = len(words)
        if has_both_values:
            weight += 4
        elif value_positions:
            weight += 2
        score = _HeaderScore(
            has_both_values=has_both_values,
            weight=weight,
            position_if_above_numbers=position if has_numbers and value_positions else 0,
        )
        if score > best_score:
            best_position = position
            best_score = score
    return best_position


def _value_positions(row: Row, mapped: HeadersByRole) -> dict[str, int]:
    """Find the last cell of a row that could head the reading, the reference or the nominal."""
    positions = {}
    for position, header in headed_columns(row):
        for role in VALUE_ROLES:
            if header.role == role or is_named(header, mapped.get(role, ())):
                positions[role] = position
    return positions


def _has_numbers_at(row: Row, positions: Collection[int]) -> bool:
    return all(looks_numeric(row.cell(position)) for position in positions)


def _is_above_the_header(row: Row, next_row: Row) -> bool:
    """Tell whether a row is a title or a row of group names, with the real header under it."""
    next_roles = {column.header.role for column in headed_columns(next_row)}
    return next_row.cells != row.cells and has_value_roles(next_roles)


def _assign_roles(
    header: Row, body: Sequence[Row], mapped: HeadersByRole, names: Collection[str]
) -> dict[str, list[Column]]:
    """Give each role its columns: as the user says, then by the method's names, then by words."""
    free = headed_columns(header)
    columns: dict[str, list[Column]] = {}

    def assign(role: str, chosen: list[Column]) -> None:
        if len(chosen) > 1 and role not in ("reading", "reference"):
            raise _ambiguous(role, chosen, header)
        if chosen:
            columns[role] = sorted(chosen, key=_repeat_order)
            free[:] = [column for column in free if column not in chosen]

    for role, named_headers in mapped.items():
        if role in LABELS and role not in names:
            continue  # A label's column is found once the rows are known.
        assign(role, _named_columns(role, named_headers, free, header))
    for name in sorted(set(names) - set(mapped) - set(ROLES)):
        assign(name, [column for column in free if _supplies(column.header, name)])
    for role in ROLES:
        if role in mapped:
            continue
        candidates = [column for column in free if column.header.role == role]
        if role == "reading" and mapped.get(STATE) == ():
            # "As found" heads readings only by being a state.
            candidates = [
                column for column in candidates if column.header.stem or not column.header.state
            ]
        if role == "instrument":
            candidates += [column for column in free if column.header.stem in DEVICES]
        if candidates:
            assign(role, _choose(role, candidates, header, body))
    return columns


def _named_columns(
    role: str, named_headers: Sequence[str], free: list[Column], header: Row
) -> list[Column]:
    """Find the columns that the user has named. If none is there, the role's own word will do."""
    if not named_headers:
        return []
    named = [column for column in free if is_named(column.header, named_headers)]
    if not named:
        usual = [column for column in free if column.header.stem == role]
        if usual:
            return usual
    for name in named_headers:
        if not any(is_named(column.header, [name]) for column in named):
            raise _missing_column(role, header, named_header=name)
    return named


def _supplies(header: Header, name: str) -> bool:
    return name == canonical_name(header.text) or name == canonical_name(header.label)


def _repeat_order(column: Column) -> tuple[list[int], bool]:
    """Sort by the number in the header, so that "Ref 2" is paired with "Reading 2" anywhere."""
    numbers = [int(digits) for digits in re.findall(r"[0-9]{1,9}", column.header.label)]
    return numbers, column.header.direction == "down"


def _choose(role: str, candidates: list[Column], header: Row, body: Sequence[Row]) -> list[Column]:
    """Choose the columns for a role, among those whose headers could mean it."""
    if role == "instrument":
        candidates = [
            column
            for column in candidates
            if column.header.role == role or _holds_labels(column, body)
        ]
    if role in NUMERIC_ROLES and body:
        candidates = _columns_of_values(role, candidates, body)
    exact = [column for column in candidates if column.header.stem == role]
    if exact and role == "reading":
        # Beside "Reading", a column that is headed "As left" holds readings too.
        exact += [column for column in candidates if column.header.state and not column.header.stem]
    if role in ("instrument", "method") and exact:
        # The name of a model beside serial numbers must not merge the instruments.
        most_values = max(_count_different(column, body) for column in candidates)
        if _count_different(exact[0], body) < most_values:
            exact = []
    chosen = exact or candidates
    if len(chosen) > 1:
        stems = {column.header.stem or role for column in chosen}
        # "DUT 1" and "DUT 2" are more likely two instruments than two repeats.
        has_numbered_device = any(_NUMBERED_DEVICE.search(column.header.label) for column in chosen)
        if len(stems) > 1 or has_numbered_device:
            raise _ambiguous(role, chosen, header)
    return chosen


def _columns_of_values(role: str, candidates: list[Column], body: Sequence[Row]) -> list[Column]:
    """Keep the columns that hold numbers, and of those the means only if there is nothing else."""
    columns = [column for column in candidates if _holds_a_number(column, body)]
    if not columns and role == "reading":
        # A block of a form may be left blank.
        columns = [column for column in candidates if _is_blank(column, body)][:1]
    if not columns:
        # A column of text that is headed "Standard" names the standard.
        columns = [column for column in candidates if column.header.stem in (role, "")]
    without_means = [column for column in columns if not column.header.is_mean]
    return without_means or columns


def _holds_a_number(column: Column, body: Sequence[Row]) -> bool:
    cells = (row.cell(column.position) for row in body)
    return any(looks_numeric(cell) or is_overload(cell) for cell in cells)


def _is_blank(column: Column, body: Sequence[Row]) -> bool:
    return not any(row.cell(column.position) for row in body)


def _holds_labels(column: Column, body: Sequence[Row]) -> bool:
    """Tell whether a column has no unit, and about two rows or more for each of its values."""
    return not column.header.unit and 2 * _count_different(column, body) <= len(body) + 1


def _count_different(column: Column, body: Sequence[Row]) -> int:
    return len({row.cell(column.position) for row in body} - {""})


def _missing_column(role: str, header: Row, named_header: str = "") -> NoReadings:
    if named_header:
        summary = NO_COLUMN_WITH_HEADER(header=quote(named_header))
    else:
        summary = NO_COLUMN_FOR_ROLE(role=role)
    headers = ", ".join(quote(cell, 40) for cell in header.cells[:30] if cell)
    return NoReadings.because(
        summary,
        details=f"the headers are {headers}",
        remedy=_name_the_header(role),
        row=header.number,
    )


def _ambiguous(role: str, columns: Sequence[Column], header: Row) -> CalscopeError:
    headers = " or ".join(quote(column.header.text) for column in columns[:6])
    return CalscopeError(
        f"the {role} could be {headers}", _name_the_header(role), f"row {header.number}"
    )


def _name_the_header(role: str) -> str:
    return (
        f'Add {role} = "its header" under [columns] in the method '
        f'(for calscope read: --column "{role}=its header").'
    )
