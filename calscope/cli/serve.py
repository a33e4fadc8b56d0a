"""The serve command."""

import sys
import time
from contextlib import suppress
from typing import Annotated

import typer

from calscope.cli.options import WorkspaceOption, workspace_of
from calscope.runtime.processes import LOOPBACK

_MAKE_AN_ACCOUNT = "Make one with 'calscope user add NAME --role approver'."


def serve(
    context: typer.Context,
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 is any.")] = 8025,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = LOOPBACK,
    workspace: WorkspaceOption = None,
) -> None:
    """Serve the web pages, and run every night, until Ctrl-C."""
    from calscope.errors import CalscopeError
    from calscope.flows.service import running_service
    from calscope.readers.workspace.lab_file import load_lab
    from calscope.services.workspace.accounts import all_accounts
    from calscope.services.workspace.laboratory import open_laboratory
    from calscope.services.workspace.schedule import next_run, now_at
    from calscope.web.app import create_app
    from calscope.web.server import is_loopback, listen, serving
    from calscope.web.site import Site

    folder = workspace_of(context, workspace)
    settings = load_lab(folder.require().lab_file)
    is_public = not is_loopback(host) or bool(settings.site.hosts)
    with suppress(KeyboardInterrupt), open_laboratory(folder) as lab:
        has_accounts = bool(all_accounts(lab))
        if is_public and not has_accounts:
            raise CalscopeError("beyond this machine, the site needs an account", _MAKE_AN_ACCOUNT)
        with (
            listen(host, port) as socket,
            running_service(lab, _tell) as service,
            serving(create_app(Site(lab, service.runs, is_public, host)), socket) as address,
        ):
            due = next_run(settings, now_at(settings))
            print(f"Site:      {address}")
            if due:
                print(f"Next run:  {due:%Y-%m-%d %H:%M %Z}")
            else:
                print("Next run:  none is scheduled")
            if not has_accounts:
                print(f"Accounts:  none, so it can only be read. {_MAKE_AN_ACCOUNT}")
            print("Press Ctrl-C to stop.", flush=True)
            while True:
                time.sleep(1)
                service.supervise()


def _tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
