"""How laboratories spell units, where Pint does not know the spelling or takes it otherwise."""

import re

_CYRILLIC_PREFIXES = {
    "": "",
    "п": "p",
    "н": "n",
    "мк": "µ",
    "м": "m",
    "с": "c",
    "к": "k",
    "М": "M",
    "Г": "G",
    "г": "h",
}
_CYRILLIC_UNITS = {
    "м": "m",
    "г": "g",
    "с": "s",
    "А": "A",
    "К": "K",
    "В": "V",
    "Ом": "Ω",
    "Н": "N",
    "Па": "Pa",
    "Вт": "W",
    "Гц": "Hz",
    "Ф": "F",
    "Гн": "H",
    "л": "L",
    "бар": "bar",
    "Дж": "J",
    "кгс": "kgf",
}
# The Latin symbol for each Cyrillic one that Ukrainian and Russian share.
_SHARED = {
    prefix + unit: latin_prefix + latin_unit
    for prefix, latin_prefix in _CYRILLIC_PREFIXES.items()
    for unit, latin_unit in _CYRILLIC_UNITS.items()
}
_SHARED |= {"рад": "rad", "мрад": "mrad", "мкрад": "µrad", "дБ": "dB"}
# The two differ in their units of time.
_BY_LANGUAGE = {"uk": {"хв": "min", "год": "h"}, "ru": {"мин": "min", "ч": "h"}}
_LATIN = _SHARED | _BY_LANGUAGE["uk"] | _BY_LANGUAGE["ru"]

# These have one sensible reading in any letter case: MM is not megamolar in a laboratory.
# mV, mΩ and mPa are absent on purpose, because MV, MΩ and MPa exist.
CASELESS = {
    unit.casefold(): unit
    for unit in ("mm", "cm", "µm", "kg", "kN", "kPa", "hPa", "kHz", "Hz", "kV", "kΩ", "psi", "bar")
}
CASELESS |= {"mbar": "mbar", "um": "µm", "°c": "°C", "°f": "°F", "мм": "мм", "мкм": "мкм"}

# Each is a pattern and its replacement. They are applied in this order.
_FOR_PRINT = [
    (r"μ", "µ"),
    (r"℃|[°º˚] ?[CС]\b|\b[dD]eg(?:rees?)?[ _.]?[Cc]\b", "°C"),
    (r"℉|[°º˚] ?F\b|\b[dD]eg(?:rees?)?[ _.]?[Ff]\b", "°F"),
    (r"\b([kMGTmµun]?)(?i:ohms?)\b", r"\1Ω"),
    (r"\bu(?=(?:m|V|A|Ω|g|s|F|H|W|L|l|in|rad)\b)", "µ"),
    (r"% ?[rR]\.?[hH]\.?", "% RH"),
    (r"\b([kcmd]?)Nm\b", r"\1N·m"),
]
_FOR_PINT = [
    (r"% RH", "percent_RH"),
    (r"[·⋅×]", "*"),
    (r"\*\*", "^"),
    (r"°C", "degC"),
    (r"°F", "degF"),
    (r"°", "degree"),
    (r"′", "arcminute"),
    (r"″", "arcsecond"),
    # A turn is a count (ISO 80000-3), so 3000 rpm is 50 Hz. Pint makes it 2π radians.
    (r"\b(?:rpm|RPM|r/min|rev/min|U/min)\b|об/min", "minute^-1"),
    (r"\b(?:rps|r/s|rev/s)\b", "second^-1"),
    (r"\bmils?\b", "thou"),
    (r"\bppb\b", "nm/m"),
]
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def symbol(text: str) -> str:
    """Return the unit as it will be printed: 'mOhm' becomes 'mΩ', and 'degC' becomes '°C'."""
    text = " ".join(text.split())
    text = CASELESS.get(text.casefold(), text)
    for pattern, replacement in _FOR_PRINT:
        text = re.sub(pattern, replacement, text)
    return text


def with_raised_powers(symbol: str) -> str:
    """Write a symbol's powers as superscripts: 'm/s^2' becomes 'm/s²'."""
    return re.sub(r"(?:\^|\*\*)(-?\d+)", lambda power: power[1].translate(_RAISED), symbol)


def in_cyrillic(symbol: str, language: str) -> str:
    """Write a symbol as Ukrainian or Russian documents do, unless a part of it is unknown."""
    known = {latin: cyrillic for cyrillic, latin in (_SHARED | _BY_LANGUAGE[language]).items()}
    word = re.compile(r"(?<!°)[A-Za-zµΩ]+")
    if all(part in known for part in word.findall(symbol)):
        return word.sub(lambda part: known[part[0]], symbol)
    return symbol


def for_pint(text: str) -> str:
    """Write a printed symbol in the syntax and names that Pint reads."""
    text = re.sub("[а-яА-Я]+", lambda word: _LATIN.get(word[0], word[0]), text)
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0].translate(_LOWERED), text)
    for pattern, replacement in _FOR_PINT:
        text = re.sub(pattern, replacement, text)
    return text
