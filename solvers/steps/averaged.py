"""z ← z − σ·mean(t_i·g_i) over a block, where each t_i is taken from the same x.

With relaxed steps this is Tondji and Lorenz's method, arXiv:2203.10838.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..kinds import Context, StepKind
from ..machine.compiling import Floats, Ints, part
from ..machine.vectors import copy
from ..parts import FALLBACKS, Row, State
from .directions import BLOCK_SIZE
from .exact import exact_move


@part
class Averaged(NamedTuple):
    exact: bool
    weight: float
    trial: Floats  # x and dual, on which an exact step is tried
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
            if self.exact:
                copy(row.x, self.trial[0])
                copy(row.dual, self.trial[1])
                x, dual = self.trial[0][:size], self.trial[1][:size]
                trial = Row(row.gradient, x, dual, row.coordinates)
                t, relaxed = exact_move(state.geometry, trial, f, 1.0)
                state.counts[FALLBACKS] += relaxed
            else:
                norm2 = state.geometry.dual_norm2(row)
                t = f / norm2 if norm2 != 0 else 0.0
            self.lengths[k] = self.weight * t
        for k in range(rows.size):
            if self.lengths[k] != 0:
                gradient = self.gradients[k][: self.widths[k]]
                row = state.system.gather(rows[k], gradient, state.x, state.dual)
                state.geometry.move(row, self.lengths[k])
                state.commit(k, row, self.lengths[k])
        return f


def _build(exact: bool, context: Context, block_size: int) -> Averaged:
    return Averaged(
        exact,
        context.sigma / block_size,
        np.empty((2, context.width)),
        np.empty((block_size, context.width)),
        np.empty(block_size),
        np.empty(block_size, np.int64),
    )


AVERAGED = StepKind(
    "σ times the mean of the exact steps for block_size rows",
    partial(_build, True),
    BLOCK_SIZE,
    rows="block_size",
)
AVERAGED_RELAXED = StepKind(
    "the mean of the relaxed steps for block_size rows",
    partial(_build, False),
    BLOCK_SIZE,
    rows="block_size",
)
