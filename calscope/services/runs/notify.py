"""An e-mail or a webhook when a run needs attention. Neither can fail the run."""

import os
import smtplib
import ssl
from collections.abc import Sequence
from email.message import EmailMessage
from email.utils import formatdate

from calscope.notices import Notice
from calscope.readers.workspace.lab_file import LabFile
from calscope.readers.workspace.service_settings import NotifyTable
from calscope.services.remarks import untyped
from calscope.services.runs.alerts import Concern

_SECONDS = 20
_MOST_LISTED = 50
_PORTS = {"starttls": 587, "tls": 465, "none": 25}


def notify(settings: LabFile, found: Sequence[Concern]) -> list[Notice]:
    """A warning for each message that could not be sent."""
    own, warnings = settings.notify, []
    webhook = os.environ.get("CALSCOPE_WEBHOOK_URL") or own.webhook
    title = f"{settings.name}: the calscope run needs attention"
    lines = [f"{one.subject}: {one.text}" for one in found[:_MOST_LISTED]]
    lines += [f"… and {len(found) - _MOST_LISTED} more."] * (len(found) > _MOST_LISTED)
    if found and own.email:
        try:
            _mail(own, title, "\n\n".join(lines))
        except (OSError, ValueError) as error:
            warnings.append(untyped("lab.toml", f"The e-mail could not be sent ({error})."))
    if found and webhook:
        body = {"text": "\n".join([title, *lines]), "laboratory": settings.name}
        if problem := _post(webhook, body | {"concerns": [vars(one) for one in found]}):
            warnings.append(untyped("lab.toml", f"The webhook could not be sent ({problem})."))
    return warnings


def _mail(own: NotifyTable, title: str, body: str) -> None:
    message = EmailMessage()
    message["Subject"], message["Date"] = title, formatdate(localtime=True)
    message["From"], message["To"] = own.sender or own.email[0], ", ".join(own.email)
    message.set_content(body)
    port, context = own.smtp_port or _PORTS[own.smtp_security], ssl.create_default_context()
    with (
        smtplib.SMTP_SSL(own.smtp_host, port, timeout=_SECONDS, context=context)
        if own.smtp_security == "tls"
        else smtplib.SMTP(own.smtp_host, port, timeout=_SECONDS)
    ) as server:
        if own.smtp_security == "starttls":
            server.starttls(context=context)
        if own.smtp_user:
            server.login(own.smtp_user, os.environ.get("CALSCOPE_SMTP_PASSWORD", ""))
        server.send_message(message)


def _post(url: str, body: object) -> str:
    """What went wrong, without the address, which is often a secret."""
    import httpx

    try:
        answer = httpx.post(url, json=body, timeout=_SECONDS)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return type(error).__name__
    return "" if answer.is_success else f"the server answered {answer.status_code}"
