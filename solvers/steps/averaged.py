"""z ← z − σ·mean(t_i·g_i) over a block, where each t_i is the exact step's from the same x."""

import math
from typing import NamedTuple

import numpy as np

from ..kinds import Context, StepKind
from ..machine.compiling import Floats, Ints, part
from ..machine.vectors import copy
from ..parameters import Parameter, count
from ..parts import Row, State
from .exact import exact_move


@part
class Averaged(NamedTuple):
    weight: float
    trial: Floats  # x and dual, on which each step is tried
    gradients: Floats
    lengths: Floats
    widths: Ints

    def advance(self, state: State, rows: Ints) -> float:
        f = 0.0
        for k in range(rows.size):
            f, row = state.equation(rows[k])
            if not math.isfinite(f):
                return f
            self.widths[k] = size = row.x.size
            copy(row.gradient, self.gradients[k])
            copy(row.x, self.trial[0])
            copy(row.dual, self.trial[1])
            trial = Row(row.gradient, self.trial[0][:size], self.trial[1][:size], row.coordinates)
            t, relaxed = exact_move(state.geometry, trial, f, 1.0)
            state.fallbacks[0] += relaxed
            self.lengths[k] = self.weight * t
        for k in range(rows.size):
            if self.lengths[k] != 0:
                gradient = self.gradients[k][: self.widths[k]]
                row = state.system.gather(rows[k], gradient, state.x, state.dual)
                state.geometry.move(row, self.lengths[k])
                state.commit(rows[k], row, self.lengths[k])
        return f


def _build(context: Context, block_size: int) -> Averaged:
    return Averaged(
        context.sigma / block_size,
        np.empty((2, context.width)),
        np.empty((block_size, context.width)),
        np.empty(block_size),
        np.empty(block_size, np.int64),
    )


AVERAGED = StepKind(
    "σ times the mean of the exact steps for block_size rows",
    _build,
    {"block_size": Parameter(10, count)},
    rows="block_size",
)
