"""The example's readings: some published, the others simulated from a fixed seed."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from calscope.example import testing_machine

MACHINE = "TM-600"


@dataclass(frozen=True)
class ExampleFile:
    """One CSV file of readings, for the example's inbox."""

    method: str
    instrument: str
    days_ago: int
    unit: str
    rows: Sequence[tuple[str, ...]]
    """The cells of the reference, of the reading, and perhaps of a third column."""
    source: str = ""
    """Where the readings were published. It is empty if they are simulated."""
    third_header: str = "operator"
    headers: tuple[str, ...] = ()
    """If given, these stand in place of the usual ones."""

    @property
    def origin(self) -> str:
        return "published" if self.source else "simulated"

    def text(self) -> str:
        """Write the file, with a first line that says where its readings come from."""
        origin = f"Readings published in {self.source}" if self.source else "Simulated readings"
        usual_headers = (f"reference ({self.unit})", f"reading ({self.unit})", self.third_header)
        headers = self.headers or usual_headers
        column_count = len(self.rows[0])
        lines = [f"# {origin}", ",".join(headers[:column_count])]
        lines += [",".join(row) for row in self.rows]
        return "\n".join(lines) + "\n"


# JCGM 100:2008, table H.6: the readings, and the corrections that the standard gave for them.
GUM_READINGS = (
    21.521,
    22.012,
    22.512,
    23.003,
    23.507,
    23.999,
    24.513,
    25.002,
    25.503,
    26.010,
    26.511,
)
GUM_CORRECTIONS = (-171, -169, -166, -159, -164, -165, -156, -157, -159, -161, -160)  # mK
# Kuzmenko, table 1: three operators' readings of a 50 mm gauge block.
OPERATORS = (
    ("50.0050", "49.9950", "50.0000"),
    ("49.9987", "49.9997", "50.0015"),
    ("49.9995", "50.0077", "50.0009"),
)
GAUGE_BLOCKS = (0.5, 21.2, 51.4, 71.5, 101.6, 126.8, 150.0)
_BATH_TEMPERATURES = (21.0, 22.5, 24.0, 25.5, 27.0)


def example_files() -> Iterator[ExampleFile]:
    """Give all the files of the example's inbox."""
    yield from _thermometers()
    yield _dc_voltmeter()
    yield _ac_voltmeter()
    yield _pressure_gauge()
    yield from _testing_machines()
    yield _room_logger()
    yield from _ohmmeters()
    yield _video_system()
    yield _caliper("SIM-C1", days_ago=300, seed=11, repeatability=0.001)
    yield _caliper("SIM-C2", days_ago=120, seed=12, repeatability=0.008)
    yield _caliper("SIM-C3", days_ago=14, seed=13, repeatability=0.012)


def _simulate(
    points: Sequence[float],
    *,
    seed: int,
    repeats: int,
    repeatability: float,
    decimals: int,
    bias: float = 0.0,
) -> list[tuple[str, str]]:
    """Make rows of a reference and a reading. `repeatability` is a standard deviation."""
    noise = random.Random(seed)
    rows = []
    for point in points:
        for _ in range(repeats):
            reading = point + bias + noise.gauss(0, repeatability)
            rows.append((str(point), f"{reading:.{decimals}f}"))
    return rows


def _thermometers() -> Iterator[ExampleFile]:
    published_rows = []
    for reading, correction in zip(GUM_READINGS, GUM_CORRECTIONS, strict=True):
        reference = reading + correction / 1000
        published_rows.append((f"{reference:.3f}", f"{reading:.3f}"))
    yield ExampleFile(
        method="thermometer",
        instrument="GUM-H3",
        days_ago=200,
        unit="°C",
        rows=published_rows,
        source="JCGM 100:2008 (table H.6)",
    )
    yield ExampleFile(
        method="thermometer",
        instrument="SIM-T1",
        days_ago=90,
        unit="°C",
        rows=_simulate(
            _BATH_TEMPERATURES, seed=1, repeats=10, bias=0.04, repeatability=0.004, decimals=3
        ),
    )
    yield ExampleFile(
        method="thermometer",
        instrument="SIM-T2",
        days_ago=30,
        unit="°C",
        rows=_simulate(
            _BATH_TEMPERATURES, seed=2, repeats=10, bias=-0.08, repeatability=0.015, decimals=3
        ),
    )


