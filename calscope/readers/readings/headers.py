"""What a column's header says: its role, its unit, and which repeat it is."""

import re
from dataclasses import dataclass
from functools import lru_cache

from calscope.analysis.unit_spellings import CASELESS
from calscope.analysis.units import Unit, find_unit

VALUE_ROLES = ("reference", "nominal", "reading")
NUMERIC_ROLES = ("reference", "reading", "nominal", "resolution")
TEXT_ROLES = ("method", "instrument", "date", "operator", "direction", "customer", "unit")
ROLES = (*NUMERIC_ROLES, *TEXT_ROLES)
DEVICES = ("dut", "uut", "prüfling")


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(pattern.split())})\b".replace("_", " ?"))


# In order of precedence: a "reference reading" is a reference.
_VALUES = {
    "nominal": _words(
        r"nominal set_points? set soll\w* nennwert target номинал\w* номінал\w* задан\w*"
    ),
    "reference": _words(
        r"ref references? standard std true applied referenz\w* normal(?:wert)? "
        r"эталон\w* еталон\w* действительн\w* дійсн\w* опорн\w*"
    ),
    "reading": _words(
        r"readings? rdg indicat(?:ion|ed) measured display(?:ed)? dut uut ist(?:wert)? messwert\w* "
        r"anzeige\w* prüfling показани\w* показанн\w* покази? измеренн\w* вимірян\w*"
    ),
}
# Alone, these count the repeats; with a number, they head one.
_REPEAT = _words(r"trial run repeat measurement series messung измерение вимірювання")
_IDENTIFIER = _words(r"no nr number num index count id serial s_n name номер")
_NOT_A_VALUE = _words(
    r"errors? dev(?:iation)? uncertainty unc sd st_dev std_dev tol(?:erance)? limits? correction "
    r"diff(?:erence)? delta type model units? date time certificate range min max ambient room "
    r"\w*abweichung fehler погрешн\w* похибк\w* отклонен\w* відхилен\w* поправк\w*"
)
_MEAN = _words(r"mean average avg mittel(?:wert)? средн\w* середн\w*")
_OTHERS = {
    "resolution": _words(r"resolution auflösung дискретн\w* разрешение цена_деления"),
    "date": _words(r"date time_stamp datum дата"),
    "operator": _words(r"operator technician prüfer bediener оператор"),
    "customer": _words(r"customer client kunde заказчик замовник"),
    "direction": _words(r"direction richtung направление напрямок"),
    "method": _words(r"method methode метод(?:ика)?"),
    "instrument": _words(
        r"instrument device serial s_n asset (?:dut|uut)_(?:id|no|number) gerät seriennummer "
        r"прибор прилад (?:заводск|заводськ|серийн|серійн)\w*"
    ),
    "unit": _words(r"^units?$ ^einheit$ ^единиц\w* ^одиниц\w*"),
}
_SERIAL = _words(r"serial s_n seriennummer (?:заводск|заводськ|серийн|серійн)\w*")
_OF_SOMETHING_ELSE = _words(
    r"due next last previous expir\w* valid received issued? print\w* export\w* creat\w* report "
    r"type model manufactur\w* range status temperature errors?"
)
_DIRECTIONS = {
    "up": _words(r"up ris(?:e|ing) ascending increasing steigend прям\w*"),
    "down": _words(r"down fall(?:ing)? descending decreasing fallend обратн\w* зворотн\w*"),
}
_SUMMARY = re.compile(
    r"(?:(?:grand )?totals?|sum|summe|mean|average|avg|median|mittelwert|std\.? ?dev\.?|"
    r"standard deviation|итого|всего|разом|средн\w*|середн\w*)(?: value| значени\w*)?:?",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"(.*?) ?[(\[](?:in )?([^\[\]]+?)[)\]]( ?\d*)")
_SUFFIX = re.compile(r"(.+?)(, | ?/ ?|[ _]in[ _]|[ _])((?:[^\W\d_]+[ _]per[ _]|\w+/)?[^\s_/]+)")
# A last word that may just as well be a label ("Reading A", "V_in") is not taken for a unit.
_CLEAR_SUFFIX = re.compile(
    r"[pnµumkMG](?:m|g|V|A|Ω|N|Pa|W|Hz|bar)|[VΩN%]|Pa|°.*|deg[CF]|.+/.+|\w{4,}"
)
_DEGREES = re.compile(r"(?<![^\W_])deg(?:rees?)?[ _.]*([CF])\b", re.IGNORECASE)
# Pint has units by these names, but in a table they are words.
_ORDINARY_WORDS = re.compile(
    r"a|(?i:as|at|are|min|(?:unit|point|pt|line|link|chain|hand|rod|count|cycle|turn|drop)s?)"
)


