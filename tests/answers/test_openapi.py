"""OpenAPI describes every route of the API. No database or server is needed to ask it."""

import pytest

from calscope.web import api
from calscope.web.app import create_app

# Clients that users have generated bear these names.
PROMISED_SCHEMAS = {
    "Approval",
    "Approved",
    "Calibration",
    "Cause",
    "Change",
    "Check",
    "Concern",
    "Difference",
    "Entry",
    "Event",
    "Instrument",
    "Lookup",
    "Paged_Calibration_",
    "Paged_Event_",
    "Paged_Instrument_",
    "Paged_Lookup_",
    "Paged_Revision_",
    "Paged_Run_",
    "Paged_Standard_",
    "Progress",
    "Reason",
    "Refusal",
    "Revision",
    "Run",
    "Scope",
    "Span",
    "Standard",
    "Status",
    "Subrange",
    "Uploaded",
}
OPERATIONS = [(verb.lower(), route.path) for route in api.router.routes for verb in route.methods]


@pytest.fixture(scope="module")
def openapi():
    return create_app(site=None).openapi()


def schema_of(response):
    reference = response["content"]["application/json"]["schema"].get("$ref", "")
    return reference.rpartition("/")[2]


@pytest.mark.parametrize(("verb", "path"), OPERATIONS)
def test_each_route_has_a_described_answer(openapi, verb, path):
    responses = openapi["paths"][path][verb]["responses"]
    (success,) = [responses[status] for status in responses if status.startswith("2")]
    assert schema_of(success) in openapi["components"]["schemas"]


@pytest.mark.parametrize(("verb", "path"), OPERATIONS)
def test_each_route_describes_its_refusals(openapi, verb, path):
    responses = openapi["paths"][path][verb]["responses"]
    refusals = {status: responses[status] for status in responses if not status.startswith("2")}
    assert {"4XX", "503"} <= refusals.keys()
    assert {schema_of(response) for response in refusals.values()} == {"Refusal"}


def test_the_schemas_keep_their_names(openapi):
    assert openapi["components"]["schemas"].keys() >= PROMISED_SCHEMAS
