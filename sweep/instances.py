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

from ..solvers import Euclidean, Geometry, Problem
from ..solvers.parameters import parameters_of
from ..solvers.registry import (
    FAMILIES,
    GEOMETRIES,
    GivenMatrix,
    Solver,
    find_solver,
    space_of,
    split_name,
)
from ..solvers.run import Posed, Setup, pose
from .experiment import Experiment

Cell = Mapping[str, Any]


def stream_key(family: str, values: Mapping[str, Any]) -> bytes:
    """32 bytes that stand for an instance. Changing this would change every stored result."""
    words = (f"{name}={str(values[name]).removesuffix('.0')}" for name in sorted(values))
    return hashlib.sha256("\n".join([family, *words]).encode()).digest()


@dataclass(frozen=True)
class Instance:
    problem: Problem
    row_seed: int
    # The problem in the latest geometry, by the values of that geometry's axes.
    posed: dict[tuple[Any, ...], Posed] = field(default_factory=dict)


class _Callable:
    """A function or class that takes some of a cell's values."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.defaults = {name: p.default for name, p in parameters_of(function).items()}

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
        self._matrix: tuple[str, GivenMatrix] | None = None

    @cached_property
    def _family(self) -> _Callable:
        name = self.experiment.family
        return _Callable(self.experiment.code[name].load() if ":" in name else FAMILIES[name].build)

    @cached_property
    def _geometry_class(self) -> _Callable:
        name = self.experiment.geometry or "euclidean"
        return _Callable(
            self.experiment.code[name].load() if ":" in name else GEOMETRIES[name].public
        )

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
        return Instance(problem, int.from_bytes(key[24:], "little"))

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
        if self._matrix is None or self._matrix[0] != label:
            self._matrix = label, GivenMatrix(data.matrix)
        matrix = self._matrix[1]
        if data.rhs is not None or data.solution is not None:
            return matrix.with_data(data.rhs, data.solution)
        nonzeros = cell["nonzeros"] if "nonzeros" in self.experiment.family_axes else None
        return matrix.planted(rng, space_of(self._geometry(cell), matrix.system.shape), nonzeros)

    def setup(self, cell: Cell, instance: Instance) -> Setup:
        experiment, problem = self.experiment, instance.problem
        key = tuple([cell[name] for name in experiment.geometry_axes])
        if key not in instance.posed:
            named = self._geometry(cell) if experiment.geometry else None
            instance.posed.clear()
            instance.posed[key] = pose(problem, named or problem.geometry or Euclidean())
        solver, own_rule = self._solver(cell["solver"])
        names = experiment.solver_axes[cell["solver"]]
        given = own_rule.arguments(cell, names) if own_rule else {n: cell[n] for n in names}
        return Setup(
            instance.posed[key],
            solver,
            np.array([instance.row_seed], np.uint64),
            experiment.max_iter,
            sigma=cell["sigma"],
            tol=experiment.tol or 0.0,
            rtol=experiment.rtol or 0.0,
            timeout=experiment.timeout or math.inf,
            parameters={name: p.default for name, p in solver.parameters.items()} | given,
            theory=experiment.theory,
        )
