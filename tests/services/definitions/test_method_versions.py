"""A method file that is broken, copied or removed."""

import pytest

from laboratories import prepared_once
from support import GAUGE, gauge_readings


@pytest.fixture
@prepared_once
def lab(lab):
    """One method and one calibration, after their first night."""
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.002))
    lab.run()
    return lab


@pytest.mark.parametrize(
    ("broken", "words"),
    [
        (GAUGE.replace("[inputs.d]", "[inputs.d"), "line 13"),
        (GAUGE.replace('document = "P-1"', ""), "document: this key is missing"),
        (GAUGE.replace('"1 µm"', '"q**2 / reference"\n[constants]\nq = "1 µm"'), "at 0 mm"),
    ],
)
def test_a_broken_method_stays_at_its_last_good_version(lab, broken, words):
    lab.write("methods/gauge.toml", broken)
    lab.write("inbox/gauge/B/2026-01-10.csv", gauge_readings(0.004))
    summary = lab.run(status=3)
    (refusal,) = summary["refused"]
    assert refusal["file"] == "methods/gauge.toml"
    assert words in refusal["reason"]
    assert (summary["evaluated"], summary["new_revision"]) == (1, False)


def test_a_copied_method_file_does_not_displace_the_original(lab):
    lab.write("methods/a copy.toml", GAUGE.replace("1 µm", "0.1 µm"))
    summary = lab.run(status=3)
    assert summary["refused"][0]["file"] == "methods/a copy.toml"
    assert not summary["new_revision"]


def test_a_removed_method_leaves_the_scope_and_keeps_its_readings(lab):
    (lab.root / "methods/gauge.toml").unlink()
    assert lab.run()["changes"][0]["after"] is None
    assert lab.counts() == (1, 1, 30)
    lab.write("methods/renamed.toml", GAUGE)
    summary = lab.run()
    assert (summary["revision"], summary["evaluated"]) == (3, 0)
