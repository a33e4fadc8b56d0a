"""One certificate for a visit: several functions, as found and as left. Readings are simulated."""

import io
import zipfile
from pathlib import Path

import pytest
from lxml import etree
from PIL import Image
from pypdf import PdfReader

from laboratories import prepared_once
from support import calscope, calscope_json, pdf_pages

NAMES = {"dcc": "https://ptb.de/dcc"}
LAB = 'name = "L"\naddress = "Street 1"\ncountry = "DE"\n'
SHEET = """instrument: M-1
date: 2026-03-02
function,range,applied,as found,as left
DCV,600 mV,500 mV,500.9 mV,500.1 mV
DCV,6 V,5 V,5.002 V,
R,600 Ω,500 Ω,500.4 Ω,500.1 Ω
"""
ORDER = """
instrument = "M-1"
date = 2026-03-02
due = 2027-03-02
customer = "A customer"
customer_address = "Road 2"
item = "Multimeter"
conditions = "23 °C"

[conformity]
request = "statement"
specification = "multimeter"
rule = { name = "simple", set_by = "customer" }
"""


@pytest.fixture
@prepared_once
def visited(lab):
    lab.write("lab.toml", LAB)
    calscope("library", "add", "multimeter")
    for unused in ("acv", "aci", "dci"):
        (lab.root / f"methods/{unused}.toml").unlink()
    standard = (lab.root / "standards/multifunction.toml").read_text(encoding="utf-8")
    lab.write("standards/multifunction.toml", standard.replace('"EXAMPLE"', '"SIM-1"'))
    lab.write("inbox/m.csv", SHEET)
    lab.write("orders/m.toml", ORDER)
    lab.run()
    return lab


def issue(*options):
    return calscope_json("certificate", "M-1", "--issue", "--by", "Ann", *options)


def text_of(answer):
    return " ".join(pdf_pages(Path(answer["files"][0]).read_bytes()))


def test_each_function_and_state_is_a_section_with_its_own_figures(visited):
    sections = calscope_json("certificate", "M-1")["sections"]
    errors = {
        (section["method"], section["state"]): [point["value"] for point in section["points"]]
        for section in sections
    }
    assert errors == {
        ("dcv", "as-found"): pytest.approx([0.0009, 0.002]),
        ("dcv", "as-left"): pytest.approx([0.0001]),
        ("res", "as-found"): pytest.approx([0.4]),
        ("res", "as-left"): pytest.approx([0.1]),
    }
    # At 500 mV: the calibrator's 15 ppm + 20 µV and half a digit of 0.1 mV, as rectangles.
    expanded = 2 * ((27.5e-6**2 + 50e-6**2) / 3) ** 0.5
    assert expanded <= sections[0]["points"][0]["U"] < expanded + 1e-6


def test_the_verdict_is_on_the_instrument_as_left(visited):
    """As found, 0.9 mV is beyond the limit of 0.6 mV."""
    answer = calscope_json("certificate", "M-1")
    assert [section["verdict"] for section in answer["sections"]] == ["fail"] + ["pass"] * 3
    assert answer["verdict"] == "pass"


def test_a_point_that_failed_and_was_not_read_again_still_fails(visited):
    visited.write("inbox/m.csv", SHEET.replace("5.002 V", "5.009 V"))
    visited.run()
    assert calscope_json("certificate", "M-1")["verdict"] == "fail"


def test_the_document_has_the_displays_digits_and_the_due_date(visited):
    text = text_of(issue())
    for words in (
        "As found",
        "As left",
        " 500.9 0.900 ",
        " 5.002 0.00200 ",
        "2027-03-02",
        "DC resistance",
    ):
        assert words in text
    assert "d_calibrator" not in text


def test_the_xml_tells_found_from_left(visited):
    xml = etree.parse(issue()["files"][1])
    statuses = xml.xpath("//dcc:status/text()", namespaces=NAMES)
    assert statuses == ["beforeAdjustment", "afterAdjustment"] * 2


def test_a_correction_of_any_section_marks_the_certificate(visited):
    number = issue()["number"]
    assert visited.sql("SELECT calibrations FROM reporting.certificates") == [([1, 2, 3, 4],)]
    visited.write("inbox/m.csv", SHEET.replace("500.1 Ω", "500.3 Ω"))
    visited.run()
    (listed,) = calscope_json("certificates")["certificates"]
    assert listed["needs_amending"]
    amended = issue("--amend", number, "--reason", "A slip")
    assert amended["sections"][-1]["points"][0]["value"] == pytest.approx(0.3)
    assert not any(each["needs_amending"] for each in calscope_json("certificates")["certificates"])
    assert calscope_json("verify")["ok"]


def test_a_part_of_a_certified_visit_is_not_certified_twice(visited):
    number = issue()["number"]
    options = ("--method", "res", "--issue", "--by", "Ann")
    assert number in calscope("certificate", "M-1", *options, status=1).stderr


def test_the_logo_is_printed_and_backed_up(visited, tmp_path):
    picture = io.BytesIO()
    Image.new("RGB", (120, 40), "navy").save(picture, "PNG")
    visited.write("logo.png", picture.getvalue())
    visited.write("lab.toml", LAB + 'logo = "logo.png"\n')
    first_page = PdfReader(issue()["files"][0]).pages[0]
    assert [image.image.size for image in first_page.images] == [(120, 40)]
    calscope("backup", tmp_path / "b.zip")
    (visited.root / "logo.png").unlink()
    assert "logo.png" in calscope("certificate", "M-1", status=1).stderr
    with zipfile.ZipFile(tmp_path / "b.zip") as backup:
        assert backup.read("files/logo.png") == picture.getvalue()


@pytest.mark.parametrize("old", ["500.9 mV", "500.1 Ω"])
def test_an_overload_is_not_passed_over_by_a_verdict(visited, old):
    visited.write("inbox/other.csv", SHEET.replace(old, "OL").replace("M-1", "M-2"))
    visited.write("orders/other.toml", ORDER.replace("M-1", "M-2"))
    visited.run()
    refusal = calscope("certificate", "M-2", "--issue", "--by", "Ann", status=1).stderr
    assert "its file has an overload" in refusal


def test_another_meter_may_read_alike_in_one_function_but_not_in_all(visited):
    for name, sheet in (("M-2", SHEET.replace("5.002 V", "5.001 V")), ("M-3", SHEET)):
        visited.write(f"inbox/{name}.csv", sheet.replace("M-1", name))
        visited.write(f"orders/{name}.toml", ORDER.replace("M-1", name))
    visited.run()
    issue()
    calscope("certificate", "M-2", "--issue", "--by", "Ann")
    refusal = calscope("certificate", "M-3", "--issue", "--by", "Ann", status=1).stderr
    assert "the same readings are in certificate" in refusal
