"""What decides a run, and how its parts are put together."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..families.base import Problem
from ..families.limit import limit_of
from ..geometries.base import Geometry, Space
from ..inputs import shaped_array
from ..kinds import Context, StepKind
from ..machine.compiling import Floats, Ints
from ..machine.stream import Stream
from ..machine.vectors import aligned
from ..own.compiled_geometry import compiled_geometry
from ..own.compiled_system import compiled_system
from ..own.engine import Engine
from ..parameters import values_of
from ..parts import Equations, Mirror, Need, Picker, Residual, State
from ..registry import Solver, space_of
from ..rules.cyclic import InOrder
from ..systems.base import System, Widened
from ..systems.function import FunctionSystem
from ..systems.residuals import UNSEEN
from .loop import Method

DEFAULT_RTOL = 1e-9
DEFAULT_MAX_ITER = 10_000


@dataclass(frozen=True)
class Posed:
    """A problem in a geometry, with checked, flat vectors. Runs share it and never change it."""

    system: System
    space: Space
    x: Floats
    dual: Floats
    solution: Floats | None


def pose(problem: Problem, geometry: Geometry, *, to_limit: bool = False) -> Posed:
    """With `to_limit`, errors are measured to the limit, whatever solution the problem has."""
    system = problem.system
    space = space_of(geometry, system.shape)

    def flat(name: str) -> Floats:
        return shaped_array(name, getattr(problem, name), system.shape, "like x").ravel(order="F")

    if problem.x0 is not None:
        dual = space.dual_of(flat("x0"))
    else:
        dual = np.zeros(system.size) if problem.dual0 is None else flat("dual0")
    solution = None if problem.solution is None else flat("solution")
    if to_limit:
        solution = limit_of(system, space, dual)
    return Posed(system, space, *space.start(dual), solution)


@dataclass
class Setup:
    """Everything that decides a run. A tolerance of 0 does not apply."""

    problem: Posed
    solver: Solver
    rng: Stream
    max_iter: int
    sigma: float = 1.0
    tol: float = 0.0
    rtol: float = 0.0
    error_tol: float = 0.0
    timeout: float = math.inf
    rows: Ints | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    theory: bool = False
    compile: bool = True

    @property
    def system(self) -> System:
        return self.problem.system

    @property
    def space(self) -> Space:
        return self.problem.space

    @property
    def has_own_code(self) -> bool:
        own_rule = self.solver.rule.is_own and self.rows is None
        return self.system.is_own or self.space.is_own or own_rule or self.solver.step.is_own


def fitted(equations: Equations, system: System, unit: int) -> tuple[Equations, int]:
    """The system with rows that hold whole runs of `unit` coordinates, and the widest of them."""
    if system.row_unit % unit == 0 and system.size > 1:
        return equations, system.row_width
    return Widened(equations, np.empty(system.size), np.arange(system.size)), system.size


def _equations(system: System, engine: Engine) -> Equations:
    if isinstance(system, FunctionSystem) and engine.compiles:
        return compiled_system(system, engine)
    return system.part()


def _mirror(space: Space, step: StepKind, engine: Engine) -> Mirror:
    if step.projects:
        return space.projected_part()
    return compiled_geometry(space, engine) if space.is_own and engine.compiles else space.part()


def _residual(setup: Setup, need: Need) -> Residual:
    system, step = setup.system, setup.solver.step
    if need is Need.NONE:
        return UNSEEN
    if need is Need.FRESH:
        return system.recomputed()
    return system.running(need, setup.space.is_euclidean, along_rows=not step.moves_all)


def assemble(setup: Setup, engine: Engine, keeps_history: bool) -> Method:
    """Raises Refusal if the engine compiles, and a user's code turns out not to."""
    problem, system, space = setup.problem, setup.system, setup.space
    rule, step = setup.solver.rule, setup.solver.step
    if objection := step.objection(linear=system.is_linear, euclidean=space.is_euclidean):
        raise ValueError(f"solver has the step {setup.solver.step_name}, which {objection}")
    rows = np.zeros(setup.solver.rows(setup.parameters), np.int64)
    picks = setup.rows is None and rows.size > 0
    unit = system.size if step.is_own else space.unit
    equations, width = fitted(_equations(system, engine), system, unit)
    state = State(
        equations,
        _mirror(space, step, engine),
        _residual(setup, max(rule.need if picks else Need.NONE, step.need)),
        aligned(problem.x.copy()),
        aligned((problem.x if step.projects else problem.dual).copy()),
        setup.rng.copy(),
        np.zeros(2, np.int64),
        np.zeros(system.n if keeps_history and picks and not rule.chances else 0),
    )
    has_full_rows = system.row_unit == system.size or isinstance(equations, Widened)
    context = Context(system, space, state, engine, rows, width, has_full_rows, setup.sigma)
    picker: Picker = InOrder(rows if setup.rows is None else setup.rows)
    if picks:
        picker = rule.build(context, **values_of(rule.parameters, setup.parameters))
    stepper = step.build(context, **values_of(step.parameters, setup.parameters))
    return Method(state, picker, stepper, rows)
