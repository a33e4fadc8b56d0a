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

_KEY = re.compile(r"[# ]*([^:=]{1,60}?) ?[:=] ?(.*)")


class Setting(NamedTuple):
    row: int
    key: Header
    value: str


def settings_in(row: Row, delimiter: str) -> Iterator[Setting]:
    """A form may have several side by side."""
    cells = [cell for cell in row.cells if cell]
    if not _KEY.fullmatch(cells[0]):
        if len(cells) == 2:
            yield Setting(row.number, read_header(cells[0].lstrip("# ")), cells[1])
        return
    later = [index for index, cell in enumerate(cells) if re.match(r"\D[^:]*:( |$)", cell)]
    for start, end in pairwise(sorted({0, *later, len(cells)})):
        if found := _KEY.fullmatch(cells[start]):
            # "resolution: 0,01 mm" and "customer: Acme, Inc." have been split at their commas.
            parts = [part for part in (found[2], *cells[start + 1 : end]) if part]
            glue = "," if all(part[0] in "+-0123456789" for part in parts) else ", "
            value = glue.join(parts) if delimiter == "," else next(iter(parts), "")
            yield Setting(row.number, read_header(found[1]), value)


def settings_above(
    rows: Sequence[Row],
    delimiter: str,
    mapped: Mapping[str, tuple[str, ...]],
    names: Collection[str],
) -> dict[str, Setting]:
    """By role, or by the name of the constant or input that they supply."""
    found: dict[str, Setting] = {}
    for setting in (setting for row in rows for setting in settings_in(row, delimiter)):
        role = role_of(setting, names)
        if not role or not setting.value or mapped.get(role) == ():
            continue
        earlier = found.get(role)
        if earlier and earlier.key.stem == setting.key.stem and earlier.value != setting.value:
            raise CalscopeError(
                f"{role} is given again, after row {earlier.row}",
                "Keep one of the two lines.",
                f"row {setting.row}",
            )
        if not earlier or _rank(setting, role) > _rank(earlier, role):
            found[role] = setting
    return found


def role_of(setting: Setting, names: Collection[str]) -> str:
    key = setting.key
    role = canonical_name(key.label) if canonical_name(key.label) in names else key.role
    if key.stem in DEVICES:
        return "instrument"
    if role in ("reference", "nominal"):
        return role if key.stem == role and looks_numeric(setting.value) else ""
    return "" if role == "reading" else role


def _rank(setting: Setting, role: str) -> tuple[bool, bool]:
    """Beside a serial number, "Instrument: pressure gauge" names only the kind."""
    return names_a_serial(setting.key), setting.key.stem == role
