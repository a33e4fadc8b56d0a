"""The revisions: their differences, their approval, and their documents."""

import io
import zipfile
from datetime import date
from enum import StrEnum

from fastapi import APIRouter, Response

from calscope.analysis.scope.revision import broken_rules
from calscope.errors import CalscopeError, quote
from calscope.reports.scope.exports import FORMAT_NAMED
from calscope.services.review import listings
from calscope.services.scope import approval
from calscope.services.scope.lookup import diff_scope
from calscope.services.scope.publish import edition_of
from calscope.services.scope.submission import export_scope, submit
from calscope.web.access import ApproverForm, MetrologistForm, Reader
from calscope.web.parameters import Number, OtherRevision, Paging
from calscope.web.responses import download, page, see

router = APIRouter()

# The page offers the PDF first.
_DOWNLOADS = sorted(FORMAT_NAMED, key=lambda name: name != "pdf")
Download = StrEnum("Download", _DOWNLOADS)  # type: ignore[misc]


@router.get("/revisions")
def revisions(visitor: Reader, window: Paging) -> Response:
    return page(visitor, "revisions", listing=listings.revisions(visitor.lab, window))


@router.get("/revisions/{number}")
def revision(visitor: Reader, number: Number, against: OtherRevision = None) -> Response:
    difference = diff_scope(visitor.lab, against, number)
    leaving = approval.leaving_with(visitor.lab, difference.after)
    return page(
        visitor,
        "revision",
        difference=difference,
        downloads=_DOWNLOADS,
        broken_rules=list(broken_rules(difference.after)),
        leaving=leaving,
        warnings=approval.warnings_before_approval(difference.after, leaving),
    )


@router.post("/revisions/{number}/approval")
def approve(posted: ApproverForm, number: Number) -> Response:
    visitor = posted.visitor
    grant = approval.Grant(until=_day(posted.text("until")), granted=posted.text("granted"))
    reason = posted.text("reason")
    scope = approval.approve_as_account(visitor.lab, visitor.name, reason, number, grant)
    return see(f"/revisions/{scope.revision}")


def _day(text: str) -> date | None:
    try:
        return date.fromisoformat(text) if text else None
    except ValueError:
        raise CalscopeError(f"{quote(text)} is not a date", "Write it as 2026-03-04.") from None


@router.get("/revisions/{number}/scope.{kind}")
def document(visitor: Reader, number: Number, kind: Download) -> Response:
    (file,) = export_scope(visitor.lab, number, [FORMAT_NAMED[kind]], edition_of(visitor.lab))
    return download(file.name, file.content)


@router.post("/revisions/{number}/submission")
def submission(posted: MetrologistForm, number: Number) -> Response:
    lab = posted.visitor.lab
    package = submit(lab, number, edition_of(lab), by=posted.visitor.name)
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in package.files:
            archive.writestr(path.name, path.read_bytes())
    return download(f"submission-{package.folder.name}.zip", stream.getvalue())
