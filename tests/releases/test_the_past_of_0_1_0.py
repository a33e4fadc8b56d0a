"""What release 0.1.0 did not record about its results and certificates is recovered, or said."""

from pathlib import Path

import pytest
from sqlalchemy import text

from laboratories import prepared_once
from support import calscope, calscope_json

pytestmark = pytest.mark.slow

METHOD = "methods/testing-machine.toml"


@pytest.fixture
@prepared_once
def upgraded(lab):
    lab.empty_the_database()
    for path in lab.root.iterdir():
        if path.is_file():
            path.unlink()
    calscope("restore", Path(__file__).with_name("0.1.0.zip"))
    return lab


def in_force():
    certificates = calscope_json("certificates")["certificates"]
    return next(each for each in certificates if not each["replaced_by"])


def run(lab):
    ((day,),) = lab.sql("SELECT max(as_of)::text FROM run")
    return lab.run(status=3, as_of=day)


def test_the_first_night_moves_no_result_and_marks_no_certificate(upgraded):
    ((stored,),) = upgraded.sql("SELECT count(*) FROM evaluation")
    assert run(upgraded)["moved"] == 0
    assert upgraded.sql("SELECT count(*) FROM evaluation WHERE result_number = 1") >= [(stored,)]
    assert calscope_json("status")["unsettled"] == []


def test_its_certificate_is_recomputed_after_the_method_is_edited(upgraded):
    before = (upgraded.root / METHOD).read_text(encoding="utf-8")
    upgraded.write(METHOD, before.replace('model = "', 'model = "reading * 0.001 + '))
    run(upgraded)
    assert in_force()["needs_amending"]
    traced = calscope_json("trace", in_force()["number"])
    assert (traced["method_file"], traced["result_number"]) == (before, None)
    assert "did not record its method's version" in traced["warnings"][0]
    verified = calscope_json("verify")
    assert verified["ok"]
    assert verified["checked"]["certificates"] == len(calscope_json("certificates")["certificates"])


def test_a_certificate_that_no_stored_version_gives_is_named_and_not_guessed(upgraded):
    with upgraded.engine.begin() as connection:
        connection.execute(text("SET LOCAL session_replication_role = replica"))
        change = "UPDATE certificate SET content = jsonb_set(content, '{points,1,U}', '1')"
        connection.execute(text(change))
    assert "no stored version gives its figures" in " ".join(calscope_json("verify")["notes"])
    assert "no stored version" in calscope("trace", in_force()["number"], status=1).stderr


def test_a_dated_edit_leaves_the_upgraded_past_alone(upgraded):
    before = (upgraded.root / METHOD).read_text(encoding="utf-8")
    edited = before.replace('model = "', 'model = "reading * 0.001 + ')
    upgraded.write(METHOD, f"valid_from = 2099-01-01\n{edited}")
    assert run(upgraded)["moved"] == 0
