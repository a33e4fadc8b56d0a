"""Running now, the runs so far, and the audit log."""

from fastapi import APIRouter, Response

from calscope.services.review import listings
from calscope.services.workspace.schedule import next_run, now_at
from calscope.web.access import MetrologistForm, Reader
from calscope.web.parameters import Number, Paging, Words
from calscope.web.responses import page, see

router = APIRouter()


@router.get("/runs")
def runs(visitor: Reader, window: Paging, uploaded: bool = False) -> Response:
    site = visitor.site
    return page(
        visitor,
        "runs",
        progress=site.runs.progress(),
        listing=listings.runs(site.lab, window),
        due=next_run(site.settings, now_at(site.settings)),
        failure=site.runs.failure,
        uploaded=uploaded,
    )


@router.post("/runs")
def run_now(posted: MetrologistForm) -> Response:
    posted.visitor.site.runs.start(posted.visitor.name)
    return see("/runs")


@router.get("/runs/{number}")
def run(visitor: Reader, number: Number) -> Response:
    row, refused = listings.run_numbered(visitor.lab, number)
    return page(visitor, "run", run=row, refused=refused)


@router.get("/audit")
def audit(visitor: Reader, window: Paging, q: Words = "") -> Response:
    return page(visitor, "audit", listing=listings.audit_log(visitor.lab, window, q), q=q)
