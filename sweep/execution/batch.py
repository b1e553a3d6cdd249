"""Solving a batch of cells, in the solving process."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...solvers import Result
from ...solvers.machine.clock import clock
from ...solvers.observer import iteration_grid
from ...solvers.outcomes import Status
from ...solvers.running import OutOfTime, Run
from ..experiment import Experiment
from ..instances import Builder, Cell, Instance
from ..own_code import describe_error
from ..schema import CURVES, MEASURED, THEORY
from .limits import allowance
from .messages import Cells, Outcome, Phase, Slot

# No run is started after this long, so that a kill loses little and a bad estimate costs little.
_BATCH_SECONDS = 1.0
_measured = attrgetter(*(variable.name for variable in MEASURED))
_theory = attrgetter(*(variable.name for variable in THEORY))


class BatchSolver:
    """Keeps the last instance, which the next batch usually needs too."""

    def __init__(self, experiment: Experiment, slots: NDArray[np.int64]) -> None:
        self.experiment, self.slots = experiment, slots
        self.builder = Builder(experiment)
        self.grid = iteration_grid(experiment.max_iter)
        self.last: tuple[Any, Instance] | None = None
        # A planted solution must lie in the geometry's domain, and so follows its parameters.
        follows = experiment.geometry_axes if experiment.data else ()
        self.deciding = experiment.instance_axes + tuple(a for a in follows if a != "lam")

    def solve(self, cells: Cells) -> Outcome:
        experiment, started = self.experiment, clock()
        status = np.zeros(cells.size, np.uint8)
        measured = np.full((cells.size, len(MEASURED)), np.nan)
        theory = np.full((cells.size if experiment.theory else 0, len(THEORY)), np.nan)
        curves = np.full((len(CURVES), cells.size, self.grid.size), np.nan)
        messages: dict[int, str] = {}
        indices = np.transpose(np.unravel_index(cells, experiment.shape)).tolist()
        axes, done = list(experiment.axes.items()), 0
        for position, index in enumerate(indices):
            self.slots[Slot.POSITION] = position
            try:
                result = self._run({k: v[i] for (k, v), i in zip(axes, index, strict=True)})
            except OutOfTime:
                status[position] = Status.TIMEOUT.code
            except BaseException as error:  # a user's sys.exit() too
                status[position], messages[position] = Status.FAILED.code, describe_error(error)
            else:
                status[position], measured[position] = result.status.code, _measured(result)
                if result.theory:
                    theory[position] = _theory(result.theory)
                self._place_curves(result, curves[:, position])
            done += 1
            if clock() - started > _BATCH_SECONDS:
                break
        self.slots[Slot.PHASE] = Phase.IDLE

        columns: dict[str, NDArray[Any]] = {"status": status[:done]}
        for variables, table in (MEASURED, measured), (THEORY, theory):
            for variable, column in zip(variables, table[:done].T, strict=True):
                if column.size:
                    known = np.nan_to_num(column) if variable.flags else column
                    columns[variable.name] = known.astype(variable.dtype)
        with np.errstate(over="ignore"):
            narrow = curves[:, :done].astype(np.float32)
        columns |= {variable.name: curve for variable, curve in zip(CURVES, narrow, strict=True)}
        if messages:
            columns["message"] = np.array([messages.get(p, "") for p in range(done)], dtype=object)
        return Outcome(cells[:done], columns, clock() - started)

    def _place_curves(self, result: Result, out: NDArray[np.float64]) -> None:
        places = self.grid.searchsorted(result.iteration)
        on_grid = self.grid[places] == result.iteration
        curves = np.array([getattr(result, variable.name) for variable in CURVES])
        out[:, places[on_grid]] = curves[:, on_grid]

    def _run(self, cell: Cell) -> Result:
        key = [cell[name] for name in self.deciding]
        with self._phase(Phase.BUILDING):
            if self.last is None or self.last[0] != key:
                self.last = None  # free it first: two may not fit
                self.last = key, self.builder.instance(cell)
            run = Run(self.builder.setup(cell, self.last[1]))
        with self._phase(Phase.SOLVING):
            status = run.carry_out()
        fit = run.fit()
        result = run.result(status, fit)
        if self.experiment.theory:
            from ...solvers.theory import predict

            with self._phase(Phase.THEORY):
                result.theory = predict(run, status, fit)
        return result

    @contextmanager
    def _phase(self, phase: Phase) -> Iterator[None]:
        """Announce the phase, and break into a user's Python code that overstays its time."""
        self.slots[Slot.PHASE] = phase
        seconds = allowance(self.experiment, phase)
        if seconds is None:
            yield
            return
        deadline = clock() + seconds

        def interrupt(*_: object) -> None:
            if clock() >= deadline:
                signal.setitimer(signal.ITIMER_REAL, 0)
                raise OutOfTime

        signal.signal(signal.SIGALRM, interrupt)
        signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8), 0.1)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
