"""The exact and the relaxed step as one part, so that a sweep of both compiles once."""

import math
from typing import NamedTuple

from ..kinds import StepKind
from ..machine.compiling import Ints, part
from ..parts import FALLBACKS, State
from .exact import exact_move
from .relaxed import relaxed_move


@part
class OneRow(NamedTuple):
    exact: bool
    sigma: float

    def advance(self, state: State, rows: Ints) -> float:
        f, row = state.equation(rows[0])
        if not math.isfinite(f):
            return f
        if self.exact:
            t, relaxed = exact_move(state.geometry, row, f, self.sigma)
            state.counts[FALLBACKS] += relaxed
        else:
            t = relaxed_move(state.geometry, row, f, self.sigma)
        if t != 0:
            state.commit(0, row, t)
        return f


EXACT = StepKind(
    "the Bregman projection onto the linearised equation, relaxed where there is none",
    lambda context: OneRow(True, context.sigma),
    uses_sigma=False,
)
RELAXED = StepKind("t = σ·f/‖g‖²", lambda context: OneRow(False, context.sigma))
