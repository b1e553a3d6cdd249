"""Timing and memory, and the line that sets a figure beside its target."""

import contextlib
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import psutil

BREGSWEEP = str(Path(sys.executable).with_name("bregsweep"))


def show(what: str, value: float, unit: str = "", *, most: float = 0, least: float = 0) -> None:
    def written(number: float) -> str:
        if unit == "ratio":
            return f"1/{1 / number:.3g}" if number < 0.5 else f"{number:.2f}"
        return f"{number:,.0f} {unit}" if number >= 1000 else f"{number:.3g} {unit}"

    target = ""
    if most or least:
        met = value <= most if most else value >= least
        target = f"{'at most' if most else 'at least'} {written(most or least):<10}"
        target = f"{target:<21}{'met' if met else 'MISSED'}"
    print(f"  {what:<66}{written(value):<16}{target}".rstrip(), flush=True)


def seconds_of(call: Callable[[], object], repeats: int = 1) -> float:
    """The mean seconds of one call."""
    started = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - started) / repeats


@dataclass
class Usage:
    """Wall seconds, and peak resident memory in MB."""

    seconds: float
    driver: float
    worker: float  # the largest worker with its solving process
    total: float


def command(*arguments: object, cache: Path | None = None, memory: bool = False) -> Usage:
    """Run `bregsweep`. Watching its memory takes some of the CPU from it."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    usage, started = Usage(0, 0, 0, 0), time.perf_counter()
    line = [BREGSWEEP, *map(str, arguments)]
    process = psutil.Popen(line, stdout=subprocess.DEVNULL, env=environment)
    while memory and process.poll() is None:
        with contextlib.suppress(psutil.Error):
            driver = process.memory_info().rss / 1e6
            family = {p: p.memory_info().rss / 1e6 for p in process.children(recursive=True)}
            solving = [p for p in family if "bregsweep.sweep.execution.child" in p.cmdline()]
            workers = [family[p] + family.get(p.parent(), 0) for p in solving]
            usage.driver, usage.worker = max(usage.driver, driver), max([usage.worker, *workers])
            usage.total = max(usage.total, driver + sum(family.values()))
        with contextlib.suppress(psutil.TimeoutExpired):
            process.wait(0.2)
            break
    process.wait()
    usage.seconds = time.perf_counter() - started
    if process.returncode:
        raise RuntimeError(f"{line} exited with {process.returncode}")
    return usage
