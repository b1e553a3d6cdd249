"""One run from checked arguments: assemble the parts, drive the loop, and name the outcome."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from . import observer
from .decay import Fit, fit_decay
from .geometries.base import Geometry
from .iteration import Method
from .machine.compiling import Floats, Ints
from .machine.stream import Stream
from .machine.vectors import aligned
from .observer import BREGMAN, ERROR, RESIDUAL, SECONDS, Log
from .outcomes import Status
from .parts import Equations
from .registry import Solver
from .residuals import UNSEEN
from .result import Result
from .rules import InOrder
from .systems.base import Need, System, Widened

# Compiled code cannot see Ctrl-C, so it hands back to Python this often.
_SLICE_SECONDS = 0.2
# A run that ends this far above its start has blown up, even if it is still finite.
_GROWTH_AT_CAP = 1e6
# Residuals within this factor of the data's scale are rounding noise.
_FLOOR = 1e3 * float(np.finfo(np.float64).eps)
_MOST_KEPT_NUMBERS = 30_000_000
_NOTHING = np.empty(0)


class OutOfTime(BaseException):
    """Raised into a user's code that has hung. The run ends with its record so far."""


@dataclass
class Setup:
    """Everything that decides a run. Vectors are flat."""

    system: System
    geometry: Geometry
    solver: Solver
    start: tuple[Floats, Floats]  # x₀ and its dual, from the geometry's `_start`
    rng: Stream
    max_iter: int
    sigma: float = 1.0
    tol: float = 0.0
    rtol: float = 0.0
    timeout: float = math.inf
    solution: Floats | None = None
    rows: Ints | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    keep_duals: bool = False


def equations_for(system: System, geometry: Geometry) -> tuple[Equations, int]:
    """The system with rows as wide as the geometry needs, and the widest of them."""
    if system._row_unit % geometry._unit(system.shape) == 0 and system._size > 1:
        return system._part(), system._row_width
    return Widened(system._part(), np.empty(system._size), np.arange(system._size)), system._size


def _assemble(setup: Setup) -> Method:
    system, geometry, solver = setup.system, setup.geometry, setup.solver
    equations, width = equations_for(system, geometry)
    mirror = (geometry._projected_part if solver.step.projects else geometry._part)(system.shape)

    def values_for(defaults: Mapping[str, Any]) -> dict[str, Any]:
        return {name: setup.parameters[name] for name in defaults}

    step = solver.step.build(setup.sigma, width, **values_for(solver.step.parameters))
    if setup.rows is not None:
        return Method(equations, mirror, UNSEEN, InOrder(setup.rows), step, setup.rng)
    rule = solver.rule.build(system, **values_for(solver.rule.parameters))
    need = solver.rule.need
    residual = UNSEEN if need is Need.NONE else system._running(need, geometry._euclidean)
    return Method(equations, mirror, residual, rule, step, setup.rng)


