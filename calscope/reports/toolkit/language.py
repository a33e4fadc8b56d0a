"""A document's language: its messages, its decimal mark and its unit symbols."""

import io
import re
from datetime import date
from functools import cache
from gettext import GNUTranslations, NullTranslations
from importlib.resources import files

from calscope.analysis.rounding import brief, with_unit
from calscope.analysis.statements.notation import Notation
from calscope.analysis.unit_spellings import in_cyrillic, with_raised_powers
from calscope.notices import Figure, Notice, Parameter


def N_(message: str) -> str:
    """Marks a message for the catalogues, to be translated where it is used."""
    return message


class Language:
    """Called with an English message, it gives its own, with the fields filled in."""

    def __init__(self, code: str, catalogue: NullTranslations, mark: str) -> None:
        self.code = code
        self.mark = mark
        self._catalogue = catalogue

    def __call__(self, message: str, **fields: object) -> str:
        if not message:
            return ""  # gettext keeps the catalogue's header under the empty message.
        return self._catalogue.gettext(message).format(**fields)

    def notice(self, notice: Notice) -> str:
        """A notice in this language. Its code is its context in the catalogue.

        One that the catalogue lacks stays in English, figures and all.
        """
        english = notice.kind.template
        template = self._catalogue.pgettext(notice.code, english)
        if template == english:
            return notice.text
        fields = {name: self._parameter(value) for name, value in notice.parameters.items()}
        sentence = template.format(**fields)
        return f"{notice.place}: {sentence}" if notice.place else sentence

    def _parameter(self, value: Parameter) -> str:
        if isinstance(value, Notice):
            return self.notice(value)
        if isinstance(value, Figure):
            return with_unit(self.figure(value.number), self.unit(value.unit))
        if isinstance(value, date):
            return self.day(value)
        return str(value)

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
        """How this language writes a range in this layout."""
        _ = self
        unfilled = {"low": "{low}", "high": "{high}"}
        if layout == "a2la":
            between = _("({low} to {high})", **unfilled)
            above = _("(> {low} to {high})", **unfilled)
            return Notation(self.mark, between[1:-1], above[1:-1], self.unit, in_brackets=True)
        between = _("{low} to {high}", **unfilled)
        above = _("> {low} to {high}", **unfilled)
        return Notation(self.mark, between, above, self.unit)


@cache
def language_of(code: str) -> Language:
    """Load a language. Its .po file is compiled in memory, so no .mo file can go stale."""
    if code == "en":
        return Language(code, NullTranslations(), ".")
    from babel.messages.mofile import write_mo
    from babel.messages.pofile import read_po
    from babel.numbers import get_decimal_symbol

    compiled = io.BytesIO()
    with (files("calscope.reports") / "locale" / f"{code}.po").open("rb") as source:
        write_mo(compiled, read_po(source))
    compiled.seek(0)
    return Language(code, GNUTranslations(compiled), get_decimal_symbol(code))
