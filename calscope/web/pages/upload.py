"""Uploading readings: the form, the preview, and the way into the inbox."""

from fastapi import APIRouter, Response
from starlette.datastructures import UploadFile

from calscope.errors import CalscopeError
from calscope.readers.tables.table_file import TABLE_SUFFIXES
from calscope.services.calibrations import uploads
from calscope.services.definitions.methods import methods_on_disk
from calscope.web.access import MetrologistForm, Reader, Visitor
from calscope.web.responses import page, see, with_arguments_spelled

router = APIRouter()


def _upload_form(
    visitor: Visitor, problem: CalscopeError | None = None, method: str = "", instrument: str = ""
) -> Response:
    return page(
        visitor,
        "upload",
        422 if problem else 200,
        methods=sorted(known.id for known in methods_on_disk(visitor.lab.workspace)),
        suffixes=TABLE_SUFFIXES,
        problem=problem,
        method=method,
        instrument=instrument,
    )


@router.get("/upload")
def upload(visitor: Reader) -> Response:
    return _upload_form(visitor)


@router.post("/upload")
def preview(posted: MetrologistForm) -> Response:
    """Show how a file is parsed, and hold it until its sender confirms."""
    visitor = posted.visitor
    workspace = visitor.lab.workspace
    file = posted.form.get("file")
    method = posted.text("method")
    instrument = posted.text("instrument")
    try:
        if not isinstance(file, UploadFile) or not file.filename:
            raise CalscopeError("no file was sent", "Choose one.")
        with file.file as stream:
            sent = uploads.new_upload(file.filename, stream.read(), method, instrument)
        parsed = uploads.parse_upload(workspace, sent)
    except CalscopeError as error:
        return _upload_form(visitor, with_arguments_spelled(error), method, instrument)
    key = uploads.hold(workspace, sent, visitor.name)
    return page(visitor, "preview", path=sent.path, parsed=parsed, key=key)


@router.post("/upload/confirmation")
def confirm(posted: MetrologistForm) -> Response:
    visitor = posted.visitor
    held = uploads.release(visitor.lab.workspace, posted.text("key"), visitor.name)
    uploads.put_in_inbox(visitor.lab, held, visitor.name)
    return see("/runs", uploaded=1)
