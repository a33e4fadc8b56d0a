"""What the pages and the API say."""

import io
import json
import zipfile
from datetime import date, timedelta

import pytest
from lxml import html

from calscope.example import issue_example_certificate
from calscope.runtime.workspace import Workspace
from laboratories import prepared_once
from site_client import Client, served, text_of
from support import (
    BLOCKS,
    GAUGE,
    TRACED_GAUGE,
    calscope,
    calscope_json,
    certificate,
    gauge_readings,
)

MARKUP = "<script>alert(1)<script>"


def test_every_link_of_an_empty_laboratory_works(lab):
    with served(lab) as address:
        assert {answer.status_code for answer in Client(address).crawl().values()} == {200}
        assert "There is no scope yet" in Client(address).text("/")


@pytest.fixture
@prepared_once
def example(lab):
    lab.become_the_example(date.today())
    calscope("run")
    return lab


@pytest.mark.slow
def test_every_link_of_the_example_works_and_its_files_are_the_originals(lab, example):
    issued = issue_example_certificate(Workspace(lab.root), date.today())
    with served(lab) as address:
        answers = Client(address, "approver").crawl()
    assert {path for path, answer in answers.items() if answer.status_code != 200} == set()
    for answer in answers.values():
        assert "default-src 'none'" in answer.headers["content-security-policy"]
    contents = {answer.content for answer in answers.values()}
    originals = [issued, *lab.root.glob("inbox/*/*/*.csv"), *lab.root.glob("methods/*")]
    assert all(path.read_bytes() in contents for path in originals)


@pytest.mark.slow
def test_questions_to_the_example_are_answered(example):
    with served(example) as address:
        client = Client(address, "approver")
        # 68 µV/V of 5 V and 98 µV are 438 µV.
        assert "440 µV at 5 V" in client.text("/ask", q="5 V at 1 kHz")
        answers = client.api("ask", q="5000mV")["items"]
        assert [answer["method"] for answer in answers] == [
            "dc-voltage",
            "dcv",
            "ac-voltage",
            "acv",
        ]
        assert client.api("scope", q="digital VOLT")["total"] == 4


@pytest.mark.slow
def test_markup_in_a_method_or_a_file_name_is_shown_as_text(lab, site):
    lab.write("methods/gauge.toml", GAUGE.replace("Dial gauges", MARKUP).replace("P-1", MARKUP))
    lab.write(f"inbox/gauge/{MARKUP}/{MARKUP} 2026-02-01.csv", gauge_readings(0.001))
    lab.write(f"inbox/{MARKUP}.csv", MARKUP)
    lab.run(status=3)
    client = Client(site, "approver")
    client.send_form("/revisions/2/approval", reason=MARKUP)
    content = f"method: gauge\ninstrument: {MARKUP}\n{gauge_readings(0.001)}"
    answers = client.crawl() | {
        "preview": client.send_form("/upload", {"file": ("2026-01-01.csv", content.encode())}),
        "refusal": client.send_form("/upload", {"file": (MARKUP, b"")}),
        "search": client.get("/", params={"q": f'">{MARKUP}'}),
    }
    pages = {path: a for path, a in answers.items() if "text/html" in a.headers["content-type"]}
    assert not any("<script" in answer.text for answer in pages.values())
    showing = {path.partition("?")[0] for path, a in pages.items() if MARKUP in text_of(a)}
    assert showing >= {"/", "/entry", "/instrument", "/calibrations/2", "/runs/2", "/revisions/2"}
    assert showing >= {"/audit", "preview", "refusal", "search"}
    assert answers["/calibrations/2/file"].headers["content-disposition"].startswith("attachment")


def test_the_banner_is_calm_while_the_approved_scope_holds(site):
    client = Client(site)
    calscope("scope", "approve", "--by", "Quality manager")
    assert "Nothing needs attention" in client.text("/")
    assert "Yes, under revision 1" in client.text("/ask", q="75 mm")


