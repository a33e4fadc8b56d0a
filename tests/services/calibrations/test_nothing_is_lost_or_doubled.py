"""What a night makes of files that are new, changed, copied, broken or gone."""

import pytest

from laboratories import prepared_once
from support import CALIPER, GAUGE, calscope, calscope_json, gauge_cmc, gauge_readings

FILE = "inbox/gauge/A/2026-01-10.csv"
FIRST = gauge_readings(0.002)
SECOND = gauge_readings(0.004)


@pytest.fixture
@prepared_once
def lab(lab):
    """One method and one calibration, after their first night."""
    lab.write("methods/gauge.toml", GAUGE)
    lab.write(FILE, FIRST)
    lab.run()
    return lab


def states(lab):
    return [state for (state,) in lab.sql("SELECT state FROM calibration ORDER BY id")]


def pdf_and_its_time(lab):
    pdf = lab.root / "published/scope.pdf"
    return pdf.read_bytes(), pdf.stat().st_mtime_ns


def assert_nothing_changed(lab, summary, before):
    assert (summary["revision"], summary["new_revision"], summary["changes"]) == (1, False, [])
    stored = summary["ingested"]["calibrations"]
    assert (stored, summary["evaluated"], summary["fitted"]) == (0, 0, 0)
    assert lab.counts() == (1, 1, 30)
    assert pdf_and_its_time(lab) == before


def test_a_second_run_changes_nothing(lab):
    before = pdf_and_its_time(lab)
    assert_nothing_changed(lab, lab.run(as_of="2026-06-02"), before)


def test_a_copy_of_a_file_changes_nothing(lab):
    before = pdf_and_its_time(lab)
    lab.write("inbox/gauge/A/2026-01-10 (copy).csv", FIRST)
    lab.write("inbox/gauge/A/resaved/2026-01-10.csv", FIRST.replace("\n", "\r\n"))
    summary = lab.run()
    assert summary["ingested"]["copies"] == 2
    assert_nothing_changed(lab, summary, before)


def test_the_same_bytes_for_another_instrument_are_another_calibration(lab):
    lab.write("inbox/gauge/B/2026-01-10.csv", FIRST)
    lab.run()
    assert lab.counts() == (2, 2, 60)


@pytest.fixture
@prepared_once
def changed(lab):
    lab.write(FILE, SECOND)
    lab.run()
    return lab


def test_a_changed_file_supersedes_and_both_versions_stay(changed):
    assert changed.last_run["ingested"]["superseded"] == 1
    assert states(changed) == ["superseded", "current"]
    stored = changed.sql(
        "SELECT content FROM calibration JOIN stored_file USING (sha256) ORDER BY id"
    )
    assert stored == [(FIRST.encode(),), (SECOND.encode(),)]


def test_the_old_version_comes_back_in_its_own_place_and_not_as_a_copy(changed):
    changed.write("inbox/gauge/A/old/2026-01-10.csv", FIRST)
    changed.run()
    assert states(changed) == ["superseded", "current"]

    changed.write(FILE, FIRST)
    changed.run()
    assert states(changed) == ["superseded", "superseded", "current"]


def test_a_file_that_is_renamed_and_later_corrected_still_supersedes(lab):
    renamed = (lab.root / FILE).rename(lab.root / "inbox/gauge/A/2026-01-10 final.csv")
    lab.run()
    renamed.write_text(SECOND)
    lab.run()
    assert states(lab) == ["superseded", "current"]


LOG = "method,instrument,date,reference,reading\ngauge,L,2026-02-01,1,1.001\n"


@pytest.fixture
@prepared_once
def grown_log(lab):
    lab.write("inbox/log.csv", LOG)
    lab.run()
    lab.write("inbox/log.csv", LOG + "gauge,L,2026-03-01,1,1.002\n")
    lab.run()
    return lab


def test_a_growing_log_adds_only_its_new_calibrations(grown_log):
    assert grown_log.last_run["evaluated"] == 1
    assert states(grown_log) == ["current"] * 3


def test_a_shortened_log_loses_nothing_and_is_pointed_out(grown_log):
    grown_log.write("inbox/log.csv", LOG)
    assert "calscope withdraw" in grown_log.run()["warnings"][0]["reason"]
    assert states(grown_log) == ["current"] * 3


def test_an_emptied_inbox_loses_nothing(lab):
    (lab.root / FILE).unlink()
    assert not lab.run()["new_revision"]
    assert lab.counts() == (1, 1, 30)


TWO_ROWS = "method,instrument,date,ref,reading\ngauge,X,2026-01-01,1,1\ngauge,Y,2026-01-01,1,{}\n"


@pytest.fixture
def broken_files(lab):
    """Two broken files and a sound one, before any run has seen them."""
    lab.write("inbox/broken.csv", TWO_ROWS.format("oops"))
    lab.write(FILE, FIRST + "1,2,3\n")
    lab.write("inbox/gauge/B/2026-01-10.csv", SECOND)


