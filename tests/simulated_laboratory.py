"""A simulated laboratory that calibrates micrometers, rated by the code that a run uses.

As a program, it prints the figures of docs/cmc.md.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from calscope.analysis.best_device.evidence import Evidence
from calscope.analysis.calibrations.calibration import Calibration
from calscope.analysis.cmc.capability import find_capability
from calscope.analysis.cmc.formulas import stated_values
from calscope.analysis.cmc.headroom import fresh_statement
from calscope.analysis.cmc.rating import Comparison, rate, still_serves
from support import method_of

MICROMETER = """
id = "micrometer"
unit = "mm"
uncertainty_unit = "µm"
range = ["0 mm", "25 mm"]
model = "reading - reference + d"
repeats = 3
inputs.d.u = "0.3 µm"
"""
METHOD = method_of(MICROMETER)
FIXED_K = method_of(MICROMETER.replace("repeats = 3", 'repeats = 3\ncoverage = "fixed"\nk = 2'))
POINTS = np.linspace(0, 25, 6)
TYPE_B = 0.3
TIGHTEN = 0.1
FIRST_DAY = date(2025, 1, 6)

# The standard deviation of a reading, in µm, at x in mm.
SCATTERS = {
    "large": lambda x: np.full(np.shape(x), 2.0),
    "small": lambda x: np.full(np.shape(x), 0.5),
    "growing": lambda x: np.hypot(0.8, 0.1 * x),
}


def true_expanded(scatter, x, repeats=3):
    """Give U in µm from the true scatter: GUM equations 10 and 18, with k = 2."""
    return 2 * np.sqrt(TYPE_B**2 + scatter(x) ** 2 / repeats)


def calibration(random, number, instrument, deviations, repeats=3, points=POINTS, offsets=0.0):
    """Simulate the `number`th of a fortnightly series. Deviations and offsets are in µm."""
    counts = np.full(len(points), repeats)
    reference = np.repeat(np.asarray(points, dtype=float), counts)
    deviation = np.repeat(np.broadcast_to(deviations, counts.shape), counts)
    offset = np.repeat(np.broadcast_to(offsets, counts.shape), counts)
    errors = random.normal(offset, deviation)
    readings = Calibration(
        reference=reference,
        reading=np.round(reference + errors / 1000, 6),
        counts=counts,
        nominal=np.full(counts.shape, np.nan),
        rows=tuple(range(2, reference.size + 2)),
    )
    return Evidence(
        id=number,
        instrument=instrument,
        calibration=readings,
        step=1e-6,
        day=FIRST_DAY + timedelta(weeks=2 * number),
    )


def series(offsets, seed=1, deviation=1.0):
    """Calibrate one instrument every fortnight, with these offsets in µm."""
    random = np.random.default_rng(seed)
    return [
        calibration(random, number, "M", deviation, offsets=offset)
        for number, offset in enumerate(offsets)
    ]


def mean_ratio(statement, scatter):
    """Give the stated U over the true one, on average over the range."""
    x = np.linspace(0, 25, 51)
    stated = np.zeros(x.size)
    for row in statement.subranges:
        inside = (x >= float(row.low)) & (x <= float(row.high))
        stated[inside] = stated_values(row, x[inside])
    return float(np.mean(stated / true_expanded(scatter, x)))


@dataclass
class Laboratory:
    """It calibrates one instrument again and again, or else a new one each time."""

    random: np.random.Generator
    scatter: object
    has_one_instrument: bool

    def __post_init__(self):
        self.evidence = []
        self.statement = None
        self.basis = None

    def calibrate(self, factor=1.0):
        number = len(self.evidence) + 1
        name = "M-1" if self.has_one_instrument else f"M-{number}"
        self.evidence.append(calibration(self.random, number, name, factor * self.scatter(POINTS)))

    def draft(self):
        """Draft a statement as a night does, and tell whether the wording has changed."""
        self.basis = find_capability(METHOD, self.evidence)
        drafted = self.statement
        fresh = fresh_statement(self.basis)
        if drafted is None or not still_serves(drafted, fresh, self.basis.curves, TIGHTEN):
            self.statement = fresh
        return drafted is None or drafted.subranges != self.statement.subranges

    def approve_after(self, calibrations):
        """Calibrate so many times, with a night's draft after each of the last three."""
        for left in reversed(range(calibrations)):
            self.calibrate()
            if left < 3:
                self.draft()

    def rating(self, method=METHOD):
        """Rate the statement. A fresh one bears only on `can-tighten`, so none is searched for."""
        today = find_capability(method, self.evidence)
        comparison = Comparison(
            approved=self.statement,
            fresh=self.statement,
            today=today,
            basis=self.basis,
            files={},
        )
        return rate(comparison, TIGHTEN)


def approved(seed, scatter, has_one_instrument=True):
    kind = list(SCATTERS).index(scatter)
    random = np.random.default_rng([seed, kind, has_one_instrument])
    laboratory = Laboratory(random, SCATTERS[scatter], has_one_instrument)
    laboratory.approve_after(10)
    return laboratory


@dataclass
class Year:
    ratio: float
    """Of the approved statement to the true U, on average over the range."""
    rows: int
    is_watched: bool = False
    turns_red: bool = False


def unchanging_year(seed, scatter):
    """Rate after each of a year's calibrations. Every other laboratory has one instrument only."""
    laboratory = approved(seed, scatter, has_one_instrument=seed % 2 == 0)
    statement = laboratory.statement
    year = Year(mean_ratio(statement, SCATTERS[scatter]), len(statement.subranges))
    for _ in range(26):
        laboratory.calibrate()
        rating = laboratory.rating()
        year.is_watched |= rating.watch
        year.turns_red |= rating.status == "not-achieved"
    return year


def doubling_is_found_after(seed, scatter):
    """Count the only device's calibrations until it turns red; 27 if a year is not enough."""
    laboratory = approved(seed, scatter)
    for count in range(1, 27):
        laboratory.calibrate(factor=2)
        if laboratory.rating().status == "not-achieved":
            return count
    return 27


def with_slip(item, index, size):
    """Put one reading off by so many µm."""
    reading = item.calibration.reading.copy()
    reading[index] += size / 1000
    return replace(item, calibration=replace(item.calibration, reading=reading))


def print_figures(laboratories=400):
    for scatter in SCATTERS:
        years = [unchanging_year(seed, scatter) for seed in range(laboratories)]
        after = np.array([doubling_is_found_after(seed, scatter) for seed in range(laboratories)])
        print(
            f"{scatter}: red {np.mean([year.turns_red for year in years]):.1%},",
            f"watched {np.mean([year.is_watched for year in years]):.0%},",
            f"over the true U {np.mean([year.ratio for year in years]):.3f},",
            f"one row {np.mean([year.rows == 1 for year in years]):.0%},",
            f"a doubling found after {np.median(after):g}, within 8 in {np.mean(after <= 8):.1%}",
            flush=True,
        )


if __name__ == "__main__":
    print_figures()
