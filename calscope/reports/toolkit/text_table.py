"""A table whose cells are already worded, for the terminal or a PDF."""

from collections.abc import Sequence
from typing import NamedTuple


class TextTable(NamedTuple):
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: int = 1
    """So many columns are text; the others are figures."""
    strong: int = 0
    """So many rows at its end are results."""


def headed(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