def test_the_banner_names_what_needs_attention(lab, site):
    client = Client(site)
    today = date.today()
    calscope("scope", "approve", "--by", "Quality manager")
    nearly_a_year_ago = today - timedelta(350)
    points = [(0, 0, 8), (100, 0, 8)]
    lab.write("standards/blocks.toml", BLOCKS + certificate(nearly_a_year_ago, points))
    lab.write("methods/gauge.toml", TRACED_GAUGE)
    lab.write("inbox/gauge/B/2026-01-11.csv", "reference,reading\n1,x")
    lab.run(status=3, as_of=today)
    lab.sql("UPDATE run SET started_at = now() - interval '2 days'")
    lab.sql("INSERT INTO run (as_of, state) VALUES (now(), 'running')")
    alerts = client.api("status")["concerns"]
    assert {alert["kind"] for alert in alerts} == {
        "failed",
        "overdue",
        "not-achieved",
        "refused",
        "standard",
    }
    banner = html.fromstring(client.get("/").text).xpath("//section")[0].text_content()
    assert all(alert["text"] in banner for alert in alerts)
    assert "Not today." in client.text("/ask", q="75 mm")


def test_the_banner_names_a_lab_file_that_cannot_be_read(lab, site):
    client = Client(site)
    lab.write("lab.toml", "name =")
    assert "lab.toml: No run can start" in client.text("/")


def test_a_lims_checks_an_uncertainty_against_the_scope(lab, site):
    client = Client(site)

    def is_acceptable(value, expanded):
        return client.api("check", method="gauge", value=value, U=expanded)["acceptable"]

    assert not is_acceptable("50 mm", "9 µm")  # The scope is a draft.
    calscope("scope", "approve", "--by", "Quality manager")
    # The CMC is 2·√(1² + 2.32²) µm, printed as 5.1 µm, which is 0.0102 % of 50 mm.
    for enough in ("5.1 µm", "5.1", "0.0051 mm", "0.0102 %", "102 ppm"):
        assert is_acceptable("5 cm", enough), enough
    for less in ("5.09 µm", "0.0050 mm", "0.0101 %", "-5 µm"):
        assert not is_acceptable("50", less), less
    assert not is_acceptable("101 mm", "1 mm")
    for wrong in ({"U": "5 V"}, {"U": "x"}, {"value": "5 kg"}, {"value": "1e999"}, {"as_of": "x"}):
        answer = client.get("/api/v1/check", params={"method": "gauge", "value": 5, "U": 5} | wrong)
        assert (answer.status_code, bool(answer.json()["error"]["cause"])) == (422, True), wrong


def test_the_api_answers_as_the_commands_do(site):
    client = Client(site)
    for name in ("lookup", "explain"):
        assert client.api(name, method="gauge", value=50) == calscope_json(
            "scope", name, "gauge", 50
        )
    assert client.api("scope")["items"] == calscope_json("scope", "show")["entries"]
    assert client.api("revisions/1/changes") == calscope_json("scope", "diff")
    assert [client.api("calibrations/1")] == calscope_json("results", "A")["calibrations"]


def test_the_api_pages_its_lists(site):
    client = Client(site)
    described = client.api("openapi.json")["paths"]
    lists = [path for path, route in described.items() if '"offset"' in json.dumps(route)]
    assert len(lists) == 8
    for path in lists:
        question = "5 mm" if "ask" in path else ""
        whole = client.get(path, params={"q": question}).json()
        part = client.get(path, params={"q": question, "offset": 1, "limit": 2}).json()
        assert (part["items"], part["total"]) == (whole["items"][1:3], len(whole["items"])), path
    assert "3 to 4 of" in client.text("/audit", offset=2, limit=2)


