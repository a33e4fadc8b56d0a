"""The commands about stored calibrations: status, withdraw, verify and connect."""

import time
from contextlib import suppress
from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from calscope.cli.options import JsonOption, ReasonOption, WorkspaceOption, workspace_of
from calscope.cli.output import (
    NEEDS_ATTENTION,
    counted,
    print_json,
    print_lines,
    print_notices,
    showing_progress,
)

if TYPE_CHECKING:
    from calscope.services.review.status import Status
    from calscope.services.review.verification import Verification


def status(
    context: typer.Context, workspace: WorkspaceOption = None, as_json: JsonOption = False
) -> None:
    """Count what is stored, and list what was refused."""
    from calscope.services.review.status import load_status
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        stored = load_status(lab, date.today())
    if as_json:
        from calscope.answers.calibrations.records import StoredCounts

        print_json(StoredCounts.of(stored))
    else:
        _print_status(stored)


def _print_status(stored: "Status") -> None:
    counts = [
        counted(stored.files, "file"),
        counted(stored.calibrations, "calibration"),
        counted(stored.readings, "reading"),
    ]
    print(f"Stored:    {', '.join(counts)}")
    revision = stored.revision
    if revision:
        print(f"Scope:     revision {revision.number}, {revision.state}")
    else:
        print("Scope:     none yet")
    run = stored.last_run
    if run:
        started = f"{run.started_at.astimezone():%Y-%m-%d %H:%M}"
        print(f"Last run:  {started}, {run.state}. {run.failure or ''}".rstrip())
    else:
        print("Last run:  none yet")
    if stored.approved and revision and stored.approved != revision.number:
        print(f"In force:  revision {stored.approved}")
    if stored.until:
        print(f"Until:     {stored.until}")
    for submitted in stored.submitted:
        print(f"Submitted: revision {submitted.number}, on {submitted.submitted}")
    for method, detail in stored.not_achieved.items():
        print(f"Not achieved: {method}. {detail}")
    print_notices("Refused", stored.refused)
    print_notices("To settle", stored.unsettled)


def withdraw(
    context: typer.Context,
    calibration: Annotated[int, typer.Argument(metavar="CALIBRATION", min=1, help="Its number.")],
    reason: ReasonOption,
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Take a calibration out of use. Its record stays."""
    from calscope.services.calibrations.withdraw import withdraw_calibration
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        row = withdraw_calibration(lab, calibration, reason)
    if as_json:
        from calscope.answers.calibrations.records import WithdrawnCalibration

        print_json(WithdrawnCalibration.of(row))
        return
    print(f"Calibration {row.id} of {row.instrument}, {row.date}, is withdrawn.")
    print("The next run recomputes the scope without it.")


def verify(
    context: typer.Context, workspace: WorkspaceOption = None, as_json: JsonOption = False
) -> None:
    """Recompute the stored results, and check the stored files against their hashes."""
    from calscope.services.review.verify import verify as verify_records
    from calscope.services.runs.progress import announce
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab, showing_progress():
        verification = verify_records(lab, announce)
    if as_json:
        from calscope.answers.review import Verified

        print_json(Verified.of(verification))
    else:
        _print_verification(verification)
    if verification.problems:
        raise typer.Exit(NEEDS_ATTENTION)


def _print_verification(verification: "Verification") -> None:
    counts = ", ".join(f"{kind} {count}" for kind, count in verification.checked.items())
    print(f"Checked:   {counts or 'nothing'}")
    print_lines(verification.notes)
    print("Problems:" if verification.problems else "All agree.")
    for subject, problem in verification.problems:
        print(f"  {subject}: {problem}")


def connect(context: typer.Context, workspace: WorkspaceOption = None) -> None:
    """Keep the database open for a spreadsheet or a BI tool, with a read-only account."""
    from calscope.services.workspace.laboratory import open_laboratory
    from calscope.services.workspace.sql_access import GRANTS, reader_access

    with open_laboratory(workspace_of(context, workspace)) as lab:
        url = reader_access(lab)
        if url is None:
            print("This is your own server. To let an account read the views, run there:")
            for grant in GRANTS:
                print(f"  {grant.format('account')};")
            return
        print(f"Server:    {url.host}")
        print(f"Port:      {url.port}")
        print(f"Database:  {url.database}")
        print(f"User:      {url.username}")
        print(f"Password:  {url.password}")
        print("The views are in the schema 'reporting'. Press Ctrl-C to close.", flush=True)
        with suppress(KeyboardInterrupt):
            while True:
                time.sleep(3600)
