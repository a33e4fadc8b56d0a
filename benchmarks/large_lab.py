"""A simulated laboratory of any size, from a seed.

Each method has 40 calibrations, a file each, of 10 points with 5 repeats. Every instrument was
calibrated twice, and ten methods share a reference standard.
"""

import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np

TODAY = date(2026, 6, 1)
POINTS = 10
REPEATS = 5
CALIBRATIONS = 40

METHOD = """\
quantity = "Length"
object = "Simulated gauges of type {number}"
document = "P-{number}"
unit = "mm"
uncertainty_unit = "µm"
range = ["{low} mm", "{high} mm"]
model = "reading - (reference + d_standard) + d_resolution + reference * alpha * d_t"

[constants]
alpha = "11.5e-6 1/K"

[inputs.d_standard]
standard = "blocks-{standard}"

[inputs.d_resolution]
distribution = "rectangular"
half_width = "0.5 µm"

[inputs.d_t]
distribution = "rectangular"
half_width = "{kelvin} K"
"""
STANDARD = """\
unit = "mm"
interval_months = 60
drift = "0.1 µm"

[[certificates]]
number = "S-{number}"
issuer = "A simulated laboratory"
date = 2023-01-01
k = 2
points = [
  {{at = 0, correction = "0 µm", U = "0.2 µm"}},
  {{at = 500, correction = "0.4 µm", U = "1.2 µm"}},
]
"""


def readings_file(random: np.random.Generator, high: int) -> str:
    x = np.repeat(np.linspace(high / POINTS, high, POINTS), REPEATS)
    error = random.normal(0, 0.002) + random.normal(0, 2e-5) * x
    readings = x + error + random.normal(0, random.uniform(0.001, 0.003), x.size)
    rows = (f"{a:.1f},{b:.3f}\n" for a, b in zip(x, readings, strict=True))
    return "reference (mm),reading (mm)\n" + "".join(rows)


def generate(root: Path, methods: int, seed: int = 17025) -> None:
    random = np.random.default_rng(seed)

    def write(name: str, text: str) -> None:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text, encoding="utf-8")

    write("lab.toml", 'name = "A simulated large laboratory"\n')
    for number in range(methods):
        high = 10 * int(random.integers(2, 51))
        kelvin = round(random.uniform(0.2, 1), 2)
        method = METHOD.format(
            number=number, low=high // POINTS, high=high, kelvin=kelvin, standard=number // 10
        )
        write(f"methods/m{number:03d}.toml", method)
        write(f"standards/blocks-{number // 10}.toml", STANDARD.format(number=number // 10))
        for index in range(CALIBRATIONS):
            day = TODAY - timedelta(int(random.integers(1, 365)) + 365 * (index % 2))
            name = f"inbox/m{number:03d}/SIM-{number}-{index // 2}/{day}.csv"
            write(name, readings_file(random, high))


if __name__ == "__main__":
    generate(Path(sys.argv[1]), int(sys.argv[2]))