def test_odd_addresses_get_a_refusal_and_no_fault(site):
    client = Client(site)
    for path in (
        "/calibrations/99",
        f"/calibrations/{2**40}",
        "/revisions/9",
        "/revisions/1/scope.exe",
        "/entry?method=x",
        "/entry",
        "/instrument?name=",
        "/standard?name=x",
        "/runs/9",
        "/audit?q=%00",
        "/audit?offset=-1",
        "/certificate?number=1",
        "/?revision=0",
    ):
        assert client.get(path).status_code in (400, 404, 422), path


def test_odd_questions_get_a_refusal_and_no_fault(site):
    client = Client(site)
    for question in ("75", "mm", "1 mm to 2 mm", "5 parsnips", "1e999 mm", "1e308 km", "5 mm at x"):
        assert 'role="alert"' in client.get("/ask", params={"q": question}).text, question


def test_a_question_outside_the_scope_is_answered_with_no(site):
    client = Client(site)
    for question in ("101 mm", "5 V", "caliper 5 mm", "-1 mm"):
        assert "No. “" in client.text("/ask", q=question), question
    assert "outside the scope" in client.text("/entry", method="gauge", at="200 mm")


def test_a_percent_sign_in_a_search_is_no_wildcard(site):
    assert Client(site).api("audit", q="%")["total"] == 0


@pytest.mark.parametrize("reason", ["", "Read and agreed"])
def test_approval_takes_a_reason_and_the_draft_that_was_read(lab, site, reason):
    client = Client(site, "approver")
    if reason:
        lab.write("inbox/gauge/B/2026-02-01.csv", gauge_readings(0.001))
        lab.run()
    refusal = text_of(client.send_form("/revisions/1/approval", reason=reason))
    assert ("draft is revision 2, not 1" if reason else "reason is empty") in refusal
    assert lab.sql("SELECT * FROM approval") == []


def test_a_metrologist_withdraws_a_calibration_and_makes_a_submission(lab, site):
    client = Client(site, "metrologist")
    archive = zipfile.ZipFile(io.BytesIO(client.send_form("/revisions/1/submission").content))
    assert archive.read("submission.pdf").startswith(b"%PDF")
    client.send_form("/calibrations/1/withdrawal", reason="Wrong gauge")
    assert "withdrawn" in client.text("/calibrations/1")
    assert lab.sql("SELECT actor, action FROM audit_event ORDER BY id DESC LIMIT 2") == [
        ("metrologist", "calibration withdrawn"),
        ("metrologist", "submission made"),
    ]


@pytest.mark.slow
def test_every_link_works_after_the_only_calibration_is_withdrawn(lab, site):
    client = Client(site, "metrologist")
    client.send_form("/revisions/1/submission")
    client.send_form("/calibrations/1/withdrawal", reason="Wrong gauge")
    lab.run()
    assert {answer.status_code for answer in client.crawl().values()} == {200}


def test_an_imported_scope_has_its_pages(lab, tmp_path):
    rows = "Quantity,Range,CMC\nMass,1 g to 100 g,0.2 mg\nHardness,see note,on request\n"
    (tmp_path / "scope.csv").write_text(rows)
    calscope("scope", "import", tmp_path / "scope.csv")
    with served(lab) as address:
        client = Client(address)
        assert {answer.status_code for answer in client.crawl().values()} == {200}
        answer = client.text("/ask", q="0.05 kg")
        assert "0.20 mg at 50 g" in answer
        assert "not searched" in answer


@pytest.mark.slow
def test_a_submitted_revision_is_granted_on_its_page_though_a_later_draft_exists(lab, site):
    client = Client(site, "approver")
    client.send_form("/revisions/1/submission")
    lab.write("inbox/gauge/B/2026-02-01.csv", gauge_readings(0.001))
    assert lab.run()["revision"] == 2
    assert "waits for its grant" in client.text("/")
    form = {"reason": "Granted", "granted": "<b>D-7</b>"}
    assert "not a date" in text_of(client.send_form("/revisions/1/approval", until="May", **form))
    client.send_form("/revisions/1/approval", until="2099-01-01", **form)
    assert "until 2099-01-01 (<b>D-7</b>)" in client.text("/")
