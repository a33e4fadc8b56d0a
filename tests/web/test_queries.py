"""No page asks the database more often because the laboratory is larger."""

import shutil
from contextlib import contextmanager

import pytest
from sqlalchemy import Engine, event

from site_client import Client, served
from support import BLOCKS, TRACED_GAUGE, calscope, certificate, gauge_readings

API = [
    "scope",
    "revisions",
    "revisions/2/changes",
    "instruments",
    "calibrations",
    "calibrations/1",
    "standards",
    "status",
    "runs",
    "runs/current",
    "audit",
    "ask?q=50+mm",
    "lookup?method=m0&value=50",
    "explain?method=m0&value=50",
    "check?method=m0&value=50&U=9um",
]


def grow(lab, size):
    """To that many methods and standards, with that many instruments each; then two revisions."""
    for n in range(size):
        method = TRACED_GAUGE.replace('"gauge"', f'"m{n}"').replace("Dial", f"Type {n}")
        lab.write(f"methods/m{n}.toml", method.replace('"blocks"', f'"s{n}"'))
        certificates = certificate("2025-12-01", [(0, 0, 1), (100, 1, 3)])
        lab.write(f"standards/s{n}.toml", BLOCKS + certificates)
        for instrument in range(size):
            for month in range(1, size + 1):
                name = f"inbox/m{n}/I-{n}-{instrument}/2026-0{month}-10.csv"
                lab.write(name, gauge_readings(0.002 + 0.0001 * instrument))
        lab.write(f"inbox/m{n}/broken/2026-01-10.csv", "reference,reading\n1,x\n")
    lab.run(status=3)
    calscope("scope", "approve", "--by", "Q")
    for n in range(size):
        calscope("certificate", f"I-{n}-0", "--issue", "--by", "Q", "--incomplete", "Simulated")
    lab.write("lab.toml", f'name = "Of size {size}"')
    lab.run(status=3)


@contextmanager
def counting():
    statements = []

    def note(*arguments):
        statements.append(arguments[2])

    event.listen(Engine, "before_cursor_execute", note)
    try:
        yield statements
    finally:
        event.remove(Engine, "before_cursor_execute", note)


def queries(client, paths):
    counts = {}
    for path in paths:
        assert client.get(path).status_code == 200, path  # It may store its document.
        with counting() as statements:
            client.get(path)
        counts[path] = len(statements)
    return counts


@pytest.mark.slow
def test_no_page_issues_more_queries_as_the_laboratory_grows(lab, new_database, monkeypatch):
    grow(lab, 1)
    with served(lab) as address:
        client = Client(address, "approver")
        paths = [*client.crawl(), *(f"/api/v1/{path}" for path in API)]
        small = queries(client, paths)
    monkeypatch.setenv("CALSCOPE_DATABASE_URL", new_database().url.render_as_string(False))
    shutil.rmtree(lab.root)
    calscope("init", lab.root)
    grow(lab, 4)
    with served(lab) as address:
        large = queries(Client(address, "approver"), paths)
    assert len(small) > 50
    assert small["/"] > 0
    assert {path: (small[path], n) for path, n in large.items() if n > small[path]} == {}
