"""Certificates from real runs: the scope's guard, the statement, and the XML beside the PDF."""

import re
import shutil
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from lxml import etree
from sqlalchemy.exc import IntegrityError

from calscope.example import create_example
from calscope.runtime.workspace import Workspace
from support import GAUGE, calscope, calscope_json, gauge_readings, pdf_pages, reference_file

NAMES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
LAB = 'name = "L"\naddress = "Street 1"\ncountry = "de"\naccreditation_number = "K-1"\n'
ORDER = """
instrument = "B"
date = 2026-02-01
customer = "<b>Smith & Co</b>"
customer_address = "Road 2"
item = "Dial gauge"
conditions = "20 °C"
traceability = "Gauge blocks, certificate 7"
"""
ASKED = '[conformity]\nrequest = "statement"\nspecification = "class-1"\n'
RULE = '[conformity.rule]\nname = "guard-band"\nset_by = "customer"\n'
SPECIFICATION = 'name = "Class 1"\n[[requirements]]\ntolerance = "6 µm"\n'
# No scatter, so U is 2 × 1 µm, below a CMC that holds the best device's repeatability.
READINGS = "reference (mm),reading (mm)\n" + "50,50.003\n120,120.003\n" * 3


def text_of(found):
    return " ".join(pdf_pages(Path(found["files"][0]).read_bytes()))


def xml_of(found):
    return etree.parse(found["files"][1])


def assert_valid(*documents):
    schema = etree.XMLSchema(etree.parse(reference_file("dcc/xsd/v3.3.0/dcc.xsd")))
    for document in documents:
        schema.assertValid(document)


@pytest.fixture
def gauges(lab):
    lab.write("lab.toml", LAB)
    lab.write("methods/gauge.toml", GAUGE + '[cmc]\nbest_device = "A"\nheadroom = "0 %"\n')
    lab.write("inbox/gauge/A/2026-01-01.csv", gauge_readings(0.002))
    lab.write("inbox/gauge/B/2026-02-01.csv", READINGS)
    lab.write("specifications/class-1.toml", SPECIFICATION)
    lab.run()
    return lab


def test_the_scope_guards_the_certificate_and_the_order_decides_what_it_states(gauges):
    bare = calscope_json("certificate", "B")
    assert [(p["U"], p["in_scope"], p["verdict"]) for p in bare["points"]] == [
        (0.002, False, None)
    ] * 2
    assert {"customer", "conditions", "traceability"} < {*bare["missing"]}
    for words in ("DRAFT", "Still missing: the customer;", "not covered by accreditation"):
        assert words in text_of(bare)
    assert "K-1" not in text_of(bare) + Path(bare["files"][1]).read_text(encoding="utf-8")

    gauges.write("orders/b.toml", ORDER + ASKED)
    ruleless = calscope_json("certificate", "B")
    assert (ruleless["verdict"], ruleless["missing"]) == (None, ["conformity.rule"])
    gauges.write("orders/b.toml", ORDER + ASKED + RULE)
    assert calscope_json("certificate", "B")["verdict"] == "pass"

    # The CMC is 2·√(1² + 2²) = 4.47 µm, which leaves only 1.5 µm to accept.
    calscope("scope", "approve", "--by", "Ann")
    found = calscope_json("certificate", "B")
    keys = ("U", "raised", "in_scope", "verdict")
    assert [[point[key] for key in keys] for point in found["points"]] == [
        [0.0045, True, True, "fail"],
        [0.002, False, False, "pass"],
    ]
    # Φ(3/2.25) − Φ(−9/2.25), with u raised in proportion.
    assert found["points"][0]["probability_of_conformity"] == pytest.approx(0.90876, abs=1e-5)
    for words in ("† 0.0045", "* 0.0020", "* Not accredited", "does not conform to Class 1", "K-1"):
        assert words in text_of(found)
    assert "<b>Smith & Co</b>" in text_of(found)
    documents = [xml_of(found)]

    extra = 'attainable = "95 %"\ndistribution = "budget"\n'
    gauges.write("orders/b.toml", ORDER + ASKED.replace("statement", "probability") + extra)
    alone = calscope_json("certificate", "B")
    assert (alone["verdict"], alone["points"][0]["verdict"]) == (None, None)
    assert alone["probability_of_conformity"] == pytest.approx(0.90876, abs=0.002)
    assert alone["attainable_tolerance"] == pytest.approx(0.003 + 1.645 * 0.00225, abs=1e-4)
    assert not re.search("Pass|Fail|conforms", text_of(alone))
    assert "own distribution" in text_of(alone)
    assert "instability" in text_of(alone)
    documents.append(xml_of(alone))

    rows = "nominal,reference,reading\n100,100.1,100.1\n0,-0.1,-0.1\n99.9,100.5,100.5\n"
    gauges.write("inbox/gauge/C/2026-02-01.csv", rows)
    gauges.run()
    points = calscope_json("certificate", "C")["points"]
    assert [point["in_scope"] for point in points] == [True, False, False]
    gauges.write("methods/gauge.toml", GAUGE.replace("P-1", "Not validated"))
    gauges.run()
    changed = calscope_json("certificate", "B")
    assert not changed["accredited"]
    assert "document is not as approved" in changed["warnings"][0]
    assert_valid(*documents)


