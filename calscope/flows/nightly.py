"""The nightly flow: from the workspace's files to published/scope.pdf.

Every task commits its own work, and each stage asks the database what is still to do. So a run
that was cut short is finished by the next, and a night with nothing new computes nothing.
A task is a batch, because each one costs Prefect about as much as a hundred budgets.
"""

import time
from contextlib import ExitStack
from datetime import date
from functools import partial
from pathlib import Path
from uuid import UUID

from prefect import flow, get_run_logger
from prefect.runtime import flow_run
from prefect.utilities.annotations import quote

from calscope.errors import Busy, DatabaseFault
from calscope.flows.cluster import Cluster
from calscope.flows.progress import also_telling, announce
from calscope.flows.summary import RunSummary
from calscope.flows.tasks import step
from calscope.flows.workers import Workers
from calscope.readers.workspace.lab_file import LabFile, load_lab
from calscope.readers.workspace.service_settings import ComputeTable
from calscope.runtime.pool import collect_rarely
from calscope.runtime.workspace import Workspace
from calscope.services.calibrations import inbox, store_results
from calscope.services.calibrations.ingest import IngestReport, store_readings
from calscope.services.certificates import orders, register
from calscope.services.definitions import methods, standards
from calscope.services.runs.alerts import Concern, concerns
from calscope.services.runs.batches import Ticket
from calscope.services.runs.notify import notify
from calscope.services.runs.record import (
    by_file,
    note_on_run,
    record_refusals,
    recorded_run,
    run_lock,
)
from calscope.services.runs.standard_review import review_standards
from calscope.services.scope import cmc, publish
from calscope.services.scope.draft import store_draft
from calscope.services.workspace.automatic_backups import nightly_backup
from calscope.services.workspace.laboratory import Laboratory, open_laboratory, system_user
from calscope.services.workspace.location import check_place
from calscope.services.workspace.schedule import last_completed, now_at

SCHEDULE = "the schedule"

_PAUSES = (1, 5, 20, 60)
_FILES_PER_TASK = 400
_CALIBRATIONS_PER_TASK = 400
_METHODS_PER_TASK = 10


@flow(name="calscope-nightly", persist_result=False)
def nightly(workspace: str, as_of: date | None = None, by: str = "") -> quote:
    """Its parameters go to the Prefect server, so the database's URL is not among them.

    A scheduled run waits for any other, and is dropped if one has started since it was due.
    The summary is quoted, or Prefect would search every subrange in it for futures.
    """
    collect_rarely()
    folder = Workspace.at(Path(workspace))
    settings = load_lab(folder.require().lab_file)
    try:
        for pause in _PAUSES:
            try:
                return quote(_attempt(folder, settings, as_of, by))
            except DatabaseFault as fault:
                get_run_logger().warning("%s It is tried again in %s s.", fault, pause)
                announce("Waiting for the database")
                time.sleep(pause)
        return quote(_attempt(folder, settings, as_of, by))
    except Busy:
        raise
    except Exception as error:
        for remark in notify(settings, [Concern("failed", "The run", f"It failed: {error}")]):
            get_run_logger().warning(remark.text)
        raise


def _attempt(
    folder: Workspace, settings: LabFile, as_of: date | None, by: str
) -> RunSummary | None:
    with open_laboratory(folder) as lab, run_lock(lab, wait=by == SCHEDULE):
        with lab.transaction() as session:
            last = last_completed(session)
        if by == SCHEDULE and last and last >= flow_run.scheduled_start_time:
            return None
        as_of, moved = as_of or now_at(settings).date(), check_place(lab)
        with recorded_run(lab, as_of, UUID(flow_run.id), by or system_user()) as run:

            def note(stage: str, done: int, total: int) -> None:
                note_on_run(lab, run, stage=stage, done=done, total=total)

            with also_telling(note), ExitStack() as stack:
                ticket = Ticket(lab.engine.url, run, UUID(flow_run.id))
                workers = _workers(ticket, stack, settings.compute)
                summary = _stages(lab, run, as_of, settings, workers)
        announce("Keeping a backup")
        lapses = nightly_backup(folder, lab.engine, settings, now_at(settings), summary.refused)
        summary.warnings[:0] = [*moved, *lapses]
        note_on_run(lab, run, warnings=by_file(summary.warnings))
        with lab.transaction() as session:
            found = concerns(session, settings, as_of)
        summary.warnings.extend(notify(settings, found))
        note_on_run(lab, run, outcome=summary.outcome, warnings=by_file(summary.warnings))
        return summary


