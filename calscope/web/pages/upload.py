"""Uploading readings: the form, the preview, and the way into the inbox."""

from fastapi import APIRouter, Response
from starlette.datastructures import UploadFile

from calscope.errors import CalscopeError
from calscope.readers.tables.table_file import SUFFIXES
from calscope.services.calibrations import uploads
from calscope.services.definitions.methods import methods_on_disk
from calscope.web.access import MetrologistForm, Reader, Visitor
from calscope.web.responses import page, see

router = APIRouter()


def _form(
    visitor: Visitor, problem: CalscopeError | None = None, method: str = "", instrument: str = ""
) -> Response:
    return page(
        visitor,
        "upload",
        422 if problem else 200,
        methods=sorted(one.id for one in methods_on_disk(visitor.lab.workspace)),
        suffixes=SUFFIXES,
        problem=problem,
        method=method,
        instrument=instrument,
    )


@router.get("/upload")
def upload(visitor: Reader) -> Response:
    return _form(visitor)


@router.post("/upload")
def preview(posted: MetrologistForm) -> Response:
    visitor, file = posted.visitor, posted.form.get("file")
    workspace, filed = visitor.lab.workspace, (posted.text("method"), posted.text("instrument"))
    try:
        if not isinstance(file, UploadFile) or not file.filename:
            raise CalscopeError("no file was sent", "Choose one.")
        with file.file as stream:
            sent = uploads.new_upload(file.filename, stream.read(), *filed)
        understood = uploads.understand(workspace, sent)
    except CalscopeError as error:
        return _form(visitor, error, *filed)
    key = uploads.hold(workspace, sent, visitor.name)
    return page(visitor, "preview", path=sent.path, understood=understood, key=key)


@router.post("/upload/confirmation")
def confirm(posted: MetrologistForm) -> Response:
    lab, by = posted.visitor.lab, posted.visitor.name
    uploads.put_in_inbox(lab, uploads.release(lab.workspace, posted.text("key"), by), by)
    return see("/runs", uploaded=1)
