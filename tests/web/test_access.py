"""Who may read and change what, and what a forged request gets."""

import re

import pytest
from typer.testing import CliRunner

from calscope.cli import app
from calscope.web import api
from calscope.web.app import READ_ROUTERS
from calscope.web.pages import login
from site_client import PASSWORD, Client, field_of, text_of
from support import calscope, calscope_json, gauge_readings

READINGS = gauge_readings(0.001).encode()
FILED = {"method": "gauge", "instrument": "B"}
DATED_READINGS = b"date: 2026-02-01\n" + READINGS
ELSEWHERE = "https://elsewhere.invalid"


def paths(routers, verb):
    routes = (route for router in routers for route in router.routes if verb in route.methods)
    return [re.sub("{.*?}", "1", route.path) for route in routes]


def too_low_for(path):
    if path == "/logout":
        return []
    return ["viewer", "metrologist"] if path.endswith("approval") else ["viewer"]


def records(lab):
    tables = ("run", "approval", "publication", "calibration WHERE state = 'current'")
    events = lab.sql("SELECT * FROM audit_event WHERE action !~ 'logged in|token'")
    files = sorted((lab.root / "inbox").rglob("*"))
    return [lab.sql(f"SELECT count(*) FROM {table}") for table in tables], events, files


def bearer(name):
    return {"Authorization": f"Bearer {calscope_json('user', 'token', name)['token']}"}


def test_every_changing_page_refuses_no_login_a_wrong_role_and_a_forged_request(lab, site):
    changing = paths(READ_ROUTERS, "POST")
    before = records(lab)
    assert len(changing) == 6
    assert all(
        r.methods <= {"GET", "POST"}
        for router in (*READ_ROUTERS, api.router)
        for r in router.routes
    )
    clients = {role: Client(site, role) for role in ("viewer", "metrologist", "approver")}
    approver = clients["approver"]
    token = bearer("approver")
    for path in [*changing, "/logout"]:
        form = {"reason": "Why", "csrf": approver.csrf}
        assert Client(site).post(path, data=form).status_code == 401, path
        for role in too_low_for(path):
            answer = clients[role].send_form(path, reason="Why")
            assert (answer.status_code, "takes the role" in answer.text) == (403, True), path
        forged = [
            approver.post(path, data={"reason": "Why"}),
            approver.post(path, data=form | {"csrf": clients["viewer"].csrf}),
            approver.post(path, data=form, headers={"Origin": ELSEWHERE}),
            approver.post(path, data=form, headers={"Origin": "null"}),
            approver.post(path, data=form, headers={"Origin": "http://127.0.0.1:1"}),
            approver.post(path, data=form, headers={"Sec-Fetch-Site": "same-site"}),
            Client(site).post(path, data=form, headers=token),
        ]
        assert [answer.status_code for answer in forged] == [403] * 7, path
    assert records(lab) == before
    assert paths([login.router], "POST") == ["/login", "/logout"]


def test_every_changing_route_of_the_api_takes_a_token_of_its_role(lab, site):
    changing = paths([api.router], "POST")
    before = records(lab)
    assert len(changing) == 3
    tokens = {role: bearer(role) for role in ("viewer", "metrologist", "approver")}
    revoked = tokens.pop("approver")
    calscope("user", "token", "approver", "--revoke")
    browser = Client(site, "approver")
    program = Client(site)
    session_as_token = {"Authorization": f"Bearer {browser.cookies['calscope_session']}"}
    for path in changing:
        sent = {"json": {"reason": "Why"}, "params": {"name": "a.csv"}}
        assert browser.post(path, **sent).status_code == 401, path
        for headers in ({}, revoked, session_as_token):
            assert program.post(path, headers=headers, **sent).status_code == 401, path
        for role in too_low_for(path):
            assert program.post(path, headers=tokens[role], **sent).status_code == 403, path
    assert records(lab) == before


def test_with_a_token_a_program_uploads_a_file(lab, site):
    named = {"name": "2026-02-01.csv", **FILED}
    headers = bearer("approver")
    answer = Client(site).post("/api/v1/uploads", params=named, content=READINGS, headers=headers)
    assert (lab.root / answer.json()["file"]).read_bytes() == READINGS


def test_with_a_token_a_program_approves_in_its_accounts_name(site):
    program = Client(site)
    headers = bearer("approver")
    answer = program.post("/api/v1/revisions/1/approval", json={"reason": "Why"}, headers=headers)
    assert answer.json() == {"revision": 1, "state": "approved"}
    assert program.api("revisions")["items"][0]["approval"]["by"] == "approver"


def test_with_a_token_a_program_starts_one_run_at_a_time(site, prefect):
    program = Client(site)
    headers = bearer("approver")
    assert program.post("/api/v1/runs", headers=headers).json()["running"]
    assert program.post("/api/v1/runs", headers=headers).status_code == 409


def test_only_on_this_machine_is_the_site_read_without_an_account(site):
    visitor = Client(site)
    assert visitor.get("/").status_code == 200
    assert visitor.get("/", headers={"X-Forwarded-For": "192.0.2.1"}).status_code == 303
    assert visitor.get("/", headers={"Host": "scope.invalid"}).status_code == 400


