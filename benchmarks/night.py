"""A large simulated laboratory's nights, against a bare load and against a laboratory's script.

python benchmarks/night.py [METHODS [ROUNDS]]
"""

import sys
from collections import defaultdict
from pathlib import Path
from statistics import median

import numpy as np
from bench import Bench, command, servers_up, timed
from large_lab import CALIBRATIONS, POINTS, REPEATS, readings_file
from sqlalchemy import Engine
from timing import machine, race

INGEST = "Looking through the inbox", "Storing readings"


def require_same_results(ours: Engine, theirs: Engine) -> None:
    """GTC's values and standard uncertainties are the check on calscope's."""
    queries = (
        "SELECT value, u FROM point_result JOIN calibration c ON c.id = calibration_id "
        "ORDER BY method_id, instrument, date, reference",
        "SELECT value, u FROM result ORDER BY method, instrument, date, reference",
    )
    tables = []
    for engine, query in zip((ours, theirs), queries, strict=True):
        with engine.connect() as connection:
            tables.append(np.array([tuple(row) for row in connection.exec_driver_sql(query)]))
    np.testing.assert_allclose(tables[0], tables[1], rtol=1e-6, atol=1e-9)


def one_round(bench: Bench, large: Path, small: Path) -> dict[str, float]:
    bench.new_database()
    figures = {"bare load": timed("bare_load", large)["seconds"]}
    theirs = bench.new_database()
    figures["script"] = timed("scripted_night", large)["seconds"]
    tenth, _ = bench.first_night(small)
    first, ours = bench.first_night(large)
    require_same_results(ours, theirs)
    quiet = timed("night", large)
    added = large / "inbox/m000/SIM-0-0/2026-06-01.csv"
    high = float(next(added.parent.iterdir()).read_text().split()[-1].split(",")[0])
    added.write_text(readings_file(np.random.default_rng(0), high))
    one_new = timed("night", large)
    added.unlink()
    assert (quiet["evaluated"], one_new["evaluated"]) == (0, 1)
    nights = {"first night": first, "a tenth": tenth, "nothing new": quiet, "one new file": one_new}
    for name, night in nights.items():
        figures |= {name: night["seconds"], f"{name}, memory": night["memory"]}
        figures |= {f"{name}: {stage}": seconds for stage, seconds in night["stages"].items()}
    return figures | {"ingest": sum(first["stages"][stage] for stage in INGEST)}


def lookup(root: Path) -> dict[str, float]:
    question = "scope", "lookup", "m000", "--workspace", root
    high = next(root.glob("inbox/m000/*/*")).read_text().split()[-1].split(",")[0]
    contenders = {
        "lookup": lambda: command("-m", "calscope", *question, f"{high} mm"),
        "imports": lambda: command("-c", "import sqlalchemy.orm, psycopg"),
    }
    return {name: seconds for name, (seconds, _) in race(contenders, rounds=9).items()}


def main(methods: int = 500, rounds: int = 3) -> None:
    print(machine("calscope", "pandas", "GTC", "statsmodels", "prefect"))
    files = methods * CALIBRATIONS
    print(f"{methods} methods, {files} calibrations, {files * POINTS * REPEATS} readings")
    figures = defaultdict(list)
    with servers_up() as bench:
        large = bench.laboratory(methods)
        small = bench.laboratory(methods // 10)
        for _ in range(rounds):
            for name, value in one_round(bench, large, small).items():
                figures[name].append(value)
        figures |= {name: [seconds] for name, seconds in lookup(large).items()}
    for ours, theirs, most in [
        ("ingest", "bare load", 3),
        ("first night", "script", 0.5),
        ("nothing new", "first night", 0.05),
        ("first night", "a tenth", 12),
        ("first night, memory", "a tenth, memory", 2),
        ("lookup", "imports", 3),
    ]:
        ratios = np.divide(figures[ours], figures[theirs])
        print(
            f"  {ours:20}{median(figures[ours]):8.2f}  {theirs:16}{median(figures[theirs]):8.2f}"
            f"  ratio {median(ratios):.3f} ({ratios.min():.3f} to {ratios.max():.3f}), aim {most}"
        )
    print("Seconds by stage")
    for name in figures:
        if name.startswith(("first night:", "nothing new:", "one new file")):
            print(f"  {name:62}{median(figures[name]):8.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