@dataclass(frozen=True)
class Header:
    text: str
    label: str
    """The text without the unit."""
    unit: str
    role: str
    stem: str
    """The label without its number and direction; repeats share it."""
    direction: str
    is_mean: bool


def names_a_serial(header: Header) -> bool:
    return _SERIAL.search(header.stem) is not None


def mentions_units(text: str) -> bool:
    return re.search(r"\b(?:units?|einheit|[ео]диниц\w*)\b", _plain_words(text)) is not None


def direction_of(text: str) -> str:
    text = {"↑": "up", "+": "up", "↓": "down", "-": "down"}.get(text, text.casefold())
    found = [name for name, words in _DIRECTIONS.items() if words.search(text)]
    return found[0] if len(found) == 1 else ""


def counts_repeats(text: str) -> bool:
    """For a header such as 'Trial' or 'Reading No.'."""
    words = _plain_words(text[:200])
    has_no_number = not re.search(r"\d", words)
    return has_no_number and bool(_REPEAT.search(words) or _IDENTIFIER.search(words))


def names_a_repeat(title: str) -> bool:
    """For a title such as 'Run 2' or 'Page 2 of 3'."""
    words = re.sub(r"\d+|\b(?:no|nr|of|st|nd|rd|th)\b", "", _plain_words(title[:200])).strip()
    return bool(_REPEAT.fullmatch(words) or re.fullmatch("page|seite|сер[иі]я|cycle|reihe", words))


def is_summary(cell: str) -> bool:
    return _SUMMARY.fullmatch(cell) is not None


def _plain_words(text: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", text)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", re.sub("[#№]", " no ", text).casefold()))


def _is_description(text: str) -> bool:
    words = _plain_words(text)
    patterns = (*_VALUES.values(), *_DIRECTIONS.values(), _MEAN, _REPEAT)
    return words.isdigit() or any(pattern.search(words) for pattern in patterns)


def units_named_in(text: str) -> list[Unit]:
    """The words of a text that could be units, other than those of its quantities."""
    text = re.sub(r"\d ?[^\s\d]+", " ", _DEGREES.sub(_as_symbol, text[:200]))
    text = re.sub(r"\bin(?= \w)", " ", text)
    words = (word for word in re.findall(r"°?[^\W\d_]+", text) if not _is_description(word))
    units = (find_unit(word) for word in words if not _ORDINARY_WORDS.fullmatch(word))
    return [unit for unit in units if unit and unit.dimension]


def _as_symbol(degrees: re.Match[str]) -> str:
    return f"°{degrees[1].upper()}"


def _split_unit(text: str) -> tuple[str, str]:
    text = _DEGREES.sub(_as_symbol, text)
    if (found := _BRACKETS.fullmatch(text)) and not _is_description(found[2]):
        return found[1] + found[3], found[2]
    if (found := _SUFFIX.fullmatch(text)) and not re.search(r"(?i)\bS ?/ ?N$", text):
        unit = re.sub("[ _]per[ _]", "/", found[3])
        is_clear = (
            found[2] not in " _" or unit.casefold() in CASELESS or _CLEAR_SUFFIX.fullmatch(unit)
        )
        is_word = found[2] in " _" and _ORDINARY_WORDS.fullmatch(unit)
        resolved = find_unit(unit) if is_clear and not (is_word or _is_description(unit)) else None
        if resolved and (resolved.dimension or not unit.isalpha()) and not unit.isdigit():
            return found[1], unit
    return text, ""


def _role(words: str, is_numbered: bool) -> str:
    is_identifier = _IDENTIFIER.search(words) and not is_numbered
    if not (is_identifier or _NOT_A_VALUE.search(words) or _OTHERS["resolution"].search(words)):
        for role, pattern in _VALUES.items():
            if pattern.search(words):
                return role
        if is_numbered and _REPEAT.search(words):
            return "reading"
    if _OF_SOMETHING_ELSE.search(words) or _VALUES["reference"].search(words):
        return ""
    return next((role for role, pattern in _OTHERS.items() if pattern.search(words)), "")


@lru_cache(maxsize=4096)
def read_header(text: str) -> Header:
    label, unit = _split_unit(text) if len(text) <= 200 else (text, "")
    words = _plain_words(label[:200])
    is_numbered = re.search(r"\b\d+\b", words) is not None
    role = _role(words, is_numbered)
    direction = direction_of(words) if role in ("reading", "reference") else ""
    stem = _DIRECTIONS[direction].sub("", words) if direction else words
    stem = " ".join(word for word in stem.split() if not word.isdigit())
    return Header(text, label, unit, role, stem, direction, bool(_MEAN.search(words)))
