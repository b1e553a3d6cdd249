"""i = argmax |r_i| over a sample of distinct rows (De Loera, Haddock and Needell)."""

from typing import NamedTuple

import numpy as np

from ..kinds import RuleKind
from ..machine.compiling import Ints, part
from ..parameters import Parameter, count
from ..parts import State
from .draws import draw_into


@part
class MaxOfSample(NamedTuple):
    order: Ints
    sample_size: int

    def pick(self, state: State, count: int, slot: int) -> int:
        best, largest = 0, -1.0
        for place in range(min(self.sample_size, self.order.size)):
            i = draw_into(self.order, place, state.rng)
            magnitude = abs(state.system.linearise(i, state.x)[0])
            if not magnitude <= largest:
                best, largest = i, magnitude
        return best


MAX_SAMPLE = RuleKind(
    "the largest |r| among sample_size random rows",
    lambda context, sample_size: MaxOfSample(np.arange(context.system.n), sample_size),
    parameters={"sample_size": Parameter(10, count)},
)
