"""The program of the trial process: a sweep's own way of solving, with a shorter time limit."""

import contextlib
import gc
import math
import pickle
import resource
import sys
import time
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from ...solvers.outcomes import Status
from ...solvers.run import Setup, cpu_clock, iteration_grid
from ..execution.batch import BatchSolver
from ..execution.messages import Outcome, SharedField
from ..execution.solving import die_with
from ..experiment import Experiment
from ..instances import Builder, Cell, Instance
from .trial import ProcessCosts, Trial

# A run may speed up, as a sparse one does once it has found its support.
_MOST_SPEED_UP = 4
# A trial is a batch of its own, and in a sweep tiny runs share this cost.
_BATCH_SECONDS = 2e-4


class _TimedBuilder(Builder):
    limit = math.inf
    seconds = 0.0  # for the latest instance
    all_seconds = 0.0
    latest: Setup

    def instance(self, cell: Cell) -> Instance:
        began = cpu_clock()
        try:
            return super().instance(cell)
        finally:
            self.seconds = cpu_clock() - began
            self.all_seconds += self.seconds

    def setup(self, cell: Cell, instance: Instance) -> Setup:
        self.latest = super().setup(cell, instance)
        return replace(self.latest, timeout=min(self.latest.timeout, self.limit))


class Timer:
    def __init__(self, experiment: Experiment) -> None:
        self.solver = BatchSolver(experiment, memoryview(bytearray(8 * len(SharedField))).cast("q"))
        self.solver.builder = self.builder = _TimedBuilder(experiment)
        self.solver.unprepared = []

    def time(self, cell: int, limit: float) -> Trial:
        builder, modules = self.builder, len(sys.modules)
        builder.limit, began = limit, cpu_clock() - builder.all_seconds
        outcome = self.solver.solve(np.array([cell]), math.inf)
        seconds = cpu_clock() - builder.all_seconds - began
        if len(sys.modules) > modules:  # Only a process's first runs pay for imports.
            self.solver.last = None
            return self.time(cell, limit)
        trial = Trial(
            cell, limit, max(seconds - _BATCH_SECONDS, seconds / 2), seconds, builder.seconds
        )
        status = outcome.columns["status"][0]
        if status == Status.FAILED.code:
            return replace(trial, failure=outcome.messages.get(0, "it failed"))
        if status != Status.TIMEOUT.code or limit >= (
            self.solver.experiment.settings["timeout"] or math.inf
        ):
            return trial
        least, most = _seconds_to_come(outcome, builder.latest)
        return replace(trial, least=seconds + least, most=seconds + most, is_cut=True)


def _seconds_to_come(outcome: Outcome, setup: Setup) -> tuple[float, float]:
    """At least a share of what its present pace would need; at most all the way to the cap."""
    run = {name: column[0] for name, column in outcome.columns.items()}
    done, spent = float(run["iterations"]), float(run["seconds"])
    if not (done >= 1 and spent > 0):  # It is within its first iteration.
        done, spent = 1.0, outcome.seconds
    needed = float(setup.max_iter)
    if setup.tol or setup.rtol or setup.error_tol:
        grid = iteration_grid(setup.max_iter)
        goals = [
            (run["residual_curve"], max(setup.tol, setup.rtol * run["initial_residual"])),
            (run["error_curve"], setup.error_tol * setup.problem.target[2]),
        ]
        needed = min(needed, *(_iterations_to(goal, grid, curve) for curve, goal in goals))
        needed /= _MOST_SPEED_UP
    least, most = (min(spent * count / done, setup.timeout) for count in (needed, setup.max_iter))
    return max(least - spent, 0.0), max(most - spent, 0.0)


def _iterations_to(goal: float, grid: Any, curve: Any) -> float:
    """At the pace of the second half of the curve so far."""
    grid, curve = grid[curve > 0], curve[curve > 0]
    if not (goal > 0 and grid.size > 2):
        return math.inf
    middle = np.searchsorted(grid, grid[-1] / 2, side="right") - 1
    decay = math.log(curve[middle] / curve[-1]) / (grid[-1] - grid[middle])
    return float(grid[-1] + math.log(curve[-1] / goal) / decay) if decay > 0 else math.inf


def peak_memory() -> int:
    """The most bytes that this process has held."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024)


def main(channel_fd: int, parent: int) -> None:
    die_with(parent)
    channel = Connection(channel_fd)
    with contextlib.suppress(EOFError, ConnectionError):
        timers = {name: Timer(one) for name, one in pickle.loads(channel.recv_bytes()).items()}
        gc.freeze()
        importing, uncounted = time.process_time(), time.thread_time() - cpu_clock()
        while True:
            name, cell, limit = channel.recv()
            for other in timers.keys() - {name}:
                timers[other].solver.last = None
            trial = timers[name].time(cell, limit)
            compiling = time.thread_time() - cpu_clock() - uncounted
            channel.send((trial, ProcessCosts(importing, compiling, peak_memory())))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
