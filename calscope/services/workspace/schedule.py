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
    """Give the laboratory's time zone, which by default is the machine's."""
    from tzlocal import get_localzone

    return ZoneInfo(settings.timezone) if settings.timezone else get_localzone()


def now_at(settings: LabFile) -> datetime:
    """Give the present time in the laboratory's time zone."""
    return datetime.now(zone_of(settings))


def today_in(workspace: Workspace) -> date:
    """Give today's date in the laboratory's time zone.

    A server's or a container's zone need not be the same.
    """
    return now_at(load_lab(workspace.require().lab_file)).date()


def next_run(settings: LabFile, after: datetime) -> datetime | None:
    """Give the first time after that one at which a run is due. It is None with no schedule."""
    if settings.schedule == OFF:
        return None
    return next(CronSim(settings.schedule, after.astimezone(zone_of(settings))), None)


def last_completed(session: Session) -> datetime | None:
    """Give the time at which the last completed run started."""
    return session.scalar(select(func.max(Run.started_at)).where(Run.state == "completed"))


def missed_run(session: Session, settings: LabFile, now: datetime | None = None) -> datetime | None:
    """Give the time at which a run was first due and did not complete, if there is one.

    It looks back to the last completed run, or else to the service's first start.
    """
    first_start = select(func.min(AuditEvent.at)).where(AuditEvent.action == SERVICE_STARTED)
    since = last_completed(session) or session.scalar(first_start)
    if since is None:
        return None
    due = next_run(settings, since)
    if due is None or due > (now or datetime.now(UTC)):
        return None
    return due
