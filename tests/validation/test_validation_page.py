from calscope.analysis.uncertainty import coverage
from support import ROOT, calscope, calscope_json


def test_the_manuals_page_is_what_the_command_writes(tmp_path):
    # If this fails after a change to the examples, run `make validation`.
    calscope("validate", "--undated", "--output", tmp_path / "page.md")
    expected = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    assert (tmp_path / "page.md").read_text(encoding="utf-8") == expected


def test_a_wrong_formula_fails_the_validation(tmp_path, monkeypatch):
    monkeypatch.setattr(coverage, "kurtosis_factor", lambda kurtosis, _: 0 * kurtosis + 2)
    report = calscope_json("validate", "--output", tmp_path / "page.md", status=1)
    assert not report["valid"]
    assert {"k", "U"} <= {figure["name"] for figure in report["figures"] if not figure["agrees"]}
    page = (tmp_path / "page.md").read_text(encoding="utf-8")
    assert "DO NOT AGREE.** Run on 20" in page
