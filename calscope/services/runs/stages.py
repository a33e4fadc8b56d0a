"""The stages of a night, from the workspace's files to published/scope.pdf.

`run_stages` lists them, and they follow it in that order. Every step commits its own work, and
each stage asks the database what is still to do. So a run that was cut short is finished by the
next, and a night with nothing new computes nothing.
"""

from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

from calscope.notices import Notice
from calscope.readers.workspace.lab_file import LabFile
from calscope.services.calibrations import evaluate, inbox
from calscope.services.calibrations.changed_results import ResultChange, warnings_on_changes
from calscope.services.calibrations.ingest import IngestReport, store_readings
from calscope.services.calibrations.twins import find_twins
from calscope.services.certificates import orders
from calscope.services.certificates.review import review_certificates
from calscope.services.definitions import methods, standards
from calscope.services.definitions.versions import LoadReport
from calscope.services.runs.executor import Executor, Workers
from calscope.services.runs.progress import announce
from calscope.services.runs.record import note_on_run, record_refusals
from calscope.services.runs.standard_review import StandardsReview, review_standards
from calscope.services.runs.summary import RunSummary
from calscope.services.runs.unsettled import unsettled
from calscope.services.scope import cmc, publish
from calscope.services.scope.draft import DraftReport, store_draft
from calscope.services.workspace.laboratory import Laboratory

# Work goes in batches, because a task costs Prefect about as much as a hundred budgets.
_FILES_PER_BATCH = 400
_CALIBRATIONS_PER_BATCH = 400
_METHODS_PER_BATCH = 10


@dataclass(frozen=True)
class Night:
    """What every stage of one run works with."""

    lab: Laboratory
    settings: LabFile
    run: int
    """The run's number."""
    as_of: date
    executor: Executor
    workers: Workers


@dataclass(frozen=True)
class EvaluationReport:
    calibration_ids: list[int]
    """The calibrations that were evaluated tonight."""
    fitted: int
    warnings: list[Notice]
    changes: list[ResultChange]


@dataclass(frozen=True)
class CmcReport:
    plans: list[cmc.CapabilityPlan]
    refused: list[Notice]
    """For each method that has no CMC, the reason."""
    warnings: list[Notice]


@dataclass(frozen=True)
class PublicationReport:
    pdf: Path | None
    warnings: list[Notice]


def run_stages(night: Night) -> RunSummary:
    """Do all the stages, and gather what they refused and warned of."""
    loaded_methods = load_methods(night)
    loaded_standards = load_standards(night)
    ingest = ingest_readings(night)
    evaluation = evaluate_calibrations(night)
    review = check_standards(night)
    failed_budgets = evaluate.failed_budgets(night.lab)
    refused_agreements = load_agreements(night)
    to_settle = review_the_past(night)
    cmcs = find_cmcs(night)
    draft = draft_scope(night, cmcs)

    refused = [
        *loaded_methods.refused,
        *loaded_standards.refused,
        *review.refused,
        *ingest.refused,
        *failed_budgets,
        *refused_agreements,
        *cmcs.refused,
    ]
    record_refusals(night.lab, night.run, refused)
    publication = publish_scope(night)

    # The terminal shows only the first few, and a slip is the most pressing.
    warnings = [
        *draft.left_out,
        *warnings_on_changes(evaluation.changes),
        *to_settle,
        *ingest.warnings,
        *evaluation.warnings,
        *review.warnings,
        *cmcs.warnings,
        *draft.warnings,
        *publication.warnings,
    ]
    return RunSummary(
        as_of=night.as_of,
        methods=loaded_methods,
        standards=loaded_standards,
        ingest=ingest,
        evaluated=len(evaluation.calibration_ids),
        fitted=evaluation.fitted,
        moved=sum(change.has_moved for change in evaluation.changes),
        draft=draft,
        pdf=publication.pdf,
        refused=refused,
        warnings=warnings,
    )


def load_methods(night: Night) -> LoadReport:
    """Store a new version of each method whose file has changed."""
    announce("Loading methods")
    return night.executor.step("load-methods", methods.load_methods, night.lab, night.run)


def load_standards(night: Night) -> LoadReport:
    """Store a new version of each reference standard whose file has changed."""
    return night.executor.step("load-standards", standards.load_standards, night.lab, night.run)


