"""Certificates from real runs: the scope's guard, the statement, and the XML beside the PDF."""

import re
import shutil
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest
from lxml import etree
from sqlalchemy.exc import IntegrityError

from laboratories import prepared_once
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


def text_of(answer):
    return " ".join(pdf_pages(Path(answer["files"][0]).read_bytes()))


def xml_of(answer):
    return etree.parse(answer["files"][1])


def assert_valid(*documents):
    schema = etree.XMLSchema(etree.parse(reference_file("dcc/xsd/v3.3.0/dcc.xsd")))
    for document in documents:
        schema.assertValid(document)


@pytest.fixture
@prepared_once
def gauges(lab):
    lab.write("lab.toml", LAB)
    lab.write("methods/gauge.toml", GAUGE + '[cmc]\nbest_device = "A"\nheadroom = "0 %"\n')
    lab.write("inbox/gauge/A/2026-01-01.csv", gauge_readings(0.002))
    lab.write("inbox/gauge/B/2026-02-01.csv", READINGS)
    lab.write("specifications/class-1.toml", SPECIFICATION)
    lab.run()
    return lab


@pytest.fixture
@prepared_once
def accredited(gauges):
    """With an order that asks for a statement, and an approved CMC of 2·√(1² + 2²) = 4.47 µm."""
    gauges.write("orders/b.toml", ORDER + ASKED + RULE)
    calscope("scope", "approve", "--by", "Ann")
    return gauges


def ask_for_the_probability(lab):
    extra = 'attainable = "95 %"\ndistribution = "budget"\n'
    lab.write("orders/b.toml", ORDER + ASKED.replace("statement", "probability") + extra)


def test_without_an_approved_scope_no_accreditation_is_claimed(gauges):
    bare = calscope_json("certificate", "B")
    points = [(point["U"], point["in_scope"], point["verdict"]) for point in bare["points"]]
    assert points == [(0.002, False, None)] * 2
    assert "not covered by accreditation" in text_of(bare)
    assert "K-1" not in text_of(bare) + Path(bare["files"][1]).read_text(encoding="utf-8")


def test_without_an_order_the_draft_says_what_is_missing(gauges):
    bare = calscope_json("certificate", "B")
    assert {"customer", "conditions", "traceability"} < set(bare["missing"])
    for words in ("DRAFT", "Still missing: the customer;"):
        assert words in text_of(bare)


def test_a_verdict_takes_a_decision_rule(gauges):
    gauges.write("orders/b.toml", ORDER + ASKED)
    ruleless = calscope_json("certificate", "B")
    assert (ruleless["verdict"], ruleless["missing"]) == (None, ["conformity.rule"])
    gauges.write("orders/b.toml", ORDER + ASKED + RULE)
    assert calscope_json("certificate", "B")["verdict"] == "pass"


def test_an_uncertainty_below_the_cmc_is_raised_and_the_verdict_follows(accredited):
    # The CMC leaves only 1.5 µm to accept.
    answer = calscope_json("certificate", "B")
    keys = ("U", "raised", "in_scope", "verdict")
    assert [[point[key] for key in keys] for point in answer["points"]] == [
        [0.0045, True, True, "fail"],
        [0.002, False, False, "pass"],
    ]
    # Φ(3/2.25) − Φ(−9/2.25), with u raised in proportion.
    assert answer["points"][0]["probability_of_conformity"] == pytest.approx(0.90876, abs=1e-5)
    for words in ("† 0.0045", "* 0.0020", "* Not accredited", "does not conform to Class 1", "K-1"):
        assert words in text_of(answer)


def test_markup_in_an_order_is_printed_as_text(accredited):
    assert "<b>Smith & Co</b>" in text_of(calscope_json("certificate", "B"))


