"""The revisions: their differences, their approval, and their documents."""

import io
import zipfile
from typing import Literal

from fastapi import APIRouter, Response

from calscope.analysis.scope.revision import broken_rules
from calscope.services.review import listings
from calscope.services.scope import approval
from calscope.services.scope.lookup import diff_scope
from calscope.services.scope.publish import edition_of
from calscope.services.scope.submission import export_scope, submit
from calscope.web.access import ApproverForm, MetrologistForm, Reader
from calscope.web.parameters import Number, OtherRevision, Paging
from calscope.web.responses import download, page, see

router = APIRouter()


@router.get("/revisions")
def revisions(visitor: Reader, window: Paging) -> Response:
    return page(visitor, "revisions", found=listings.revisions(visitor.lab, window))


@router.get("/revisions/{number}")
def revision(visitor: Reader, number: Number, against: OtherRevision = None) -> Response:
    found = diff_scope(visitor.lab, against, number)
    leaving = approval.leaving_with(visitor.lab, found.after)
    return page(
        visitor,
        "revision",
        found=found,
        obstacles=[*broken_rules(found.after)],
        leaving=leaving,
        doubts=approval.doubts(found.after, leaving),
    )


@router.post("/revisions/{number}/approval")
def approve(posted: ApproverForm, number: Number) -> Response:
    approval.approve_as_account(
        posted.visitor.lab, posted.visitor.name, posted.text("reason"), number
    )
    return see(f"/revisions/{number}")


@router.get("/revisions/{number}/scope.{kind}")
def document(
    visitor: Reader, number: Number, kind: Literal["pdf", "xlsx", "csv", "json"]
) -> Response:
    stem, contents = export_scope(visitor.lab, number, [kind], edition_of(visitor.lab))
    return download(f"{stem}.{kind}", contents[kind])


@router.post("/revisions/{number}/submission")
def submission(posted: MetrologistForm, number: Number) -> Response:
    lab, stream = posted.visitor.lab, io.BytesIO()
    _, paths, _ = submit(lab, number, edition_of(lab), posted.visitor.name)
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in paths:
            archive.writestr(path.name, path.read_bytes())
    return download(f"submission-{paths[0].parent.name}.zip", stream.getvalue())
