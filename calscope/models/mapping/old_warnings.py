"""The warnings that release 0.1.0 stored, as English with no code.

This is the only place where a sentence is parsed. Those listed here are the ones that a document
translates or that a command looks for; any other is shown as it was stored. The list is closed:
every later warning is stored with its code.
"""

import re
from contextlib import suppress
from datetime import date
from functools import cache

from calscope.notices import STORED_TEXT, Figure, Notice, NoticeKind, Parameter

# In the words of that release. The first that fits a sentence counts.
_KINDS = (
    NoticeKind(
        "fixed-k-covers-less",
        "With so few readings, k = {k} covers only about {probability}. Take more readings, "
        'or set coverage = "student".',
    ),
    NoticeKind(
        "kurtosis-inapplicable",
        "The kurtosis method does not apply, as {reason}; U is exact, by convolution.",
    ),
    NoticeKind("kurtosis-few-dof", "a term has fewer than 5 degrees of freedom"),
    NoticeKind("kurtosis-correlated", "inputs are correlated"),
    NoticeKind("kurtosis-probability", "the coverage probability is {probability}"),
    NoticeKind(
        "heavy-t-term", "A t term with ν < 3 has no useful standard deviation, so u uses its scale."
    ),
    NoticeKind(
        "nonlinear",
        "The model is too far from linear for a first-order budget, so u may be too small. "
        'Set order = 2, or coverage = "monte-carlo".',
    ),
    NoticeKind(
        "nonlinear-and-correlated",
        "The model is too far from linear for a first-order budget, so u may be too small. "
        'Set coverage = "monte-carlo".',
    ),
    NoticeKind(
        "beyond-second-order",
        "Within its inputs' spread, the model is too far from linear even for second-order "
        'terms, so u and U may be wrong. Set coverage = "monte-carlo".',
    ),
    NoticeKind(
        "copula-assumed",
        "r alone does not fix the joint distribution of {names}; a Gaussian copula is assumed.",
    ),
    NoticeKind(
        "budget-certificate-expired", "The certificate of the standard {name} expired on {day}."
    ),
    NoticeKind(
        "standard-outside-range",
        "The standard {name} is used outside its calibrated range, {low} to {high}.",
    ),
    NoticeKind(
        "standard-off-its-point",
        "The standard {name} is used outside its calibrated range, {point}.",
    ),
    NoticeKind(
        "no-drift-counted",
        "No drift is known for the standard {name}, so none is counted. State its drift, or "
        "add an earlier certificate.",
    ),
    NoticeKind(
        "calibrated-against-expired",
        "The standard {name} was calibrated against an expired certificate.",
    ),
    NoticeKind(
        "calibrated-beyond-range",
        "The standard {name} was calibrated beyond the range of the standard above it.",
    ),
    NoticeKind(
        "degrees-multiplied",
        "The model multiplies the number of {scale}; write K for an absolute temperature.",
    ),
    NoticeKind("one-observation", "{name} has one observation only, so it has no Type A term."),
    NoticeKind(
        "outlying-observation",
        "Observation {n} of {name} is an outlier by Grubbs's test at 1 %. It still counts; if"
        " it is a mistake, correct it in the file.",
    ),
    NoticeKind("one-reading", "There is one reading only, so there is no Type A term."),
    NoticeKind(
        "one-reading-beside-operators",
        "There is one reading only, so there is no term for the repeatability.",
    ),
)
_FIGURES = ("k", "probability", "low", "high", "point")


def recognise(sentence: str) -> Notice:
    """The notice that a sentence was made from. Its English is always that sentence."""
    for kind in _KINDS:
        match = _pattern(kind.template).fullmatch(sentence)
        if match is None:
            continue
        # A name may hold the sentence's own words, so that what stands for a date is none.
        with suppress(ValueError):
            parameters = {name: _parameter(name, text) for name, text in match.groupdict().items()}
            notice = kind(**parameters)
            if notice.text == sentence:
                return notice
    return STORED_TEXT(text=sentence)


@cache
def _pattern(template: str) -> re.Pattern[str]:
    return re.compile(re.sub(r"\\{(\w+)\\}", r"(?P<\1>.+?)", re.escape(template)))


def _parameter(name: str, text: str) -> Parameter:
    if name == "day":
        return date.fromisoformat(text)
    if name == "reason":
        return recognise(text)
    if name in _FIGURES:
        number, _, unit = text.partition(" ")
        return Figure(number, unit)
    return text
