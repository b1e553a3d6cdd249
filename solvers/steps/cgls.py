"""Conjugate gradients on AᵀA·x = Aᵀb (Hestenes and Stiefel), with the iterates of LSQR."""

from typing import NamedTuple

import numpy as np

from ..kinds import Context, StepKind
from ..machine.compiling import Floats, Ints, part
from ..machine.vectors import add_multiple, dot
from ..parts import Equations, State
from ..systems.linear import LinearSystem
from .directions import Direction, direction_for

_EPSILON = float(np.finfo(np.float64).eps)


@part
class ConjugateGradients(NamedTuple):
    times_A: Equations
    times_At: Equations
    rounding: float  # of ‖Aᵀr‖², over ‖r‖²
    r: Floats  # b − Ax
    s: Floats
    q: Floats
    p: Direction
    last_ss: Floats  # one number

    def advance(self, state: State, rows: Ints) -> float:
        r, s, q, p = self.r, self.s, self.q, self.p.values
        self.times_At.evaluate(r, s)
        ss = dot(s, s)
        if ss <= max(self.rounding * dot(r, r), 1e-290):
            return 0.0  # solved: to go on would magnify rounding errors
        self.p.rescale(ss / self.last_ss[0])
        add_multiple(p, 1.0, s)
        self.times_A.evaluate(p, q)
        qq, self.last_ss[0] = dot(q, q), ss
        if qq > 0:
            state.geometry.move(self.p.as_row(state), -ss / qq)
            add_multiple(r, -ss / qq, q)
        return 0.0


def _build(context: Context) -> ConjugateGradients:
    system, x = context.system, context.state.x
    assert isinstance(system, LinearSystem)
    r, norms = np.empty((2, system.n))
    context.state.system.evaluate(x, r)
    context.state.system.gradient_norms(x, norms)
    return ConjugateGradients(
        system.with_rhs(np.zeros(system.n)).part(),
        system.transposed().part(),
        _EPSILON**2 * float(norms.sum()),
        -r,
        np.empty(system.size),
        np.empty(system.n),
        direction_for(context),
        np.full(1, np.inf),
    )


CGLS = StepKind(
    "conjugate gradients on the normal equations, which takes every row and no rule",
    _build,
    rows=0,
    moves_all=True,
    remembers=True,
    uses_sigma=False,
    needs_linear=True,
    needs_euclidean=True,
    takes_every_row=True,
)
