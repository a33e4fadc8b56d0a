"""Cells and file names as dates. Day and month are never guessed."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import NamedTuple

from calscope.errors import CalscopeError, quote

_MONTHS = (
    *("jan|янв|січ", "feb|фев|лют", "mar|mär|мар|бер", "apr|апр|кві"),
    *("may|mai|ма[йя]|тра", "jun|июн|чер", "jul|июл|лип", "aug|авг|сер"),
    *("sep|сен|вер", "oct|okt|окт|жов", "nov|ноя|лис", "dec|dez|дек|гру"),
)
_TIME = re.compile(
    r"(?:T|,? )(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)? ?([AP]M)? ?(?:Z|UTC|[+-]\d\d:?(?:\d\d)?)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/._]?)(\d\d|(?<!\d)\d)\2(\d\d|(?<!\d)\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/._])(\d{1,2})\2(\d{4}|\d\d)")
_DAY_NAME = re.compile(r"(?P<day>\d{1,2})\.?[ -](?P<name>\w{3,})\.?,?[ -](?P<year>\d{4}|\d\d)")
_NAME_DAY = re.compile(r"(?P<name>\w{3,})\.? (?P<day>\d{1,2}),? (?P<year>\d{4})")
_IN_NAME = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d([-._]?)[01]\d\1[0-3]\d|[0-3]?\d([-._])[0-3]?\d\2(?:19|20)\d\d)(?!\d)"
)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_SETTING = (
    'Write it as 2026-03-04, or set date_order = "dmy" or "mdy" under [format] in the method '
    "(for calscope read: --date-order)."
)


class Moment(NamedTuple):
    when: datetime
    has_time: bool


def has_time(cell: str) -> bool:
    return _TIME.search(cell) is not None


def date_order(cells: Iterable[str]) -> str:
    """'dmy' or 'mdy' if some day above 12 shows it."""
    for cell in cells:
        found = _YEAR_LAST.match(cell)
        if found and (int(found[1]) > 12) != (int(found[3]) > 12):
            return "dmy" if int(found[1]) > 12 else "mdy"
    return ""


def parse_moment(cell: str, order: str = "") -> Moment:
    """Points between the numbers mean day first, unless `order` says otherwise."""
    clock = _TIME.search(cell)
    try:
        when = _parse_day(cell[: clock.start()] if clock else cell, order)
        if clock:
            hour = (
                int(clock[1]) % 12 + 12 * (clock[3].upper() == "PM") if clock[3] else int(clock[1])
            )
            when = when.replace(hour=hour, minute=int(clock[2]))
        if 1950 <= when.year < 2200:
            return Moment(when, clock is not None or when.time() != datetime.min.time())
    except ValueError:
        pass
    raise CalscopeError(
        f"{quote(cell)} is not a date",
        'Write it as 2026-03-04. If the column holds no dates, set date = "" under [columns].',
    )


def _parse_day(text: str, order: str) -> datetime:
    if re.fullmatch(r"\d{5}(?:[.,]\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(days=float(text.replace(",", ".")))
    if found := _YEAR_FIRST.fullmatch(text):
        return datetime(int(found[1]), int(found[3]), int(found[4]))
    if found := _YEAR_LAST.fullmatch(text):
        first, second = int(found[1]), int(found[3])
        order = order or date_order([text]) or ("dmy" if found[2] == "." or first == second else "")
        if not order:
            raise CalscopeError(f"in {quote(text)}, day and month could be either way", _SETTING)
        day, month = (first, second) if order == "dmy" else (second, first)
        return datetime(_year(found[4]), month, day)
    if found := _DAY_NAME.fullmatch(text) or _NAME_DAY.fullmatch(text):
        for month, pattern in enumerate(_MONTHS, start=1):
            if re.match(pattern, found["name"].lower()):
                return datetime(_year(found["year"]), month, int(found["day"]))
    raise ValueError(text)


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else datetime.strptime(digits, "%y").year


def date_in_name(name: str, order: str = "") -> date | None:
    found = {parse_moment(text[0], order).when.date() for text in _IN_NAME.finditer(name)}
    if len(found) > 1:
        raise CalscopeError(
            "the file's name holds more than one date",
            "Add a line 'date: 2026-03-04' above the header.",
        )
    return found.pop() if found else None
