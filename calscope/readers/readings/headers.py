"""What a column's header says: its role, its unit, and which repeat it is."""

import re
from dataclasses import dataclass
from functools import lru_cache

from calscope.analysis.calibrations.labels import ANTICLOCKWISE, CLOCKWISE, STATE_WORDS, state_in
from calscope.analysis.unit_spellings import CASELESS
from calscope.analysis.units import Unit, find_unit

VALUE_ROLES = ("reference", "nominal", "reading")
NUMERIC_ROLES = ("reference", "reading", "nominal", "resolution")
TEXT_ROLES = (
    "method", "instrument", "date", "operator", "direction", "customer", "unit", "standard_id",
)  # fmt: skip
ROLES = (*NUMERIC_ROLES, *TEXT_ROLES)
DEVICES = ("dut", "uut", "prüfling")
"""Words for the instrument that may head its readings as well as its name."""

_LONGEST_HEADER = 200


def _words(alternatives: str) -> re.Pattern[str]:
    """Make a pattern that finds any of these whole words. `_` stands for an optional space."""
    any_word = "|".join(alternatives.split()).replace("_", " ?")
    return re.compile(rf"\b(?:{any_word})\b")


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
_COMPUTED = _words(
    r"errors? err dev(?:iation)? uncertainty unc sd st_dev correction diff(?:erence)? delta result "
    r"verdict pass fail ok \w*abweichung fehler погрешн\w* похибк\w* отклонен\w* відхилен\w*"
)
_INCIDENTAL = _words(
    r"comments? remarks? notes? bemerkung\w* примечани\w* примітк\w* time elapsed zeit время час "
    r"ambient room humidity rh cycle sample row line reading rdg"
)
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
_STANDARD_ID = re.compile(
    r"(?:(?:ref|reference|working) )?(?:standards?|std) (?:ids?|used)|normal id|"
    r"(?:id|код) [эе]талона"
)
_STANDARD = re.compile(
    r"(?:(?:ref|reference|working) )?(?:standards?|std|normal|[эе]талон)"
    r"(?: (?:serial|s ?n))?(?: (?:no|nr|number))?|ref|reference"
)
_SERIAL = _words(r"serial s_n seriennummer (?:заводск|заводськ|серийн|серійн)\w*")
_OF_SOMETHING_ELSE = _words(
    r"due next last previous expir\w* valid received issued? print\w* export\w* creat\w* report "
    r"type model manufactur\w* range status temperature errors?"
)
_DIRECTIONS = {
    "up": _words(r"up ris(?:e|ing) ascending increasing steigend прям\w*"),
    "down": _words(r"down fall(?:ing)? descending decreasing fallend обратн\w* зворотн\w*"),
    CLOCKWISE: re.compile(r"\b(?:cw|(?<!counter.)(?<!anti.)clockwise)\b"),
    ANTICLOCKWISE: _words(r"ccw acw (?:counter|anti)-?_clockwise"),
}
_CHANNEL = re.compile(
    r"(?<![^\W_])(?:channel|chan|ch|kanal|канал)\.?[ _#]*(?P<channel>\d+|(?<=[ _])[A-Z])(?![^\W_])",
    re.IGNORECASE,
)
_DIRECTION_SIGNS = {"↑": "up", "+": "up", "↓": "down", "-": "down"}
_SUMMARY = re.compile(
    r"(?:(?:grand )?totals?|sum|summe|mean|average|avg|median|mittelwert|std\.? ?dev\.?|"
    r"standard deviation|итого|всего|разом|средн\w*|середн\w*)(?: value| значени\w*)?:?",
    re.IGNORECASE,
)
_UNIT_IN_BRACKETS = re.compile(
    r"(?P<label>.*?) ?[(\[](?:in )?(?P<unit>[^\[\]]+?)[)\]](?P<repeat> ?\d*)"
)
_UNIT_AT_THE_END = re.compile(
    r"(?P<label>.+?)"
    r"(?P<separator>, | ?/ ?|[ _]in[ _]|[ _])"
    r"(?P<unit>(?:[^\W\d_]+[ _]per[ _]|\w+/)?[^\s_/]+)"
)
# A last word that may just as well be a label ("Reading A", "V_in") is not taken for a unit.
_CLEARLY_A_UNIT = re.compile(
    r"[pnµumkMG](?:m|g|V|A|Ω|N|Pa|W|Hz|bar)|[VΩN%]|Pa|°.*|deg[CF]|.+/.+|\w{4,}"
)
_DEGREES = re.compile(r"(?<![^\W_])deg(?:rees?)?[ _.]*([CF])\b", re.IGNORECASE)
# Pint has units by these names, but in a table they are words.
_ORDINARY_WORDS = re.compile(
    r"a|(?i:as|at|are|min|(?:unit|point|pt|line|link|chain|hand|rod|count|cycle|turn|drop)s?)"
)


