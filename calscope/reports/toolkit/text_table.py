"""A table whose cells are already worded, for the terminal or a PDF."""

from collections.abc import Sequence
from typing import NamedTuple


class TextTable(NamedTuple):
    """The headers and the cells of a table, and how they are to be set."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """So many columns from the left are text. The others are figures, set to the right."""
    result_rows: int = 0
    """So many rows at its end are results, set in bold."""


def headed(name: str, unit: str) -> str:
    """Make a column's header, with its unit in brackets if it has one."""
    return f"{name} ({unit})" if unit else name