def test_an_order_may_ask_for_the_probability_and_no_verdict(accredited):
    ask_for_the_probability(accredited)
    alone = calscope_json("certificate", "B")
    assert (alone["verdict"], alone["points"][0]["verdict"]) == (None, None)
    assert alone["probability_of_conformity"] == pytest.approx(0.90876, abs=0.002)
    assert alone["attainable_tolerance"] == pytest.approx(0.003 + 1.645 * 0.00225, abs=1e-4)
    assert not re.search("Pass|Fail|conforms", text_of(alone))
    assert "own distribution" in text_of(alone)
    assert "instability" in text_of(alone)


def test_the_xml_of_a_verdict_and_of_a_probability_fits_the_schema(accredited):
    with_verdict = xml_of(calscope_json("certificate", "B"))
    ask_for_the_probability(accredited)
    with_probability = xml_of(calscope_json("certificate", "B"))
    assert_valid(with_verdict, with_probability)


def test_which_points_at_the_ends_of_the_range_are_in_the_scope(accredited):
    rows = "nominal,reference,reading\n100,100.1,100.1\n0,-0.1,-0.1\n99.9,100.5,100.5\n"
    rows += "101,99.8,99.8\n80,110,110\n"
    accredited.write("inbox/gauge/C/2026-02-01.csv", rows)
    accredited.run()
    points = calscope_json("certificate", "C")["points"]
    in_scope = {point["true_value"]: point["in_scope"] for point in points}
    # The nominal value counts, unless the reference is so far from it that it is no such setting.
    assert in_scope == {100.1: True, -0.1: True, 100.5: True, 99.8: False, 110: False}


def test_a_method_whose_document_is_not_as_approved_is_not_accredited(accredited):
    accredited.write("methods/gauge.toml", GAUGE.replace("P-1", "Not validated"))
    accredited.run()
    changed = calscope_json("certificate", "B")
    assert not changed["accredited"]
    assert "document is not as approved" in changed["warnings"][0]


def test_a_minute_correction_does_not_turn_the_verdict_at_a_limit(gauges):
    # By hand, 0.004 % of 50 mm + 3 µm is 5 µm, and a guard band of U = 2 µm leaves 3 µm.
    rows = "50,49.99997,50.00297\n60,59.5,59.5\n"
    gauges.write("inbox/gauge/B/2026-02-01.csv", "nominal,reference,reading\n" + rows * 3)
    gauges.write("specifications/class-1.toml", SPECIFICATION.replace("6 µm", "0.004 % + 3 µm"))
    gauges.write("orders/b.toml", ORDER + ASKED + RULE)
    gauges.run()
    answer = calscope_json("certificate", "B")
    assert answer["points"][0]["verdict"] == "pass"
    # A reference that is far from its nominal value keeps its own limit: 5.38 µm, not 5.4.
    assert "±0.005 ±0.003" in text_of(answer)
    assert "±0.00538 ±0.00338" in text_of(answer)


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
    name = next(zone for zone in zones if datetime.now(ZoneInfo(zone)).date() != date.today())
    gauges.write("lab.toml", f'{LAB}timezone = "{name}"')
    days = {str(datetime.now(ZoneInfo(name)).date())}
    approved = calscope_json("scope", "approve", "--by", "Q")["approval"]["effective"]
    calscope("certificate", "B", "--issue", "--by", "Q", "--incomplete", "No order")
    (issued,) = calscope_json("certificates")["certificates"]
    days.add(str(datetime.now(ZoneInfo(name)).date()))
    assert {approved, issued["issued"]} <= days


ISSUE = ("certificate", "B", "--issue", "--by", "Ann")
EXCUSED = ("--issue", "--by", "Ann", "--incomplete", "for our own use")


def first_number():
    return f"{date.today().year}-0001"


def amend():
    return calscope_json(*ISSUE, "--amend", first_number(), "--reason", "A typo", "--number", "K/7")


def first_pdf(lab):
    (path,) = lab.root.glob(f"published/**/*{first_number()}.pdf")
    return path


