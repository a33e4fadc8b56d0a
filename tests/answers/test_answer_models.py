"""What holds for the models of all JSON answers."""

import json
import math
import pkgutil
import subprocess
import sys
from collections import Counter
from datetime import UTC, datetime
from importlib import import_module
from pathlib import Path

import pytest

from calscope import answers
from calscope.answers.refusals import Refusal
from calscope.errors import CalscopeError
from calscope.reports.toolkit.json_text import JsonModel, Number, json_text


def subclasses_of(model):
    for subclass in model.__subclasses__():
        yield subclass
        yield from subclasses_of(subclass)


@pytest.fixture(scope="module")
def models():
    for module in pkgutil.walk_packages(answers.__path__, "calscope.answers."):
        import_module(module.name)
    return {model for model in subclasses_of(JsonModel) if model.__module__.startswith("calscope.")}


def modules_loaded_by(module):
    script = f"import sys, {module}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_every_key_has_a_description(models):
    undescribed = [
        f"{model.__name__}.{name}"
        for model in models
        for name, field in model.model_fields.items()
        if not field.description
    ]
    assert undescribed == []


def test_no_two_models_share_a_name(models):
    counts = Counter(model.__name__ for model in models)
    assert [name for name, count in counts.items() if count > 1] == []


@pytest.mark.parametrize("number", [math.nan, math.inf, -math.inf])
def test_a_number_that_is_not_finite_is_null_for_commands_and_routes(number):
    class Figures(JsonModel):
        dof: Number
        limits: tuple[Number, Number]

    figures = Figures(dof=number, limits=(1.5, number))
    expected = {"dof": None, "limits": [1.5, None]}
    assert json.loads(json_text(figures)) == expected
    assert json.loads(figures.model_dump_json()) == expected


def test_commands_and_documents_keep_their_spelling_of_values():
    class Values(JsonModel):
        small: float
        unit: str
        at: datetime
        file: Path

    values = Values(small=1e-7, unit="µm", at=datetime(2026, 3, 4, tzinfo=UTC), file=Path("a.pdf"))
    assert json_text(values).splitlines() == [
        "{",
        '  "small": 1e-07,',
        '  "unit": "\\u00b5m",',
        '  "at": "2026-03-04T00:00:00+00:00",',
        '  "file": "a.pdf"',
        "}",
    ]


def test_a_refusal_can_name_a_file_whose_name_is_not_unicode():
    error = CalscopeError("it is empty", "Fill it.", file="\udcff.csv")
    assert json.loads(json_text(Refusal.of(error)))["error"] == {
        "message": "\udcff.csv: it is empty. Fill it.",
        "cause": "it is empty",
        "remedy": "Fill it.",
        "place": "",
        "file": "\udcff.csv",
    }


def test_the_command_line_starts_without_the_models():
    assert not {"pydantic", "calscope.answers"} & modules_loaded_by("calscope.cli")


@pytest.mark.parametrize(
    "module", ["calscope.answers.scope.lookup", "calscope.reports.scope.scope_json"]
)
def test_the_answers_of_lookup_and_show_need_no_numerics(module):
    assert not {"numpy", "pint"} & modules_loaded_by(module)
