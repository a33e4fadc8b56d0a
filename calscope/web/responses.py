"""Pages, plots, downloads and redirects. Templates escape all that they are given."""

import threading
from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import PurePosixPath
from typing import TYPE_CHECKING
from urllib.parse import quote, urlencode

from fastapi import Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from calscope.analysis.rounding import brief, plain, to_place, with_unit
from calscope.errors import CalscopeError
from calscope.reports.scope.exports import ANY_FILE, FORMATS
from calscope.services.workspace.schedule import zone_of
from calscope.web.access import Visitor

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEDIA_TYPES = {export_format.suffix: export_format.media_type for export_format in FORMATS}
_MEDIA_TYPES[".zip"] = "application/zip"
# Matplotlib's parser of exponents is shared by all threads.
_DRAWING = threading.Lock()


def url(path: str, **parameters: object) -> str:
    """Join a path and those of the parameters that are not empty."""
    query = urlencode({key: value for key, value in parameters.items() if value not in ("", None)})
    return f"{path}?{query}" if query else path


def with_arguments_spelled(error: CalscopeError) -> CalscopeError:
    """Name the arguments in a refusal as the command line's options, which the manual lists."""
    error.respell_arguments(lambda name: "--" + name.replace("_", "-"))
    return error


def _seconds(duration: timedelta) -> str:
    return plain(to_place(duration.total_seconds(), Decimal("0.1")))


def _distinct_numbers(spellings: list[str]) -> list[str]:
    """Each number once, as it is first spelled: 10.0 and 10.00 are the same."""
    first_spellings: dict[Decimal, str] = {}
    for digits in spellings:
        first_spellings.setdefault(Decimal(digits), digits)
    return list(first_spellings.values())


_TEMPLATES = Environment(
    loader=PackageLoader("calscope.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals["url"] = url
_TEMPLATES.filters |= {
    "brief": brief,
    "with_unit": with_unit,
    "seconds": _seconds,
    "distinct_numbers": _distinct_numbers,
}


def page(visitor: Visitor, template: str, status: int = 200, /, **values: object) -> HTMLResponse:
    """Render a template with these values, and with those that every page has."""
    request = visitor.request
    settings = visitor.site.settings

    def when(moment: datetime) -> str:
        return f"{moment.astimezone(zone_of(settings)):%Y-%m-%d %H:%M}"

    def here(**changed: object) -> str:
        """This page's own address, with some parameters changed."""
        kept = {key: value for key, value in request.query_params.items() if key != "path"}
        return url(request.url.path, **(kept | changed))

    shared = {"visitor": visitor, "settings": settings, "when": when, "here": here}
    return HTMLResponse(_TEMPLATES.get_template(f"{template}.html").render(shared | values), status)


def see(path: str, **parameters: object) -> RedirectResponse:
    """Send the browser on to another page."""
    return RedirectResponse(url(path, **parameters), 303)


def plot(draw: Callable[[], "Figure"]) -> Response:
    """Draw a figure, and answer with it as SVG."""
    from calscope.reports.toolkit.plotting import render_figure

    with _DRAWING:
        content = render_figure(draw(), "svg")
    policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
    return Response(content, media_type="image/svg+xml", headers=policy)


def download(path: str, content: bytes) -> Response:
    """Answer with a file that is saved and never shown, since a user's file may be a page."""
    file = PurePosixPath(path)
    disposition = f"attachment; filename*=UTF-8''{quote(file.name, safe='')}"
    media_type = _MEDIA_TYPES.get(file.suffix.casefold(), ANY_FILE)
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})
