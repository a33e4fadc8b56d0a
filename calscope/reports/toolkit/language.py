"""A document's language: its messages, its decimal mark and its unit symbols."""

import re
from datetime import date
from functools import cache
from importlib.resources import files

from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.statements.notation import Notation
from calscope.analysis.unit_spellings import in_cyrillic, with_raised_powers

WARNING = "warning"
"""The catalogue's context for the engine's own sentences, which arrive in English."""


def N_(message: str) -> str:
    """Marks a message for the catalogues, to be translated where it is used."""
    return message


class Language:
    """Called with an English message, it gives its own, with the fields filled in."""

    def __init__(
        self, code: str, messages: dict[str, str], warnings: dict[str, str], mark: str
    ) -> None:
        self.code, self.mark = code, mark
        self._messages = messages
        self._warnings = [
            (re.compile(re.sub(r"\\{(\w+)\\}", r"(?P<\1>.+?)", re.escape(english))), own)
            for english, own in warnings.items()
        ]

    def __call__(self, message: str, **fields: object) -> str:
        return self._messages.get(message, message).format(**fields)

    def warning(self, sentence: str) -> str:
        """One that the catalogue lacks stays in English."""
        for pattern, own in self._warnings:
            if found := pattern.fullmatch(sentence):
                return own.format(**{k: self._field(k, v) for k, v in found.groupdict().items()})
        return sentence

    def _field(self, key: str, value: str) -> str:
        if key == "day":
            return self.day(date.fromisoformat(value))
        if key == "reason":
            return self.warning(value)
        if not key.startswith("quantity"):
            return value
        number, _, unit = value.partition(" ")
        return with_unit(self.figure(number), self.unit(unit))

    def figure(self, text: str) -> str:
        return re.sub(r"(?<=\d)\.(?=\d)", self.mark, text)

    def number(self, value: float, digits: int = 4) -> str:
        return self.figure(brief(value, digits))

    def quantity(self, value: float, unit: str, digits: int = 4) -> str:
        return with_unit(self.number(value, digits), self.unit(unit))

    def unit(self, symbol: str) -> str:
        symbol = with_raised_powers(symbol)
        return symbol if self.code == "en" else in_cyrillic(symbol, self.code)

    def headed(self, name: str, unit: str) -> str:
        return self("{name} ({unit})", name=name, unit=self.unit(unit)) if unit else name

    def day(self, day: date) -> str:
        year, month, of_month = day.isoformat().split("-")
        return self("{year}-{month}-{day}", year=year, month=month, day=of_month)

    def notation(self, layout: str) -> Notation:
        keep, _ = {"low": "{low}", "high": "{high}"}, self
        if layout == "a2la":
            between, above = _("({low} to {high})", **keep), _("(> {low} to {high})", **keep)
            return Notation(self.mark, between[1:-1], above[1:-1], self.unit, in_brackets=True)
        between, above = _("{low} to {high}", **keep), _("> {low} to {high}", **keep)
        return Notation(self.mark, between, above, self.unit)


@cache
def language_of(code: str) -> Language:
    if code == "en":
        return Language(code, {}, {}, ".")
    from babel.messages.pofile import read_po
    from babel.numbers import get_decimal_symbol

    with (files("calscope.reports") / "locale" / f"{code}.po").open("rb") as stream:
        entries = [message for message in read_po(stream) if message.id]
    messages, warnings = (
        {str(one.id): str(one.string) for one in entries if one.context == context}
        for context in (None, WARNING)
    )
    return Language(code, messages, warnings, get_decimal_symbol(code))
