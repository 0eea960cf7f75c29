"""What the benchmarks share: timing a pipeline or a call, and the reference gathers."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

# The tests' loaders of the reference data serve here too: ``import reference`` after this module.
sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "helpers"))

# A child's peak memory starts at its parent's size, so a small interpreter does the forking.
_WATCHER = """
import os, subprocess, sys
child = subprocess.Popen(["bash", "-o", "pipefail", "-c", sys.argv[1]])
_, status, usage = os.wait4(child.pid, 0)
os.write(int(sys.argv[2]), f"{usage.ru_utime + usage.ru_stime} {usage.ru_maxrss}".encode())
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    """Seconds, summed over the pipeline's processes."""
    megabytes: float
    """Peak resident memory of its largest process."""


def run(command: str, folder: str | Path, repeats: int = 1) -> Cost:
    """The cheapest of ``repeats`` runs of a shell pipeline."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    costs = []
    for _ in range(repeats):
        reading, writing = os.pipe()
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-S", "-c", _WATCHER, command, str(writing)],
            cwd=folder,
            env={**os.environ, "PATH": path},
            pass_fds=[writing],
            check=True,
        )
        wall = time.perf_counter() - start
        cpu, peak = map(float, os.read(reading, 100).split())
        os.close(reading)
        os.close(writing)
        costs.append(Cost(wall, cpu, peak / (2**20 if sys.platform == "darwin" else 2**10)))
    return min(costs, key=lambda cost: cost.cpu)


def cpu_seconds(call: Callable[[], object], repeats: int = 3) -> float:
    """The least CPU time of ``repeats`` calls; the first also pays for compilation."""
    times = []
    for _ in range(repeats):
        start = _cpu_so_far()
        call()
        times.append(_cpu_so_far() - start)
    return min(times)


def _cpu_so_far() -> float:
    """With that of the workers that have ended."""
    return time.process_time() + os.times().children_user + os.times().children_system
