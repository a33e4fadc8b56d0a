import subprocess
import sys

import pytest

from laboratories import prepared_once
from support import EXAMPLES, GAUGE, calscope, calscope_json

CALIPER = EXAMPLES / "caliper.toml"


def test_budget_prints_json_in_the_methods_unit():
    answer = calscope_json("budget", CALIPER, "--at", "15 cm", "--at", 0.5)
    point = answer["points"][0]
    assert (answer["unit"], len(answer["points"])) == ("mm", 2)
    assert (point["reference"], point["dof"], point["coverage"]) == (150, None, "kurtosis")
    assert point["interval"] == pytest.approx([-0.0156291, 0.0156291], abs=5e-8)
    assert (point["statement"], point["warnings"]) == ("(0.000 ± 0.016) mm", [])
    first = point["contributions"][0]
    assert (first["name"], first["value"], first["sensitivity"]) == ("d_res", 0, 1)
    assert first["u"] == first["contribution"] == pytest.approx(0.01 / 12**0.5)


def test_budget_prints_a_table_for_people():
    text = calscope("budget", CALIPER, "--at", 200, "--reading", 200.01).stdout
    for words in ("At 200 mm", "Bending under", "Result: (0.010 ± ", "outside the method's range"):
        assert words in text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("budget", CALIPER, "--at", "1 V"), "V cannot be converted to mm"),
        (("budget", CALIPER, "--reading", 1), "Give one with --at"),
        (("budget", CALIPER, "--at", 1, "--at", 2, "--reading", 1), "one point"),
        (("budget", "absent.toml"), "absent.toml: the file cannot be read"),
        (("read", EXAMPLES), "cannot be read"),
        (("status", "--workspace", EXAMPLES), "not a workspace"),
        (("--workspace", EXAMPLES, "run"), f"{EXAMPLES}: this folder is not a workspace"),
        (("demo", EXAMPLES), "not empty"),
    ],
)
def test_a_refusal_exits_1_with_a_message(arguments, words):
    assert words in calscope(*arguments, status=1).stderr
    assert words in calscope_json(*arguments, status=1)["error"]["message"]


@pytest.mark.parametrize(
    "arguments",
    [
        ("cmc", CALIPER, "--max-excess", 5),
        ("run", "--as-of", "today"),
        ("read", "x", "--column", "y"),
        ("budget",),
    ],
)
def test_wrong_usage_exits_2(arguments):
    assert "Error" in calscope(*arguments, status=2).stderr


def test_cmc_prints_its_statement_as_printed():
    answer = calscope_json("cmc", CALIPER)
    assert (answer["unit"], answer["uncertainty_unit"], answer["form"]) == ("mm", "µm", "subranges")
    first_row, second_row = answer["subranges"]
    assert (first_row["from"], first_row["U_from"], second_row["to"], second_row["U_to"]) == (
        0.5,
        4.9,
        150,
        16,
    )
    assert (first_row["to"], first_row["U_to"]) == (second_row["from"], second_row["U_from"])
    assert calscope_json("cmc", CALIPER, "--max-excess", "1 %", "--digits", 3)["max_excess"] <= 0.01
    assert "4.9 µm to" in calscope("cmc", CALIPER).stdout


def test_read_shows_each_reading_by_role_in_one_unit(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(
        "instrument: [b]A[/b]\nBlock (mm),reading (µm),note\n1,1001,x\n", encoding="utf-8"
    )
    answer = calscope_json("read", path, "--column", "reference=Block")
    assert answer["unit"] == "mm"
    assert answer["readings"] == [
        {"row": 3, "instrument": "[b]A[/b]", "reference": 1, "reading": 1.001}
    ]
    assert "Not used: 'note'." in answer["notes"]
    assert calscope("read", path, "--column", "reference=Block").stdout.count("[b]A[/b]") == 2


def test_a_new_workspace_runs_and_has_no_scope(lab):
    assert lab.run()["revision"] is None
    assert "no scope yet" in calscope("scope", "show", status=1).stderr


def test_a_workspace_is_not_made_twice(lab):
    assert "a workspace already" in calscope("init", lab.root, status=1).stderr


def test_the_template_works_once_it_is_active(lab):
    (lab.root / "methods/template.toml.example").rename(lab.root / "methods/micrometer.toml")
    assert lab.run()["revision"] == 1
    assert "micrometer  new, provisional" in calscope("scope", "show").stdout


@pytest.fixture
@prepared_once
def drafted(lab):
    lab.write("methods/gauge.toml", GAUGE.replace('"0 mm"', '"-10 mm"'))
    lab.run()
    return lab


def test_lookup_answers_inside_and_outside_the_scope(drafted):
    inside = calscope_json("scope", "lookup", "gauge", "-5")
    outside = calscope_json("scope", "lookup", "gauge", "0.2 m")
    keys = ("in_scope", "U", "uncertainty_unit", "revision", "state")
    assert [inside[key] for key in keys] == [True, 2, "µm", 1, "draft"]
    assert (outside["in_scope"], outside["U"]) == (False, None)
    assert "at 75 mm: U = 2.0 µm" in calscope("scope", "lookup", "gauge", "75 mm").stdout


def test_an_unknown_method_unit_or_revision_is_refused(drafted):
    assert "Did you mean 'gauge'" in calscope("scope", "lookup", "gage", 1, status=1).stderr
    assert "cannot be converted" in calscope("scope", "lookup", "gauge", "1 V", status=1).stderr
    assert "The newest is 1" in calscope("scope", "show", "--revision", 2, status=1).stderr


def test_the_demo_keeps_out_of_a_real_laboratorys_database(lab, tmp_path):
    lab.write("methods/gauge.toml", GAUGE)
    lab.run()
    assert "Unset it for the demo" in calscope("demo", tmp_path / "demo", status=1).stderr
    assert lab.counts() == (0, 0, 0)


def test_a_database_that_cannot_be_reached_is_reported_without_its_password(lab, monkeypatch):
    monkeypatch.setenv(
        "CALSCOPE_DATABASE_URL", lab.engine.url.set(password="s3cret").render_as_string(False)
    )
    message = calscope("status", status=1).stderr
    assert "password authentication failed" in message
    assert "s3cret" not in message


def test_only_postgresql_is_taken_for_a_database(lab, monkeypatch):
    monkeypatch.setenv("CALSCOPE_DATABASE_URL", "sqlite:///lab.db")
    assert "not the URL of a PostgreSQL database" in calscope("status", status=1).stderr


@pytest.mark.parametrize(
    ("module", "unwanted"),
    [
        ("calscope.cli", "numpy sqlalchemy prefect"),
        ("calscope.services.scope.lookup", "numpy pint prefect alembic reportlab"),
        ("calscope.services.runs.night", "prefect"),
        ("calscope.services.calculators.cmc", "sqlalchemy prefect statsmodels matplotlib"),
    ],
)
def test_a_command_imports_only_what_it_needs(module, unwanted):
    script = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not set(unwanted.split()) & set(loaded)
