"""Chromium, from logging in to the approved PDF."""

import os
import shutil

import pytest
from playwright.sync_api import Error, expect, sync_playwright

from site_client import PASSWORD
from support import calscope, gauge_readings, pdf_pages

pytestmark = pytest.mark.processes

MARKUP = "<script>alert(1)</script>"


@pytest.fixture
def page(site):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(executable_path=program)
        except Error:
            if os.environ.get("REQUIRE_BROWSER"):
                raise
            pytest.skip("Chromium is not installed, so the site was not tried in a browser")
        opened = browser.new_page()
        faults = []
        opened.on("console", lambda message: faults.append(message.text))
        opened.on("pageerror", faults.append)
        opened.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield opened
        browser.close()
    assert faults == []


def log_in(page, name):
    page.get_by_role("banner").get_by_role("link", name="Log in").click()
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Log out")).to_be_visible()


def test_from_logging_in_through_upload_run_and_approval_to_the_pdf(
    page, lab, site, prefect, tmp_path
):
    calscope("scope", "approve", "--by", "Quality manager")
    page.goto(site)
    log_in(page, "metrologist")

    better = tmp_path / "2026-02-01.csv"
    better.write_text(gauge_readings(0.001))
    page.get_by_role("link", name="Upload", exact=True).click()
    page.get_by_label("File", exact=True).set_input_files(better)
    page.get_by_label("Method").select_option("gauge")
    page.get_by_role("textbox", name="Instrument").fill("B")
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("main")).to_contain_text("Readings: 30. Points: 3.")
    assert not (lab.root / "inbox/gauge/B").exists()
    page.get_by_role("button", name="Put it into the inbox").click()

    # The first device must not age out of the history while this test stays in use.
    lab.write("lab.toml", 'name = "L"\nhistory_months = 1200')
    page.get_by_role("button", name="Run now").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.get_by_text("Drafted revision 2.")).to_be_visible(timeout=180_000)

    page.get_by_role("link", name="Scope", exact=True).click()
    page.get_by_role("link", name="Revision 2").click()
    # With headroom, 2·√(1² + 2.32²) = 5.06 and 2·√(1² + 1.16²) = 3.07, both rounded up.
    expect(page.locator("del").last).to_have_text("0 mm to 100 mm: 5.1 µm")
    expect(page.locator("ins").last).to_have_text("0 mm to 100 mm: 3.1 µm")
    expect(page.get_by_role("button", name="Approve")).to_have_count(0)

    page.get_by_role("button", name="Log out").click()
    page.goto(f"{site}revisions/2")
    log_in(page, "approver")
    page.get_by_label("Reason").fill("A better device")
    page.get_by_role("button", name="Approve revision 2").click()
    expect(page.get_by_role("main")).to_contain_text("Approved by approver")
    with page.expect_download() as download:
        page.get_by_role("link", name="PDF").click()
    content = download.value.path().read_bytes()
    assert content == (lab.root / "published/scope-approved.pdf").read_bytes()
    assert "3.1 µm" in pdf_pages(content)[0]
    assert "DRAFT" not in pdf_pages(content)[0]

    assert lab.sql("SELECT started_by FROM run WHERE id = 2") == [("metrologist",)]
    actors = dict(lab.sql("SELECT action, actor FROM audit_event ORDER BY id"))
    assert (actors["file uploaded"], actors["revision approved"]) == ("metrologist", "approver")


def test_the_question_is_answered_by_keyboard_on_a_narrow_screen(page, lab, site):
    method = lab.root / "methods/gauge.toml"
    method.write_text(method.read_text("utf-8").replace("Dial gauges", MARKUP), "utf-8")
    lab.run()
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(site)
    for _ in range(20):
        if not page.evaluate("document.activeElement.placeholder"):
            page.keyboard.press("Tab")
    page.keyboard.type("7.5 cm\n")
    expect(page.get_by_role("main")).to_contain_text("5.1 µm at 75 mm")
    page.get_by_role("link", name=MARKUP).press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    page.wait_for_load_state()
    widths = page.locator("img").evaluate_all("plots => plots.map(plot => plot.naturalWidth)")
    assert len(widths) == 2
    assert all(widths)
    for path in ("", "entry?method=gauge", "instrument?name=A", "revisions/2", "runs", "audit"):
        page.goto(site + path)
        assert page.evaluate("document.documentElement.scrollWidth") <= 340, path
