"""The manual names all that a user can write, and its examples work."""

import doctest
import re
import shlex
import typing
from datetime import date

import pytest
import typer

import calscope as package
from calscope.cli import app
from calscope.readers.certificates.order import OrderFile, parse_order
from calscope.readers.certificates.specification import SpecificationFile, parse_specification
from calscope.readers.methods.schema import MethodFile
from calscope.readers.readings.headers import ROLES
from calscope.readers.standards.standard_file import StandardFile, load_standard, parse_standard
from calscope.readers.toml_file import Schema, read_toml
from calscope.readers.workspace.lab_file import LabFile
from calscope.web import api
from support import ROOT, calscope, calscope_json, made_up_dcc, method_of, pdf_pages

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


CONTINUED_IN = {"method-files.md": "derived.md"}


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def code_words(name):
    return set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`\n]+)`", page(name)))))


def keys_of(schema):
    for key, field in schema.model_fields.items():
        if not field.exclude:
            yield key
        for inner in (field.annotation, *typing.get_args(field.annotation)):
            if isinstance(inner, type) and issubclass(inner, Schema):
                yield from keys_of(inner)


def words_of(command):
    yield from (name for option in command.params for name in option.opts if name[0] == "-")
    for name, inner in getattr(command, "commands", {}).items():
        yield name
        yield from words_of(inner)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("commands.md", set(words_of(typer.main.get_command(app)))),
        ("method-files.md", set(keys_of(MethodFile))),
        ("standards.md", set(keys_of(StandardFile))),
        ("conformity.md", set(keys_of(SpecificationFile))),
        ("certificates.md", set(keys_of(OrderFile))),
        ("workspace.md", set(keys_of(LabFile))),
        ("readings-files.md", set(ROLES)),
        ("python.md", set(package.__all__)),
    ],
)
def test_every_command_option_and_key_is_documented(name, words):
    assert len(words) > 3
    documented = code_words(name) | code_words(CONTINUED_IN.get(name, name))
    assert words - documented == set()


def test_every_route_of_the_api_is_documented():
    paths = {route.path.removeprefix("/api/v1") for route in api.router.routes}
    assert paths - set(re.findall(r"`(/\S*)`", page("site.md"))) == set()


@pytest.mark.parametrize(
    "text",
    [text for name in ("service", "backups", "dask") for text in blocks(f"{name}.md", "toml")],
)
def test_the_examples_of_settings_are_read(text):
    assert read_toml(f'name = "L"\n{text}'.encode(), LabFile) != LabFile(name="L")


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", path.read_text("utf-8")):
        headings = re.findall(r"(?m)^#+ (.*)", (path.parent / target).read_text("utf-8"))
        assert anchor in [
            "",
            *(heading.lower().replace(" ", "-").replace("`", "") for heading in headings),
        ]


@pytest.mark.parametrize("text", blocks("method-files.md", "toml") + blocks("derived.md", "toml"))
def test_the_method_examples_give_a_budget(text):
    assert (package.evaluate_budget(method_of(text)).U > 0).all()


@pytest.mark.parametrize("text", blocks("readings-files.md", "csv"))
def test_the_readings_examples_are_read(text, tmp_path):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    second = calscope_json("read", tmp_path / "a.csv")["readings"][1]
    assert (second["instrument"], second["reference"], second["reading"]) == ("SN-104", 21.2, 21.21)


def test_the_standards_examples_are_read(tmp_path):
    outside, method, pieces, by_data_sheet, digital, in_house = blocks("standards.md", "toml")
    assert len(parse_standard(pieces.encode(), "x").certificates[0].table.pieces) == 3
    table = re.findall(r"(?m)^    (.*,.*,.*,.*,.*,.*\n)", page("standards.md").split("## Data")[1])
    (tmp_path / "calibrator.csv").write_text("".join(table), encoding="utf-8")
    (tmp_path / "b.toml").write_text(by_data_sheet, encoding="utf-8")
    assert len(load_standard(tmp_path / "b.toml").certificates[0].table.data_sheet.rows) == 2
    (tmp_path / "a.toml").write_text(digital, encoding="utf-8")
    (tmp_path / "T-2026-0412.xml").write_text(made_up_dcc(), encoding="utf-8")
    assert load_standard(tmp_path / "a.toml").certificates[0].number == "T-1"
    assert method_of(method).model.standards == (parse_standard(outside.encode(), "x").id,)
    assert parse_standard(in_house.encode(), "x").in_house


