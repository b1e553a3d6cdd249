"""From a cell's values to the run that it stands for.

Random streams are keyed by the values that matter, never by a position in the grid. So all
solvers, λ and σ meet the same instance, and no result depends on order, worker or resume.
"""

import hashlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..solvers import Euclidean, Geometry, LinearSystem, Problem
from ..solvers.families import FAMILIES, GEOMETRIES
from ..solvers.families.entries import sparse_vector
from ..solvers.machine.compiling import Floats
from ..solvers.own_rule import parameters_of
from ..solvers.registry import Solver, find_solver, split_name
from ..solvers.running import Setup
from ..solvers.solving import flatten
from .experiment import Experiment

Cell = Mapping[str, Any]


def stream_key(family: str, values: Mapping[str, Any]) -> bytes:
    """32 bytes that stand for an instance. Changing this would change every stored result."""
    words = (f"{name}={str(values[name]).removesuffix('.0')}" for name in sorted(values))
    return hashlib.sha256("\n".join([family, *words]).encode()).digest()


@dataclass(frozen=True)
class Instance:
    problem: Problem
    solution: Floats | None
    start: Floats
    row_seed: int
    # The geometry and the start in it, by the values of the geometry's axes.
    starts: dict[tuple[Any, ...], tuple[Geometry, Any]] = field(default_factory=dict)


class _Callable:
    """A function or class that takes some of a cell's values."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.defaults = function, parameters_of(function)

    def arguments(self, cell: Cell, names: tuple[str, ...]) -> dict[str, Any]:
        # 5 and 5.0 are one value. It is passed as an int, unless the default says otherwise.
        def typed(name: str, value: Any) -> Any:
            whole = isinstance(value, float) and value.is_integer()
            return int(value) if whole and not isinstance(self.defaults.get(name), float) else value

        return {name: typed(name, cell[name]) for name in names}


class Builder:
    """Builds the runs of one experiment, in the process that solves them."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self._solvers: dict[str, tuple[Solver, _Callable | None]] = {}
        self._file_system: tuple[str, LinearSystem] | None = None

    @cached_property
    def _family(self) -> _Callable:
        name = self.experiment.family
        return _Callable(self.experiment.code[name].load() if ":" in name else FAMILIES[name].build)

    @cached_property
    def _geometry_class(self) -> _Callable:
        name = self.experiment.geometry or "euclidean"
        return _Callable(self.experiment.code[name].load() if ":" in name else GEOMETRIES[name])

    def _geometry(self, cell: Cell) -> Geometry:
        maker = self._geometry_class
        geometry: Geometry = maker.function(**maker.arguments(cell, self.experiment.geometry_axes))
        return geometry

    def _solver(self, label: str) -> tuple[Solver, _Callable | None]:
        if label not in self._solvers:
            rule, step = split_name(label)
            own = self.experiment.code[rule].load() if ":" in rule else None
            self._solvers[label] = find_solver((own or rule, step)), own and _Callable(own)
        return self._solvers[label]

    def instance(self, cell: Cell) -> Instance:
        experiment = self.experiment
        values = {name: cell[name] for name in experiment.instance_axes if name != "lam"}
        if experiment.data:
            values["matrix"] = experiment.data[cell["matrix"]].matrix_hash
        key = stream_key(experiment.family.rpartition(":")[2], values)
        rng = np.random.default_rng(np.frombuffer(key, "<u4", count=6))
        problem = self._from_file(cell, rng) if experiment.data else self._from_family(cell, rng)
        if not isinstance(problem, Problem):
            raise TypeError(f"a family must return a Problem, not {type(problem).__name__}")
        system, solution = problem.system, problem.solution
        name, start = ("dual0", problem.dual0) if problem.x0 is None else ("x0", problem.x0)
        return Instance(
            problem,
            None if solution is None else flatten("solution", solution, system),
            np.zeros(system._size) if start is None else flatten(name, start, system),
            int.from_bytes(key[24:], "little"),
        )

    def _from_family(self, cell: Cell, rng: np.random.Generator) -> Any:
        experiment, family = self.experiment, self._family
        arguments = family.arguments(cell, experiment.family_axes)
        if experiment.size_names:
            arguments |= experiment.sizes(cell["problem_size"])
        if "rng" in family.defaults:
            arguments["rng"] = rng
        return family.function(**arguments)

    def _from_file(self, cell: Cell, rng: np.random.Generator) -> Problem:
        label, data = cell["matrix"], self.experiment.data[cell["matrix"]]
        n, d = data.matrix.shape
        if self._file_system is None or self._file_system[0] != label:
            self._file_system = label, LinearSystem(data.matrix, np.zeros(n))
        solution = data.solution
        if data.rhs is None and solution is None:
            sparse = "nonzeros" in self.experiment.family_axes
            plant = self._geometry(cell)._plant
            solution = sparse_vector(rng, d, cell["nonzeros"]) if sparse else plant(rng, d)
        rhs = data.matrix @ solution if data.rhs is None else data.rhs
        return Problem(self._file_system[1]._with_rhs(rhs), solution)

    def setup(self, cell: Cell, instance: Instance) -> Setup:
        experiment, problem = self.experiment, instance.problem
        key = tuple([cell[name] for name in experiment.geometry_axes])
        if key not in instance.starts:
            named = self._geometry(cell) if experiment.geometry else None
            geometry = named or problem.geometry or Euclidean()
            dual = instance.start if problem.x0 is None else geometry._dual_of(instance.start)
            instance.starts.clear()
            instance.starts[key] = geometry, geometry._start(dual, problem.system.shape)
        geometry, start = instance.starts[key]
        solver, own_rule = self._solver(cell["solver"])
        names = experiment.solver_axes[cell["solver"]]
        given = own_rule.arguments(cell, names) if own_rule else {n: cell[n] for n in names}
        return Setup(
            problem.system,
            geometry,
            solver,
            start,
            np.array([instance.row_seed], np.uint64),
            experiment.max_iter,
            sigma=cell["sigma"],
            tol=experiment.tol or 0.0,
            rtol=experiment.rtol or 0.0,
            timeout=experiment.timeout or math.inf,
            solution=instance.solution,
            parameters=solver.parameters | given,
            keep_duals=experiment.theory,
        )
