"""p_i = r_i²/‖r‖²: the rows of GRNBK (Xiao and Yin, arXiv:2406.16112).

They are drawn from a running residual, or by rejection where that is cheaper. Sizes alone decide,
never timings, so that results repeat.
"""

import math
from typing import NamedTuple

from ..geometries.base import Space
from ..kinds import NEVER, Context, RuleKind, StepKind
from ..machine.compiling import part
from ..machine.stream import random_fraction
from ..parts import ITERATION, Need, Picker, State
from ..systems.base import System
from ..systems.linear import SMALL, LinearSystem
from .rejection import Envelope, envelope_for

# Costs, in entries of a product A·x. A draw by rejection reads about 3.5·√n rows, and n/2d more
# because a residual that falls fast soon leaves its envelope far above it.
_ROWS_PER_ROOT, _PER_PROPOSAL = 3.5, 200
_PER_COLUMN_ENTRY, _PER_EQUATION = 0.5, 4


@part
class Greedy(NamedTuple):
    nothing: int = 0

    def pick(self, state: State, count: int, slot: int) -> int:
        return state.residual.draw(random_fraction(state.rng))


@part
class RejectingAtFirst(NamedTuple):
    envelope: Envelope
    until: int
    later: Greedy

    def pick(self, state: State, count: int, slot: int) -> int:
        if state.counts[ITERATION] < self.until:
            return self.envelope.pick(state, count, slot)
        return self.later.pick(state, count, slot)


def _rejects_until(system: System, space: Space, step: StepKind, rows: int) -> int:
    is_large = isinstance(system, LinearSystem) and not system.is_sparse and system.n > SMALL
    # Where few coordinates move, the envelope is loose and the running residual cheap.
    if not is_large or space.has_faces or space.is_own:
        return 0
    assert isinstance(system, LinearSystem)
    n, d = system.n, system.size
    by_rejection = rows * (_ROWS_PER_ROOT * math.sqrt(n) + n / (2 * d)) * (d + _PER_PROPOSAL)
    if system.keeps_gram_rows(space.is_euclidean, along_rows=not step.moves_all):
        # Those are cheaper once known. Turn to them once they would have paid for all.
        return int(n * n * d / (by_rejection - rows * _PER_EQUATION * n))
    return NEVER if by_rejection < n * (_PER_COLUMN_ENTRY * d + _PER_EQUATION) else 0


def _build(context: Context) -> Picker:
    if not context.follows_from:
        return Greedy()
    assert isinstance(context.system, LinearSystem)
    envelope = envelope_for(context.system, context.space.keeps_sum)
    return RejectingAtFirst(envelope, context.follows_from, Greedy())


GREEDY = RuleKind(
    "in proportion to r² (Xiao and Yin)", _build, Need.WEIGHTS, needs_from=_rejects_until
)