def test_the_example_scope_is_read_without_an_error(tmp_path):
    (tmp_path / "a.csv").write_text(blocks("import.md", "csv")[0], encoding="utf-8")
    rows = calscope_json("scope", "check", tmp_path / "a.csv")["rows"]
    assert [row["U_to"] for row in rows] == [0.0017, 13e-6, 0.016, None]


def test_the_examples_of_conformity_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (order,), (specification,) = (blocks(f"{n}.md", "toml") for n in ("certificates", "conformity"))
    assert parse_order(order.encode()).request.rule.name == "guard-band"
    assert len(parse_specification(specification.encode(), "x").requirements) == 2
    lines = re.findall(r"(?m)^    calscope (.*)", page("conformity.md"))
    printed = [calscope(*shlex.split(line)).stdout.splitlines()[0] for line in lines]
    assert [line.split(":")[1].split()[0] for line in printed] == [
        "conditional-pass",
        "pass",
        "±3.4,",
    ]


def test_the_python_example_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    outcome = doctest.testfile("docs/python.md", module_relative=False, encoding="utf-8")
    assert outcome.attempted > 0 == outcome.failed


def commands_in(text):
    return [
        shlex.split(line, comments=True) for line in re.findall(r"(?m)^    calscope (.*)", text)
    ]


def test_the_tutorial_leads_to_a_submission_and_a_backup_of_it(
    lab, prefect, new_database, monkeypatch
):
    lab.empty_the_database()
    monkeypatch.chdir(lab.root)
    text = page("first-steps.md")
    for name, content in re.findall(r"`(\S+)`:\n\n```\w+\n(.*?)```", text, re.DOTALL):
        lab.write(name, content)
    printed = {}
    for words in commands_in(text)[1:]:
        if words[0] in ("run", "budget", "cmc"):
            words += ["--as-of", "2026-12-01"]
        printed[words[0]] = calscope(*words).stdout
    # 2 √(0.06² + (0.05² + 0.5² + 0.2875²) / 3) µm is 0.679 µm.
    assert "± 0.00068) mm" in printed["budget"]
    assert "U is 0.00068 mm" in text
    assert "Warning" not in printed["run"] + printed["submit"]
    assert lab.counts() == (1, 1, 12)
    assert not calscope_json("scope", "show")["entries"][0]["provisional"]
    (folder,) = re.findall(r"`(published/\S+)`", text)
    assert "GB-204" in "".join(pdf_pages((lab.root / folder / "submission.pdf").read_bytes()))

    assert calscope_json("status")["until"] == "2030-12-31"
    later = {words[0]: calscope(*words).stdout for words in commands_in(page("changes.md"))}
    assert list(later) == ["reevaluate", "run", "impact", "rename"]
    assert "1 calibration, 0 certificates, 0 customers, 1 entry" in later["impact"]

    backup, *others = commands_in(page("backups.md"))
    calscope(*backup)
    monkeypatch.setenv("CALSCOPE_DATABASE_URL", new_database().url.render_as_string(False))
    assert [calscope(*words).stdout.splitlines()[-1] for words in others][-1] == "All agree."


def test_the_commands_on_the_example_laboratory_work(lab, prefect, monkeypatch):
    lab.become_the_example(date.today())
    monkeypatch.chdir(lab.root)
    calscope("run")
    rows = (f"{x},{x % 3 / 100}\n" for x in range(20, 30))
    (lab.root / "table.csv").write_text("reading,correction\n" + "".join(rows))
    pages = ("scope", "certificates", "corrections", "uncertainty")
    commands = [words for name in pages for words in commands_in(page(f"{name}.md"))]
    assert len(commands) > 8
    for words in commands:
        assert calscope(*words).stdout