@pytest.fixture
@prepared_once
def issued(gauges):
    gauges.write("orders/b.toml", ORDER)
    calscope(*ISSUE)
    return gauges


@pytest.fixture
@prepared_once
def corrected(issued):
    """The readings behind the issued certificate have been corrected."""
    issued.write("inbox/gauge/B/2026-02-01.csv", READINGS.replace("50.003", "50.004"))
    issued.run()
    return issued


@pytest.fixture
@prepared_once
def amended(corrected):
    amend()
    return corrected


def test_nothing_is_issued_without_a_sound_order(gauges):
    assert "customer is missing" in calscope(*ISSUE, status=1).stderr
    gauges.write("orders/b.toml", ORDER + "colour = 1")
    assert "orders/b.toml: colour" in calscope(*ISSUE, status=1).stderr


def test_an_issued_certificate_has_the_years_next_number_and_is_no_draft(gauges):
    gauges.write("orders/b.toml", ORDER)
    first = calscope_json(*ISSUE)
    assert first["number"] == f"{date.today().year}-0001"
    assert "DRAFT" not in text_of(first)


def test_a_certificate_is_not_issued_twice(issued):
    assert "--amend" in calscope(*ISSUE, status=1).stderr


def test_postgresql_refuses_any_change_to_an_issued_certificate(issued):
    for statement in ("UPDATE certificate SET authoriser = 'B'", "DELETE FROM agreement"):
        with pytest.raises(IntegrityError, match="never changed"):
            issued.sql(statement)


def test_corrected_readings_call_for_an_amendment_with_a_reason(corrected):
    number = first_number()
    warnings = corrected.last_run["warnings"]
    assert any(f"Certificate {number}" in warning["reason"] for warning in warnings)
    assert "--amend" in calscope(*ISSUE, status=1).stderr
    assert "needs a reason" in calscope(*ISSUE, "--amend", number, status=1).stderr


def test_an_amendment_names_the_certificate_that_it_replaces(corrected):
    second = amend()
    assert f"replaces certificate {first_number()}. Reason: A typo" in text_of(second)
    assert_valid(xml_of(second))


def test_a_certificate_is_not_replaced_twice(amended):
    assert "has been replaced" in calscope(*ISSUE, "--amend", first_number(), status=1).stderr


def test_a_number_of_the_users_own_is_taken_once_and_leaves_the_sequence_alone(amended):
    assert "is taken" in calscope("certificate", "A", *EXCUSED, "--number", "k/7", status=1).stderr
    assert calscope_json("certificate", "A", *EXCUSED)["number"].endswith("-0002")


def test_the_register_lists_an_instruments_certificates_and_their_replacements(amended):
    calscope("certificate", "A", *EXCUSED)
    listed = calscope_json("certificates", "B")["certificates"]
    numbers = [(row["number"], row["replaced_by"]) for row in listed]
    assert numbers == [("K/7", None), (first_number(), "K/7")]


def test_a_changed_pdf_is_caught_and_a_lost_one_comes_back(amended):
    pdf = first_pdf(amended)
    content = pdf.read_bytes()
    pdf.write_bytes(b"changed")
    assert calscope_json("verify", status=3)["problems"][0]["subject"].endswith("0001.pdf")
    pdf.unlink()
    calscope("certificates", "B")
    assert pdf.read_bytes() == content


def test_a_changed_method_calls_for_an_amendment(amended):
    amended.write("methods/gauge.toml", GAUGE + 'value = "1 µm"')
    warnings = amended.run()["warnings"]
    assert any("K/7 is to be amended" in warning["reason"] for warning in warnings)


