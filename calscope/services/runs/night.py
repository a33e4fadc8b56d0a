"""One whole night: the lock, the stages, the backup, the alerts, and the run's row.

It needs no Prefect. `run_night(workspace)` does everything in this process. The flow in
flows/nightly.py calls the same function, with an executor that makes Prefect tasks.
"""

import time
from dataclasses import replace
from datetime import date, datetime
from functools import partial

from calscope.errors import Busy, DatabaseFault
from calscope.notices import Notice
from calscope.readers.workspace.lab_file import LabFile, load_lab
from calscope.runtime.workspace import Workspace
from calscope.services.runs.alerts import current_alerts, failure_alert
from calscope.services.runs.batches import RunContext
from calscope.services.runs.executor import Executor
from calscope.services.runs.notify import notify
from calscope.services.runs.progress import also_telling, announce
from calscope.services.runs.record import (
    note_on_run,
    record_progress,
    recorded_run,
    run_lock,
    warnings_by_file,
)
from calscope.services.runs.stages import Night, run_stages
from calscope.services.runs.summary import RunSummary
from calscope.services.workspace.automatic_backups import nightly_backup
from calscope.services.workspace.laboratory import Laboratory, open_laboratory, system_user
from calscope.services.workspace.location import check_place
from calscope.services.workspace.schedule import last_completed, now_at

_IN_THIS_PROCESS = Executor()
_SECONDS_BETWEEN_ATTEMPTS = (1, 5, 20, 60)


def run_night(
    workspace: Workspace,
    as_of: date | None = None,
    by: str = "",
    *,
    due: datetime | None = None,
    executor: Executor = _IN_THIS_PROCESS,
) -> RunSummary | None:
    """Run the night, try again while the database is away, and send a message if it fails.

    `due` is the time for which a run was scheduled. Such a run waits for any other. It is
    dropped, and None is returned, if a completed run has started since it was due.
    """
    settings = load_lab(workspace.require().lab_file)
    attempt = partial(_attempt, workspace, settings, as_of=as_of, by=by, due=due, executor=executor)
    try:
        for seconds in _SECONDS_BETWEEN_ATTEMPTS:
            try:
                return attempt()
            except DatabaseFault as fault:
                executor.log_warning(f"{fault} It is tried again in {seconds} s.")
                announce("Waiting for the database")
                time.sleep(seconds)
        return attempt()
    except Busy:
        raise
    except Exception as error:
        for warning in notify(settings, [failure_alert("The run", str(error))]):
            executor.log_warning(warning.text)
        raise


def _attempt(
    workspace: Workspace,
    settings: LabFile,
    *,
    as_of: date | None,
    by: str,
    due: datetime | None,
    executor: Executor,
) -> RunSummary | None:
    with open_laboratory(workspace) as lab, run_lock(lab, wait=due is not None):
        if due is not None and _has_run_since(lab, due):
            return None
        as_of = as_of or now_at(settings).date()
        place_warnings = check_place(lab)

        with recorded_run(lab, as_of, executor.flow_run_id, by or system_user()) as run:
            context = RunContext(url=lab.engine.url, run=run, flow_run_id=executor.flow_run_id)
            with (
                also_telling(partial(record_progress, lab, run)),
                executor.workers(context, settings.compute) as workers,
            ):
                night = Night(
                    lab=lab,
                    settings=settings,
                    run=run,
                    as_of=as_of,
                    executor=executor,
                    workers=workers,
                )
                summary = run_stages(night)
                _log_findings(executor, summary)

        backup_warnings = _keep_backup(night, summary.refused)
        warnings = [*place_warnings, *backup_warnings, *summary.warnings]
        # The alerts are read from the run's row, so a failed backup must be there first.
        note_on_run(lab, run, warnings=warnings_by_file(warnings))
        warnings.extend(_send_alerts(night))
        summary = replace(summary, warnings=warnings)
        note_on_run(lab, run, outcome=summary.outcome, warnings=warnings_by_file(warnings))
        return summary


def _has_run_since(lab: Laboratory, due: datetime) -> bool:
    with lab.transaction() as session:
        last_start = last_completed(session)
    return last_start is not None and last_start >= due


def _log_findings(executor: Executor, summary: RunSummary) -> None:
    """Write every refusal and warning into the log, as the terminal shows only the first few."""
    for notice in (*summary.refused, *summary.warnings):
        executor.log_warning(f"{notice.file}: {notice.text}")
    for entry in summary.draft.not_achieved:
        executor.log_warning(f"{entry.method} is not achieved. {entry.detail}")


def _keep_backup(night: Night, refused: list[Notice]) -> list[Notice]:
    """Make the night's backup if anything has changed, and return its warnings."""
    announce("Keeping a backup")
    now = now_at(night.settings)
    return nightly_backup(night.lab.workspace, night.lab.engine, night.settings, now, refused)


def _send_alerts(night: Night) -> list[Notice]:
    """Tell the staff what needs attention, and return a warning for each unsent message."""
    with night.lab.transaction() as session:
        alerts = current_alerts(session, night.settings, night.as_of)
    return notify(night.settings, alerts)
