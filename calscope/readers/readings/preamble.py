"""The `key: value` lines above a table's header."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from calscope.analysis.expression import canonical_name
from calscope.errors import CalscopeError
from calscope.readers.readings.headers import DEVICES, Header, names_a_serial, read_header
from calscope.readers.tables.numbers import looks_numeric
from calscope.readers.tables.table import Row

_KEY_AND_VALUE = re.compile(r"[# ]*(?P<key>[^:=]{1,60}?) ?[:=] ?(?P<value>.*)")
_ANOTHER_KEY = re.compile(r"\D[^:]*:( |$)")


class Setting(NamedTuple):
    """A value that a line gives for all the readings under it, such as `serial: SN 7`."""

    row: int
    key: Header
    value: str


def settings_in(row: Row, delimiter: str) -> Iterator[Setting]:
    """Yield what may be settings on a row. A form may have several side by side."""
    cells = [cell for cell in row.cells if cell]
    if not _KEY_AND_VALUE.fullmatch(cells[0]):
        # Two cells alone may be a key and its value, even without a colon.
        if len(cells) == 2:
            yield Setting(row=row.number, key=read_header(cells[0].lstrip("# ")), value=cells[1])
        return
    starts = [index for index, cell in enumerate(cells) if index == 0 or _ANOTHER_KEY.match(cell)]
    for start, end in pairwise([*starts, len(cells)]):
        match = _KEY_AND_VALUE.fullmatch(cells[start])
        if match:
            value = _value_of([match["value"], *cells[start + 1 : end]], delimiter)
            yield Setting(row=row.number, key=read_header(match["key"]), value=value)


def _value_of(pieces: list[str], delimiter: str) -> str:
    """Make a setting's value of what follows its key: in the same cell, and in the next ones."""
    pieces = [piece for piece in pieces if piece]
    if not pieces:
        return ""
    if delimiter != ",":
        return pieces[0]
    # "resolution: 0,01 mm" and "customer: Acme, Inc." have been split at their commas.
    if all(piece[0] in "+-0123456789" for piece in pieces):
        return ",".join(pieces)
    return ", ".join(pieces)


def settings_above(
    rows: Sequence[Row],
    delimiter: str,
    mapped: Mapping[str, tuple[str, ...]],
    names: Collection[str],
) -> dict[str, Setting]:
    """Collect the settings of some rows, by role or by the constant or input that they supply."""
    settings: dict[str, Setting] = {}
    for row in rows:
        for setting in settings_in(row, delimiter):
            role = role_of(setting, names)
            is_switched_off = mapped.get(role) == ()
            if not role or not setting.value or is_switched_off:
                continue
            earlier = settings.get(role)
            if earlier and earlier.key.stem == setting.key.stem and earlier.value != setting.value:
                raise CalscopeError(
                    f"{role} is given again, after row {earlier.row}",
                    "Keep one of the two lines.",
                    f"row {setting.row}",
                )
            if not earlier or _rank(setting, role) > _rank(earlier, role):
                settings[role] = setting
    return settings


def role_of(setting: Setting, names: Collection[str]) -> str:
    """Return the role that a setting fills, or the one of `names` that it supplies, or nothing."""
    key = setting.key
    if key.stem in DEVICES:
        return "instrument"
    name = canonical_name(key.label)
    role = name if name in names else key.role
    if role == "reading":
        return ""
    if role in ("reference", "nominal"):
        # "Reference standard: 1234" and "Reference: gauge block" give no value.
        gives_a_value = key.stem == role and looks_numeric(setting.value)
        return role if gives_a_value else ""
    return role


def _rank(setting: Setting, role: str) -> tuple[bool, bool]:
    """Rank the settings for one role: first a serial number, then the role's own word.

    Beside a serial number, "Instrument: pressure gauge" names only the kind.
    """
    return names_a_serial(setting.key), setting.key.stem == role
