"""The extended method, which goes to a least-squares solution.

First w ← w − ⟨c, w⟩/‖c‖²·c for a column c drawn by its squared norm. From w = b, this leaves
the part of b that no x can reach. Then the relaxed step with f + w_i in place of f.

Zouzias and Freris; with a mirror map, Schöpfer, Lorenz, Tondji and Winkler, arXiv:2201.08620.
"""

import math
from typing import NamedTuple

import numpy as np

from ..geometries.euclidean import EuclideanSteps, Everywhere
from ..kinds import Context, StepKind
from ..machine.compiling import Floats, Ints, part
from ..machine.stream import Stream, random_fraction, side_stream
from ..parts import Equations, State
from ..rules.draws import search
from ..systems.linear import LinearSystem
from .relaxed import relaxed_move


@part
class Extended(NamedTuple):
    sigma: float
    columns: Equations  # Aᵀ·w = 0
    cumulative_norms: Floats
    plain: EuclideanSteps
    w: Floats
    rng: Stream

    def advance(self, state: State, rows: Ints) -> float:
        j, w, i = search(self.cumulative_norms, random_fraction(self.rng)), self.w, rows[0]
        product, c = self.columns.linearise(j, w)
        column = self.columns.gather(j, c, w, w)
        self.plain.move_onto(column, product)
        self.columns.scatter(column, w, w)

        f, row = state.equation(i)
        t = relaxed_move(state.geometry, row, f + w[i], self.sigma) if math.isfinite(f) else 0.0
        if t != 0:
            state.commit(0, row, t)
        return f


def _build(context: Context) -> Extended:
    system = context.system
    assert isinstance(system, LinearSystem)
    columns, w, norms = system.transposed().part(), system.b.copy(), np.empty(system.size)
    columns.gradient_norms(w, norms)
    rng = side_stream(context.state.rng)
    return Extended(context.sigma, columns, norms.cumsum(), EuclideanSteps(Everywhere()), w, rng)


EXTENDED = StepKind(
    "the relaxed step, while a step on the columns takes the noise out of b",
    _build,
    remembers=True,
    needs_linear=True,
)