def _dc_voltmeter() -> ExampleFile:
    """Simulate a voltmeter that shows one decimal fewer on each higher range."""
    points_by_decimals = {8: (0.0, 0.1, 0.2), 7: (0.25, 1.0, 2.0), 6: (2.5, 10.0, 20.0)}
    rows = []
    for decimals, points in points_by_decimals.items():
        resolution = 10.0**-decimals
        rows += _simulate(
            points, seed=decimals, repeats=8, repeatability=4 * resolution, decimals=decimals
        )
    return ExampleFile(method="dc-voltage", instrument="SIM-V1", days_ago=40, unit="V", rows=rows)


def _ac_voltmeter() -> ExampleFile:
    """Simulate a voltmeter on two ranges, at three frequencies."""
    points_by_decimals = {6: (0.1, 1.0, 2.0), 5: (2.5, 10.0, 20.0)}
    rows = []
    for hertz in (20, 1000, 50_000):
        for decimals, points in points_by_decimals.items():
            resolution = 10.0**-decimals
            simulated = _simulate(
                points,
                seed=hertz + decimals,
                repeats=8,
                repeatability=3 * resolution,
                decimals=decimals,
            )
            rows += [(reference, reading, str(hertz)) for reference, reading in simulated]
    return ExampleFile(
        method="ac-voltage",
        instrument="SIM-V2",
        days_ago=35,
        unit="V",
        rows=rows,
        third_header="f (Hz)",
    )


def _pressure_gauge() -> ExampleFile:
    pressures = (0.0, 125.0, 250.0, 375.0, 500.0)
    return ExampleFile(
        method="pressure",
        instrument="SIM-G1",
        days_ago=25,
        unit="kPa",
        rows=_simulate(pressures, seed=5, repeats=8, repeatability=0.005, decimals=2),
    )


def _testing_machines() -> Iterator[ExampleFile]:
    yield ExampleFile(
        method="testing-machine",
        instrument=MACHINE,
        days_ago=10,
        unit="kN",
        rows=testing_machine.simulated_series(),
        headers=testing_machine.HEADERS,
    )
    forces = (2.0, 20.0, 200.0, 600.0)
    yield ExampleFile(
        method="testing-machine",
        instrument="SIM-F1",
        days_ago=50,
        unit="kN",
        rows=_simulate(forces, seed=6, repeats=6, repeatability=0.0008, decimals=3),
    )


def _room_logger() -> ExampleFile:
    temperatures = (22.0, 23.0, 24.0, 25.0, 26.0)
    return ExampleFile(
        method="room-logger",
        instrument="SIM-L1",
        days_ago=20,
        unit="°C",
        rows=_simulate(temperatures, seed=4, repeats=6, bias=-0.1, repeatability=0.012, decimals=2),
    )


def _ohmmeters() -> Iterator[ExampleFile]:
    yield ExampleFile(
        method="ohmmeter",
        instrument="OHM-2318",
        days_ago=150,
        unit="mΩ",
        rows=[("0.9998", "0.999")],
        source=(
            "'Features of measurement uncertainty evaluation during calibration of digital "
            "ohmmeters'"
        ),
    )
    yield ExampleFile(
        method="ohmmeter",
        instrument="SIM-R1",
        days_ago=45,
        unit="mΩ",
        rows=_simulate([0.9998], seed=3, repeats=20, bias=0.0001, repeatability=0.0003, decimals=3),
    )


def _video_system() -> ExampleFile:
    rows = []
    for number, readings in enumerate(OPERATORS, start=1):
        rows += [("50", reading, f"Operator {number}") for reading in readings]
    return ExampleFile(
        method="video-system",
        instrument="VMS-1",
        days_ago=60,
        unit="mm",
        rows=rows,
        source="Kuzmenko's paper on the uncertainty of linear dimensions (table 1)",
    )


def _caliper(instrument: str, days_ago: int, seed: int, repeatability: float) -> ExampleFile:
    return ExampleFile(
        method="caliper",
        instrument=instrument,
        days_ago=days_ago,
        unit="mm",
        rows=_simulate(
            GAUGE_BLOCKS, seed=seed, repeats=10, repeatability=repeatability, decimals=2
        ),
    )
