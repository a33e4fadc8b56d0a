"""First nights on two Dask workers, against one process and against the default of one a core.

The workers are on this machine, and have done a night before, as a standing cluster's have.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

from bench import Bench, servers_up
from timing import machine

SIZES = 5, 50, 200


def start_cluster(bench: Bench) -> str:
    address = bench.folder / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", "--nthreads", "1", "--no-nanny"]
    for arguments in (["scheduler", "--port", "0"], worker, worker):
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", address]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        bench.stack.callback(process.wait)
        bench.stack.callback(process.kill)
    time.sleep(10)
    return json.loads(address.read_text())["address"]


def seconds(bench: Bench, root: Path, setting: str) -> float:
    (root / "lab.toml").write_text(f'name = "A simulated laboratory"\n[compute]\n{setting}\n')
    return bench.first_night(root)[0]["seconds"]


def main() -> None:
    print(machine("calscope", "prefect-dask", "distributed"))
    with servers_up() as bench:
        dask = f'dask_scheduler = "{start_cluster(bench)}"'
        seconds(bench, bench.laboratory(50), dask)
        for methods in SIZES:
            root = bench.laboratory(methods)
            alone = seconds(bench, root, "processes = 1")
            pool = seconds(bench, root, "")
            cluster = seconds(bench, root, dask)
            print(
                f"  {methods:4} methods: one process {alone:5.1f} s, default {pool:5.1f} s, "
                f"Dask {cluster:5.1f} s, ratios {cluster / alone:.2f} and {cluster / pool:.2f}"
            )


if __name__ == "__main__":
    main()
