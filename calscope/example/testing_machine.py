"""The testing machine of MI 3682-2024, annex B, which publishes only means."""

from dataclasses import dataclass


@dataclass(frozen=True)
class _Load:
    force: int
    """The set force, in kN."""
    mean: float
    """The mean of the measured forces, in kN."""
    b: float
    """The repeatability error, in percent."""


_RISING = (
    _Load(force=2, mean=2.002, b=0.10),
    _Load(force=4, mean=4.003, b=0.05),
    _Load(force=6, mean=6.004, b=0.03),
    _Load(force=8, mean=8.005, b=0.01),
    _Load(force=10, mean=10.014, b=0.04),
    _Load(force=20, mean=20.024, b=0.01),
    _Load(force=40, mean=40.036, b=0.01),
    _Load(force=60, mean=59.944, b=0.48),
    _Load(force=80, mean=79.749, b=0.31),
    _Load(force=100, mean=100.305, b=0.13),
    _Load(force=200, mean=200.314, b=0.05),
    _Load(force=400, mean=400.734, b=0.03),
    _Load(force=600, mean=601.150, b=0.12),
)
_FALLING = (
    _Load(force=400, mean=400.860, b=0.05),
    _Load(force=200, mean=200.525, b=0.12),
    _Load(force=100, mean=100.360, b=0.20),
    _Load(force=80, mean=80.267, b=0.16),
    _Load(force=60, mean=60.137, b=0.07),
    _Load(force=40, mean=40.082, b=0.08),
    _Load(force=20, mean=20.031, b=0.14),
    _Load(force=10, mean=10.009, b=0.12),
    _Load(force=8, mean=8.008, b=0.05),
    _Load(force=6, mean=6.004, b=0.02),
    _Load(force=4, mean=4.003, b=0.03),
    _Load(force=2, mean=2.002, b=0.05),
)
# What each series leaves at zero force, in kN. The largest is the published f₀ of 0.01 % of 600 kN.
_LEFT_AT_ZERO = ("0.040", "0.060", "0.050")
# The first series lies below the means, the second above them, and the third on them.
_SIDES = (-1, 1, 0)

HEADERS = ("nominal (kN)", "reference (kN)", "reading (kN)", "direction")


def simulated_series() -> list[tuple[str, ...]]:
    """Make three series with the published means, whose extremes lie the published b apart.

    Each row has the cells of a CSV file, under `HEADERS`.
    """
    rows: list[tuple[str, ...]] = []
    for side, left_at_zero in zip(_SIDES, _LEFT_AT_ZERO, strict=True):
        for direction, loads in (("up", _RISING), ("down", _FALLING)):
            for load in loads:
                reference = load.mean * (1 + side * load.b / 200)
                rows.append((str(load.force), f"{reference:.5f}", f"{load.force:.3f}", direction))
        rows.append(("0", "0", left_at_zero, "down"))
    return rows
