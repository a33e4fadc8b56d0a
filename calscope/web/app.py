"""The site put together, and how it answers when something is refused."""

from importlib.metadata import version
from typing import Any

import psycopg
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles
from sqlalchemy.exc import OperationalError
from starlette.exceptions import HTTPException

from calscope.answers.refusals import Refusal
from calscope.answers.workspace import Health
from calscope.errors import Busy, CalscopeError, DatabaseFault, NotFound, file_fault
from calscope.services.workspace.laboratory import database_fault
from calscope.web import api
from calscope.web.access import Visitor, reading
from calscope.web.guard import Guard
from calscope.web.pages import instruments, login, revisions, runs, scope, standards, upload
from calscope.web.responses import page, see, with_arguments_spelled
from calscope.web.site import Site

READ_ROUTERS = [
    scope.router,
    instruments.router,
    standards.router,
    revisions.router,
    upload.router,
    runs.router,
]
_STATUS_OF = {NotFound: 404, Busy: 409, DatabaseFault: 503}
_ANSWERED_AS_REFUSALS = (
    CalscopeError,
    HTTPException,
    RequestValidationError,
    OperationalError,
    psycopg.OperationalError,
    OSError,
)


def create_app(site: Site) -> FastAPI:
    # FastAPI's own pages for OpenAPI would load scripts from outside.
    app = FastAPI(title="calscope", version=version("calscope"), openapi_url=None)
    app.state.site = site
    app.add_middleware(Guard, site=site)
    app.mount("/static", StaticFiles(packages=[("calscope.web", "static")]))
    app.include_router(login.router, include_in_schema=False)
    for router in READ_ROUTERS:
        app.include_router(router, dependencies=[reading], include_in_schema=False)
    app.include_router(api.router, dependencies=[reading])

    @app.get("/api/v1/openapi.json", dependencies=[reading], include_in_schema=False)
    def openapi() -> dict[str, Any]:
        return app.openapi()

    @app.get("/health", include_in_schema=False)
    def health() -> Health:
        site.lab.has_run_going()  # Any query shows whether the database answers.
        return Health(ok=True)

    for kind in _ANSWERED_AS_REFUSALS:
        app.add_exception_handler(kind, _refused)
    return app


def _as_refusal(error: Exception, site: Site) -> tuple[int, CalscopeError]:
    """The HTTP status for an error, and what the visitor is told."""
    if isinstance(error, HTTPException):
        text = "There is no such page" if error.status_code == 404 else error.detail
        return error.status_code, CalscopeError(text.removesuffix("."))
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return 422, CalscopeError(first["msg"], place=str(first["loc"][-1]))
    if isinstance(error, OSError):
        return 500, file_fault(error)
    if not isinstance(error, CalscopeError):
        error = database_fault(error, site.lab.engine.url)
    return _STATUS_OF.get(type(error), 422), with_arguments_spelled(error)


def _refused(request: Request, error: Exception) -> Response:
    """Answer a program with JSON, and a person with a page or the way to log in."""
    # A request can fail before its visitor is known.
    visitor = getattr(request.state, "visitor", None) or Visitor(request)
    status, refusal = _as_refusal(error, visitor.site)
    if status == 503 and not visitor.may_read:
        refusal = CalscopeError("the database cannot be used", "Try again in a moment.")
    if request.url.path.startswith(("/api/", "/health")):
        challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else None
        return JSONResponse(Refusal.of(refusal).model_dump(), status, challenge)
    if status == 401 and request.method == "GET":
        return see("/login", next=request.url.path + f"?{request.url.query}".rstrip("?"))
    return page(visitor, "refused", status, refusal=refusal, status=status)
