"""The commands about stored calibrations: status, withdraw, verify and connect."""

import time
from contextlib import suppress
from typing import Annotated

import typer

from calscope.cli.options import JsonOption, WorkspaceOption, workspace_of
from calscope.cli.output import (
    NEEDS_ATTENTION,
    counted,
    print_json,
    print_remarks,
    showing_progress,
)


def status(
    context: typer.Context, workspace: WorkspaceOption = None, as_json: JsonOption = False
) -> None:
    """Count what is stored, and list what was refused."""
    from calscope.services.calibrations import find
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        found = find.status(lab)
    run, revision = found.last_run, found.revision
    if as_json:
        keys = ("as_of", "state", "started_at", "failure")
        print_json(
            {key: getattr(found, key) for key in ("files", "calibrations", "readings")}
            | {
                "refused": [
                    {"file": remark.file, "reason": remark.text} for remark in found.refused
                ]
            }
            | {"revision": revision and revision.number, "approved": found.approved}
            | {"not_achieved": [*found.not_achieved]}
            | {"last_run": run and {key: getattr(run, key) for key in keys}}
        )
        return
    counts = zip(
        (found.files, found.calibrations, found.readings),
        ("file", "calibration", "reading"),
        strict=True,
    )
    print(f"Stored:    {', '.join(counted(*pair) for pair in counts)}")
    print(
        f"Scope:     {f'revision {revision.number}, {revision.state}' if revision else 'none yet'}"
    )
    outcome = (
        run and f"{run.started_at.astimezone():%Y-%m-%d %H:%M}, {run.state}. {run.failure or ''}"
    )
    print(f"Last run:  {outcome or 'none yet'}".rstrip())
    if found.approved and revision and found.approved != revision.number:
        print(f"In force:  revision {found.approved}")
    for method, detail in found.not_achieved.items():
        print(f"Not achieved: {method}. {detail}")
    print_remarks("Refused", found.refused)


def withdraw(
    context: typer.Context,
    calibration: Annotated[int, typer.Argument(metavar="CALIBRATION", min=1, help="Its number.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why, for the audit log.")],
    workspace: WorkspaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Take a calibration out of use. Its record stays."""
    from calscope.services.calibrations import find
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab:
        row = find.withdraw(lab, calibration, reason)
    if as_json:
        print_json({"calibration": row.id, "state": row.state})
        return
    print(f"Calibration {row.id} of {row.instrument}, {row.date}, is withdrawn.")
    print("The next run recomputes the scope without it.")


def verify(
    context: typer.Context, workspace: WorkspaceOption = None, as_json: JsonOption = False
) -> None:
    """Recompute the stored results, and check the stored files against their hashes."""
    from calscope.flows.progress import announce
    from calscope.services.review import verify as checks
    from calscope.services.workspace.laboratory import open_laboratory

    with open_laboratory(workspace_of(context, workspace)) as lab, showing_progress():
        found = checks.verify(lab, announce)
    if as_json:
        problems = [{"subject": subject, "problem": problem} for subject, problem in found.problems]
        print_json(
            {
                "ok": not problems,
                "checked": found.checked,
                "problems": problems,
                "notes": found.notes,
            }
        )
    else:
        counts = ", ".join(f"{kind} {count}" for kind, count in found.checked.items())
        print(f"Checked:   {counts or 'nothing'}")
        lines = [f"  {subject}: {problem}" for subject, problem in found.problems]
        print(*found.notes, "Problems:" if lines else "All agree.", *lines, sep="\n")
    if found.problems:
        raise typer.Exit(NEEDS_ATTENTION)


def connect(context: typer.Context, workspace: WorkspaceOption = None) -> None:
    """Keep the database open for a spreadsheet or a BI tool, with a read-only account."""
    from calscope.services.workspace.laboratory import open_laboratory
    from calscope.services.workspace.sql_access import GRANTS, reader_access

    with open_laboratory(workspace_of(context, workspace)) as lab:
        url = reader_access(lab)
        if url is None:
            print("This is your own server. To let an account read the views, run there:")
            print(*(f"  {grant.format('account')};" for grant in GRANTS), sep="\n")
            return
        print(f"Server:    {url.host}\nPort:      {url.port}\nDatabase:  {url.database}")
        print(f"User:      {url.username}\nPassword:  {url.password}")
        print("The views are in the schema 'reporting'. Press Ctrl-C to close.", flush=True)
        with suppress(KeyboardInterrupt):
            while True:
                time.sleep(3600)
