"""What decides a run, and how its parts are put together."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..families.base import Problem
from ..geometries.base import Geometry, Space
from ..inputs import shaped_array
from ..kinds import Context
from ..machine.compiling import Floats, Ints
from ..machine.stream import Stream
from ..machine.vectors import aligned
from ..parameters import Parameters
from ..parts import Equations, Need, State
from ..registry import Solver, space_of
from ..rules.cyclic import InOrder
from ..systems.base import System, Widened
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


def pose(problem: Problem, geometry: Geometry) -> Posed:
    system = problem.system
    space = space_of(geometry, system.shape)

    def flat(name: str) -> Floats:
        return shaped_array(name, getattr(problem, name), system.shape, "like x").ravel(order="F")

    if problem.x0 is not None:
        dual = space.dual_of(flat("x0"))
    else:
        dual = np.zeros(system.size) if problem.dual0 is None else flat("dual0")
    solution = None if problem.solution is None else flat("solution")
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
    timeout: float = math.inf
    rows: Ints | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    theory: bool = False

    @property
    def system(self) -> System:
        return self.problem.system

    @property
    def space(self) -> Space:
        return self.problem.space

    @property
    def has_own_code(self) -> bool:
        own_rule = self.solver.rule.is_own and self.rows is None
        return self.system.is_own or self.space.is_own or own_rule


def equations_for(system: System, space: Space) -> tuple[Equations, int]:
    """The system with rows as wide as the geometry needs, and the widest of them."""
    if system.row_unit % space.unit == 0 and system.size > 1:
        return system.part(), system.row_width
    return Widened(system.part(), np.empty(system.size), np.arange(system.size)), system.size


def assemble(setup: Setup) -> Method:
    problem, system, space = setup.problem, setup.system, setup.space
    rule, step = setup.solver.rule, setup.solver.step
    equations, width = equations_for(system, space)
    need = rule.need if setup.rows is None else Need.NONE
    state = State(
        equations,
        space.projected_part() if step.projects else space.part(),
        UNSEEN if need is Need.NONE else system.running(need, space.is_euclidean),
        aligned(problem.x.copy()),
        aligned((problem.x if step.projects else problem.dual).copy()),
        setup.rng,
        np.zeros(1, np.int64),
    )
    context = Context(system, space, state, width, setup.sigma)

    def values(parameters: Parameters) -> dict[str, Any]:
        return {name: setup.parameters[name] for name in parameters}

    given = setup.rows
    return Method(
        state,
        rule.build(context, **values(rule.parameters)) if given is None else InOrder(given),
        step.build(context, **values(step.parameters)),
        np.empty(setup.solver.rows(setup.parameters), np.int64),
    )