@dataclass(frozen=True)
class Header:
    """What the header of a column, or the key of a setting, says."""

    text: str
    label: str
    """The text without the unit."""
    unit: str
    role: str
    """One of ROLES, or empty."""
    stem: str
    """The label without its number, direction, state and channel; repeats share it."""
    direction: str
    is_mean: bool
    state: str = ""
    channel: str = ""


@lru_cache(maxsize=4096)
def read_header(text: str) -> Header:
    """Work out a header's role, unit and direction from its words."""
    label, unit = _split_unit(text)
    short_label = label[:_LONGEST_HEADER]
    state = state_in(short_label)
    words = _plain_words(STATE_WORDS[state].sub(" ", short_label) if state else short_label)
    role = _role(words)
    if state and re.fullmatch(r"(?:value ?)?\d*", _without_direction(words)):
        role = "reading"
    heads_values = role in ("reading", "reference")
    channel = channel_in(short_label) if heads_values else ""
    if channel:
        words = _plain_words(_CHANNEL.sub(" ", without_states(short_label)))
    direction = direction_of(words) if heads_values else ""
    undirected = _without_direction(words) if direction else words
    return Header(
        text=text,
        label=label,
        unit=unit,
        role=role,
        stem=" ".join(word for word in undirected.split() if not word.isdigit()),
        direction=direction,
        is_mean=_MEAN.search(words) is not None,
        state=state if heads_values else "",
        channel=channel,
    )


def _without_direction(words: str) -> str:
    direction = direction_of(words)
    if direction not in _DIRECTIONS or words in _DIRECTION_SIGNS:
        return words
    return " ".join(_DIRECTIONS[direction].sub("", words).split())


def without_states(text: str) -> str:
    for words in STATE_WORDS.values():
        text = words.sub(" ", text)
    return text


def channel_in(text: str) -> str:
    """Give the 2 of "Channel 2" or of "Reading CH2", and nothing if the text names no channel."""
    match = _CHANNEL.search(text)
    return match["channel"] if match else ""


def without_labels(title: str) -> str:
    """Give what a title says besides a state, a channel and a direction."""
    rest = _CHANNEL.sub(" ", without_states(title))
    if not _without_direction(_plain_words(rest)):
        return ""
    return " ".join(re.sub(r"[(\[]\s*[)\]]", " ", rest).split()).strip(" ,;:-–—/")


def is_computed_or_incidental(header: Header) -> bool:
    """Tell whether a column is an error, a verdict, a comment, a counter, a time or the climate."""
    words = _plain_words(header.label[:_LONGEST_HEADER])
    patterns = (_COMPUTED, _INCIDENTAL, _MEAN, _REPEAT)
    is_counter = _IDENTIFIER.fullmatch(words) is not None
    return is_counter or any(pattern.search(words) for pattern in patterns)


def names_a_serial(header: Header) -> bool:
    """Tell whether a header speaks of a serial number."""
    return _SERIAL.search(header.stem) is not None


def speaks_of_a_standard(header: Header) -> bool:
    """Tell whether a key is one such as "Reference standard" or "Standard serial"."""
    return _STANDARD.fullmatch(header.stem) is not None


def mentions_units(text: str) -> bool:
    """Tell whether a text has the word "unit", in any of the languages."""
    return re.search(r"\b(?:units?|einheit|[ео]диниц\w*)\b", _plain_words(text)) is not None


def direction_of(text: str) -> str:
    """Return up, down, cw or ccw if a text names just one of them, and otherwise nothing."""
    if text in _DIRECTION_SIGNS:
        return _DIRECTION_SIGNS[text]
    text = text.casefold()
    directions = [direction for direction, words in _DIRECTIONS.items() if words.search(text)]
    return directions[0] if len(directions) == 1 else ""


def counts_repeats(text: str) -> bool:
    """Tell whether a header is that of a counter, such as 'Trial' or 'Reading No.'."""
    words = _plain_words(text[:_LONGEST_HEADER])
    if re.search(r"\d", words):
        return False
    return bool(_REPEAT.search(words) or _IDENTIFIER.search(words))


