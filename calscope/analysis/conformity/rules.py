"""Decision rules and their verdicts, as plain values."""

from collections.abc import Iterable
from dataclasses import dataclass

PASS = "pass"
CONDITIONAL_PASS = "conditional-pass"
CONDITIONAL_FAIL = "conditional-fail"
FAIL = "fail"
VERDICTS = (PASS, CONDITIONAL_PASS, CONDITIONAL_FAIL, FAIL)
"""From the best to the worst."""

SIMPLE = "simple"
GUARD_BAND = "guard-band"
NON_BINARY = "non-binary"
PROBABILITY = "probability"
RULES = (SIMPLE, GUARD_BAND, NON_BINARY, PROBABILITY)

# Who set a rule.
CUSTOMER = "customer"
STANDARD = "standard"

# The guard band in multiples of U: MI 3682-2024, table 2, after ILAC G8.
PRESETS = {"6-sigma": 3.0, "3-sigma": 1.5, "ilac-g8": 1.0, "iso-14253": 0.83, "none": 0.0}

DEFAULT_R = 1.0
DEFAULT_PROBABILITY = 0.95


@dataclass(frozen=True, kw_only=True)
class Rule:
    """A decision rule: how the uncertainty counts when a result is held against its limits."""

    name: str = SIMPLE
    r: float = DEFAULT_R
    """The guard band, in multiples of U."""
    probability: float = DEFAULT_PROBABILITY
    """The least probability of conformity that passes."""
    set_by: str = CUSTOMER

    @property
    def has_guard_band(self) -> bool:
        return self.name in (GUARD_BAND, NON_BINARY)


def worst(verdicts: Iterable[str | None]) -> str | None:
    """Give the worst of the verdicts, or None if there is none."""
    given = [verdict for verdict in verdicts if verdict]
    return max(given, key=VERDICTS.index, default=None)