def test_a_minute_correction_does_not_turn_the_verdict_at_a_limit(gauges):
    # By hand, 0.004 % of 50 mm + 3 µm is 5 µm, and a guard band of U = 2 µm leaves 3 µm.
    rows = "50,49.99997,50.00297\n60,59.5,59.5\n"
    gauges.write("inbox/gauge/B/2026-02-01.csv", "nominal,reference,reading\n" + rows * 3)
    gauges.write("specifications/class-1.toml", SPECIFICATION.replace("6 µm", "0.004 % + 3 µm"))
    gauges.write("orders/b.toml", ORDER + ASKED + RULE)
    gauges.run()
    found = calscope_json("certificate", "B")
    assert found["points"][0]["verdict"] == "pass"
    # A reference that is far from its nominal value keeps its own limit: 5.38 µm, not 5.4.
    assert "±0.005 ±0.003" in text_of(found)
    assert "±0.00538 ±0.00338" in text_of(found)


def test_an_order_with_another_date_is_pointed_out(gauges):
    gauges.write("orders/b.toml", ORDER.replace("2026-02-01", "2026-01-02"))
    expected = "(B, 2026-02-01, gauge). orders/b.toml is for B, 2026-01-02."
    assert any(expected in text for text in calscope_json("certificate", "B")["warnings"])


def test_an_import_names_the_approved_entries_that_leave(gauges, tmp_path):
    calscope("scope", "approve", "--by", "Q")
    path = tmp_path / "scope.csv"
    path.write_text("Quantity,Object,Range,CMC,Method document\nMass,Weights,1 g to 9 g,2 mg,P-9\n")
    assert calscope_json("scope", "import", path, "--dry-run")["leaving"] == ["gauge"]
    assert "approved scope: gauge." in calscope("scope", "import", path, "--reason", "R").stdout
    gauges.run()
    assert "revision 3 has it" in calscope("scope", "lookup", "gauge", "5 mm", status=1).stderr


def test_approvals_and_certificates_bear_the_date_of_the_laboratorys_zone(gauges):
    # At any hour, one of the two has another date than the machine.
    zones = ("Pacific/Kiritimati", "Etc/GMT+12")
    name = next(one for one in zones if datetime.now(ZoneInfo(one)).date() != date.today())
    gauges.write("lab.toml", f'{LAB}timezone = "{name}"')
    days = {str(datetime.now(ZoneInfo(name)).date())}
    approved = calscope_json("scope", "approve", "--by", "Q")["approval"]["effective"]
    calscope("certificate", "B", "--issue", "--by", "Q", "--incomplete", "No order")
    (issued,) = calscope_json("certificates")["certificates"]
    days.add(str(datetime.now(ZoneInfo(name)).date()))
    assert {approved, issued["issued"]} <= days


