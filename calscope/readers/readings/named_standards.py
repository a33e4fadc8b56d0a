"""The standards that a readings file says were used."""

import re
from collections.abc import Collection, Sequence

from calscope.analysis.calibrations.likeness import plain_name
from calscope.analysis.method import Method
from calscope.readers.readings.headers import speaks_of_a_standard
from calscope.readers.readings.layout import HEADER_WITHIN
from calscope.readers.readings.preamble import settings_in
from calscope.readers.readings.reading import Reading
from calscope.readers.tables.numbers import is_no_reading
from calscope.readers.tables.table import Table

# In "Grade 1" or "Set A", the last word is no serial.
_SHORTEST_WORD = 3


def standard_ids_of(readings: Sequence[Reading]) -> tuple[str, ...]:
    """List the standards that the readings name, each once."""
    by_key: dict[str, str] = {}
    for cell in dict.fromkeys([reading.standard_id for reading in readings]):
        for name in _names_in(cell):
            by_key.setdefault(name.casefold(), name)
    return tuple(by_key.values())


def _names_in(cell: str) -> list[str]:
    """Split a list of names at its commas and semicolons. A dash or n/a names nothing."""
    names = [name.strip() for name in re.split("[,;]", cell)]
    return [name for name in names if name and not is_no_reading(name)]


def mentioned_standards(table: Table, method: Method, known: Collection[str]) -> list[str]:
    """Find the standards in lines such as "Reference standard: …" above the readings.

    Such a line may as well hold a make or a norm, so it counts only if it names one of the `known`
    ids and serials, which are in lower case.
    """
    if not known or not method.model.standards or "standard_id" in method.hints.columns:
        return []
    names = []
    for row in table.rows[:HEADER_WITHIN]:
        if row.is_bare:
            continue
        for setting in settings_in(row, table.delimiter):
            if speaks_of_a_standard(setting.key):
                names += _known_names_in(setting.value, known)
    return list(dict.fromkeys(names))


def _known_names_in(text: str, known: Collection[str]) -> list[str]:
    """Find the known names in a list, or among its words, in any case and spacing."""
    by_spelling = {plain_name(name): name for name in sorted(known) if name}
    words = [word for word in re.split(r"[\s,;:()]+", text) if len(word) >= _SHORTEST_WORD]
    spellings = [plain_name(name) for name in (*_names_in(text), *words)]
    return [by_spelling[spelling] for spelling in spellings if spelling in by_spelling]
