"""E-mail and the webhook, against servers that the tests start."""

import json
import threading
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller

from calscope.runtime.processes import LOOPBACK, free_port
from support import GAUGE, calscope


class Mailbox(list):
    async def handle_DATA(self, server, session, envelope):
        self.append(
            (envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default))
        )
        return "250 OK"


@pytest.fixture
def servers(lab):
    mails = Mailbox()
    posts = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204 if self.path == "/hook" else 500)
            self.end_headers()

    smtp = Controller(mails, LOOPBACK, free_port())
    web = HTTPServer((LOOPBACK, 0), Hook)
    smtp.start()
    threading.Thread(target=web.serve_forever, daemon=True).start()
    settings = f"""name = "Лабораторія"
[notify]
email = ["quality@lab.invalid", "head@lab.invalid"]
smtp_host = "{LOOPBACK}"
smtp_port = {smtp.port}
smtp_security = "none"
webhook = "http://{LOOPBACK}:{web.server_port}/hook"
"""
    lab.write("lab.toml", settings)
    lab.write("methods/gauge.toml", GAUGE)
    yield settings, mails, posts
    smtp.stop()
    web.shutdown()
    web.server_close()


def test_a_quiet_night_sends_no_message(lab, servers):
    _, mails, posts = servers
    lab.run()
    assert (mails, posts) == ([], [])


def test_a_run_that_needs_attention_sends_a_message(lab, servers):
    _, mails, posts = servers
    lab.write("inbox/gauge/A/2026-01-10.csv", "reference,reading\n1,x")
    lab.run(status=3)
    ((recipients, mail),) = mails
    assert recipients == ["quality@lab.invalid", "head@lab.invalid"]
    assert mail["Subject"].startswith("Лабораторія")
    assert "inbox/gauge/A/2026-01-10.csv: Refused: row 2" in mail.get_content()
    (post,) = posts
    assert [alert["kind"] for alert in post["concerns"]] == ["refused"]
    assert list(post) == ["text", "laboratory", "concerns"]
    assert list(post["concerns"][0]) == ["kind", "subject", "text"]


def test_a_run_that_fails_sends_a_message(lab, servers):
    _, mails, posts = servers
    (lab.root / "published/scope.pdf").mkdir()
    calscope("run", status=1)
    ((_, mail),) = mails
    assert "scope.pdf: it cannot be written" in mail.get_content()
    assert posts[0]["concerns"][0]["kind"] == "failed"


def test_a_message_that_cannot_be_sent_is_a_warning_and_never_goes_unencrypted(lab, servers):
    settings, mails, _ = servers
    lab.write("lab.toml", settings.replace('"none"', '"starttls"').replace("/hook", "/secret"))
    lab.write("inbox/gauge/A/2026-01-10.csv", "reference,reading\n1,x")
    warnings = " ".join(warning["reason"] for warning in lab.run(status=3)["warnings"])
    assert "The e-mail could not be sent (STARTTLS" in warnings
    assert "The webhook could not be sent (the server answered 500)" in warnings
    assert mails == []
