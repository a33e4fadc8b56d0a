"""The parts of lab.toml that matter to an unattended calscope."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from calscope.readers.toml_file import Schema, Text

OFF = "off"


def _cron(line: str) -> str:
    """Accept "off", or a cron line of five fields whose time will come."""
    from cronsim import CronSim, CronSimError

    if line == OFF:
        return line
    if len(line.split()) == 5:
        with suppress(CronSimError):
            next_run = next(CronSim(line, datetime.now()), None)
            if next_run is not None:
                return line
    raise ValueError('should be a cron line such as "0 2 * * *", or "off"')


def _zone(name: str) -> str:
    if not name:
        return ""
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        raise ValueError('should be a time zone such as "Europe/Berlin"') from None


def _web_address(url: str) -> str:
    if url and not url.startswith(("http://", "https://")):
        raise ValueError("should start with https:// or http://")
    return url


def _mailbox(address: str) -> str:
    if "@" not in address.strip("@") or " " in address or "," in address:
        raise ValueError("should be one e-mail address")
    return address


Cron = Annotated[Text, AfterValidator(_cron)]
Zone = Annotated[Text, AfterValidator(_zone)]
Mailbox = Annotated[Text, AfterValidator(_mailbox)]
WebAddress = Annotated[str, StringConstraints(max_length=2000), AfterValidator(_web_address)]


def _scheduler(address: str) -> str:
    if address and not re.fullmatch(r"(?:(?:tcp|tls)://)?[^/\s]+:\d{1,5}", address):
        raise ValueError('should be an address such as "tcp://server:8786"')
    return address


class ComputeTable(Schema):
    """[compute]: where the night's work is done."""

    processes: int | None = Field(default=None, ge=1, le=60)
    dask_scheduler: Annotated[Text, AfterValidator(_scheduler)] = ""


class BackupTable(Schema):
    """[backup]: where the automatic backups go, and how many are kept."""

    folder: Text = Field(default="backups", min_length=1)
    keep: int = Field(default=7, ge=0, le=10_000)


class SiteTable(Schema):
    """[site]: the names under which the site answers, and the size of an upload."""

    hosts: list[Text] = Field(default_factory=list)
    upload_limit_mb: int = Field(default=50, ge=1, le=200)


class NotifyTable(Schema):
    """[notify]: who is told about a run, by e-mail or through a webhook."""

    email: list[Mailbox] = Field(default_factory=list)
    sender: Mailbox | None = None
    smtp_host: Text = ""
    smtp_port: int | None = Field(default=None, ge=1, le=65535)
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_user: Text = ""
    webhook: WebAddress = ""

    @model_validator(mode="after")
    def _has_a_server(self) -> Self:
        if self.email and not self.smtp_host:
            raise ValueError("needs an smtp_host for its email")
        return self