def ingest_readings(night: Night) -> IngestReport:
    """Store the new and changed files of the inbox.

    Workers read the files. The run stores them, as their order decides what is a copy.
    """
    announce("Looking through the inbox")
    scan = night.executor.step("scan-inbox", inbox.scan_inbox, night.lab)
    file_count = len(scan.pending) + len(scan.archived)
    night.workers.expect(file_count / _FILES_PER_BATCH)
    batch_size = night.workers.batch_size(_FILES_PER_BATCH, file_count)
    read_batches = night.workers.stream(
        stage="Storing readings",
        name="read-files",
        job=inbox.read_files,
        batches=inbox.sources_in(scan, batch_size),
        total=file_count,
    )
    report = IngestReport()
    for sources, parsed_files in read_batches:
        stored = night.executor.step(
            "ingest-files", store_readings, night.lab, night.run, sources, parsed_files
        )
        report.add(stored)
    find_twins(night.lab, scan.present)
    # Only now, because a file that cannot be opened joins the scan's refusals in its batch's turn.
    report.refused = scan.refused + report.refused
    report.warnings = scan.warnings + report.warnings
    return report


def evaluate_calibrations(night: Night) -> EvaluationReport:
    """Evaluate the budgets, and fit the correction functions, that are missing or out of date.

    The methods are taken level by level, so that a standard's own calibration is fitted before
    the budgets that rest on it.
    """
    calibration_ids: list[int] = []
    fitted = 0
    warnings: list[Notice] = []
    changes: list[ResultChange] = []
    for level in standards.methods_in_order(night.lab):
        pending_ids = evaluate.pending_calibrations(night.lab, level)
        batch_reports = night.workers.map(
            stage="Evaluating budgets and correction functions",
            name="evaluate-and-fit",
            job=evaluate.compute_results,
            items=pending_ids,
            least_batch_size=_CALIBRATIONS_PER_BATCH,
        )
        for batch_report in batch_reports:
            fitted += batch_report.fitted
            warnings.extend(batch_report.warnings)
            changes.extend(batch_report.changes)
        calibration_ids.extend(pending_ids)
    return EvaluationReport(
        calibration_ids=calibration_ids, fitted=fitted, warnings=warnings, changes=changes
    )


def check_standards(night: Night) -> StandardsReview:
    """Find the standards that cannot be used or soon expire, and record when each expires."""
    review = review_standards(night.lab, night.as_of)
    expiries = {name: day.isoformat() for name, day in review.valid_until.items()}
    note_on_run(night.lab, night.run, expiries=expiries)
    return review


def load_agreements(night: Night) -> list[Notice]:
    """Read what has been agreed with customers, and return the refusals."""
    return night.executor.step("load-agreements", orders.load_agreements, night.lab)


def review_the_past(night: Night) -> list[Notice]:
    """Hold the certificates against tonight's results, and warn of all that is not settled."""
    announce("Reviewing the certificates")
    review_certificates(night.lab)
    with night.lab.transaction() as session:
        return [item.notice for item in unsettled(session, night.as_of)]


def find_cmcs(night: Night) -> CmcReport:
    """Find the CMC of each method that has none stored for its present records."""
    plans = cmc.plan_capabilities(night.lab, night.as_of, night.settings.history_months)
    warnings = cmc.idle_calibrations(night.lab, night.as_of)
    refusals_by_batch = night.workers.map(
        stage="Finding the CMCs",
        name="find-cmcs",
        job=partial(cmc.find_capabilities, night.run),
        items=[plan for plan in plans if not plan.has_statement],
        least_batch_size=_METHODS_PER_BATCH,
    )
    refused: list[Notice] = []
    for refusals in refusals_by_batch:
        refused.extend(refusals)
    return CmcReport(plans=plans, refused=refused, warnings=warnings)


def draft_scope(night: Night, cmcs: CmcReport) -> DraftReport:
    """Rate the approved scope against the CMCs, and draft a revision if one is called for."""
    announce("Publishing the scope")
    return night.executor.step(
        "store-draft",
        store_draft,
        night.lab,
        night.run,
        night.as_of,
        night.settings.letterhead,
        night.settings.tighten_threshold,
        cmcs.plans,
        cmcs.refused,
    )


def publish_scope(night: Night) -> PublicationReport:
    """Write the scope's documents into published/."""
    edition = publish.Edition(night.settings.language, night.settings.layout)
    pdf, warnings = night.executor.step("publish-scope", publish.publish_scope, night.lab, edition)
    return PublicationReport(pdf=pdf, warnings=warnings)
