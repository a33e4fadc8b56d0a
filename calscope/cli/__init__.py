"""The command line. Each command imports what it needs when it runs, so that all start quickly."""

import io
import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from calscope.cli import (
    backups,
    budget,
    certificates,
    cmc,
    decide,
    fit,
    library,
    nightly,
    past,
    published,
    read,
    records,
    results,
    revisions,
    scope,
    serve,
    settle,
    users,
    validate,
)
from calscope.cli.options import WorkspaceOption
from calscope.cli.output import reporting_refusals

app = typer.Typer(
    help="From raw calibration readings to a scope of accreditation.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
scope_app = typer.Typer(
    help="Read and control the scope.", no_args_is_help=True, rich_markup_mode=None
)
settle_app = typer.Typer(
    help="Say that what a run has pointed out is right as it is.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
library_app = typer.Typer(rich_markup_mode=None)
user_app = typer.Typer(help="The site's accounts.", no_args_is_help=True, rich_markup_mode=None)


def _add(group: typer.Typer, command: Callable[..., None], *, takes_negative: bool = False) -> None:
    """Add a command under its function's name. The help lists them in this order.

    With `takes_negative`, an argument such as -20 is a value, and not an unknown option.
    """
    name = command.__name__.rstrip("_")
    register = group.command(name, context_settings={"ignore_unknown_options": takes_negative})
    register(reporting_refusals(command))


_add(app, nightly.init)
_add(app, nightly.demo)
_add(app, nightly.run)
_add(app, records.status)
_add(app, results.results)
_add(app, results.correct, takes_negative=True)
_add(app, records.withdraw)
_add(app, settle.rename)
_add(app, past.reevaluate)
_add(app, past.impact)
_add(app, revisions.submit)
_add(app, records.verify)
_add(app, records.connect)
_add(app, backups.backup)
_add(app, backups.restore)
_add(app, serve.serve)
_add(app, certificates.certificate)
_add(app, certificates.certificates)
_add(app, past.trace)
_add(app, budget.budget)
_add(app, fit.fit)
_add(app, cmc.cmc)
_add(app, decide.decide)
_add(app, read.read)
_add(app, validate.validate)

_add(scope_app, scope.show)
_add(scope_app, scope.lookup, takes_negative=True)
_add(scope_app, scope.explain, takes_negative=True)
_add(scope_app, revisions.diff)
_add(scope_app, revisions.approve)
_add(scope_app, revisions.history)
_add(scope_app, revisions.export)
_add(scope_app, published.check)
_add(scope_app, published.import_)

_add(settle_app, settle.certificate)
_add(settle_app, settle.calibrations)
_add(settle_app, settle.instruments)

library_app.callback(invoke_without_command=True)(reporting_refusals(library.library))
_add(library_app, library.add)

_add(user_app, users.add)
_add(user_app, users.change)
_add(user_app, users.remove)
_add(user_app, users.list_)
_add(user_app, users.token)

app.add_typer(library_app, name="library")
app.add_typer(scope_app, name="scope")
app.add_typer(settle_app, name="settle")
app.add_typer(user_app, name="user")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"calscope {version('calscope')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    context: typer.Context,
    workspace: WorkspaceOption = None,
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    context.obj = workspace


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Being told to stop must unwind the stack as Ctrl-C does, or the servers would stay up.
    stop_signals = [signal.SIGTERM]
    if sys.platform != "win32":
        stop_signals.append(signal.SIGHUP)
    for stop_signal in stop_signals:
        if signal.getsignal(stop_signal) != signal.SIG_IGN:
            signal.signal(stop_signal, signal.default_int_handler)
    app(prog_name="calscope")