def test_an_amendment_cannot_be_of_another_instrument(corrected):
    calscope("withdraw", amend()["calibration"], "--reason", "wrong")
    corrected.write("inbox/gauge/C/2026-03-01.csv", READINGS)
    corrected.run()
    other = ("certificate", "C", *EXCUSED, "--amend", "K/7", "--reason", "a slip")
    assert "is of B" in calscope(*other, status=1).stderr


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
    answer = calscope_json("certificate", "B")
    # U = 0.00104 in rounds down to 0.0010 in, which is below the CMC.
    assert [(p["value"], p["U"], p["raised"], p["verdict"]) for p in answer["points"]] == [
        (-0.002, 0.0011, True, "pass"),
        (-0.002, 0.0011, True, None),
        (-0.005, 0.0011, True, "fail"),
    ]
    assert answer["requirements"][1]["points"][0]["value"] == pytest.approx(0.3)
    assert "No requirement applies to these points: 2." in text_of(answer)
    pairs = xml_of(answer).xpath(
        "//*[@refType='basic_referenceValue']//si:*/text()", namespaces=NAMES
    )
    assert [text for text in pairs if text.strip()] == [
        "0.0254 0.1016 0.0254",
        "\\metre",
        "1.0000 4.0000 1.0000",
        "|in",
    ]
    assert_valid(xml_of(answer))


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


@pytest.fixture
@prepared_once
def annex_b(lab):
    """The example laboratory with only its testing machine."""
    lab.become_the_example(date(2026, 6, 1))
    for method in (lab.root / "methods").iterdir():
        if method.stem != "testing-machine":
            method.unlink()
    for path in (lab.root / "inbox").iterdir():
        if path.is_file():
            path.unlink()
        elif path.name != "testing-machine":
            shutil.rmtree(path)
    (lab.root / "standards/gum-h3.toml").unlink()
    lab.run()
    calscope("scope", "approve", "--by", "Ann")
    return lab


def test_annex_b_meets_each_of_its_requirements(annex_b):
    answer = calscope_json("certificate", "TM-600")
    worst = {
        requirement["characteristic"]: (
            round(max((p["value"] for p in requirement["points"]), key=abs), 2),
            requirement["verdict"],
        )
        for requirement in answer["requirements"]
    }
    assert worst == {
        "standard-class": (0.5, "pass"),
        "relative-error": (-0.36, "pass"),
        "repeatability": (0.48, "pass"),
        "zero": (0.01, "pass"),
        "resolution": (0.05, "pass"),
    }
    assert (answer["verdict"], len(answer["points"])) == ("pass", 26)


def test_annex_b_in_three_languages_with_the_same_numbers_in_the_xml(annex_b):
    documents = []
    for language, verdict in (("en", "conforms to"), ("uk", "відповідає"), ("ru", "отвечает")):
        answer = calscope_json("certificate", "TM-600", "--language", language)
        documents.append(xml_of(answer))
        table = documents[-1].find(".//dcc:list", NAMES)
        columns = [
            column.text.split()
            for column in table.iter(
                "{*}valueXMLList", "{*}valueExpandedMUXMLList", "{*}coverageFactorXMLList"
            )
        ]
        printed = re.sub(r"[†*]\s", "", text_of(answer)).replace("−", "-").replace(",", ".")
        assert (len(columns), len(columns[0])) == (5, 26)
        for row in zip(*columns, strict=True):
            assert f" {' '.join(row)} 95.45 " in printed
        assert verdict in printed
    assert_valid(*documents)


def test_a_requirement_that_the_font_cannot_print_is_not_issued(accredited):
    accredited.write("specifications/class-1.toml", SPECIFICATION + 'name = "誤差"\n')
    refused = calscope("certificate", "B", "--issue", "--by", "Ann", status=1)
    assert "the font lacks" in refused.stderr


def test_the_font_is_checked_in_the_language_of_the_certificate(gauges):
    gauges.write("methods/gauge.toml", GAUGE + '[translations.uk]\nobject = "誤差"\n')
    gauges.run()
    for language, is_warned in (("en", False), ("uk", True)):
        warnings = calscope_json("certificate", "B", "--language", language)["warnings"]
        assert any("font lacks" in warning for warning in warnings) == is_warned
