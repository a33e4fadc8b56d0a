"""When the nightly run is due, and whether one was missed."""

from datetime import UTC, date, datetime, tzinfo
from zoneinfo import ZoneInfo

from cronsim import CronSim
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calscope.models.audit import AuditEvent
from calscope.models.runs import Run
from calscope.readers.workspace.lab_file import LabFile, load_lab
from calscope.readers.workspace.service_settings import OFF
from calscope.runtime.workspace import Workspace

SERVICE_STARTED = "service started"


def zone_of(settings: LabFile) -> tzinfo:
    """By default the machine's."""
    from tzlocal import get_localzone

    return ZoneInfo(settings.timezone) if settings.timezone else get_localzone()


def now_at(settings: LabFile) -> datetime:
    return datetime.now(zone_of(settings))


def today_in(workspace: Workspace) -> date:
    """In the laboratory's time zone, which a server's or a container's need not be."""
    return now_at(load_lab(workspace.require().lab_file)).date()


def next_run(settings: LabFile, after: datetime) -> datetime | None:
    if settings.schedule == OFF:
        return None
    return next(CronSim(settings.schedule, after.astimezone(zone_of(settings))), None)


def last_completed(session: Session) -> datetime | None:
    """When it started."""
    return session.scalar(select(func.max(Run.started_at)).where(Run.state == "completed"))


def missed_run(session: Session, settings: LabFile, now: datetime | None = None) -> datetime | None:
    """The first time since the last completed run, or the first start, at which one was due."""
    first_start = select(func.min(AuditEvent.at)).where(AuditEvent.action == SERVICE_STARTED)
    since = last_completed(session) or session.scalar(first_start)
    due = next_run(settings, since) if since else None
    return due if due and due <= (now or datetime.now(UTC)) else None