class Run:
    """A run in progress, and afterwards its record."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        system, geometry, solution = setup.system, setup.geometry, setup.solution
        x, dual = setup.start
        self.x = aligned(x.copy())
        self.dual = aligned((x if setup.solver.step.projects else dual).copy())
        self.method = _assemble(setup)
        grid = observer.iteration_grid(setup.max_iter)
        room = grid.size + observer.SPARE_POINTS
        self.kept_duals = setup.keep_duals and room * self.x.size <= _MOST_KEPT_NUMBERS
        stops_early = setup.rows is None
        self.log = Log(
            np.zeros(1, observer.TALLY),
            grid,
            setup.tol if stops_early and setup.tol else -1.0,
            setup.rtol if stops_early and setup.rtol else -1.0,
            self.method.residual is not UNSEEN,
            _NOTHING if solution is None else solution,
            _NOTHING if solution is None else geometry._dual_of(solution),
            np.zeros(room, np.int64),
            np.full((4, room), np.nan),
            np.zeros(room, np.int64),
            np.empty((room if self.kept_duals else 1, self.x.size)),
            np.empty(system.n),
        )
        self.tally = self.log.tally[0]
        self.tally["stride"] = 1
        self.tally["next_probe"] = max(system.n, 20) if stops_early else setup.max_iter + 1

    @property
    def floor(self) -> float:
        """The residual below which rounding decides."""
        return _FLOOR * max(self.setup.system._scale, self.log.curves.item(RESIDUAL, 0))

    @property
    def last_point(self) -> int:
        return max(int(self.tally["points"]) - 1, 0)

    def carry_out(self) -> Status:
        setup, tally = self.setup, self.tally
        compiled = setup.system._compiled and setup.geometry._compiled
        run = observer.run(compiled and (setup.solver.rule.compiled or setup.rows is not None))
        try:
            while True:
                pause_at = float(tally["elapsed"]) + _SLICE_SECONDS
                verdict = run(self.method, self.x, self.dual, self.log, pause_at, setup.timeout)
                if verdict == observer.CONVERGED:
                    return Status.CONVERGED
                if verdict == observer.DIVERGED:
                    return Status.DIVERGED
                if verdict == observer.CAPPED:
                    return self._status_at_cap()
                if verdict == observer.FROZEN and self._is_stuck():
                    return Status.STALLED
                if tally["elapsed"] >= setup.timeout:
                    return Status.TIMEOUT
        except OutOfTime:
            return Status.TIMEOUT

    def _status_at_cap(self) -> Status:
        setup, last = self.setup, self.last_point
        initial, final = self.log.curves.item(RESIDUAL, 0), self.log.curves.item(RESIDUAL, last)
        if (setup.tol and final <= setup.tol) or (setup.rtol and final <= setup.rtol * initial):
            return Status.CONVERGED
        if final > _GROWTH_AT_CAP * initial and final > _GROWTH_AT_CAP * self.floor > 0:
            # A badly scaled row also lifts the residual, but at once and not steadily.
            early = self.log.iterations[: last + 1] <= max(setup.max_iter // 4, 1)
            if final > 1e3 * self.log.curves[RESIDUAL, : last + 1][early].max():
                return Status.DIVERGED
        frozen = setup.rows is None and self.tally["last_move"] < self.tally["k"]
        return Status.STALLED if frozen and self._is_stuck() else Status.MAX_ITER

    def _is_stuck(self) -> bool:
        """Given that the iterate has not moved lately, whether any equation could move it."""
        setup, tally = self.setup, self.tally
        tally["next_probe"] = min(4 * int(tally["next_probe"]), setup.max_iter + 1)
        at_floor = self.log.curves[RESIDUAL, self.last_point] <= self.floor
        if at_floor and not (setup.tol or setup.rtol):
            return False  # solved, and told to go on
        if setup.solver.rule.repeats:
            return True
        n, block = setup.system.n, self.method.step.rows
        here = replace(setup, start=(self.x, self.dual), solution=None, keep_duals=False)
        probe = Run(replace(here, rows=np.arange(n), max_iter=-(-n // block)))
        probe.carry_out()
        return bool(probe.tally["last_move"] == 0)

    def fit(self) -> Fit:
        log, end = self.log, self.last_point + 1
        return fit_decay(log.iterations[:end], log.curves[RESIDUAL, :end], log.faces, self.floor)

    def result(self, status: Status, fit: Fit) -> Result:
        end, shape = self.last_point + 1, self.setup.system.shape
        iteration, curves = self.log.iterations[:end], self.log.curves[:, :end]
        final = curves[:, -1].tolist()
        return Result(
            status=status,
            iterations=int(iteration[-1]),
            residual=final[RESIDUAL],
            initial_residual=float(curves[RESIDUAL, 0]),
            error=final[ERROR],
            seconds=final[SECONDS],
            fallbacks=int(self.tally["fallbacks"]),
            decay_measured=fit.decay,
            window=fit.window,
            window_start=int(iteration[fit.first]) if fit.last else math.nan,
            window_end=int(iteration[fit.last]) if fit.last else math.nan,
            x=self.x.reshape(shape, order="F"),
            dual=self.dual.reshape(shape, order="F"),
            iteration=iteration,
            residual_curve=curves[RESIDUAL],
            error_curve=curves[ERROR],
            bregman_curve=curves[BREGMAN],
            seconds_curve=curves[SECONDS],
            theory=None,
        )