def test_an_issued_certificate_never_changes_and_an_amendment_names_it(gauges):
    issue = "certificate", "B", "--issue", "--by", "Ann"
    assert "customer is missing" in calscope(*issue, status=1).stderr
    gauges.write("orders/b.toml", ORDER + "colour = 1")
    assert "orders/b.toml: colour" in calscope(*issue, status=1).stderr
    gauges.write("orders/b.toml", ORDER)
    first = calscope_json(*issue)
    number, pdf = first["number"], Path(first["files"][0])
    content = pdf.read_bytes()
    assert number == f"{date.today().year}-0001"
    assert "DRAFT" not in text_of(first)
    assert "--amend" in calscope(*issue, status=1).stderr
    for statement in ("UPDATE certificate SET authoriser = 'B'", "DELETE FROM agreement"):
        with pytest.raises(IntegrityError, match="never changed"):
            gauges.sql(statement)

    gauges.write("inbox/gauge/B/2026-02-01.csv", READINGS.replace("50.003", "50.004"))
    assert any(f"Certificate {number}" in one["reason"] for one in gauges.run()["warnings"])
    assert "--amend" in calscope(*issue, status=1).stderr
    assert "needs a reason" in calscope(*issue, "--amend", number, status=1).stderr
    second = calscope_json(*issue, "--amend", number, "--reason", "A typo", "--number", "K/7")
    assert f"replaces certificate {number}. Reason: A typo" in text_of(second)
    assert "has been replaced" in calscope(*issue, "--amend", number, status=1).stderr
    excused = "certificate", "A", "--issue", "--by", "Ann", "--incomplete", "for our own use"
    assert "is taken" in calscope(*excused, "--number", "k/7", status=1).stderr
    assert calscope_json(*excused)["number"].endswith("-0002")

    pdf.write_bytes(b"changed")
    assert calscope_json("verify", status=3)["problems"][0]["subject"].endswith("0001.pdf")
    pdf.unlink()
    listed = calscope_json("certificates", "B")["certificates"]
    assert [(one["number"], one["replaced_by"]) for one in listed] == [
        ("K/7", None),
        (number, "K/7"),
    ]
    assert pdf.read_bytes() == content

    gauges.write("methods/gauge.toml", GAUGE + 'value = "1 µm"')
    assert any("K/7 is to be amended" in one["reason"] for one in gauges.run()["warnings"])
    calscope("withdraw", second["calibration"], "--reason", "wrong")
    gauges.write("inbox/gauge/C/2026-03-01.csv", READINGS)
    gauges.run()
    other = "certificate", "C", *excused[2:], "--amend", "K/7", "--reason", "a slip"
    assert "is of B" in calscope(*other, status=1).stderr
    assert_valid(xml_of(second))


