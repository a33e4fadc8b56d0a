import urllib.error
import urllib.request
from contextlib import ExitStack

import pytest
from sqlalchemy import make_url, text

from calscope.models import database
from calscope.runtime.workspace import Workspace
from calscope.services.runs.prefect_server import prefect_database
from calscope.services.workspace.laboratory import Laboratory


def test_its_api_needs_the_password_and_admits_no_other_site(prefect):
    request = urllib.request.Request(
        f"{prefect.url}/admin/settings", headers={"Origin": "http://localhost:1"}
    )
    with pytest.raises(urllib.error.HTTPError) as refusal:
        urllib.request.urlopen(request)
    assert refusal.value.code == 401
    assert "access-control-allow-origin" not in refusal.value.headers


@pytest.mark.processes
def test_its_database_is_embedded_where_the_laboratorys_server_allows_no_second(
    new_database, tmp_path
):
    owner = new_database()
    with owner.begin() as connection:
        connection.execute(text("CREATE ROLE modest LOGIN PASSWORD 'test'"))
    modest = database.connect(owner.url.set(username="modest", password="test"))
    with ExitStack() as stack:
        stack.callback(modest.dispose)
        embedded = make_url(prefect_database(Laboratory(Workspace(tmp_path), modest), stack))
        beside = make_url(prefect_database(Laboratory(Workspace(tmp_path), owner), stack))
    assert embedded.port != owner.url.port
    assert (beside.port, beside.database) == (owner.url.port, f"{owner.url.database}_prefect")
