"""The example's bench sheets for procedures of the library, simulated from a fixed seed."""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

# Function, unit, frequency in Hz, and the applied values, each with the display's decimals.
_BENCH_METER_POINTS = (
    ("DCV", "V", "", {-33: 5, -0.34: 6, -0.33: 7, 0.33: 7, 0.34: 6, 33: 5, 34: 4, 1000: 3}),
    ("DCI", "mA", "", {0: 6, 330: 4, 340: 3, 10_000: 2}),
    ("R", "kΩ", "", {0.001: 7, 1.1: 6, 1.2: 5, 110: 4, 120: 3, 11_000: 2}),
    ("ACV", "V", "1000", {0.033: 7, 33: 4, 34: 4, 1000: 3}),
    ("ACV", "V", "10000", {34: 4, 1000: 3}),
    ("ACV", "V", "50000", {0.033: 7, 33: 4}),
    ("ACI", "mA", "1000", {3: 5, 330: 3, 340: 3, 10_000: 2}),
    ("ACI", "mA", "5000", {3: 5, 330: 3}),
)
# Function, range, unit, applied value, frequency in Hz, decimals, and the error as found.
_HANDHELD_POINTS = (
    ("DCV", "600 mV", "mV", 500, "", 1, 0.3),
    ("DCV", "6 V", "V", 5, "", 3, 0.005),
    ("DCV", "6 V", "V", -5, "", 3, -0.005),
    ("DCV", "60 V", "V", 50, "", 2, 0.02),
    ("DCV", "600 V", "V", 500, "", 1, 0.1),
    ("ACV", "6 V", "V", 5, "50", 3, 0.011),
    ("ACV", "6 V", "V", 5, "20000", 3, -0.024),
    ("ACV", "600 V", "V", 500, "50", 1, 0.9),
    ("DCI", "400 mA", "mA", 300, "", 1, 0.4),
    ("ACI", "400 mA", "mA", 300, "50", 1, 0.7),
    ("R", "600 Ω", "Ω", 500, "", 1, 0.4),
    ("R", "60 kΩ", "kΩ", 50, "", 2, 0.03),
    ("R", "6 MΩ", "MΩ", 5, "", 3, 0.004),
)
_LOADS = {"": 0, "50": 50, "100": 100, "100+50": 150, "200+20": 220}
_POSITIONS = ("centre", "front left", "back left", "back right", "front right")


@dataclass(frozen=True)
class BenchSheet:
    instrument: str
    days_ago: int
    lines: list[str]

    def text(self, day: date) -> str:
        head = ["# Simulated readings", f"instrument: {self.instrument}", f"date: {day}"]
        return "\n".join([*head, *self.lines]) + "\n"


def bench_sheets() -> Iterator[BenchSheet]:
    yield _balance()
    yield _bench_meter()
    yield _handheld_meter()


def _balance() -> BenchSheet:
    noise = random.Random(21)

    def indication(load: float) -> str:
        return f"{load * (1 + 5e-6) + noise.gauss(0, 1e-4):.4f}" if load else "0.0000"

    lines = ["method: balance", "resolution: 0.1 mg"]
    lines += ["", "Repeatability", "load (g),indication (g)"]
    lines += [f"100,{indication(100)}" for _ in range(10)]
    lines += ["", "Eccentricity", "position,load (g),indication (g)"]
    lines += [f"{position},100,{indication(100)}" for position in _POSITIONS]
    lines += ["", "Errors of indication", "weights,load (g),indication (g)"]
    lines += [f"{weights},{load},{indication(load)}" for weights, load in _LOADS.items()]
    return BenchSheet("SIM-B1", 18, lines)


def _bench_meter() -> BenchSheet:
    """Simulate the best existing device, whose last digit flickers."""
    noise = random.Random(22)
    lines = ["", "function,unit,applied,frequency (Hz),reading"]
    for function, unit, frequency, points in _BENCH_METER_POINTS:
        for applied, decimals in points.items():
            for _ in range(2):
                reading = applied * (1 + 4e-6) + noise.gauss(0, 10.0**-decimals)
                lines.append(f"{function},{unit},{applied},{frequency},{reading:.{decimals}f}")
    return BenchSheet("SIM-M1", 55, lines)


def _handheld_meter() -> BenchSheet:
    """Simulate a visit with an adjustment, which takes out four fifths of each error."""
    lines = ["", "function,range,unit,applied,frequency (Hz),as found,as left"]
    for function, its_range, unit, applied, frequency, decimals, error in _HANDHELD_POINTS:
        as_found = f"{applied + error:.{decimals}f}"
        as_left = f"{applied + error / 5:.{decimals}f}"
        lines.append(f"{function},{its_range},{unit},{applied},{frequency},{as_found},{as_left}")
    return BenchSheet("SIM-M2", 7, lines)