def test_beyond_this_machine_reading_takes_an_account_too(lab, site):
    visitor = Client(site)
    lab.write("lab.toml", 'name = "Our name"\n[site]\nhosts = ["scope.invalid"]')
    for path in paths(READ_ROUTERS, "GET"):
        assert visitor.get(path).headers["location"].startswith("/login?next="), path
    for path in [*paths([api.router], "GET"), "/api/v1/openapi.json"]:
        assert visitor.get(path).status_code == 401, path
    assert "Our name" not in visitor.get("/login").text
    named = bearer("viewer") | {"Host": "scope.invalid"}
    assert visitor.get("/api/v1/scope", headers=named).json()["total"] == 1
    assert "Dial gauges" in Client(site, "viewer").text("/")


def test_it_refuses_to_serve_others_without_accounts(lab):
    # It ends before it listens.
    assert "needs an account" in calscope("serve", "--host", "192.0.2.1", status=1).stderr


def session_key(client):
    return client.cookies["calscope_session"]


def is_logged_in(site, key):
    return "Log out" in Client(site).get("/", headers={"Cookie": f"calscope_session={key}"}).text


def test_a_login_must_come_from_the_sites_own_form(site):
    form = {"name": "viewer", "password": PASSWORD}
    assert Client(site).post("/login", data=form).status_code == 403


def test_a_login_stays_on_the_site_and_hides_its_cookie_from_scripts(site):
    answer = Client(site).log_in("Viewer", next="//elsewhere.invalid")
    assert answer.headers["location"] == "/"
    assert "HttpOnly" in answer.headers["set-cookie"]


def test_neither_a_password_nor_a_session_key_is_stored(lab, site):
    key = session_key(Client(site, "Viewer"))
    stored = str(lab.sql("SELECT * FROM account JOIN credential ON account = name"))
    assert "$argon2id$" in stored
    assert key not in stored
    assert PASSWORD not in stored


def test_a_session_ends_by_logging_out(site):
    client = Client(site, "Viewer")
    key = session_key(client)
    assert is_logged_in(site, key)
    client.send_form("/logout")
    assert not is_logged_in(site, key)


def test_a_session_expires(lab, site):
    key = session_key(Client(site, "viewer"))
    lab.sql("UPDATE credential SET expires_at = now()")
    assert not is_logged_in(site, key)


def test_a_session_ends_with_its_password(site):
    key = session_key(Client(site, "approver"))
    changed = CliRunner().invoke(app, ["user", "change", "approver"], "another password\n")
    assert changed.exit_code == 0
    assert not is_logged_in(site, key)
    assert Client(site).log_in("approver", "another password").status_code == 303


@pytest.mark.slow
def test_failed_logins_are_limited_by_name_and_by_address(site):
    client = Client(site)
    assert [client.log_in("viewer", "wrong").status_code for _ in range(6)] == [401] * 5 + [429]
    assert client.log_in(" VIEWER").status_code == 429
    assert client.log_in("metrologist").status_code == 303
    assert [client.log_in(f"n{n}").status_code for n in range(16)][-2:] == [401, 429]


@pytest.mark.parametrize(
    ("arguments", "password", "message"),
    [
        (["add", "A"], "short", "too short"),
        (["add", " "], PASSWORD, "empty"),
        (["remove", "B"], "", "no account"),
    ],
)
def test_accounts_are_refused_with_the_cause(lab, arguments, password, message):
    result = CliRunner().invoke(app, ["user", *arguments], password)
    assert (result.exit_code, message in result.stderr) == (1, True)
    assert calscope_json("user", "list") == {"accounts": []}


def test_an_upload_stays_in_the_inbox_and_overwrites_nothing(lab, site):
    client = Client(site, "metrologist")
    first = lab.root / "inbox/gauge/A/2026-01-10.csv"
    before = first.read_bytes()
    client.upload(first.name, READINGS, method="gauge", instrument="A")
    for name in ("../../../up.csv", "..\\..\\back.csv", "/root.csv", ".hidden.csv", "CON.csv"):
        client.upload(name, DATED_READINGS, **FILED)
    client.upload("up.csv", b"method: gauge\ninstrument: C\n" + DATED_READINGS, method="../..")
    assert first.read_bytes() == before
    assert {str(p.relative_to(lab.root / "inbox")) for p in lab.root.parent.rglob("*.csv")} == {
        "gauge/A/2026-01-10.csv",
        "gauge/A/2026-01-10 (2).csv",
        "_/up.csv",
        *(f"gauge/B/{name}.csv" for name in ("up", "back", "root", "hidden", "_CON")),
    }


def test_an_upload_that_cannot_be_filed_is_refused(site):
    client = Client(site, "metrologist")
    for name, form in (("a.csv", FILED | {"instrument": "../.."}), ("lab.toml", FILED)):
        assert (
            client.send_form("/upload", {"file": (name, DATED_READINGS)}, **form).status_code == 422
        )


def test_an_upload_is_confirmed_only_by_its_sender_and_its_key(site):
    client = Client(site, "metrologist")
    key = field_of(client.send_form("/upload", {"file": ("a.csv", DATED_READINGS)}, **FILED), "key")
    for who, sent in ((Client(site, "approver"), key), (client, "../postgres/password")):
        assert "no longer waiting" in who.send_form("/upload/confirmation", key=sent).text


def test_a_request_has_a_limit_of_size(lab, site):
    client = Client(site, "metrologist")
    lab.write("lab.toml", 'name = "L"\n[site]\nupload_limit_mb = 1')
    answer = client.send_form("/upload", {"file": ("a.csv", DATED_READINGS * 4000)}, **FILED)
    assert (answer.status_code, "may have 1 MB" in text_of(answer)) == (413, True)
    assert client.post("/login", data={"name": "a" * 70_000}).status_code == 413
