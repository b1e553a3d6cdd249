"""Steps: how far to move for the chosen equations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .machine.compiling import Floats, Ints, part
from .machine.vectors import copy
from .parts import Equations, Mirror, Residual, Row, Step


@part
class OneRow(NamedTuple):
    exact: bool
    sigma: float
    rows: int = 1

    def stage(self, row: Row, slot: int) -> Row:
        return row

    def commit(
        self,
        system: Equations,
        geometry: Mirror,
        residual: Residual,
        i: int,
        row: Row,
        t: float,
        slot: int,
        x: Floats,
        dual: Floats,
    ) -> None:
        if t != 0:
            system.scatter(row, x, dual)
            residual.moved(i, row, t, x)


@part
class Averaged(NamedTuple):
    """Tries each row's step on a copy, then moves the dual by `weight` times their sum."""

    exact: bool
    sigma: float
    rows: int
    weight: float
    trial: Floats
    gradients: Floats
    lengths: Floats
    equations: Ints
    widths: Ints

    def stage(self, row: Row, slot: int) -> Row:
        size = row.x.size
        copy(row.gradient, self.gradients[slot])
        copy(row.x, self.trial[0])
        copy(row.dual, self.trial[1])
        return Row(row.gradient, self.trial[0][:size], self.trial[1][:size], row.coordinates)

    def commit(
        self,
        system: Equations,
        geometry: Mirror,
        residual: Residual,
        i: int,
        row: Row,
        t: float,
        slot: int,
        x: Floats,
        dual: Floats,
    ) -> None:
        self.equations[slot], self.widths[slot] = i, row.x.size
        self.lengths[slot] = self.weight * t
        if slot < self.rows - 1:
            return
        for k in range(self.rows):
            if self.lengths[k] != 0:
                gradient = self.gradients[k][: self.widths[k]]
                real = system.gather(self.equations[k], gradient, x, dual)
                geometry.move(real, self.lengths[k])
                system.scatter(real, x, dual)
                residual.moved(self.equations[k], real, self.lengths[k], x)


def _averaged(sigma: float, width: int, block_size: int) -> Step:
    numbers = np.empty((2, width)), np.empty((block_size, width)), np.empty(block_size)
    indices = np.empty((2, block_size), np.int64)
    return Averaged(True, 1.0, block_size, sigma / block_size, *numbers, indices[0], indices[1])


@dataclass(frozen=True)
class StepKind:
    """A registered step. `build` takes σ, the widest row, and then the step's own parameters."""

    summary: str
    build: Callable[..., Step]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    # Whether the geometry gives way to Euclidean steps and projections onto its domain.
    projects: bool = False


STEPS = {
    "exact": StepKind(
        "the Bregman projection onto the linearised equation, relaxed where there is none",
        lambda sigma, width: OneRow(True, sigma),
    ),
    "relaxed": StepKind("t = σ·f/‖g‖²", lambda sigma, width: OneRow(False, sigma)),
    "projected": StepKind(
        "a Euclidean step, then the Euclidean projection onto the constraint",
        lambda sigma, width: OneRow(True, 1.0),
        projects=True,
    ),
    "averaged": StepKind(
        "σ times the mean of the exact steps for block_size rows", _averaged, {"block_size": 10}
    ),
}
