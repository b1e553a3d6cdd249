"""A uniform row, declined if |r_i|/‖∇F_i‖₂ exceeds a quantile of that ratio over a sample.

Haddock, Needell, Rebrova and Swartworth, arXiv:2009.08089. It passes over corrupted equations.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kinds import Context, RuleKind
from ..machine.compiling import Ints, part
from ..machine.stream import random_below
from ..machine.vectors import dot
from ..parameters import Parameter, count, fraction
from ..parts import DECLINED, State
from .draws import draw_into
from .norms import Norms, norms_for

# With 15% corrupted, the 0.7 quantile of this many is itself corrupted less than once in 10⁷ draws.
_USUAL_SAMPLE = 200


@part
class BelowQuantile(NamedTuple):
    order: Ints
    norms: Norms
    sample_size: int
    position: float  # of the quantile in the sorted sample, counted from 0

    def ratio(self, state: State, i: int) -> float:
        f, gradient = state.system.linearise(i, state.x)
        norm2 = self.norms.squares[i] if self.norms.constant else dot(gradient, gradient)
        return abs(f) / math.sqrt(norm2) if norm2 else math.inf if f else 0.0

    def pick(self, state: State, count: int, slot: int) -> int:
        if self.norms.constant:
            self.norms.renew(state, count, slot)
        i = random_below(state.rng, self.order.size)
        own, rank = self.ratio(state, i), int(self.position)
        # Counting the smaller ratios needs no sorting, and seldom the whole sample.
        smaller, below, above = 0, 0.0, math.inf
        for place in range(self.sample_size):
            other = self.ratio(state, draw_into(self.order, place, state.rng))
            if other < own:
                smaller, below = smaller + 1, max(below, other)
            else:
                above = min(above, other)
            if smaller > rank + 1:
                return DECLINED
            if smaller + self.sample_size - 1 - place <= rank:
                return i
        return i if own <= below + (self.position - rank) * (above - below) else DECLINED


def _build(context: Context, quantile: float, sample_size: int | None) -> BelowQuantile:
    size = min(sample_size or _USUAL_SAMPLE, context.system.n)
    order = np.arange(context.system.n)
    return BelowQuantile(order, norms_for(context), size, quantile * (size - 1))


QUANTILE = RuleKind(
    "any row, declined if it is far among sample_size (200) rows (Haddock and others)",
    _build,
    parameters={"quantile": Parameter(0.7, fraction), "sample_size": Parameter(None, count)},
)
