"""A user's families. What `tricky` does besides is up to the environment, not to the spec."""

import os
import resource
import signal
import time
from pathlib import Path

from bregsweep.solvers import LinearSystem, Problem


def plain(rng, n, d):
    matrix, solution = rng.normal(size=(n, d)), rng.normal(size=d)
    return Problem(LinearSystem(matrix, matrix @ solution), solution=solution)


def tricky(rng, n, d):
    if os.environ.get("TRICK") == "crash":
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        signal.raise_signal(signal.SIGSEGV)
    if os.environ.get("TRICK") == "stall":
        Path("stalled").touch()
        while not Path("go-on").exists():
            time.sleep(0.2)
    return plain(rng, n, d)
