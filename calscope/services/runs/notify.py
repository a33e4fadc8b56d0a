"""An e-mail or a webhook when a run needs attention. Neither can fail the run."""

import os
import smtplib
import ssl
from collections.abc import Sequence
from email.message import EmailMessage
from email.utils import formatdate

from calscope.notices import Notice, NoticeKind
from calscope.readers.workspace.lab_file import LabFile
from calscope.readers.workspace.service_settings import NotifyTable
from calscope.services.runs.alerts import Alert

EMAIL_NOT_SENT = NoticeKind("email-not-sent", "The e-mail could not be sent ({error}).")
WEBHOOK_NOT_SENT = NoticeKind("webhook-not-sent", "The webhook could not be sent ({error}).")
WEBHOOK_REJECTED = NoticeKind(
    "webhook-rejected", "The webhook could not be sent (the server answered {status})."
)

_TIMEOUT_SECONDS = 20
_MOST_LISTED = 50
_DEFAULT_PORTS = {"starttls": 587, "tls": 465, "none": 25}


def notify(settings: LabFile, alerts: Sequence[Alert]) -> list[Notice]:
    """Send the alerts, if there are any. Return a warning for each message that was not sent."""
    if not alerts:
        return []
    title = f"{settings.name}: the calscope run needs attention"
    lines = [f"{alert.subject}: {alert.text}" for alert in alerts[:_MOST_LISTED]]
    if len(alerts) > _MOST_LISTED:
        lines.append(f"… and {len(alerts) - _MOST_LISTED} more.")

    warnings = []
    if settings.notify.email:
        try:
            _send_email(settings.notify, title, "\n\n".join(lines))
        except (OSError, ValueError) as error:
            warnings.append(EMAIL_NOT_SENT(error=str(error)))
    webhook = os.environ.get("CALSCOPE_WEBHOOK_URL") or settings.notify.webhook
    if webhook:
        body = {
            "text": "\n".join([title, *lines]),
            "laboratory": settings.name,
            "concerns": [
                {"kind": alert.kind, "subject": alert.subject, "text": alert.text}
                for alert in alerts
            ],
        }
        warning = _post(webhook, body)
        if warning is not None:
            warnings.append(warning)
    return [warning.about("lab.toml") for warning in warnings]


def _send_email(settings: NotifyTable, title: str, body: str) -> None:
    message = EmailMessage()
    message["Subject"] = title
    message["Date"] = formatdate(localtime=True)
    message["From"] = settings.sender or settings.email[0]
    message["To"] = ", ".join(settings.email)
    message.set_content(body)

    host = settings.smtp_host
    port = settings.smtp_port or _DEFAULT_PORTS[settings.smtp_security]
    context = ssl.create_default_context()
    server: smtplib.SMTP
    if settings.smtp_security == "tls":
        server = smtplib.SMTP_SSL(host, port, timeout=_TIMEOUT_SECONDS, context=context)
    else:
        server = smtplib.SMTP(host, port, timeout=_TIMEOUT_SECONDS)
    with server:
        if settings.smtp_security == "starttls":
            server.starttls(context=context)
        if settings.smtp_user:
            server.login(settings.smtp_user, os.environ.get("CALSCOPE_SMTP_PASSWORD", ""))
        server.send_message(message)


def _post(url: str, body: object) -> Notice | None:
    """Post to the webhook. A warning leaves out the address, which is often a secret."""
    import httpx

    try:
        answer = httpx.post(url, json=body, timeout=_TIMEOUT_SECONDS)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return WEBHOOK_NOT_SENT(error=type(error).__name__)
    if answer.is_success:
        return None
    return WEBHOOK_REJECTED(status=answer.status_code)
