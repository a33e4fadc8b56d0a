"""What every request passes first: the Host check, the size limit, and the protective headers."""

import ipaddress
import socket
from urllib.parse import unquote_to_bytes, urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from calscope.web.server import is_loopback
from calscope.web.site import Site

_UPLOAD_PATHS = ("/upload", "/api/v1/uploads")
_FORM_BYTES = 2**16
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def host_name(host: str) -> str:
    """Give a host's name in lower case and without its port. It is empty if it cannot be read."""
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def is_listed_host(name: str, site: Site) -> bool:
    """Say whether a name is one of the hosts under [site] in lab.toml."""
    return any(name == host_name(host) for host in site.settings.site.hosts)


def _is_ip_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


class Guard:
    """The middleware that stands before the whole site."""

    def __init__(self, app: ASGIApp, site: Site) -> None:
        self.app = app
        self.site = site

    def _is_own_name(self, name: str) -> bool:
        """Say whether the site answers to this host name.

        A name that somebody else controls could be pointed at this machine.
        """
        if is_loopback(name) or is_listed_host(name, self.site):
            return name != ""
        if is_loopback(self.site.host):
            return False
        if _is_ip_address(name):
            return True
        return name in (self.site.host.casefold(), socket.gethostname().casefold())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        megabytes = self.site.reread_settings().site.upload_limit_mb
        most_bytes = _FORM_BYTES
        if scope["path"] in _UPLOAD_PATHS:
            most_bytes += megabytes * 2**20
        received_bytes = 0

        async def receive_within_limit() -> Message:
            nonlocal received_bytes
            message = await receive()
            received_bytes += len(message.get("body", b""))
            if received_bytes > most_bytes:
                text = f"This is too large. An upload may have {megabytes} MB (upload_limit_mb)."
                raise HTTPException(413, text)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        app = self.app
        host = Headers(scope=scope).get("host", "")
        if not self._is_own_name(host_name(host)):
            text = "This is not the site's name. Add it to hosts under [site] in lab.toml."
            app = PlainTextResponse(text, 400)
        elif b"\0" in unquote_to_bytes(scope["query_string"]) or "\0" in scope["path"]:
            app = PlainTextResponse("The address holds a zero byte.", 400)
        return await app(scope, receive_within_limit, send_with_headers)
