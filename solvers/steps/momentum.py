"""z ← z − σ·f/‖g‖²_*·g + β·d, where d is the last change of z: the heavy ball.

Loizou and Richtárik; with a mirror map, Lorenz and Winkler, arXiv:2307.15435.
"""

import math
from typing import NamedTuple

from ..kinds import Context, StepKind
from ..machine.compiling import Ints, part
from ..parameters import Parameter, non_negative
from ..parts import State
from .directions import Direction, direction_for


@part
class Momentum(NamedTuple):
    sigma: float
    beta: float
    d: Direction

    def advance(self, state: State, rows: Ints) -> float:
        f, row = state.equation(rows[0])
        if not math.isfinite(f):
            return f
        norm2 = state.geometry.dual_norm2(row)
        self.d.rescale(self.beta)
        if norm2 != 0:
            self.d.add_row(-self.sigma * f / norm2, row)
        state.geometry.move(self.d.as_row(state), -1.0)
        return f


def _build(context: Context, beta: float) -> Momentum:
    return Momentum(context.sigma, beta, direction_for(context))


MOMENTUM = StepKind(
    "the relaxed step, plus beta times the last change of the dual",
    _build,
    {"beta": Parameter(0.3, non_negative)},
    moves_all=True,
    remembers=True,
)
