"""One timed job of night.py, in a process of its own. The clock starts after the imports."""

import json
import logging
import os
import sys
import time
from collections import Counter
from pathlib import Path

from large_lab import TODAY

from calscope.models import database


def night(root: Path) -> dict:
    logging.basicConfig(filename=os.devnull, level=logging.WARNING)  # Or Prefect would print.
    import calscope.flows.nightly  # noqa: F401
    from calscope.flows.launch import run_once
    from calscope.runtime.workspace import Workspace
    from calscope.services.runs.progress import also_telling

    stages = Counter()
    current_stage = "Starting"
    since = time.perf_counter()

    def tell(stage: str, *_: int) -> None:
        nonlocal current_stage, since
        now = time.perf_counter()
        stages[current_stage] += now - since
        current_stage = stage
        since = now

    with also_telling(tell):
        summary = run_once(Workspace.at(root), TODAY)
    tell("")
    assert not summary.refused, summary.refused[0]
    return {"seconds": stages.total(), "stages": stages, "evaluated": summary.evaluated}


def baseline(name: str, root: Path) -> dict:
    import lab_script

    jobs = {"bare_load": lab_script.bare_load, "scripted_night": lab_script.scripted_night}
    engine = database.connect(database.parse_url(os.environ["CALSCOPE_DATABASE_URL"]))
    start = time.perf_counter()
    jobs[name](root, engine)
    return {"seconds": time.perf_counter() - start}


if __name__ == "__main__":
    job = sys.argv[1]
    folder = Path(sys.argv[2])
    print(json.dumps(night(folder) if job == "night" else baseline(job, folder)))
