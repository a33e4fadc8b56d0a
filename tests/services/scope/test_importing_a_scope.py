"""A laboratory's present scope as its first approved revision."""

import pytest

from laboratories import prepared_once
from support import (
    GAUGE,
    calscope,
    calscope_json,
    gauge_cmc,
    gauge_readings,
    pdf_pages,
)

pytestmark = pytest.mark.slow

SCOPE = """Quantity,Object,Range,CMC,Method document
Length,Dial gauges,Up to 100 mm,{},P-1
,Dial gauges,(> 100 to 300) mm,"(3 + 0.02L) µm, L in mm",P-1
Voltage,Meters,(0 to 200) mV,6.0 µV/V + 0.5 µV,P-2
,,(0.2 to 2) V,12 ppm,
Hardness,<b>Testers</b>,Low,0.4 HRC,P-3
"""


def imported(lab, claim, *options):
    """The gauge's budget gives 2·√(1² + 1²) = 2.83 µm."""
    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-03-01.csv", gauge_readings(0.001))
    path = lab.write("old.csv", SCOPE.format(claim))
    return calscope_json("scope", "import", path, "--effective", "2026-01-01", *options, status=3)


def statuses():
    return {e["method"]: e["status"] for e in calscope_json("scope", "show")["entries"]}


def test_an_import_links_its_rows_to_the_methods_and_is_approved(lab):
    answer = imported(lab, "0.003 mm")
    assert [(e["method"], e["linked"], e["rows"]) for e in answer["entries"]] == [
        ("gauge", True, [2]),
        ("dial-gauges", False, [3]),
        ("meters", False, [4, 5]),
        ("b-testers-b", False, [6]),
    ]
    assert (answer["state"], statuses()["gauge"]) == ("approved", "new")


def test_an_import_can_be_looked_up_before_any_run(lab):
    imported(lab, "0.003 mm")
    assert (lab.cmc("gauge", "50 mm"), lab.cmc("dial-gauges", "200 mm")) == (3, 7)
    assert (lab.cmc("Meters", "200 mV"), lab.cmc("meters", "2 V")) == (1.7, 24)
    assert "Low: 0.4 HRC" in calscope("scope", "lookup", "b-testers-b", 1, status=1).stderr


def test_an_import_is_published_in_si_units_and_keeps_what_is_only_text(lab):
    imported(lab, "0.003 mm")
    page = pdf_pages((lab.root / "published/scope.pdf").read_bytes())[0]
    assert "<b>Testers</b> Low 0.4 HRC" in page
    assert "ppm" not in page
    assert lab.sql("SELECT wording FROM reporting.scope WHERE form = 'text'") == [("Low: 0.4 HRC",)]


@pytest.fixture
@prepared_once
def holding(lab):
    """The first night after the import of a CMC that the data support."""
    imported(lab, "3 µm")
    lab.run()
    return lab


def test_a_cmc_that_holds_stays_as_published(holding):
    night = holding.last_run
    assert (night["revision"], night["new_revision"]) == (1, False)
    assert list(statuses().values()) == ["holds", "carried", "carried", "carried"]


def test_only_an_imported_entry_with_a_method_has_evidence(lab, holding):
    assert calscope_json("scope", "explain", "gauge", 50)["computed_U"] == pytest.approx(8**0.5)
    assert "no budget" in calscope("scope", "explain", "meters", 50, status=1).stderr
    pdf = calscope_json("submit")["files"][0]
    text = " ".join(pdf_pages((lab.root / pdf).read_bytes()))
    assert "3.1 Length: Dial gauges" in text
    assert "No budget on record here supports them" in text


def test_an_imported_scope_accredits_a_certificate_and_verifies(holding):
    calscope("submit")
    assert calscope_json("certificate", "A")["accredited"]
    assert calscope_json("verify")["ok"]


def test_the_first_night_finds_a_cmc_that_the_data_do_not_support(lab):
    imported(lab, "2 µm")
    assert lab.run(status=3)["statuses"]["gauge"] == "not-achieved"
    assert "BELOW" in calscope("scope", "explain", "gauge", 50).stdout
    assert [c["method"] for c in calscope_json("scope", "diff")["changes"]] == ["gauge"]
    calscope("scope", "approve", "--by", "QM")
    assert (lab.cmc("gauge", 50), lab.cmc("meters", "2 V")) == (gauge_cmc(1), 24)
    assert (statuses()["meters"], lab.run()["new_revision"]) == ("carried", False)
    assert calscope_json("verify")["ok"]


def test_a_later_method_takes_over_its_entry(lab):
    imported(lab, "3 µm")
    volts = GAUGE.replace("gauge", "dcv", 1).replace("Dial gauges", "Meters").replace("P-1", "P-2")
    volts = volts.replace('"100 mm"', '"2 V"').replace("mm", "V").replace("µm", "µV")
    lab.write("methods/dcv.toml", volts)
    night = lab.run(status=3)
    assert (night["statuses"]["dcv"], "meters" in night["statuses"]) == ("not-achieved", False)
    assert calscope_json("scope", "lookup", "meters", 0)["status"] == "not-achieved"


def test_a_dry_run_stores_nothing_and_a_second_import_takes_a_reason(lab):
    assert imported(lab, "3 µm", "--dry-run")["revision"] is None
    lab.run()
    assert imported(lab, "3 µm")["revision"] == 2
    assert "--reason" in calscope("scope", "import", lab.root / "old.csv", status=1).stderr
    assert imported(lab, "4 µm", "--reason", "Corrected")["revision"] == 3
    assert lab.run()["statuses"]["gauge"] == "can-tighten"
