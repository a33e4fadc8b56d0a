"""The JSON API. Its paths, parameters and keys are a promise to users."""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response

from calscope.errors import NotFound
from calscope.reports.toolkit.json_text import json_text, scope_json
from calscope.services.calibrations import uploads
from calscope.services.calibrations.results import results_of
from calscope.services.review import histories, listings
from calscope.services.runs import alerts
from calscope.services.scope import approval, search
from calscope.services.scope import explain as dossiers
from calscope.services.scope.lookup import diff_scope, look_up, scope_in_force
from calscope.web import api_models as m
from calscope.web.access import ApproverToken, MetrologistToken, Reader
from calscope.web.parameters import Number, OtherRevision, Paging, Words

router = APIRouter(prefix="/api/v1", responses={"4XX": {"model": m.Refusal}})

Value = Annotated[str, Query(max_length=100, description='Such as 75 or "75 mm".')]
Parameter = Annotated[
    str | None, Query(max_length=100, description="Of a matrix. Default: its worst band.")
]
Day = Annotated[date | None, Query(description="From the revision in force on that day.")]


@router.get("/lookup", response_model=m.Lookup)
def lookup(
    visitor: Reader,
    method: Words,
    value: Value,
    parameter: Parameter = None,
    as_of: Day = None,
    revision: OtherRevision = None,
) -> Any:
    """The CMC at a value, from the approved revision, or else from the draft."""
    return look_up(visitor.lab, method, value, parameter, as_of, revision).as_json()


@router.get("/check", response_model=m.Check)
def check(
    visitor: Reader,
    method: Words,
    value: Value,
    U: Annotated[str, Query(max_length=100, description='Such as "12 µm" or "0.1 %".')],
    parameter: Parameter = None,
    as_of: Day = None,
) -> Any:
    """Whether a certificate may state this expanded uncertainty under the accreditation."""
    found = look_up(visitor.lab, method, value, parameter, as_of)
    return found.as_json() | {"acceptable": search.is_acceptable(found, U)}


@router.get("/ask", response_model=m.Paged[m.Lookup])
def ask(visitor: Reader, window: Paging, q: Words) -> Any:
    """Every entry in the unit of a value such as "75 mm", the best first."""
    return listings.page_of([a.as_json() for a in search.ask(visitor.lab, q).lookups], window)


@router.get("/explain")
def explain(
    visitor: Reader,
    method: Words,
    value: Value,
    parameter: Parameter = None,
    revision: OtherRevision = None,
) -> Response:
    """The budget and the files behind a CMC, as `calscope scope explain --json` gives them."""
    found = look_up(visitor.lab, method, value, parameter, None, revision)
    return _as_json(dossiers.explain(visitor.lab, found).as_json())


def _as_json(content: dict[str, Any]) -> Response:
    return Response(json_text(content), media_type="application/json")


@router.get("/scope", response_model=m.Scope)
def scope(visitor: Reader, window: Paging, q: Words = "", revision: OtherRevision = None) -> Any:
    """The entries of the approved revision, or else of the draft."""
    if (found := scope_in_force(visitor.lab, revision)) is None:
        raise NotFound("there is no scope yet", "A run drafts it.")
    shown = listings.page_of([one for one in found[1] if search.matches(one, q)], window)
    content = scope_json(found[0], shown.items)
    return content | vars(shown) | {"items": content["entries"]}


@router.get("/revisions", response_model=m.Paged[m.Revision])
def revisions(visitor: Reader, window: Paging) -> Any:
    return listings.revisions(visitor.lab, window)


@router.get("/revisions/{number}/changes", response_model=m.Difference)
def changes(visitor: Reader, number: Number, against: OtherRevision = None) -> Any:
    """By default against the approved revision that it was drafted under."""
    return diff_scope(visitor.lab, against, number).as_json()


@router.post("/revisions/{number}/approval", response_model=m.Approved)
def approve(visitor: ApproverToken, number: Number, body: m.Reason) -> Any:
    return approval.approve_as_account(visitor.lab, visitor.name, body.reason, number)


@router.get("/instruments", response_model=m.Paged[m.Instrument])
def instruments(visitor: Reader, window: Paging, q: Words = "") -> Any:
    return listings.instruments(visitor.lab, window, q)


@router.get("/calibrations", response_model=m.Paged[m.Calibration])
def calibrations(
    visitor: Reader, window: Paging, instrument: Words = "", method: Words = ""
) -> Any:
    return listings.calibrations(visitor.lab, window, instrument, method)


@router.get("/calibrations/{number}")
def calibration(visitor: Reader, number: Number) -> Response:
    """Its results and its correction function, as `calscope results --json` gives them."""
    return _as_json(results_of(visitor.lab, number).as_json())


@router.get("/standards", response_model=m.Paged[m.Standard])
def standards(visitor: Reader, window: Paging) -> Any:
    found = histories.all_standards(visitor.lab)
    return listings.page_of([vars(one) | {"valid_until": until} for one, until in found], window)


@router.get("/status", response_model=m.Status)
def status(visitor: Reader) -> Any:
    """What needs attention."""
    return alerts.briefing(visitor.lab, visitor.site.settings)


@router.get("/runs", response_model=m.Paged[m.Run])
def runs(visitor: Reader, window: Paging) -> Any:
    return listings.runs(visitor.lab, window)


@router.get("/runs/current", response_model=m.Progress)
def progress(visitor: Reader) -> Any:
    return visitor.site.runs.progress()


@router.post("/runs", response_model=m.Progress, status_code=202)
def run_now(visitor: MetrologistToken) -> Any:
    visitor.site.runs.start(visitor.name)
    return visitor.site.runs.progress()


async def _body(_: MetrologistToken, request: Request) -> bytes:
    return await request.body()


@router.post(
    "/uploads",
    response_model=m.Uploaded,
    status_code=201,
    openapi_extra={"requestBody": {"required": True, "content": {"application/octet-stream": {}}}},
)
def upload(
    visitor: MetrologistToken,
    content: Annotated[bytes, Depends(_body)],
    name: Words,
    method: Words = "",
    instrument: Words = "",
) -> Any:
    """The body is a readings file. If it is understood, it goes into the inbox."""
    sent = uploads.new_upload(name, content, method, instrument)
    found = uploads.understand(visitor.lab.workspace, sent)
    file = uploads.put_in_inbox(visitor.lab, sent, visitor.name)
    return {"file": file, "calibrations": len(found.calibrations), "warnings": found.warnings}


@router.get("/audit", response_model=m.Paged[m.Event])
def audit(visitor: Reader, window: Paging, q: Words = "") -> Any:
    return listings.audit_log(visitor.lab, window, q)