def test_corrections_relative_cmcs_rounding_down_and_units_outside_the_si(lab):
    method = GAUGE.replace('"µm"', '"%"').replace('"0 mm", "100 mm"', '"1 in", "4 in"')
    method = method.replace('"mm"', '"in"').replace("reading - reference", "reference - reading")
    lab.write("lab.toml", LAB + 'rounding = "nearest"')
    lab.write("methods/gauge.toml", method.replace("1 µm", "0.00052 in") + "[cmc]\ndigits = 3")
    rows = "1,1.002,up\n4,4.002,up\n1,1.005,down\n" * 6
    lab.write("inbox/gauge/B/2026-02-01.csv", "reference,reading,direction\n" + rows)
    requirements = '[[requirements]]\nlower = "-0.001 in"\nupper = "0.004 in"\nrange = ["1 in"]\n'
    requirements += '[[requirements]]\ncharacteristic = "reversibility"\ntolerance = "0.25 %"\n'
    lab.write("specifications/class-1.toml", 'name = "C"\n' + requirements)
    lab.write("orders/b.toml", ORDER + ASKED + RULE.replace("guard-band", "simple"))
    lab.run()
    calscope("scope", "approve", "--by", "Ann")
    found = calscope_json("certificate", "B")
    # U = 0.00104 in rounds down to 0.0010 in, which is below the CMC.
    assert [(p["value"], p["U"], p["raised"], p["verdict"]) for p in found["points"]] == [
        (-0.002, 0.0011, True, "pass"),
        (-0.002, 0.0011, True, None),
        (-0.005, 0.0011, True, "fail"),
    ]
    assert found["requirements"][1]["points"][0]["value"] == pytest.approx(0.3)
    assert "No requirement applies to these points: 2." in text_of(found)
    pairs = xml_of(found).xpath(
        "//*[@refType='basic_referenceValue']//si:*/text()", namespaces=NAMES
    )
    assert [text for text in pairs if text.strip()] == [
        *("0.0254 0.1016 0.0254", "\\metre", "1.0000 4.0000 1.0000", "|in")
    ]
    assert_valid(xml_of(found))


def test_a_value_is_judged_about_its_reference_with_the_files_own_resolution(lab):
    lab.write("methods/gauge.toml", GAUGE.replace("reading - reference", "reading"))
    rows = "resolution: 0.01 mm\nnominal,reference,reading\n50,50.4,50.0\n90,90.8,90.8\n"
    lab.write("inbox/gauge/B/2026-02-01.csv", rows)
    lab.write("orders/b.toml", ORDER + ASKED + RULE)
    head = 'name = "C"\n[[requirements]]\ncharacteristic = "result"\n'
    lab.write(
        "specifications/class-1.toml", 'unit = "mm"\n' + head + 'tolerance = "20 * resolution"'
    )
    lab.run()
    assert [p["verdict"] for p in calscope_json("certificate", "B")["points"]] == ["fail", "pass"]


def test_annex_b_in_three_languages_with_the_same_numbers_in_the_xml(lab, tmp_path, monkeypatch):
    lab.root = tmp_path / "demo"
    monkeypatch.setenv("CALSCOPE_WORKSPACE", str(lab.root))
    create_example(Workspace(lab.root), date(2026, 6, 1))
    for method in (lab.root / "methods").iterdir():
        if method.stem != "testing-machine":
            method.unlink()
            shutil.rmtree(lab.root / "inbox" / method.stem)
    (lab.root / "standards/gum-h3.toml").unlink()
    lab.run()
    calscope("scope", "approve", "--by", "Ann")
    found = calscope_json("certificate", "TM-600")
    worst = {
        one["characteristic"]: (
            round(max((p["value"] for p in one["points"]), key=abs), 2),
            one["verdict"],
        )
        for one in found["requirements"]
    }
    assert worst == {
        "standard-class": (0.5, "pass"),
        "relative-error": (-0.36, "pass"),
        "repeatability": (0.48, "pass"),
        "zero": (0.01, "pass"),
        "resolution": (0.05, "pass"),
    }
    assert (found["verdict"], len(found["points"])) == ("pass", 26)
    documents = []
    for language, verdict in (("en", "conforms to"), ("uk", "відповідає"), ("ru", "отвечает")):
        found = calscope_json("certificate", "TM-600", "--language", language)
        documents.append(xml_of(found))
        table = documents[-1].find(".//dcc:list", NAMES)
        columns = [
            one.text.split()
            for one in table.iter(
                "{*}valueXMLList", "{*}valueExpandedMUXMLList", "{*}coverageFactorXMLList"
            )
        ]
        printed = re.sub(r"[†*]\s", "", text_of(found)).replace("−", "-").replace(",", ".")
        assert (len(columns), len(columns[0])) == (5, 26)
        for row in zip(*columns, strict=True):
            assert f" {' '.join(row)} 95.45 " in printed
        assert verdict in printed
    assert_valid(*documents)
