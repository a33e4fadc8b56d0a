"""The labels that tell the points of a calibration apart, and the words for them."""

import re
from collections.abc import Mapping

STATE = "state"
CHANNEL = "channel"
RANGE = "range"
PIECE = "piece"
TEST = "test"
LABELS = (STATE, CHANNEL, RANGE, PIECE, TEST)
"""Rows are repeats only if they agree in these, and in the columns of the method's `by`."""

AS_FOUND = "as-found"
AS_LEFT = "as-left"

DIRECTION = "direction"
UP = "up"
DOWN = "down"
CLOCKWISE = "cw"
ANTICLOCKWISE = "ccw"

SHEET_ROW = "#"
"""The stored column that ranks the rows of a calibration which spans several sheets."""

Labels = Mapping[str, str]

STATE_WORDS = {
    AS_FOUND: re.compile(
        r"(?<![^\W_])(?:as[ _-]?(?:found|received)|(?:before|pre)[ _-]?(?:adj\w*\.?|repair)|"
        r"vor (?:der )?(?:justage|justierung)|до (?:регулир|настрой|юстир|регулюв|налаштув)\w*)"
        r"(?![^\W\d_])",
        re.IGNORECASE,
    ),
    AS_LEFT: re.compile(
        r"(?<![^\W_])(?:as[ _-]?(?:left|returned)|(?:after|post)[ _-]?(?:adj\w*\.?|repair)|"
        r"nach (?:der )?(?:justage|justierung)|"
        r"(?:после|після) (?:регулир|настрой|юстир|регулюв|налаштув)\w*)(?![^\W\d_])",
        re.IGNORECASE,
    ),
}
# These say enough only in a column that is known to hold the state.
_SHORT_WORDS = {
    "found": AS_FOUND, "before": AS_FOUND, "af": AS_FOUND, "vorher": AS_FOUND, "до": AS_FOUND,
    "left": AS_LEFT, "after": AS_LEFT, "al": AS_LEFT, "nachher": AS_LEFT, "после": AS_LEFT,
    "після": AS_LEFT,
}  # fmt: skip
_ALSO_THE_OTHER = re.compile(r"\bfound ?(?:/|&|-|=|and) ?left\b", re.IGNORECASE)


def states_in(text: str) -> list[str]:
    """List the states that a title or a header names."""
    if _ALSO_THE_OTHER.search(text):
        return [AS_FOUND, AS_LEFT]
    return [state for state, words in STATE_WORDS.items() if words.search(text)]


def state_in(text: str) -> str:
    """Give the state that a title or a header names, unless it names none or both."""
    states = states_in(text)
    return states[0] if len(states) == 1 else ""


def state_in_cell(text: str) -> str:
    return state_in(text) or _SHORT_WORDS.get(text.casefold(), "")


def in_order(labels: Labels) -> dict[str, str]:
    """Put the usual labels first, each in its place. The database keeps no order."""
    usual = {name: labels[name] for name in LABELS if name in labels}
    return {**usual, **dict(sorted(labels.items()))}


def without_state(labels: Labels) -> tuple[tuple[str, str], ...]:
    """Give a key that is equal for one point as found, as left and on other days."""
    return tuple(sorted((name, text.casefold()) for name, text in labels.items() if name != STATE))


def describe_labels(labels: Labels, direction: str = "") -> str:
    """Put them into English for a heading: "as found, channel 2, up"."""
    words = []
    for name, text in in_order(labels).items():
        if name == STATE:
            words.append(text.replace("-", " "))
        else:
            words.append(text if name == TEST else f"{name} {text}")
    if direction:
        words.append(direction)
    return ", ".join(words)
