"""The JSON API. Its paths, parameters and keys are a promise to users.

A route's return type is its answer in OpenAPI, and its docstring is its description there.
"""

from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request
from pydantic import BaseModel, Field

from calscope.answers.calibrations.records import Uploaded
from calscope.answers.calibrations.results import CalibrationResults
from calscope.answers.paging import Paged
from calscope.answers.refusals import Refusal
from calscope.answers.review import Calibration, Event, Instrument, Standard
from calscope.answers.runs import Progress, Run, Status
from calscope.answers.scope.explain import ExplainedCmc
from calscope.answers.scope.lookup import Check, Lookup
from calscope.answers.scope.revisions import Approved, Difference, Revision, Scope
from calscope.errors import NotFound
from calscope.services.calibrations import uploads
from calscope.services.calibrations.results import results_of
from calscope.services.review import histories, listings
from calscope.services.runs import alerts
from calscope.services.scope import approval, search
from calscope.services.scope.explain import explain as explain_lookup
from calscope.services.scope.lookup import diff_scope, look_up, scope_in_force
from calscope.web.access import ApproverToken, MetrologistToken, Reader
from calscope.web.parameters import Number, OtherRevision, Paging, Words

_MEANING_OF_STATUS: dict[int | str, str] = {
    401: "This takes an account, or the token is unknown.",
    403: "The account's role does not allow this.",
    404: "What was asked for does not exist.",
    409: "A run is in the way. Later, the same request will do.",
    "4XX": "The request is refused.",
    503: "The database cannot be used. A later attempt may succeed.",
}


def _refusals(*statuses: int | str) -> dict[int | str, dict[str, Any]]:
    """Describe, for OpenAPI, the statuses with which a route may refuse."""
    return {
        status: {"model": Refusal, "description": _MEANING_OF_STATUS[status]} for status in statuses
    }


router = APIRouter(prefix="/api/v1", responses=_refusals(401, "4XX", 503))

Value = Annotated[str, Query(max_length=100, description='Such as 75 or "75 mm".')]
Parameter = Annotated[
    str | None, Query(max_length=100, description="Of a matrix. Default: its worst band.")
]
Day = Annotated[date | None, Query(description="From the revision in force on that day.")]


class Reason(BaseModel):
    """The body of an approval."""

    reason: str = Field(max_length=2000, description="Why, for the record.")
    until: date | None = Field(default=None, description="The accreditation's last day.")
    granted: str = Field(default="", description="The accreditation body's reference.")


@router.get("/lookup", responses=_refusals(404))
def lookup(
    visitor: Reader,
    method: Words,
    value: Value,
    parameter: Parameter = None,
    as_of: Day = None,
    revision: OtherRevision = None,
) -> Lookup:
    """The CMC at a value, from the approved revision, or else from the draft."""
    return Lookup.of(look_up(visitor.lab, method, value, parameter, day=as_of, number=revision))


@router.get("/check", responses=_refusals(404))
def check(
    visitor: Reader,
    method: Words,
    value: Value,
    U: Annotated[str, Query(max_length=100, description='Such as "12 µm" or "0.1 %".')],
    parameter: Parameter = None,
    as_of: Day = None,
) -> Check:
    """Whether a certificate may state this expanded uncertainty under the accreditation."""
    cmc = look_up(visitor.lab, method, value, parameter, day=as_of)
    return Check.of_check(cmc, is_acceptable=search.is_acceptable(cmc, U))


@router.get("/ask", responses=_refusals(404))
def ask(visitor: Reader, window: Paging, q: Words) -> Paged[Lookup]:
    """Every entry in the unit of a value such as "75 mm", the best first."""
    lookups = search.ask(visitor.lab, q).lookups
    return Paged[Lookup].of(listings.page_of(lookups, window), Lookup.of)


@router.get("/explain", responses=_refusals(404))
def explain(
    visitor: Reader,
    method: Words,
    value: Value,
    parameter: Parameter = None,
    revision: OtherRevision = None,
) -> ExplainedCmc:
    """The budget and the files behind a CMC, as `calscope scope explain --json` gives them."""
    cmc = look_up(visitor.lab, method, value, parameter, number=revision)
    return ExplainedCmc.of_explanation(explain_lookup(visitor.lab, cmc))


