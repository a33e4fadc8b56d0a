import pytest

from calscope.runtime.workspace import Workspace
from calscope.services.runs.record import run_lock
from calscope.services.workspace.laboratory import open_laboratory
from support import CALIPER, GAUGE, calscope, calscope_json, gauge_cmc, gauge_readings

FILE = "inbox/gauge/A/2026-01-10.csv"
FIRST, SECOND = gauge_readings(0.002), gauge_readings(0.004)


@pytest.fixture
def lab(lab):
    lab.write("methods/gauge.toml", GAUGE)
    lab.write(FILE, FIRST)
    lab.run()
    return lab


def states(lab):
    return [state for (state,) in lab.sql("SELECT state FROM calibration ORDER BY id")]


def test_a_second_run_or_a_copy_changes_nothing(lab):
    pdf = lab.root / "published/scope.pdf"
    before = pdf.read_bytes(), pdf.stat().st_mtime_ns
    second = lab.run(as_of="2026-06-02")
    lab.write("inbox/gauge/A/2026-01-10 (copy).csv", FIRST)
    lab.write("inbox/gauge/A/resaved/2026-01-10.csv", FIRST.replace("\n", "\r\n"))
    third = lab.run()
    for summary in (second, third):
        assert (summary["revision"], summary["new_revision"], summary["changes"]) == (1, False, [])
        assert (summary["ingested"]["calibrations"], summary["evaluated"], summary["fitted"]) == (
            0,
            0,
            0,
        )
    assert third["ingested"]["copies"] == 2
    assert lab.counts() == (1, 1, 30)
    assert (pdf.read_bytes(), pdf.stat().st_mtime_ns) == before


def test_the_same_bytes_for_another_instrument_are_another_calibration(lab):
    lab.write("inbox/gauge/B/2026-01-10.csv", FIRST)
    lab.run()
    assert lab.counts() == (2, 2, 60)


def test_a_changed_file_supersedes_and_both_versions_stay(lab):
    lab.write(FILE, SECOND)
    assert lab.run()["ingested"]["superseded"] == 1
    assert states(lab) == ["superseded", "current"]
    stored = lab.sql("SELECT content FROM calibration JOIN stored_file USING (sha256) ORDER BY id")
    assert stored == [(FIRST.encode(),), (SECOND.encode(),)]

    lab.write("inbox/gauge/A/old/2026-01-10.csv", FIRST)
    lab.run()
    assert states(lab) == ["superseded", "current"]

    lab.write(FILE, FIRST)
    lab.run()
    assert states(lab) == ["superseded", "superseded", "current"]


def test_a_file_that_is_renamed_and_later_corrected_still_supersedes(lab):
    renamed = (lab.root / FILE).rename(lab.root / "inbox/gauge/A/2026-01-10 final.csv")
    lab.run()
    renamed.write_text(SECOND)
    lab.run()
    assert states(lab) == ["superseded", "current"]


def test_a_growing_log_adds_only_its_new_calibrations(lab):
    log = "method,instrument,date,reference,reading\ngauge,L,2026-02-01,1,1.001\n"
    lab.write("inbox/log.csv", log)
    lab.run()
    lab.write("inbox/log.csv", log + "gauge,L,2026-03-01,1,1.002\n")
    assert lab.run()["evaluated"] == 1
    assert states(lab) == ["current"] * 3

    lab.write("inbox/log.csv", log)
    assert "calscope withdraw" in lab.run()["warnings"][0]["reason"]
    assert states(lab) == ["current"] * 3


def test_an_emptied_inbox_loses_nothing(lab):
    (lab.root / FILE).unlink()
    assert not lab.run()["new_revision"]
    assert lab.counts() == (1, 1, 30)


