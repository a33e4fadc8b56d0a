"""What a laboratory has stored, what was refused, and how its scope stands."""

from dataclasses import dataclass
from datetime import date

from calscope.analysis.scope.revision import NOT_ACHIEVED
from calscope.models.calibrations import current_counts
from calscope.models.runs import Run, last_run, standing_refusals
from calscope.models.scope import (
    Revision,
    approved_revision,
    awaiting_grant,
    latest_ratings,
    newest_revision,
)
from calscope.notices import STORED_TEXT, Notice
from calscope.services.runs.unsettled import unsettled
from calscope.services.workspace.laboratory import Laboratory


@dataclass(frozen=True)
class Status:
    files: int
    calibrations: int
    readings: int
    """All three count current calibrations only."""
    refused: list[Notice]
    revision: Revision | None
    """The newest."""
    last_run: Run | None
    approved: int | None
    """The number of the approved revision."""
    not_achieved: dict[str, str]
    """For each method whose approved CMC is not achieved, where it is not."""
    until: date | None
    """The last day of the accreditation."""
    submitted: list[Revision]
    """The revisions that wait for their grant."""
    unsettled: list[Notice]


def load_status(lab: Laboratory, today: date) -> Status:
    with lab.transaction() as session:
        refused = [
            STORED_TEXT(text=row.reason).about(row.file) for row in standing_refusals(session)
        ]
        approved = approved_revision(session)
        not_achieved = {}
        if approved:
            for method, rating in latest_ratings(session, approved.number).items():
                if rating.status == NOT_ACHIEVED:
                    not_achieved[method] = rating.detail
        files, calibrations, readings = current_counts(session)
        return Status(
            files=files,
            calibrations=calibrations,
            readings=readings,
            refused=refused,
            revision=newest_revision(session),
            last_run=last_run(session),
            approved=approved.number if approved else None,
            not_achieved=not_achieved,
            until=approved.approval.until if approved and approved.approval else None,
            submitted=awaiting_grant(session),
            unsettled=[item.notice for item in unsettled(session, today)],
        )
