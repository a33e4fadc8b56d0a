"""Which column of a published scope holds what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from calscope.analysis.units import find_unit
from calscope.errors import CalscopeError, quote, suggest
from calscope.readers.tables.table import Row

# A header takes the first role that it fits, and a role the first header.
_HEADERS = {
    "band_unit": r"^unit of band|единица полосы|одиниця смуги",
    "unused": r"^(?:u|band|полоса|смуга) (?:from|to|от|від|до)$|formula|формула|^(?:no\.?|№|#)$",
    "uncertainty_unit": r"^(?:unit of u|(?:cmc|uncertainty) unit|единица u|одиниця u)",
    "uncertainty": r"\bcmc|uncertain|unsicherheit|неопредел|невизначен|capability|^u\b",
    "from": r"^(?:range )?(?:from|min(?:imum)?|lower|low|von|от|від)\b",
    "to": r"^(?:range )?(?:to|max(?:imum)?|upper|high|bis|до)\b",
    "unit": r"^(?:range )?(?:units?|einheit|единица|одиниця)\b",
    "band": r"frequen|частот|^band$",
    "range": r"range|bereich|диапазон|діапазон|messspanne",
    "method": r"^(?:method(?:[ _]id)?|методика)$",
    "document": r"document|procedure|method|verfahren|методик|метод|документ",
    "notes": r"^(?:foot)?notes?$|примечани|примітк",
    "remarks": r"remark|comment|condition|bemerkung|bedingung|замечани|зауваженн|услови|умов",
    "object": r"object|instrument|equipment|gauge|\bitem|device|gegenstand|объект|об.єкт"
    r"|средств|засіб|засоб",
    "quantity": r"quantity|measurand|parameter|discipline|field|größe|величин|вид измер|вид вимір",
}
# Those that a user can give to a column.
_ROLES = tuple(role for role in _HEADERS if role not in ("unused", "band_unit"))
# As in "Range (mm)", "U, µm" and "CMC in ± %".
_UNIT_IN_HEADER = re.compile(r"(?:[(\[,] ?|\bin )±? ?([^()\[\],]+)[)\]]?$")
_LONGEST_HEADER = 200


@dataclass(frozen=True)
class Columns:
    """What a row of headers says about the rows under it."""

    places: dict[str, int]
    """The index of each role's column."""
    units: dict[str, str]
    """Those in the headers, by role."""

    def cell(self, row: Row, role: str) -> str:
        """Give a row's cell for a role, or nothing if no column has that role.

        The apostrophe that keeps a spreadsheet from taking it for a formula is left off.
        """
        if role not in self.places:
            return ""
        cell = row.cell(self.places[role])
        return cell[1:] if re.match("'[-=+@]", cell) else cell


def columns_of(row: Row, named: Mapping[str, str]) -> Columns | None:
    """Read a row as headers, or give None unless it has a range and an uncertainty.

    `named` holds the headers that the user has given, by role. The row must have them all.
    """
    for role in named:
        if role not in _ROLES:
            raise CalscopeError(f"{quote(role)} is no column of a scope", suggest(role, _ROLES))
    headers = [cell.casefold() for cell in row.cells]
    if any(len(header) > _LONGEST_HEADER for header in headers):
        return None

    places = {}
    for role, header in named.items():
        if header.casefold() not in headers:
            return None
        places[role] = headers.index(header.casefold())
    for index, header in enumerate(headers):
        role = _role_of(header)
        if role and index not in places.values():
            places.setdefault(role, index)
    has_range = "range" in places or "to" in places
    if not has_range or "uncertainty" not in places:
        return None

    units = {}
    for role, index in places.items():
        match = _UNIT_IN_HEADER.search(row.cells[index])
        if match and find_unit(match[1]):
            units[role] = match[1]
    return Columns(places=places, units=units)


def _role_of(header: str) -> str:
    for role, pattern in _HEADERS.items():
        if re.search(pattern, header):
            return role
    return ""
