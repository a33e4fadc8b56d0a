"""What a scope's notes say about its symbols."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from calscope.analysis.units import Unit, find_unit

_SYMBOL = r"[A-Za-zα-ωΔ](?:_?\w)?"
_IS = r" ?[=—–:] ?| - | (?:is|ist|represents|denotes|stands for) | (?=(?:in|в|у) )"
_START = re.compile(rf"(?<![\w.,/°])(?<!\d )({_SYMBOL})(?:{_IS})")
_VALUE = re.compile(r"(?:^|[:=] ?)(\d+(?:[.,]\d+)?) ?([^\d\s][^\s]*)$")
_UNIT = re.compile(r"(?:(?<!\w)(?:in|в|у) |[,(\[] ?)(?=(% RH|[^\s,()\[\]]+)[)\]]?(?:$|,| \())")
_OTHER = re.compile(r"(?i)resolution|aufl[öo]|разреш|дискрет|роздільн|цена дел|ціна под")
_OF_NUMBER = re.compile(r"(?i)numeric|zahlenwert|числов")
_RELATIVE = re.compile(r"U (?:is relative|задан[ао] (?:относительно|відносно))")
_WORDS = {"in", "of", "to", "is", "as", "it", "at", "by", "or", "an", "if", "on", "no", "be"}
_DECLINED = {"миллиметр": "mm", "міліметр": "mm", "метр": "m", "грамм": "g", "килограмм": "kg"}
_TAIL = re.compile(rf"[,;]? *\(?(?:(?:where|with|wobei|mit|где|де) )?(?<= |\(|,){_START.pattern}")


@dataclass(frozen=True)
class Definition:
    symbol: str
    unit: Unit | None = None
    value: Decimal | None = None
    is_resolution: bool = False
    is_number: bool = False
    """Whether it is said to be a numerical value."""


def definitions(text: str) -> Iterator[Definition]:
    starts = [found for found in _START.finditer(text) if found[1].casefold() not in _WORDS]
    for found, following in zip(starts, [*starts[1:], None], strict=False):
        body = text[found.end() : following.start() if following else None]
        body = re.split(r"\.(?: |$)|;", body)[0]
        body = re.sub(r"(?:[ ,]| and| und| и| і)+$", "", body).strip()
        body = body.removesuffix(")") if "(" not in body else body
        value = _VALUE.search(body)
        if value and (unit := find_unit(value[2])):
            yield Definition(found[1], unit, Decimal(value[1].replace(",", ".")))
            continue
        units = filter(None, (_named_unit(one[1]) for one in _UNIT.finditer(body)))
        is_resolution, is_number = bool(_OTHER.search(body)), bool(_OF_NUMBER.search(body))
        yield Definition(found[1], next(units, None), None, is_resolution, is_number)


def _named_unit(word: str) -> Unit | None:
    return find_unit(_DECLINED.get(word.removesuffix("ах"), word))


def says_relative(text: str) -> bool:
    return _RELATIVE.search(text) is not None


def split_off_note(cell: str) -> tuple[str, str]:
    """'Q[30, 0.4L] nm, L in mm' is a formula and its note."""
    found = _TAIL.search(cell)
    is_note = found and found.start() and found[1] in cell[: found.start()]
    return (cell[: found.start()], cell[found.start() :]) if found and is_note else (cell, "")
