"""The socket, and uvicorn on it in a thread, so that the main thread keeps the signals."""

import ipaddress
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp

from calscope.errors import CalscopeError


def is_loopback(host: str) -> bool:
    """Say whether an address or a name can be reached only from this machine."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.casefold() == "localhost"


def listen(host: str, port: int) -> socket.socket:
    """Open the site's socket, or refuse if the address is not to be had."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        raise CalscopeError(
            f"the site cannot listen at {host}, port {port} ({error.strerror})",
            "Choose another with --port or --host.",
        ) from error


@contextmanager
def serving(app: ASGIApp, listener: socket.socket) -> Iterator[str]:
    """Serve the site on that socket for the length of the block, and give its URL."""
    host, port = listener.getsockname()[:2]
    config = uvicorn.Config(
        app, log_level="warning", server_header=False, ws="none", timeout_graceful_shutdown=5
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        while thread.is_alive() and not server.started:
            time.sleep(0.01)
        # An IPv6 address stands in brackets.
        url_host = f"[{host}]" if ":" in host else host
        yield f"http://{url_host}:{port}/"
    finally:
        server.should_exit = True
        thread.join(10)
