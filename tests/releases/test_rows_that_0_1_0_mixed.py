"""Release 0.1.0 averaged rows that are no repeats. The upgrade names them, and loses nothing.

The backup was made by that release, from simulated readings. Instrument A was read 20 µm high as
found and 2 µm high as left, and has a certificate. B has plain repeats. C has a column "probe".
"""

from pathlib import Path

import pytest

from laboratories import prepared_once
from support import calscope, calscope_json

pytestmark = pytest.mark.slow


@pytest.fixture
@prepared_once
def restored(lab):
    for path in lab.root.iterdir():
        if path.is_file():
            path.unlink()
    calscope("restore", Path(__file__).parent / "cases" / "0.1.0-mixed-rows.zip")
    return lab


def errors_of(instrument):
    calibrations = calscope_json("results", instrument)["calibrations"]
    return {each["state"]: each["points"][0]["value"] for each in calibrations}


def test_the_first_night_names_what_is_read_differently_now(restored):
    assert errors_of("A") == {"": pytest.approx(0.011)}
    assert calscope_json("verify")["ok"]

    night = restored.run(status=3)
    named = [each["file"] for each in night["warnings"] if "read differently now" in each["reason"]]
    assert sorted(named) == ["inbox/gauge/A/2026-01-10.csv", "inbox/gauge/C/2026-01-12.csv"]
    assert errors_of("A") == pytest.approx({"as-found": 0.02, "as-left": 0.002})
    states = restored.sql("SELECT state FROM calibration WHERE id <= 3 ORDER BY id")
    assert states == [("superseded",), ("current",), ("current",)]
    assert calscope_json("certificates")["certificates"][0]["needs_amending"]
    assert calscope_json("verify")["ok"]


def test_answering_the_question_replaces_the_mixed_calibration(restored):
    method = (restored.root / "methods/gauge.toml").read_text(encoding="utf-8")
    restored.write("methods/gauge.toml", method + 'points.by = ["probe"]\n')
    restored.run()
    (calibration,) = calscope_json("results", "C")["calibrations"]
    errors = {point["labels"]["probe"]: point["value"] for point in calibration["points"]}
    assert errors == pytest.approx({"left": 0.03, "right": -0.01})
    assert calscope_json("verify")["ok"]
