"""Which work a night hands out, and on what terms a worker does it."""

from dataclasses import replace
from datetime import date
from functools import partial
from uuid import uuid4

import pytest

from calscope.errors import CalscopeError
from calscope.services.calibrations.evaluate import compute_results
from calscope.services.runs.batches import RunContext, do_batch
from calscope.services.scope.cmc import find_capabilities, plan_capabilities
from laboratories import prepared_once
from nights import fill, state_of
from support import gauge_readings


@pytest.fixture
@prepared_once
def lab(lab):
    fill(lab.root)
    lab.run()
    return lab


@pytest.fixture
def context(lab):
    return RunContext(url=lab.engine.url, run=1, flow_run_id=None)


def reopen_the_run(lab):
    lab.sql("UPDATE run SET state = 'running', finished_at = NULL")


def test_no_batch_is_done_after_its_run(context):
    with pytest.raises(CalscopeError, match="does not find run 1 going on"):
        do_batch(context, compute_results, [1, 2])


def test_no_batch_is_done_for_another_run_of_the_same_number(lab, context):
    reopen_the_run(lab)
    with pytest.raises(CalscopeError, match="does not find run 1 going on"):
        do_batch(replace(context, flow_run_id=uuid4()), compute_results, [1, 2])


def test_no_batch_is_done_by_another_release(lab, context):
    reopen_the_run(lab)
    with pytest.raises(CalscopeError, match="Install the same release"):
        do_batch(replace(context, release="0.0.1"), compute_results, [1, 2])


def test_a_batch_may_be_done_twice(lab, context):
    before = state_of(lab.root, lab.engine)
    reopen_the_run(lab)
    plans = plan_capabilities(lab.opened(), date(2026, 6, 1), 36)
    assert do_batch(context, compute_results, [1, 2]).fitted == 2
    assert do_batch(context, partial(find_capabilities, 1), plans) == []
    assert state_of(lab.root, lab.engine) == before


def test_one_new_file_recomputes_only_what_depends_on_it(lab):
    def versions():
        rows = "SELECT calibration_id, xmin::text FROM {}"
        return {*lab.sql(rows.format("evaluation")), *lab.sql(rows.format("correction"))}

    before = versions()
    lab.write("inbox/other/new/2026-02-10.csv", gauge_readings(0.002))
    assert lab.run()["evaluated"] == 1
    assert before <= versions()
    assert {number for number, _ in versions() - before} == {7}
    traced = "SELECT method_id FROM capability c JOIN method_version v ON v.id = version_id"
    assert lab.sql(f"{traced} WHERE c.run_id = 2") == [("other",)]
