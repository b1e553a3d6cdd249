"""z ← z − α·G + β·d, with the α and β that minimise a bound on the next Bregman distance.

G = Σ f·g over the block, r its residuals, and d the last change of z. For blocks this is Zeng,
Han, Su and Xie's method (arXiv:2305.05482, 2307.16702), and for one row Lorenz and Winkler's
relaxed minimal-error momentum (arXiv:2307.15435). It assumes that the system is consistent.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..kinds import Context, StepKind
from ..machine.compiling import Floats, Ints, part
from ..machine.vectors import add_multiple, copy, dot
from ..parts import State
from .directions import BLOCK_SIZE, Direction, direction_for

# G and d count as parallel if the square of their angle's sine is below this.
_PARALLEL = 1e-12
# A row that comes twice running has a residual of rounding noise, which is not to become d.
_NEGLIGIBLE = 1e-20


@part
class AdaptiveMomentum(NamedTuple):
    G: Direction
    d: Direction
    # One number, ⟨d, x̂ − x⟩. To follow ⟨d, x̂⟩ in its place would lose half the digits.
    e: Floats
    change: Floats

    def advance(self, state: State, rows: Ints) -> float:
        G, d, e = self.G.values, self.d.values, self.e[0]
        f, rr = self.G.combine(state, rows)
        GG, Gd, dd = dot(G, G), dot(G, d), dot(d, d)
        if GG == 0 or not math.isfinite(f):
            return f
        alpha, beta, D = rr / GG, 0.0, GG * dd - Gd * Gd
        if alpha * rr < _NEGLIGIBLE * dd:
            self.shift(state, self.G, alpha)
            return f
        if _PARALLEL * GG * dd < D:
            alpha, beta = (rr * dd + Gd * e) / D, (Gd * rr + GG * e) / D
        self.d.rescale(beta)
        add_multiple(d, -alpha, G)
        self.e[0] = alpha * rr + beta * e
        self.shift(state, self.d, -1.0)
        return f

    def shift(self, state: State, direction: Direction, t: float) -> None:
        """z ← z − t·direction, and e follows x."""
        copy(state.x, self.change)
        state.geometry.move(direction.as_row(state), t)
        add_multiple(self.change, -1.0, state.x)
        self.e[0] += dot(self.d.values, self.change)


def _build(context: Context, block_size: int = 1) -> AdaptiveMomentum:
    G, d = direction_for(context), direction_for(context)
    return AdaptiveMomentum(G, d, np.zeros(1), np.empty(context.system.size))


ADAPTIVE_MOMENTUM = StepKind(
    "a step and a momentum whose lengths are chosen anew each iteration",
    _build,
    moves_all=True,
    remembers=True,
    uses_sigma=False,
)
BLOCK_MOMENTUM = replace(
    ADAPTIVE_MOMENTUM,
    summary="adaptive_momentum on block_size rows",
    parameters=BLOCK_SIZE,
    rows="block_size",
)
