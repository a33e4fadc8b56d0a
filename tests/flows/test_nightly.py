"""What Prefect keeps of a night."""

from support import GAUGE, gauge_readings, wait_until


def test_the_prefect_server_has_the_runs_tasks(lab, prefect):
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter

    lab.write("methods/gauge.toml", GAUGE)
    lab.write("inbox/gauge/A/2026-01-10.csv", gauge_readings(0.002))
    lab.run()
    ((flow_run,),) = lab.sql("SELECT flow_run_id FROM run")
    expected = {"load-methods", "scan-inbox", "read-files", "ingest-files", "evaluate-and-fit"}
    expected |= {"find-cmcs", "store-draft", "publish-scope"}
    expected |= {"load-standards", "load-agreements"}
    with get_client(sync_client=True) as client:

        def completed():
            runs = client.read_task_runs(flow_run_filter=FlowRunFilter(id={"any_": [flow_run]}))
            return {run.name.rpartition("-")[0] for run in runs if run.state.is_completed()}

        wait_until(lambda: completed() == expected)
        assert set(client.read_flow_run(flow_run).parameters) == {"workspace", "as_of", "by"}
