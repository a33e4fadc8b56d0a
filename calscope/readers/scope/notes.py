"""What a scope's notes say about its symbols."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.units import Unit, find_unit

_SYMBOL = r"[A-Za-zα-ωΔ](?:_?\w)?"
_IS = r" ?[=—–:] ?| - | (?:is|ist|represents|denotes|stands for) | (?=(?:in|в|у) )"
# The start of a definition: "L is ", "L = ", or the "L " of "L in mm".
_START = re.compile(rf"(?<![\w.,/°])(?<!\d )(?P<symbol>{_SYMBOL})(?:{_IS})")
# The same at the end of a cell, with what joins it to the formula: ", where L is ".
_TAIL = re.compile(rf"[,;]? *\(?(?:(?:where|with|wobei|mit|где|де) )?(?<= |\(|,){_START.pattern}")
# These look like a symbol of two letters.
_SHORT_WORDS = {"in", "of", "to", "is", "as", "it", "at", "by", "or", "an", "if", "on", "no", "be"}

_VALUE = re.compile(r"(?:^|[:=] ?)(?P<number>\d+(?:[.,]\d+)?) ?(?P<unit>[^\d\s][^\s]*)$")
_UNIT = re.compile(
    r"(?:(?<!\w)(?:in|в|у) |[,(\[] ?)(?=(?P<unit>% RH|[^\s,()\[\]]+)[)\]]?(?:$|,| \())"
)
# The names that are written out, as in "в миллиметрах", without that ending.
_UNIT_NAMES = {"миллиметр": "mm", "міліметр": "mm", "метр": "m", "грамм": "g", "килограмм": "kg"}
_RESOLUTION = re.compile(r"(?i)resolution|aufl[öo]|разреш|дискрет|роздільн|цена дел|ціна под")
_NUMERICAL_VALUE = re.compile(r"(?i)numeric|zahlenwert|числов")
_RELATIVE = re.compile(r"U (?:is relative|задан[ао] (?:относительно|відносно))")
# So many characters of a note are searched for definitions.
_LONGEST_NOTE = 2000


@dataclass(frozen=True)
class Definition:
    """What one note says that a symbol is."""

    symbol: str
    unit: Unit | None = None
    value: Decimal | None = None
    """Of a constant, as in R = 10 µin."""
    is_resolution: bool = False
    is_number: bool = False
    """Whether it is said to be a numerical value."""


def definitions_in(text: str) -> list[Definition]:
    """Find the definitions in a note. Each runs to the next one, or to its sentence's end."""
    starts = [
        start for start in _START.finditer(text) if start["symbol"].casefold() not in _SHORT_WORDS
    ]
    definitions = []
    for index, start in enumerate(starts):
        end = starts[index + 1].start() if index + 1 < len(starts) else len(text)
        definitions.append(_definition(start["symbol"], _trimmed(text[start.end() : end])))
    return definitions


def definitions_by_symbol(notes: Iterable[str]) -> dict[str, list[Definition]]:
    """Gather the definitions of several notes. A symbol may be defined more than once."""
    by_symbol: dict[str, list[Definition]] = {}
    for note in notes:
        for definition in definitions_in(note[:_LONGEST_NOTE]):
            by_symbol.setdefault(definition.symbol, []).append(definition)
    return by_symbol


def _trimmed(meaning: str) -> str:
    """Cut off a following sentence, a last "and", and a bracket that was opened earlier."""
    meaning = re.split(r"\.(?: |$)|;", meaning)[0]
    meaning = re.sub(r"(?:[ ,]| and| und| и| і)+$", "", meaning).strip()
    return meaning if "(" in meaning else meaning.removesuffix(")")


def _definition(symbol: str, meaning: str) -> Definition:
    constant = _VALUE.search(meaning)
    if constant and (unit := find_unit(constant["unit"])):
        return Definition(symbol, unit=unit, value=Decimal(constant["number"].replace(",", ".")))
    return Definition(
        symbol=symbol,
        unit=_first_unit_in(meaning),
        is_resolution=_RESOLUTION.search(meaning) is not None,
        is_number=_NUMERICAL_VALUE.search(meaning) is not None,
    )


def _first_unit_in(meaning: str) -> Unit | None:
    for match in _UNIT.finditer(meaning):
        word = match["unit"]
        if unit := find_unit(_UNIT_NAMES.get(word.removesuffix("ах"), word)):
            return unit
    return None


def says_relative(text: str) -> bool:
    """Say whether a note declares U to be relative, in the words of calscope's own scopes."""
    return _RELATIVE.search(text) is not None


def split_off_note(cell: str) -> tuple[str, str]:
    """Split a cell such as 'Q[30, 0.4L] nm, L in mm' into its formula and its note, if any."""
    tail = _TAIL.search(cell)
    if tail is None:
        return cell, ""
    formula = cell[: tail.start()]
    if tail["symbol"] not in formula:
        return cell, ""
    return formula, cell[tail.start() :]
