"""What starting the servers adds to `calscope run`, in a workspace with one simulated method."""

import os
from functools import partial
from unittest.mock import patch

from bench import command, servers_up
from large_lab import TODAY, generate
from timing import machine, race

if __name__ == "__main__":
    print(machine("calscope", "prefect"))
    plain = dict(os.environ)
    with servers_up() as bench:
        bench.new_database()

        def run(name: str, environment: dict[str, str]) -> None:
            root = bench.folder / name.format(next(bench.numbers))
            if not root.exists():
                generate(root, 1)
            with patch.dict(os.environ, environment, clear=True):
                command("-m", "calscope", "run", "--workspace", root, "--as-of", TODAY)

        contenders = {
            "with the servers up": partial(run, "warm", dict(os.environ)),
            "starting the servers": partial(run, "cold", plain),
            "creating their databases too": partial(run, "new-{}", plain),
        }
        timings = race(contenders, rounds=3)
    baseline, _ = timings["with the servers up"]
    for name, (seconds, _) in timings.items():
        print(f"  {name:30}{seconds:6.1f} s{seconds / baseline:6.1f} ×")
