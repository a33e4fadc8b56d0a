"""Files that another program still has open."""

import csv
import io
import sys

import pytest

from support import GAUGE, gauge_readings
from workbooks import xlsx


@pytest.fixture
def workbook(lab):
    lab.write("methods/gauge.toml", GAUGE)
    rows = list(csv.reader(io.StringIO(gauge_readings(0.001))))
    lab.write("inbox/gauge/A/2026-03-01.xlsx", xlsx({"Data": rows}))


def test_a_workbook_is_stored_and_the_strays_beside_it_do_no_harm(lab, workbook):
    for stray in ("~$2026-03-01.xlsx", ".~lock.a.ods#", "Thumbs.db", "b.csv.part"):
        lab.write(f"inbox/gauge/A/{stray}", b"\x00\x01")
    lab.run()
    assert lab.counts() == (1, 1, 30)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who writes a file")
def test_a_file_that_is_still_being_written_waits_for_the_next_night(lab, workbook):
    text = gauge_readings(0.002)
    with lab.write("inbox/gauge/B/2026-03-02.csv", "").open("w") as unfinished:
        unfinished.write(text[:200])
        unfinished.flush()
        assert "still being written" in str(lab.run()["warnings"])
        assert lab.counts() == (1, 1, 30)
        unfinished.write(text[200:])
    lab.run()
    assert lab.counts() == (2, 2, 60)
