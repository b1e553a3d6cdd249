"""How busy one driver keeps many workers. The runs sleep, so that two cores can play them all."""

import gc
import os
import subprocess
import sys
import time
import tomllib
from pathlib import Path

from bregsweep.clusters.link.scheduler import open_hub
from bregsweep.clusters.link.tls import new_keys
from bregsweep.sweep.driver import Sweep
from bregsweep.sweep.estimating.timing import peak_memory
from bregsweep.sweep.spec.checking import check_spec
from bregsweep.sweep.spec.source import cluster_settings, read_source

from .bundled import Recorder
from .measuring import show
from .simulated_workers import RUN_SECONDS, SPEC

# Starting 100 solving processes takes two cores minutes, so the first runs wait for each other.
SLEEPER = """
import functools, os, pathlib, time
from bregsweep.solvers import LinearSystem, Problem, solve

GATE = pathlib.Path(__file__).with_name("gate")
SYSTEM = LinearSystem([[1.0, 2.0], [3.0, 1.0]], [1.0, 1.0])

@functools.cache
def wait_for_all():
    solve(SYSTEM, solver="nbk", max_iter=5)
    (GATE / str(os.getpid())).touch()
    while len(os.listdir(GATE)) < {workers}:
        time.sleep(0.5)

def family(rng):
    wait_for_all()
    time.sleep(1)
    return Problem(SYSTEM)
"""


def real(folder: Path, workers: int = 100, runs: int = 10_000) -> None:
    (folder / "gate").mkdir()
    (folder / "sleeper.py").write_text(SLEEPER.format(workers=workers))
    family = f"{folder}/sleeper.py:family"
    spec = {"family": family, "solver": "nbk", "max_iter": 5, "theory": False, "seeds": runs}
    source, recorder = read_source(spec), Recorder()
    Sweep(check_spec(source), folder / "store", cluster_settings(source, None, workers)).run(
        recorder
    )
    opened = max(path.stat().st_mtime for path in (folder / "gate").iterdir())
    ended = recorder.marks[-1][0] + time.time() - time.perf_counter()
    what = f"{workers} real workers busy, on {runs:,} runs of 1 s"
    show(what, 100 * runs / workers / (ended - opened), "%", least=90)


def simulated(folder: Path, workers: int = 1000, runs: int = 20_000_000) -> None:
    spec = check_spec(read_source(tomllib.loads(SPEC) | {"seeds": runs}))
    keys, recorder = new_keys(), Recorder()
    gc.set_threshold(100_000)  # as the command does
    with open_hub(keys, None, host="127.0.0.1") as hub:
        command = [
            sys.executable,
            "-m",
            f"{__package__}.simulated_workers",
            hub.address,
            str(workers),
        ]
        with subprocess.Popen(command, env=os.environ | {"KEYS": keys}) as players:
            try:
                while len(hub.scheduler.workers) < workers and players.poll() is None:
                    time.sleep(1)
                if players.poll() is not None:
                    raise RuntimeError("The simulated workers have ended.")
                Sweep(spec, folder / "store", client=hub.client).run(recorder)
            finally:
                players.kill()

    def busy(first: tuple[float, ...], last: tuple[float, ...]) -> float:
        return 100 * (last[2] - first[2]) * RUN_SECONDS / workers / (last[0] - first[0])

    marks = recorder.marks
    early, late = (next(m for m in marks if m[2] >= share * runs) for share in (0.1, 0.9))
    what = f"{workers:,} simulated workers busy, on {runs:,} runs of 10 ms"
    show(what, busy(marks[0], marks[-1]), "%")
    show("the same, without the first and the last tenth", busy(early, late), "%", least=90)
    cpu = (late[1] - early[1]) / (late[0] - early[0])
    show("the driver's CPU there, with scheduler and store", 100 * cpu, "%")
    show("its peak memory, or that of an earlier benchmark if larger", peak_memory() / 1e6, "MB")