@router.get("/scope", responses=_refusals(404))
def scope(visitor: Reader, window: Paging, q: Words = "", revision: OtherRevision = None) -> Scope:
    """The entries of the approved revision, or else of the draft."""
    in_force = scope_in_force(visitor.lab, revision)
    if in_force is None:
        raise NotFound("there is no scope yet", "A run drafts it.")
    shown_revision, entries = in_force
    matching = [entry for entry in entries if search.matches(entry, q)]
    return Scope.of_revision(shown_revision, listings.page_of(matching, window))


@router.get("/revisions")
def revisions(visitor: Reader, window: Paging) -> Paged[Revision]:
    """The scope's revisions, the newest first."""
    return Paged[Revision].of(listings.revisions(visitor.lab, window), Revision.of)


@router.get("/revisions/{number}/changes", responses=_refusals(404))
def changes(visitor: Reader, number: Number, against: OtherRevision = None) -> Difference:
    """What a revision changes: by default against the approved one that it was drafted under."""
    return Difference.of(diff_scope(visitor.lab, against, number))


@router.post("/revisions/{number}/approval", responses=_refusals(403, 409))
def approve(visitor: ApproverToken, number: Number, body: Reason) -> Approved:
    """Approve the draft, or a revision that was submitted. It can never be changed afterwards."""
    grant = approval.Grant(until=body.until, granted=body.granted)
    scope = approval.approve_as_account(visitor.lab, visitor.name, body.reason, number, grant)
    return Approved.of(scope)


@router.get("/instruments")
def instruments(visitor: Reader, window: Paging, q: Words = "") -> Paged[Instrument]:
    """The instruments that have been calibrated, by name."""
    return Paged[Instrument].of(listings.instruments(visitor.lab, window, q), Instrument.of)


@router.get("/calibrations")
def calibrations(
    visitor: Reader, window: Paging, instrument: Words = "", method: Words = ""
) -> Paged[Calibration]:
    """The calibrations, in use or not, the newest first."""
    page = listings.calibrations(visitor.lab, window, instrument, method)
    return Paged[Calibration].of(page, Calibration.of)


@router.get("/calibrations/{number}", responses=_refusals(404))
def calibration(visitor: Reader, number: Number) -> CalibrationResults:
    """Its results and its correction function, as `calscope results --json` gives them."""
    return CalibrationResults.of(results_of(visitor.lab, number))


@router.get("/standards")
def standards(visitor: Reader, window: Paging) -> Paged[Standard]:
    """The reference standards that are in use."""
    page = listings.page_of(histories.all_standards(visitor.lab), window)
    return Paged[Standard].of(page, Standard.of)


@router.get("/status")
def status(visitor: Reader) -> Status:
    """What needs attention."""
    return Status.of(alerts.briefing(visitor.lab, visitor.site.settings))


@router.get("/runs")
def runs(visitor: Reader, window: Paging) -> Paged[Run]:
    """The runs so far, the newest first."""
    return Paged[Run].of(listings.runs(visitor.lab, window), Run.of)


@router.get("/runs/current")
def progress(visitor: Reader) -> Progress:
    """How far the current run is, whoever started it."""
    return Progress.of(visitor.site.runs.progress())


@router.post("/runs", status_code=202, responses=_refusals(403, 409))
def run_now(visitor: MetrologistToken) -> Progress:
    """Start a run. The answer does not wait for it."""
    visitor.site.runs.start(visitor.name)
    return Progress.of(visitor.site.runs.progress())


async def _body(_: MetrologistToken, request: Request) -> bytes:
    """The token is checked before the body is read."""
    return await request.body()


@router.post(
    "/uploads",
    status_code=201,
    responses=_refusals(403),
    openapi_extra={"requestBody": {"required": True, "content": {"application/octet-stream": {}}}},
)
def upload(
    visitor: MetrologistToken,
    content: Annotated[bytes, Depends(_body)],
    name: Words,
    method: Words = "",
    instrument: Words = "",
) -> Uploaded:
    """The body is a readings file. If it is understood, it goes into the inbox."""
    sent = uploads.new_upload(name, content, method, instrument)
    parsed = uploads.parse_upload(visitor.lab.workspace, sent)
    file = uploads.put_in_inbox(visitor.lab, sent, visitor.name)
    return Uploaded.of(file, parsed)


@router.get("/audit")
def audit(visitor: Reader, window: Paging, q: Words = "") -> Paged[Event]:
    """The audit log, the newest event first."""
    return Paged[Event].of(listings.audit_log(visitor.lab, window, q), Event.of)