def test_a_broken_file_is_refused_whole_while_the_others_go_on(lab, broken_files):
    text = calscope("run", "--as-of", "2026-06-01", status=3).stdout
    assert "inbox/broken.csv: row 3, column 'reading': 'oops' is not a number" in text
    assert lab.counts() == (2, 2, 60)
    refused = calscope_json("status")["refused"]
    assert [refusal["file"] for refusal in refused] == ["inbox/broken.csv", FILE]


def test_a_broken_file_is_refused_every_night_until_it_is_mended(lab, broken_files):
    lab.run(status=3)
    lab.run(status=3)
    lab.write("inbox/broken.csv", TWO_ROWS.format(1))
    lab.write(FILE, FIRST)
    lab.run()
    assert lab.counts() == (3, 4, 62)
    assert calscope_json("status")["refused"] == []


def test_strays_do_no_harm(lab):
    for name in ("~$a.xlsx", ".~lock.a.csv#", "Thumbs.db", "README.txt", ".git/a.csv", "photo.jpg"):
        lab.write(f"inbox/gauge/{name}", b"\xff\x00")
    named = {item["file"] for item in lab.run()["warnings"]}
    assert named - {"methods/gauge.toml"} == {"inbox/gauge/photo.jpg"}


def test_a_damaged_workbook_is_not_passed_over(lab):
    lab.write("inbox/gauge/A/2026-01-11.xlsx", b"PK\x03\x04")
    assert "cannot be opened" in lab.run(status=3)["refused"][0]["reason"]


def test_readings_wait_for_their_method(lab):
    lab.write("inbox/caliper/C/2026-01-10.csv", FIRST)
    lab.run(status=3)
    lab.write("methods/caliper.toml", CALIPER)
    summary = lab.run()
    assert (summary["evaluated"], [change["method"] for change in summary["changes"]]) == (
        1,
        ["caliper"],
    )


def test_a_change_of_the_methods_unit_converts_the_stored_readings(lab):
    lab.write("inbox/gauge/B/2026-01-10.csv", "reference,reading\n50,50.01\n")
    lab.run()
    lab.write(
        "methods/gauge.toml", GAUGE.replace('unit = "mm"', 'unit = "cm"') + "[constants]\nz = 1"
    )
    assert lab.run()["evaluated"] == 2
    (point,) = calscope_json("results", "B")["calibrations"][0]["points"]
    assert (point["reference"], point["value"]) == pytest.approx((5, 0.001))


def test_a_corrected_column_mapping_reads_the_file_again(lab):
    lab.write("inbox/gauge/B/2026-01-10.csv", "reference,reading,after\n50,50.5,50.01\n")
    lab.run()
    lab.write("methods/gauge.toml", GAUGE + '[columns]\nreading = "after"')
    assert lab.run()["ingested"]["superseded"] == 1
    assert calscope_json("results", "B")["calibrations"][0]["points"][0]["value"] == pytest.approx(
        0.01
    )


def test_a_calibration_without_a_budget_stays_stored_and_spares_the_others(lab):
    lab.write(
        "methods/gauge.toml",
        GAUGE.replace('"1 µm"', '"resolution / 2"').replace("k = 2", 'k = 2\nconstants.z = "1 mm"'),
    )
    lab.write("inbox/gauge/B/2026-01-10.csv", "resolution: 2 µm\n" + FIRST)
    (refusal,) = lab.run(status=3)["refused"]
    assert refusal["file"] == FILE
    assert "is stored, but has no budget" in refusal["reason"]
    assert lab.counts() == (2, 2, 60)
    assert lab.cmc("gauge", 1) == gauge_cmc(2)


def reasons(summary):
    return "\n".join(warning["reason"] for warning in summary["warnings"])


def test_a_renamed_instrument_is_pointed_out(lab):
    (lab.root / "inbox/gauge/A").rename(lab.root / "inbox/gauge/A-1")
    assert "If the file was moved: calscope withdraw 1" in reasons(lab.run())


def test_calibrations_that_do_not_count_are_pointed_out(lab):
    lab.write("inbox/gauge/B/2062-01-10.csv", gauge_readings(0.001, (0, 500)))
    warnings = reasons(lab.run())
    assert "Not counted: a calibration dated after 2026-06-01" in warnings
    assert "Outside the method's range: 500 mm." in warnings
    lab.write("methods/gauge.toml", GAUGE.replace('"gauge"', '"dial"'))
    assert "Not counted, with 1 more: a calibration of 'gauge'" in reasons(lab.run())


def test_rising_and_falling_points_are_told_apart(lab):
    lab.write("inbox/gauge/B/2026-01-10.csv", "ref,reading up,reading down\n10,10.001,10.003\n")
    lab.run()
    points = calscope_json("results", "B")["calibrations"][0]["points"]
    assert [(p["direction"], p["reading"]) for p in points] == [("up", 10.001), ("down", 10.003)]
    assert "Direction" in calscope("results", "B").stdout
