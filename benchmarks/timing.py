"""Whole processes, measured side by side."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

IQRAT = [sys.executable, "-m", "iqrat_cli"]
# An installed package has its bytecode, so a checkout may keep its own.
_SETTINGS = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""}


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    output: str = ""
    cpu_seconds: float = 0.0

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def run_once(command: Sequence[object]) -> Cost:
    """Wall time and peak memory. GNU time keeps this process's own memory out of the peak."""
    with tempfile.NamedTemporaryFile("r") as peak:
        words = ["time", "-f", "%M %U %S", "-o", peak.name, *map(str, command)]
        start = time.perf_counter()
        done = subprocess.run(words, capture_output=True, text=True, env=os.environ | _SETTINGS)
        seconds = time.perf_counter() - start
        if done.returncode:
            sys.exit(f"{' '.join(words)} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
        kibibytes, user, system = map(float, peak.read().split())
        return Cost(seconds, kibibytes * 1024 / 1e6, done.stdout, user + system)


def side_by_side(commands: Mapping[str, Sequence[object]], repeats: int) -> dict[str, Cost]:
    """The commands take turns, so that a drift in the machine's speed meets them all alike."""
    runs: dict[str, list[Cost]] = {name: [] for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            runs[name].append(run_once(command))
    costs = {}
    for name, own in runs.items():
        seconds = statistics.median(cost.seconds for cost in own)
        cpu_seconds = statistics.median(cost.cpu_seconds for cost in own)
        costs[name] = Cost(seconds, max(cost.megabytes for cost in own), own[0].output, cpu_seconds)
        print(f"  {name}: {costs[name]}", file=sys.stderr, flush=True)
    return costs
