"""What quality staff should know this morning: the site's banner, and the text of a message."""

from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from calscope.analysis.scope.revision import DRAFT, NOT_ACHIEVED
from calscope.errors import CalscopeError
from calscope.models.runs import Run, is_running, last_run, standing_refusals
from calscope.models.scope import Revision, approved_revision, latest_ratings
from calscope.readers.workspace.lab_file import LabFile, load_lab
from calscope.services.workspace.automatic_backups import BACKUP
from calscope.services.workspace.laboratory import Laboratory
from calscope.services.workspace.schedule import missed_run, now_at, zone_of

EXPIRY_WARNING_DAYS = 30
_GRACE = timedelta(minutes=15)


@dataclass(frozen=True)
class Concern:
    kind: str
    """not-achieved, refused, standard, failed or overdue."""
    subject: str
    text: str


@dataclass(frozen=True)
class Briefing:
    concerns: list[Concern]
    draft: int | None
    """The revision that waits for approval."""
    last_run: Run | None


def briefing(lab: Laboratory, settings: LabFile) -> Briefing:
    with lab.transaction() as session:
        draft = session.scalar(select(Revision.number).filter_by(state=DRAFT))
        found = Briefing(concerns(session, settings), draft, last_run(session))
    try:
        load_lab(lab.workspace.lab_file)
    except CalscopeError as error:
        found.concerns.insert(
            0, Concern("refused", "lab.toml", f"No run can start: {error.reason}")
        )
    return found


def expiry(until: date, today: date) -> str:
    """Empty while it is far off."""
    if (until - today).days > EXPIRY_WARNING_DAYS:
        return ""
    return f"Its certificate {'expired' if until < today else 'expires'} on {until}."


def concerns(session: Session, settings: LabFile, today: date | None = None) -> list[Concern]:
    now, approved, run = now_at(settings), approved_revision(session), last_run(session)
    found, is_busy = [], is_running(session)
    if run and run.state != "completed" and not is_busy:
        why = run.failure or "It was interrupted."
        found.append(Concern("failed", f"Run {run.id}", f"It failed: {why}"))
    lapses = session.scalar(select(Run.warnings[BACKUP]).filter_by(id=run.id)) if run else None
    found += [Concern("failed", BACKUP, text) for text in lapses or ()]
    if (due := missed_run(session, settings, now - _GRACE)) and not is_busy:
        when = f"{due.astimezone(zone_of(settings)):%Y-%m-%d %H:%M}"
        found.append(Concern("overdue", "The nightly run", f"It has been overdue since {when}."))
    ratings = latest_ratings(session, approved.number) if approved else {}
    found += [
        Concern(NOT_ACHIEVED, name, f"The approved CMC is not achieved. {row.detail}")
        for name, row in ratings.items()
        if row.status == NOT_ACHIEVED
    ]
    found += [
        Concern("refused", r.file, f"Refused: {r.reason}") for r in standing_refusals(session)
    ]
    for name, until in sorted(expiries(session).items(), key=lambda pair: pair[1]):
        if text := expiry(until, today or now.date()):
            found.append(Concern("standard", name, text))
    return found


def expiries(session: Session) -> dict[str, date]:
    """Of each standard's certificate, as the last completed run found them."""
    query = select(Run.expiries).where(Run.state == "completed").order_by(Run.id.desc()).limit(1)
    return {name: date.fromisoformat(day) for name, day in (session.scalar(query) or {}).items()}
