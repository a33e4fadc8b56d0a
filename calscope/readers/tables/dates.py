"""Cells and file names as dates. Day and month are never guessed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from calscope.errors import CalscopeError, quote

# How each month's name starts in English, German, Russian and Ukrainian.
_MONTHS = (
    "jan|янв|січ",
    "feb|фев|лют",
    "mar|mär|мар|бер",
    "apr|апр|кві",
    "may|mai|ма[йя]|тра",
    "jun|июн|чер",
    "jul|июл|лип",
    "aug|авг|сер",
    "sep|сен|вер",
    "oct|okt|окт|жов",
    "nov|ноя|лис",
    "dec|dez|дек|гру",
)
_TIME = re.compile(
    r"(?:T|,? )(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)? ?(?P<half>[AP]M)?"
    r" ?(?:Z|UTC|[+-]\d\d:?(?:\d\d)?)?$",
    re.IGNORECASE,
)
_YEAR_FIRST = re.compile(
    r"(?P<year>\d{4})(?P<mark>[-/._]?)(?P<month>\d\d|(?<!\d)\d)(?P=mark)(?P<day>\d\d|(?<!\d)\d)"
)
_YEAR_LAST = re.compile(
    r"(?P<first>\d{1,2})(?P<mark>[-/._])(?P<second>\d{1,2})(?P=mark)(?P<year>\d{4}|\d\d)"
)
_DAY_NAME = re.compile(r"(?P<day>\d{1,2})\.?[ -](?P<name>\w{3,})\.?,?[ -](?P<year>\d{4}|\d\d)")
_NAME_DAY = re.compile(r"(?P<name>\w{3,})\.? (?P<day>\d{1,2}),? (?P<year>\d{4})")
_IN_FILE_NAME = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d([-._]?)[01]\d\1[0-3]\d|[0-3]?\d([-._])[0-3]?\d\2(?:19|20)\d\d)(?!\d)"
)
_SPREADSHEET_DAYS = re.compile(r"\d{5}(?:[.,]\d+)?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_MIDNIGHT = time(0, 0)
_SET_THE_ORDER = (
    'Write it as 2026-03-04, or set date_order = "dmy" or "mdy" under [format] in the method '
    "(for calscope read: --date-order)."
)


class Moment(NamedTuple):
    """A date, with the time of day if its cell gives one."""

    when: datetime
    has_time: bool


def has_time(cell: str) -> bool:
    """Tell whether a cell ends in a time of day."""
    return _TIME.search(cell) is not None


def date_order(cells: Iterable[str]) -> str:
    """Return "dmy" or "mdy" if some day above 12 shows the order, and otherwise nothing."""
    for cell in cells:
        match = _YEAR_LAST.match(cell)
        if not match:
            continue
        first_is_day = int(match["first"]) > 12
        second_is_day = int(match["second"]) > 12
        if first_is_day != second_is_day:
            return "dmy" if first_is_day else "mdy"
    return ""


def parse_moment(cell: str, order: str = "") -> Moment:
    """Read a date and any time. Points between the numbers mean day first, unless `order` says."""
    clock = _TIME.search(cell)
    day_text = cell[: clock.start()] if clock else cell
    with suppress(ValueError):
        when = _parse_day(day_text, order)
        if clock:
            when = when.replace(hour=_hour_of(clock), minute=int(clock["minute"]))
        if 1950 <= when.year < 2200:
            return Moment(when, has_time=clock is not None or when.time() != _MIDNIGHT)
    raise CalscopeError(
        f"{quote(cell)} is not a date",
        'Write it as 2026-03-04. If the column holds no dates, set date = "" under [columns].',
    )


def _hour_of(clock: re.Match[str]) -> int:
    hour = int(clock["hour"])
    if not clock["half"]:
        return hour
    if clock["half"].upper() == "PM":
        return hour % 12 + 12
    return hour % 12


def _parse_day(text: str, order: str) -> datetime:
    """Read a date in any of the known forms, or raise a ValueError."""
    if _SPREADSHEET_DAYS.fullmatch(text):
        return _SPREADSHEET_EPOCH + timedelta(days=float(text.replace(",", ".")))
    if match := _YEAR_FIRST.fullmatch(text):
        return datetime(int(match["year"]), int(match["month"]), int(match["day"]))
    if match := _YEAR_LAST.fullmatch(text):
        return _day_with_year_last(match, order or date_order([text]))
    if match := _DAY_NAME.fullmatch(text) or _NAME_DAY.fullmatch(text):
        for month, start_of_name in enumerate(_MONTHS, start=1):
            if re.match(start_of_name, match["name"].lower()):
                return datetime(_year(match["year"]), month, int(match["day"]))
    raise ValueError(text)


def _day_with_year_last(match: re.Match[str], order: str) -> datetime:
    first = int(match["first"])
    second = int(match["second"])
    if not order and (match["mark"] == "." or first == second):
        order = "dmy"
    if not order:
        cause = f"in {quote(match[0])}, day and month could be either way"
        raise CalscopeError(cause, _SET_THE_ORDER)
    year = _year(match["year"])
    if order == "dmy":
        return datetime(year, month=second, day=first)
    return datetime(year, month=first, day=second)


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else datetime.strptime(digits, "%y").year


def date_in_name(name: str, order: str = "") -> date | None:
    """Find the date in a file's name. A name with two different dates is refused."""
    days = {parse_moment(match[0], order).when.date() for match in _IN_FILE_NAME.finditer(name)}
    if len(days) > 1:
        raise CalscopeError(
            "the file's name holds more than one date",
            "Add a line 'date: 2026-03-04' above the header.",
        )
    return days.pop() if days else None
