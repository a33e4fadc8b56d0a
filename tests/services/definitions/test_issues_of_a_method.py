"""An edit corrects a method for all days, or with `valid_from` is a new issue of it."""

import pytest
from ordinary_year import (
    approve,
    begin,
    calibrate,
    issue,
    method,
    readings,
    result_of,
    warnings_of,
)
from sqlalchemy.exc import IntegrityError

from laboratories import prepared_once
from support import calscope, calscope_json


def revised(offset, valid_from=None, after=""):
    """Write a version whose results are higher by `offset` µm."""
    text = method(before=f"valid_from = {valid_from}\n" if valid_from else "")
    text = text.replace("+ d)", "+ d) + offset")
    return f'{text}[constants]\noffset = "{offset} µm"\n{after}'


def errors():
    return result_of("G-1")[0], result_of("G-2")[0]


@pytest.fixture
@prepared_once
def first_issue(lab):
    """G-1 is of March and G-2 of May. Both have an error of 4 µm."""
    begin(lab)
    calibrate(lab, "G-2", "2026-05-04", readings(4, scatter=0.0011))
    lab.run()
    approve()
    return lab


@pytest.fixture
@prepared_once
def second_issue(first_issue):
    first_issue.write("methods/gauge.toml", revised(1, "2026-05-01"))
    first_issue.run()
    return first_issue


def edit(lab, text, **options):
    lab.write("methods/gauge.toml", text)
    return lab.run(**options)


def test_an_edit_without_a_date_corrects_all_and_says_how_many_results_moved(first_issue):
    run = edit(first_issue, revised(1))
    assert (errors(), run["moved"]) == ((5, 5), 2)
    assert "moved the results of 2 of its 2 earlier calibrations" in warnings_of(run)


def test_a_comment_moves_nothing_and_is_not_warned_of(first_issue):
    run = edit(first_issue, method(after="# A comment.\n"))
    assert (run["moved"], run["warnings"]) == (0, [])


def test_a_dated_edit_leaves_the_days_before_it_alone(second_issue):
    assert errors() == (4, 5)
    assert (second_issue.last_run["evaluated"], second_issue.last_run["moved"]) == (1, 1)


def test_a_late_file_gets_the_issue_of_its_day(second_issue):
    calibrate(second_issue, "G-0", "2026-04-30", readings(3))
    calibrate(second_issue, "G-3", "2026-05-01", readings(2))
    second_issue.run()
    assert (result_of("G-0")[0], result_of("G-3")[0]) == (3, 3)


def test_an_edit_with_the_same_date_corrects_only_that_issue(second_issue):
    edit(second_issue, revised(2, "2026-05-01"))
    assert errors() == (4, 6)


def test_a_third_issue_leaves_both_earlier_ones(second_issue):
    edit(second_issue, revised(2, "2026-05-20"))
    assert errors() == (4, 5)


def test_adding_the_forgotten_date_brings_the_earlier_results_back(first_issue):
    edit(first_issue, revised(1))
    edit(first_issue, revised(1, "2026-05-01", after="# Issue 2.\n"))
    assert errors() == (4, 5)


def test_a_mistyped_date_can_be_corrected(second_issue):
    edit(second_issue, revised(1, "2026-05-10"))
    assert errors() == (4, 4)


def test_a_date_that_is_dropped_by_mistake_can_be_put_back(second_issue):
    edit(second_issue, revised(1))
    assert errors() == (5, 5)
    edit(second_issue, revised(1, "2026-05-01"))
    assert errors() == (4, 5)


def test_a_correction_that_has_been_certified_is_not_undone_by_a_date(first_issue):
    edit(first_issue, revised(1))
    issue("G-1")
    edit(first_issue, revised(1, "2026-05-01"))
    assert errors() == (5, 5)


def test_the_issues_outlast_a_night_without_the_methods_file(second_issue):
    (second_issue.root / "methods/gauge.toml").unlink()
    second_issue.run()
    edit(second_issue, revised(1, "2026-05-01"))
    assert errors() == (4, 5)


def test_reevaluate_applies_the_newest_issue_to_earlier_days_for_good(second_issue):
    assert calscope_json("reevaluate", "gauge", "--reason", "an error in issue 1")["moved"] == 1
    edit(second_issue, revised(2, "2026-05-01"))
    assert errors() == (6, 6)


def test_no_issue_serves_a_day_before_the_first(lab):
    begin(lab)
    (refusal,) = edit(lab, revised(0, "2026-04-01"), status=3)["refused"]
    assert "valid from 2026-04-01, and has no earlier issue" in refusal["reason"]
    calscope("reevaluate", "gauge", "--reason", "the same procedure as before")
    assert lab.run()["refused"] == []


def test_the_scope_follows_an_issue_only_from_its_day(first_issue):
    later = revised(0, "2026-09-01").replace("P-1", "P-1, issue 2")
    assert not edit(first_issue, later)["new_revision"]
    assert first_issue.run(as_of="2026-09-01")["new_revision"]


def test_each_file_is_read_with_the_columns_of_its_own_issue(lab):
    begin(lab)
    lab.write("methods/gauge.toml", revised(0))
    calibrate(lab, "G-1", "2026-03-02", f"offset: 2 µm\n{readings(4)}")
    lab.run()
    renamed = readings(4, scatter=0.0011).replace("reading (mm)", "Dial (mm)")
    calibrate(lab, "G-2", "2026-05-04", renamed)
    second = method(before="valid_from = 2026-05-01\n", after='[columns]\nreading = "Dial"\n')
    assert edit(lab, second)["ingested"]["superseded"] == 0
    assert errors() == (6, 4)
    assert calscope_json("verify")["ok"]


def test_readings_that_the_new_issue_cannot_use_do_not_take_it_out_of_the_scope(first_issue):
    with_resolution = method(before="valid_from = 2026-05-10\n").replace("+ d)", "+ d) + d_r")
    with_resolution += '[inputs.d_r]\ndistribution = "rectangular"\nhalf_width = "resolution / 2"\n'
    calibrate(first_issue, "G-3", "2026-05-20", f"resolution: 0.0001 mm\n{readings(2)}")
    run = edit(first_issue, with_resolution)
    assert (run["refused"], errors()) == ([], (4, 4))


def test_results_are_appended_and_the_view_has_the_newest(second_issue):
    numbers = "SELECT calibration_id, result_number FROM evaluation ORDER BY 1, 2"
    assert second_issue.sql(numbers) == [(1, 1), (2, 1), (2, 2)]
    in_view = "SELECT DISTINCT calibration, result_number FROM reporting.results ORDER BY 1"
    assert second_issue.sql(in_view) == [(1, 1), (2, 2)]


@pytest.mark.parametrize("table", ["point_result", "correction", "method_change"])
def test_the_database_refuses_to_delete_a_result_or_an_issue(second_issue, table):
    with pytest.raises(IntegrityError, match="never changed or deleted"):
        second_issue.sql(f"DELETE FROM {table}")
