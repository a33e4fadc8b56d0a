"""What quality staff should know this morning: the site's banner, and the text of a message."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.scope.revision import DRAFT, NOT_ACHIEVED
from calscope.errors import CalscopeError
from calscope.models.runs import Run, is_running, last_run, standing_refusals
from calscope.models.scope import Revision, approved_revision, awaiting_grant, latest_ratings
from calscope.notices import STORED_TEXT, Notice, NoticeKind, Severity
from calscope.readers.workspace.lab_file import LabFile, load_lab
from calscope.services.runs.unsettled import unsettled
from calscope.services.workspace.automatic_backups import BACKUP_SUBJECT
from calscope.services.workspace.laboratory import Laboratory
from calscope.services.workspace.schedule import missed_run, now_at, zone_of

RUN_FAILED = NoticeKind("run-failed", "It failed: {reason}")
RUN_INTERRUPTED = NoticeKind("run-interrupted", "It failed: It was interrupted.")
RUN_OVERDUE = NoticeKind("run-overdue", "It has been overdue since {time}.")
RUN_CANNOT_START = NoticeKind("run-cannot-start", "No run can start: {reason}", Severity.REFUSAL)
FILE_STILL_REFUSED = NoticeKind("file-still-refused", "Refused: {reason}", Severity.REFUSAL)
APPROVED_CMC_NOT_ACHIEVED = NoticeKind(
    "approved-cmc-not-achieved", "The approved CMC is not achieved. {detail}"
)
STANDARD_EXPIRED = NoticeKind("standard-has-expired", "Its certificate expired on {day}.")
STANDARD_EXPIRES = NoticeKind("standard-expires-soon", "Its certificate expires on {day}.")

EXPIRY_WARNING_DAYS = 30
# A scheduled run may be this late before it counts as overdue.
_GRACE = timedelta(minutes=15)


@dataclass(frozen=True)
class Alert:
    """One thing that needs attention."""

    kind: str
    """not-achieved, refused, standard, failed, overdue, or one of the kinds of `Unsettled`."""
    subject: str
    """The method, file, standard or run that it is about."""
    notice: Notice
    instrument: str = ""
    """The instrument that it bears on, if there is one."""

    @property
    def text(self) -> str:
        return self.notice.text


@dataclass(frozen=True)
class Briefing:
    """What the site's first page says above the scope."""

    alerts: list[Alert]
    draft: int | None
    """The revision that waits for approval."""
    submitted: list[Revision]
    """The revisions that have been submitted, and wait for their grant."""
    last_run: Run | None


def briefing(lab: Laboratory, settings: LabFile) -> Briefing:
    """Gather the state of the laboratory. `settings` are the last that could be read."""
    with lab.transaction() as session:
        draft = session.scalar(select(Revision.number).filter_by(state=DRAFT))
        alerts = current_alerts(session, settings)
        submitted = awaiting_grant(session)
        run = last_run(session)
    try:
        load_lab(lab.workspace.lab_file)
    except CalscopeError as error:
        notice = RUN_CANNOT_START(reason=error.reason)
        alerts.insert(0, Alert(kind="refused", subject="lab.toml", notice=notice))
    return Briefing(alerts=alerts, draft=draft, submitted=submitted, last_run=run)


def current_alerts(session: Session, settings: LabFile, today: date | None = None) -> list[Alert]:
    """List all that needs attention, the most pressing first."""
    now = now_at(settings)
    return [
        *_run_alerts(session, settings, now),
        *_not_achieved_alerts(session),
        *_unsettled_alerts(session, today or now.date()),
        *_refusal_alerts(session),
        *_expiry_alerts(session, today or now.date()),
    ]


def failure_alert(subject: str, reason: str) -> Alert:
    return Alert(kind="failed", subject=subject, notice=RUN_FAILED(reason=reason))


def _run_alerts(session: Session, settings: LabFile, now: datetime) -> list[Alert]:
    """Say if the last run or its backup failed, and if a scheduled run is overdue."""
    alerts = []
    run = last_run(session)
    is_busy = is_running(session)
    if run and run.state != "completed" and not is_busy:
        if run.failure:
            alerts.append(failure_alert(f"Run {run.id}", run.failure))
        else:
            alerts.append(Alert(kind="failed", subject=f"Run {run.id}", notice=RUN_INTERRUPTED()))
    if run:
        backup_warnings = session.scalar(select(Run.warnings[BACKUP_SUBJECT]).filter_by(id=run.id))
        for text in backup_warnings or ():
            alerts.append(
                Alert(kind="failed", subject=BACKUP_SUBJECT, notice=STORED_TEXT(text=text))
            )
    due = missed_run(session, settings, now - _GRACE)
    if due and not is_busy:
        notice = RUN_OVERDUE(time=f"{due.astimezone(zone_of(settings)):%Y-%m-%d %H:%M}")
        alerts.append(Alert(kind="overdue", subject="The nightly run", notice=notice))
    return alerts


def _not_achieved_alerts(session: Session) -> list[Alert]:
    approved = approved_revision(session)
    if approved is None:
        return []
    alerts = []
    for method_id, rating in latest_ratings(session, approved.number).items():
        if rating.status == NOT_ACHIEVED:
            notice = APPROVED_CMC_NOT_ACHIEVED(detail=rating.detail)
            alerts.append(Alert(kind=NOT_ACHIEVED, subject=method_id, notice=notice))
    return alerts


def _unsettled_alerts(session: Session, today: date) -> list[Alert]:
    return [
        Alert(kind=item.kind, subject=item.subject, notice=item.notice, instrument=item.instrument)
        for item in unsettled(session, today)
    ]


def _refusal_alerts(session: Session) -> list[Alert]:
    return [
        Alert(kind="refused", subject=row.file, notice=FILE_STILL_REFUSED(reason=row.reason))
        for row in standing_refusals(session)
    ]


def _expiry_alerts(session: Session, today: date) -> list[Alert]:
    """Name the standards that have expired or soon will, the earliest first."""
    valid_until = expiries(session)
    alerts = []
    for name in sorted(valid_until, key=lambda name: valid_until[name]):
        notice = expiry_notice(valid_until[name], today)
        if notice is not None:
            alerts.append(Alert(kind="standard", subject=name, notice=notice))
    return alerts


def expiry_notice(valid_until: date, today: date) -> Notice | None:
    """Warn of a certificate that has expired or soon will. None while that is far off."""
    if (valid_until - today).days > EXPIRY_WARNING_DAYS:
        return None
    if valid_until < today:
        return STANDARD_EXPIRED(day=valid_until)
    return STANDARD_EXPIRES(day=valid_until)


def expiries(session: Session) -> dict[str, date]:
    """Give the last valid day of each standard's certificate, as the last completed run saw it."""
    query = select(Run.expiries).where(Run.state == "completed").order_by(Run.id.desc()).limit(1)
    stored = session.scalar(query) or {}
    return {name: date.fromisoformat(day) for name, day in stored.items()}