def _workers(ticket: Ticket, stack: ExitStack, settings: ComputeTable) -> Workers:
    if settings.dask_scheduler:
        return Cluster(ticket, stack, settings.dask_scheduler)
    return Workers(ticket, stack, settings.processes)


def _ingest(lab: Laboratory, run: int, workers: Workers) -> IngestReport:
    """Workers read the files. The run stores them, as their order decides what is a copy."""
    announce("Looking through the inbox")
    scan, taken = step("scan-inbox", inbox.scan_inbox, lab), IngestReport()
    count = len(scan.pending)
    workers.expect(count / _FILES_PER_TASK)
    batches = inbox.sources_in(scan, workers.batch_size(_FILES_PER_TASK, count))
    for batch, read in workers.stream(
        "Storing readings", "read-files", inbox.read_files, batches, count
    ):
        taken.add(step("ingest-files", store_readings, lab, run, batch, read))
    taken.refused[:0], taken.warnings[:0] = scan.refused, scan.warnings
    return taken


def _stages(
    lab: Laboratory, run: int, as_of: date, settings: LabFile, workers: Workers
) -> RunSummary:
    announce("Loading methods")
    loaded = step("load-methods", methods.load_methods, lab, run)
    references = step("load-standards", standards.load_standards, lab, run)
    taken = _ingest(lab, run, workers)
    warnings = [*taken.warnings]

    # A standard's own calibration is fitted before the budgets that rest on it.
    evaluated, fitted = list[int](), 0
    for level in standards.methods_in_order(lab):
        ids = store_results.pending(lab, level)
        stage = "Evaluating budgets and correction functions", "evaluate-and-fit"
        for found in workers.map(
            *stage, store_results.compute_results, ids, _CALIBRATIONS_PER_TASK
        ):
            warnings += found.warnings
            fitted += found.fitted
        evaluated += ids
    unusable, expiring, expiries = review_standards(lab, as_of)
    note_on_run(lab, run, expiries=expiries)
    refused = [*loaded.refused, *references.refused, *unusable, *taken.refused]
    refused += store_results.failed_budgets(lab)
    refused += step("load-agreements", orders.load_agreements, lab)
    warnings += expiring + register.certificates_to_amend(lab, evaluated)

    plans = cmc.plan_capabilities(lab, as_of, settings.history_months)
    warnings += cmc.idle_calibrations(lab, as_of)
    job = partial(cmc.find_capabilities, run)
    unstated = [plan for plan in plans if not plan.has_statement]
    without_cmc = []
    for remarks in workers.map("Finding the CMCs", "find-cmcs", job, unstated, _METHODS_PER_TASK):
        without_cmc += remarks
    refused += without_cmc

    announce("Publishing the scope")
    wording = settings.letterhead, settings.tighten_threshold
    draft = step("store-draft", store_draft, lab, run, as_of, *wording, plans, without_cmc)
    record_refusals(lab, run, refused)
    edition = publish.Edition(settings.language, settings.layout)
    pdf, on_pdf = step("publish-scope", publish.publish_scope, lab, edition)
    # The terminal shows only the first few, and a slip is the most pressing.
    warnings = draft.left_out + warnings + draft.warnings + on_pdf
    for remark in (*refused, *warnings):
        get_run_logger().warning("%s: %s", remark.file, remark.text)
    for entry in draft.not_achieved:
        get_run_logger().warning("%s is not achieved. %s", entry.method, entry.detail)
    return RunSummary(
        as_of, loaded, references, taken, len(evaluated), fitted, draft, pdf, refused, warnings
    )