def names_a_repeat(title: str) -> bool:
    """Tell whether a title only numbers a repeat, as 'Run 2' and 'Page 2 of 3' do."""
    words = _plain_words(title[:_LONGEST_HEADER])
    noun = re.sub(r"\d+|\b(?:no|nr|of|st|nd|rd|th)\b", "", words).strip()
    return bool(_REPEAT.fullmatch(noun) or re.fullmatch("page|seite|сер[иі]я|cycle|reihe", noun))


def is_summary(cell: str) -> bool:
    """Tell whether a cell labels a mean, a sum or the like."""
    return _SUMMARY.fullmatch(cell) is not None


def units_named_in(text: str) -> list[Unit]:
    """List the words of a text that could be units, other than those of its quantities."""
    text = _with_degree_signs(text[:_LONGEST_HEADER])
    # Take out quantities such as "20 °C", and "in" where it is no inch.
    text = re.sub(r"\d ?[^\s\d]+", " ", text)
    text = re.sub(r"\bin(?= \w)", " ", text)
    units = []
    for word in re.findall(r"°?[^\W\d_]+", text):
        if _is_description(word) or _ORDINARY_WORDS.fullmatch(word):
            continue
        unit = find_unit(word)
        if unit and unit.dimension:
            units.append(unit)
    return units


def _plain_words(text: str) -> str:
    """Write a text as words and numbers in lower case: "RefValue_#2" is "ref value no 2"."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", text)
    text = re.sub("[#№]", " no ", text)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text.casefold()))


def _is_description(text: str) -> bool:
    """Tell whether a text that stands where a unit could says something else, as "(DUT)" does."""
    words = _plain_words(text)
    patterns = (*_VALUES.values(), *_DIRECTIONS.values(), _MEAN, _REPEAT)
    if state_in(text) or _CHANNEL.fullmatch(text):
        return True
    return words.isdigit() or any(pattern.search(words) for pattern in patterns)


def _with_degree_signs(text: str) -> str:
    """Write "deg F" and its like as "°F"."""
    return _DEGREES.sub(lambda match: f"°{match[1].upper()}", text)


def _split_unit(text: str) -> tuple[str, str]:
    """Split a header into its label and its unit, which may be empty."""
    if len(text) > _LONGEST_HEADER:
        return text, ""
    text = _with_degree_signs(text)
    match = _UNIT_IN_BRACKETS.fullmatch(text)
    if match and not _is_description(match["unit"]):
        return match["label"] + match["repeat"], match["unit"]
    match = _UNIT_AT_THE_END.fullmatch(text)
    ends_in_serial_number = re.search(r"(?i)\bS ?/ ?N$", text)
    if match and not ends_in_serial_number:
        unit = re.sub("[ _]per[ _]", "/", match["unit"])
        if _is_unit(unit, match["separator"]):
            return match["label"], unit
    return text, ""


def _is_unit(last_word: str, separator: str) -> bool:
    """Tell whether a header's last word is its unit. After a mere space, that must be clear."""
    if separator in (" ", "_"):
        is_clear = last_word.casefold() in CASELESS or _CLEARLY_A_UNIT.fullmatch(last_word)
        if not is_clear or _ORDINARY_WORDS.fullmatch(last_word):
            return False
    if _is_description(last_word) or last_word.isdigit():
        return False
    unit = find_unit(last_word)
    if unit is None:
        return False
    return bool(unit.dimension) or not last_word.isalpha()


def _role(words: str) -> str:
    if _STANDARD_ID.fullmatch(words):
        return "standard_id"
    value_role = _value_role(words)
    if value_role:
        return value_role
    # "Due date" is not the date, and "Standard serial" is not the instrument.
    if _OF_SOMETHING_ELSE.search(words) or _VALUES["reference"].search(words):
        return ""
    for role, pattern in _OTHERS.items():
        if pattern.search(words):
            return role
    return ""


def _value_role(words: str) -> str:
    """Return "nominal", "reference" or "reading" if the words head such values."""
    is_numbered = re.search(r"\b\d+\b", words) is not None
    # "Reading No." counts the readings, but "Reading No. 2" is one of them.
    if _IDENTIFIER.search(words) and not is_numbered:
        return ""
    if _NOT_A_VALUE.search(words) or _OTHERS["resolution"].search(words):
        return ""
    for role, pattern in _VALUES.items():
        if pattern.search(words):
            return role
    if is_numbered and _REPEAT.search(words):
        return "reading"
    return ""
