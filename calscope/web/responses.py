"""Pages, plots, downloads and redirects. Templates escape all that they are given."""

import threading
from collections.abc import Callable
from datetime import datetime
from pathlib import PurePosixPath
from typing import TYPE_CHECKING
from urllib.parse import quote, urlencode

from fastapi import Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from calscope.analysis.rounding import brief, with_unit
from calscope.services.workspace.schedule import zone_of
from calscope.web.access import Visitor

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEDIA = {
    ".pdf": "application/pdf",
    ".zip": "application/zip",
    ".json": "application/json",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
# Matplotlib's parser of exponents is shared by all threads.
_DRAWING = threading.Lock()


def url(path: str, **parameters: object) -> str:
    query = urlencode({key: value for key, value in parameters.items() if value not in ("", None)})
    return f"{path}?{query}" if query else path


_TEMPLATES = Environment(
    loader=PackageLoader("calscope.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals["url"] = url
_TEMPLATES.filters |= {"brief": brief, "with_unit": with_unit}


def page(visitor: Visitor, template: str, status: int = 200, /, **values: object) -> HTMLResponse:
    request, settings = visitor.request, visitor.site.settings

    def when(moment: datetime) -> str:
        return f"{moment.astimezone(zone_of(settings)):%Y-%m-%d %H:%M}"

    def here(**changed: object) -> str:
        kept = {key: value for key, value in request.query_params.items() if key != "path"}
        return url(request.url.path, **(kept | changed))

    shared = {"visitor": visitor, "settings": settings, "when": when, "here": here}
    return HTMLResponse(_TEMPLATES.get_template(f"{template}.html").render(shared | values), status)


def see(path: str, **parameters: object) -> RedirectResponse:
    return RedirectResponse(url(path, **parameters), 303)


def plot(draw: Callable[[], "Figure"]) -> Response:
    from calscope.reports.toolkit.plotting import render_figure

    with _DRAWING:
        content = render_figure(draw(), "svg")
    policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
    return Response(content, media_type="image/svg+xml", headers=policy)


def download(path: str, content: bytes) -> Response:
    """Always saved and never shown, since a user's file may be a page."""
    file = PurePosixPath(path)
    disposition = f"attachment; filename*=UTF-8''{quote(file.name, safe='')}"
    media = _MEDIA.get(file.suffix.casefold(), "application/octet-stream")
    return Response(content, media_type=media, headers={"Content-Disposition": disposition})
