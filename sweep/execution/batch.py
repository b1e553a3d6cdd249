"""Solving a batch of cells, in the solving process."""

import signal
from collections import defaultdict
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...solvers import Result
from ...solvers.outcomes import Status
from ...solvers.run import (
    Host,
    OutOfTime,
    Stage,
    carry_out,
    clock,
    copy_grid_points,
    iteration_grid,
)
from ..experiment import Experiment
from ..instances import Builder, Cell, Instance
from ..own_code import describe_error
from ..schema import CURVES, DECAY_OWN, MEASURED, THEORY, X
from .claims import Claim
from .limits import allowances
from .measuring import Measurer
from .messages import Cells, Outcome, Phase, Slot

# No run is started after this long, so that a kill loses little and a bad estimate costs little.
_BATCH_SECONDS = 1.0
# Nor once the iterates to keep have this many entries, which bounds the driver's memory.
_BATCH_NUMBERS = 500_000
_measured = attrgetter(*(variable.name for variable in MEASURED))
_curves = attrgetter(*(variable.name for variable in CURVES))
_theory = attrgetter(*(variable.name for variable in THEORY))


class BatchSolver(Host):
    """Keeps the last instance, which the next batch usually needs too."""

    def __init__(self, experiment: Experiment, slots: memoryview) -> None:
        super().__init__()
        self.notices: list[str] = []
        self.experiment, self.slots = experiment, slots
        self.builder = Builder(experiment)
        self.grid = iteration_grid(experiment.max_iter)
        self.allowances, self.deadline = allowances(experiment), 0.0
        self.last: tuple[Any, Instance] | None = None
        self.claim = Claim(experiment, experiment.bound) if experiment.bound else None
        self.measurer = Measurer(experiment, experiment.measure) if experiment.measure else None

    def solve(self, cells: Cells) -> Outcome:
        experiment, started = self.experiment, clock()
        status = np.zeros(cells.size, np.uint8)
        measured = np.full((cells.size, len(MEASURED)), np.nan)
        theory = np.full((cells.size if experiment.theory else 0, len(THEORY)), np.nan)
        curves = np.full((cells.size, len(CURVES), self.grid.size), np.nan)
        messages: dict[int, str] = {}
        own: dict[str, NDArray[Any]] = defaultdict(lambda: np.full(cells.size, np.nan))
        iterates = np.full(cells.size, None)
        indices = np.transpose(np.unravel_index(cells, experiment.shape)).tolist()
        axes, done, kept = list(experiment.axes.items()), 0, 0
        for position, index in enumerate(indices):
            self.slots[Slot.POSITION] = position
            try:
                result, numbers = self._run(
                    {k: v[i] for (k, v), i in zip(axes, index, strict=True)}, curves[position]
                )
            except OutOfTime:
                status[position] = Status.TIMEOUT.code
            except BaseException as error:  # a user's sys.exit() too
                status[position], messages[position] = Status.FAILED.code, describe_error(error)
            else:
                status[position], measured[position] = result.status.code, _measured(result)
                for name, number in numbers.items():
                    own[name][position] = number
                if experiment.keep_x:
                    iterates[position], kept = result.x.flatten(), kept + result.x.size
                if result.failure:
                    messages[position] = result.failure
                if result.theory:
                    theory[position] = _theory(result.theory)
            done += 1
            if clock() - started > _BATCH_SECONDS or kept > _BATCH_NUMBERS:
                break

        columns: dict[str, NDArray[Any]] = {"status": status[:done]}
        for variables, table in (MEASURED, measured), (THEORY, theory):
            for variable, column in zip(variables, table[:done].T, strict=True):
                if column.size:
                    known = np.nan_to_num(column) if variable.flags else column
                    columns[variable.name] = known.astype(variable.dtype)
        curves = _with_seven_digits(curves[:done])
        columns |= {variable.name: curves[:, row] for row, variable in enumerate(CURVES)}
        columns |= {name: column[:done] for name, column in own.items()}
        if kept:
            columns[X.name] = iterates[:done]
        notices, self.notices = self.notices, []
        return Outcome(
            cells[:done],
            columns,
            messages,
            clock() - started,
            notices=notices,
            measured=own.keys() - {DECAY_OWN.name},
        )

    def _run(self, cell: Cell, curves: NDArray[np.float64]) -> tuple[Result, dict[str, float]]:
        key = [cell[name] for name in self.builder.deciding_axes]
        try:
            self._enter(Phase.BUILDING)
            if self.last is None or self.last[0] != key:
                self.last = None  # free it first: two may not fit
                self.last = key, self.builder.instance(cell)
                if self.experiment.family in self.experiment.code:
                    for caution in self.last[1].problem.system.cautions:
                        self.notice(caution)
            setup = self.builder.setup(cell, self.last[1])
            result = carry_out(setup, self)
            numbers = self.measurer.measure(setup.problem, result.x) if self.measurer else {}
            if self.claim:
                numbers[DECAY_OWN.name] = self.claim.decay(setup.problem, cell)
        finally:
            self._enter(Phase.IDLE)
        for curve, out in zip(_curves(result), curves, strict=True):
            copy_grid_points(self.grid, result.iteration, curve, out)
        return result, numbers

    def entering(self, stage: Stage) -> None:
        self._enter(Phase[stage.name])

    def say(self, text: str) -> None:
        self.notices.append(text)

    def _enter(self, phase: Phase) -> None:
        """Announce the phase, and set an alarm for a user's Python code that overstays it."""
        self.slots[Slot.PHASE] = phase
        if self.allowances:
            seconds = self.allowances.get(phase, 0.0)
            self.deadline = clock() + seconds
            signal.signal(signal.SIGALRM, self._interrupt)
            signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8), 0.1)

    def _interrupt(self, *_: object) -> None:
        if clock() >= self.deadline:  # which time spent compiling does not bring nearer
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise OutOfTime


def _with_seven_digits(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """The precision of float32, which compresses well, with the range of float64."""
    fractions, exponents = np.frexp(values)
    return np.ldexp(fractions.astype(np.float32).astype(np.float64), exponents)
