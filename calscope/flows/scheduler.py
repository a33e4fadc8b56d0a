"""The process that serves the nightly flow's deployment, for `calscope serve`."""

import asyncio
import hashlib
import sys
from pathlib import Path

from prefect import get_client
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from calscope.flows.nightly import SCHEDULE, nightly
from calscope.readers.workspace.lab_file import load_lab
from calscope.runtime.workspace import Workspace
from calscope.services.workspace.laboratory import open_laboratory
from calscope.services.workspace.schedule import missed_run, zone_of

_POLL_SECONDS = 5


async def serve_schedule(workspace: Workspace) -> None:
    """Run the flow on its schedule, and at once if a night was missed.

    However many runs are late, the flow lets the first one stand for them all.
    """
    settings = load_lab(workspace.lab_file)
    with open_laboratory(workspace) as lab, lab.transaction() as session:
        missed = missed_run(session, settings)
    # Several workspaces may share the user's own Prefect server.
    name = f"workspace-{hashlib.sha256(bytes(workspace.root)).hexdigest()[:10]}"
    runner = Runner(name, query_seconds=_POLL_SECONDS, limit=1)
    deployment = await runner.aadd_flow(
        nightly,
        name,
        schedule=Cron(settings.schedule, timezone=str(zone_of(settings))),
        parameters={"workspace": str(workspace.root), "by": SCHEDULE},
        description=settings.name,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    if missed:
        async with get_client() as client:
            await client.create_flow_run_from_deployment(deployment)
    await runner.start()


if __name__ == "__main__":
    asyncio.run(serve_schedule(Workspace(Path(sys.argv[1]))))
