"""Where a readings table starts, which column has which role, and what stands above it."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from calscope.analysis.expression import canonical_name
from calscope.errors import CalscopeError, quote
from calscope.readers.readings.headers import DEVICES, NUMERIC_ROLES, ROLES, Header, read_header
from calscope.readers.readings.preamble import Setting, settings_above
from calscope.readers.tables.numbers import looks_numeric
from calscope.readers.tables.table import Row, Table

Mapped = Mapping[str, tuple[str, ...]]

HEADER_WITHIN = 200
_NUMBERED_DEVICE = re.compile(rf"(?:{'|'.join(DEVICES)})(?: value)?[ _#-]*\d", re.IGNORECASE)


class NoColumn(CalscopeError):
    """A table has no readings, which is no fault in one sheet among several."""


class Column(NamedTuple):
    position: int
    header: Header


@dataclass(frozen=True)
class Layout:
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


def find_layout(
    table: Table,
    mapped: Mapped,
    names: Collection[str] = (),
    earlier: Mapping[str, Setting] | None = None,
) -> Layout:
    """`mapped` gives headers for roles; `names` are those that a column may supply.

    The `earlier` settings hold unless the table has its own.
    """
    position = _header_position(table.rows, mapped)
    header, body = table.rows[position], table.rows[position + 1 :]
    columns = _columns(header, body, mapped, names)
    settings = settings_above(table.rows[:position], table.delimiter, mapped, names)
    used = {setting.row for setting in settings.values()}
    settings = {**(earlier or {}), **settings}
    if {"reference", "nominal"} & columns.keys():
        settings = {role: s for role, s in settings.items() if role not in ("reference", "nominal")}
    settings = {role: setting for role, setting in settings.items() if role not in columns}
    if "reading" not in columns:
        raise _missing("reading", header)
    if not {"reference", "nominal"} & {*columns, *settings}:
        raise _missing("reference", header)
    titles = [row for row in table.rows[:position] if row.number not in used]
    return Layout(header, body, columns, settings, titles)


def _missing(role: str, header: Row, wanted: str = "") -> CalscopeError:
    found = ", ".join(quote(cell, 40) for cell in header.cells[:30] if cell)
    cause = f"no column is headed {quote(wanted)}" if wanted else f"no column is the {role}"
    return NoColumn(f"{cause}; the headers are {found}", _mapping(role), f"row {header.number}")


def _mapping(role: str) -> str:
    return (
        f'Add {role} = "its header" under [columns] in the method '
        f'(for calscope read: --column "{role}=its header").'
    )


def is_named(header: Header, names: Sequence[str]) -> bool:
    return any(
        name.casefold() in (header.text.casefold(), header.label.casefold()) for name in names
    )


def _headers(row: Row) -> Iterator[Column]:
    for index, cell in enumerate(row.cells):
        if cell:
            yield Column(index, read_header(cell.removeprefix("# ") if index == 0 else cell))


def _header_position(rows: Sequence[Row], mapped: Mapped) -> int:
    """The row that best names the values and has numbers right below them."""
    best, best_score = 0, (False, -1, 0)
    for position, row in enumerate(rows[:HEADER_WITHIN]):
        if re.match(r"[^:]*:( |$)", row.cells[0]):
            continue
        words = [cell for cell in row.cells if cell and not looks_numeric(cell)]
        roles = {
            role: index
            for index, header in _headers(row)
            for role in ("reading", "reference", "nominal")
            if header.role == role or is_named(header, mapped.get(role, ()))
        }
        count = ("reading" in roles) + bool(roles.keys() - {"reading"})
        below = rows[position + 1 : position + 4]
        has_numbers = any(
            all(looks_numeric(later.cell(index)) for index in roles.values()) for later in below
        )
        if count == 2 and has_numbers and not _has_better_below(row, below):
            return position
        score = (count == 2, len(words) + 2 * count, position if has_numbers and count else 0)
        is_again = best_score[2] and row.cells == rows[best].cells
        if score > best_score and not is_again and len(words) == sum(map(bool, row.cells)):
            best, best_score = position, score
    return best


def _has_better_below(row: Row, below: Sequence[Row]) -> bool:
    """True for a title or a row of group names that stands above the real header."""
    roles = {header.role for _, header in _headers(below[0])}
    return (
        below[0].cells != row.cells
        and "reading" in roles
        and bool(roles & {"reference", "nominal"})
    )


def _columns(
    row: Row, body: Sequence[Row], mapped: Mapped, names: Collection[str]
) -> dict[str, list[Column]]:
    free = list(_headers(row))
    columns: dict[str, list[Column]] = {}

    def assign(role: str, chosen: list[Column]) -> None:
        if len(chosen) > 1 and role not in ("reading", "reference"):
            raise _ambiguous(role, chosen, row)
        if chosen:
            columns[role] = sorted(chosen, key=_repeat_order)
            free[:] = [column for column in free if column not in chosen]

    for role, headers in mapped.items():
        named = [column for column in free if is_named(column.header, headers)]
        usual = [column for column in free if column.header.stem == role and headers]
        absent = [name for name in headers if not any(is_named(c.header, [name]) for c in named)]
        if absent and (named or not usual):
            raise _missing(role, row, absent[0])
        assign(role, named or usual)
    for name in sorted({*names} - {*mapped, *ROLES}):
        assign(
            name, [c for c in free if name in map(canonical_name, (c.header.text, c.header.label))]
        )
    for role in (role for role in ROLES if role not in mapped):
        candidates = [column for column in free if column.header.role == role]
        if role == "instrument":
            candidates += [column for column in free if column.header.stem in DEVICES]
        assign(role, candidates and _choose(role, candidates, row, body))
    return columns


def _repeat_order(column: Column) -> tuple[list[int], bool]:
    """So that "Ref 2" is paired with "Reading 2", wherever the two stand."""
    numbers = [int(digits) for digits in re.findall(r"[0-9]{1,9}", column.header.label)]
    return numbers, column.header.direction == "down"


def _choose(role: str, candidates: list[Column], row: Row, body: Sequence[Row]) -> list[Column]:
    """The columns for a role, among those whose headers could mean it."""
    if role == "instrument":
        candidates = [c for c in candidates if c.header.role == role or _is_label(c, body)]
    if role in NUMERIC_ROLES and body:
        numeric = [c for c in candidates if any(looks_numeric(r.cell(c.position)) for r in body)]
        # A column of text that is headed "Standard" names the standard.
        candidates = numeric or [c for c in candidates if c.header.stem in (role, "")]
        candidates = [c for c in candidates if not c.header.is_mean] or candidates
    exact = [column for column in candidates if column.header.stem == role]
    if role in ("instrument", "method") and exact:
        # The name of a model beside serial numbers must not merge the instruments.
        most = max(candidates, key=lambda column: _variety(column, body))
        exact = exact if _variety(most, body) == _variety(exact[0], body) else []
    chosen = exact or candidates
    stems = {column.header.stem for column in chosen}
    # "DUT 1" and "DUT 2" are more likely two instruments than two repeats.
    has_numbered_device = any(_NUMBERED_DEVICE.search(c.header.label) for c in chosen)
    if len(chosen) > 1 and (len(stems) > 1 or has_numbered_device):
        raise _ambiguous(role, chosen, row)
    return chosen


def _is_label(column: Column, body: Sequence[Row]) -> bool:
    return not column.header.unit and 2 * _variety(column, body) <= len(body) + 1


def _variety(column: Column, body: Sequence[Row]) -> int:
    return len({row.cell(column.position) for row in body} - {""})


def _ambiguous(role: str, columns: Sequence[Column], row: Row) -> CalscopeError:
    headers = " or ".join(quote(column.header.text) for column in columns[:6])
    return CalscopeError(
        f"the {role} could be {headers}",
        _mapping(role),
        f"row {row.number}",
    )
