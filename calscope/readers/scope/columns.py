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
ROLES = tuple(role for role in _HEADERS if role not in ("unused", "band_unit"))
_UNIT = re.compile(r"(?:[(\[,] ?|\bin )±? ?([^()\[\],]+)[)\]]?$")


@dataclass(frozen=True)
class Columns:
    places: dict[str, int]
    units: dict[str, str]
    """Those in the headers, by role."""

    def cell(self, row: Row, role: str) -> str:
        """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
        cell = row.cell(self.places[role]) if role in self.places else ""
        return cell[1:] if re.match("'[-=+@]", cell) else cell


def columns_of(row: Row, named: Mapping[str, str]) -> Columns | None:
    """None unless it is a header: one that has a range and an uncertainty."""
    for role in named.keys() - set(ROLES):
        raise CalscopeError(f"{quote(role)} is no column of a scope", suggest(role, ROLES))
    headers = [cell.casefold() for cell in row.cells]
    if any(len(header) > 200 for header in headers):
        return None
    places = {r: headers.index(h.casefold()) for r, h in named.items() if h.casefold() in headers}
    if len(places) < len(named):
        return None
    for index, header in enumerate(headers):
        role = next((role for role, words in _HEADERS.items() if re.search(words, header)), "")
        if role and index not in places.values():
            places.setdefault(role, index)
    if "uncertainty" not in places or not ("range" in places or "to" in places):
        return None
    found = {role: _UNIT.search(row.cells[index]) for role, index in places.items()}
    units = {role: unit[1] for role, unit in found.items() if unit and find_unit(unit[1])}
    return Columns(places, units)