def test_a_broken_file_is_refused_whole_while_the_others_go_on(lab):
    rows = "method,instrument,date,ref,reading\ngauge,X,2026-01-01,1,1\ngauge,Y,2026-01-01,1,{}\n"
    lab.write("inbox/broken.csv", rows.format("oops"))
    lab.write(FILE, FIRST + "1,2,3\n")
    lab.write("inbox/gauge/B/2026-01-10.csv", SECOND)
    text = calscope("run", "--as-of", "2026-06-01", status=3).stdout
    assert "inbox/broken.csv: row 3, column 'reading': 'oops' is not a number" in text
    assert lab.counts() == (2, 2, 60)
    assert [item["file"] for item in calscope_json("status")["refused"]] == [
        "inbox/broken.csv",
        FILE,
    ]
    lab.run(status=3)

    lab.write("inbox/broken.csv", rows.format(1))
    lab.write(FILE, FIRST)
    lab.run()
    assert lab.counts() == (3, 4, 62)
    assert calscope_json("status")["refused"] == []


def test_strays_do_no_harm_and_a_workbook_is_not_passed_over(lab):
    for name in ("~$a.xlsx", ".~lock.a.csv#", "Thumbs.db", "README.txt", ".git/a.csv", "photo.jpg"):
        lab.write(f"inbox/gauge/{name}", b"\xff\x00")
    named = {item["file"] for item in lab.run()["warnings"]}
    assert named - {"methods/gauge.toml"} == {"inbox/gauge/photo.jpg"}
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
    lab.write("inbox/gauge/B/2026-01-10.csv", SECOND)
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


def test_a_deleted_pdf_comes_back_and_a_new_address_makes_a_revision(lab):
    pdf = lab.root / "published/scope.pdf"
    first = pdf.read_bytes()
    pdf.unlink()
    lab.run()
    assert pdf.read_bytes() == first
    lab.write("lab.toml", 'name = "L"\naddress = "New Street"')
    assert lab.run()["revision"] == 2
    assert (
        (lab.root / "published/revisions/scope-0001-draft.pdf").read_bytes()
        == first
        != pdf.read_bytes()
    )


def test_a_pdf_that_cannot_be_written_fails_the_run_and_keeps_the_revision(lab):
    pdf = lab.root / "published/scope.pdf"
    pdf.unlink()
    pdf.mkdir()
    lab.write(FILE, SECOND)
    assert "cannot be written" in calscope("run", "--as-of", "2026-06-01", status=1).stderr
    assert calscope_json("status")["last_run"]["state"] == "failed"
    pdf.rmdir()
    assert (lab.run()["revision"], pdf.is_file()) == (2, True)


def test_runs_do_not_overlap(lab):
    with open_laboratory(Workspace(lab.root)) as opened, run_lock(opened):
        assert "another run is in progress" in calscope("run", status=1).stderr
    lab.run()


def reasons(summary):
    return "\n".join(warning["reason"] for warning in summary["warnings"])


def test_a_renamed_instrument_is_pointed_out(lab):
    (lab.root / "inbox/gauge/A").rename(lab.root / "inbox/gauge/A-1")
    assert "If the file was moved: calscope withdraw 1" in reasons(lab.run())


def test_calibrations_that_do_not_count_are_pointed_out(lab):
    lab.write("inbox/gauge/B/2062-01-10.csv", gauge_readings(0.001, (0, 500)))
    found = reasons(lab.run())
    assert "Not counted: a calibration dated after 2026-06-01" in found
    assert "Outside the method's range: 500 mm." in found
    lab.write("methods/gauge.toml", GAUGE.replace('"gauge"', '"dial"'))
    assert "Not counted, with 1 more: a calibration of 'gauge'" in reasons(lab.run())


def test_rising_and_falling_points_are_told_apart(lab):
    lab.write("inbox/gauge/B/2026-01-10.csv", "ref,reading up,reading down\n10,10.001,10.003\n")
    lab.run()
    points = calscope_json("results", "B")["calibrations"][0]["points"]
    assert [(p["direction"], p["reading"]) for p in points] == [("up", 10.001), ("down", 10.003)]
    assert "Direction" in calscope("results", "B").stdout


def test_ctrl_c_in_the_middle_of_a_query_is_an_interrupt_and_no_fault(lab, monkeypatch):
    def interrupted(*args, **kwargs):
        try:
            raise KeyboardInterrupt
        finally:
            raise RuntimeError("the connection is still in a transaction")

    with monkeypatch.context() as patch:
        patch.setattr("calscope.services.definitions.versions.toml_files", interrupted)
        assert "Error" not in calscope("run", status=130).stderr
    calscope("run")
