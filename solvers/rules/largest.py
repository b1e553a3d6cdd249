"""i = argmax |r_i|, or argmax |r_i|/‖∇F_i‖₂, which is Motzkin's rule."""

from typing import NamedTuple

import numpy as np

from ..kinds import Context, RuleKind
from ..machine.compiling import Floats, kernel, part
from ..parts import Need, State
from .norms import Norms, norms_for, squared_distances


@kernel
def _take_largest(scores: Floats) -> int:
    best, largest = 0, scores[0]
    for i in range(scores.size):
        if scores[i] > largest:
            best, largest = i, scores[i]
    # A block of rows goes on to the runners-up.
    scores[best] = -1.0
    return best


@part
class Largest(NamedTuple):
    norms: Norms
    by_distance: bool
    scores: Floats

    def pick(self, state: State, count: int, slot: int) -> int:
        if slot == 0:
            if self.by_distance:
                self.norms.renew(state, count, slot)
            squared_distances(state.residual.squares.values, self.norms.squares, self.scores)
        return _take_largest(self.scores)


def _kind(summary: str, by_distance: bool) -> RuleKind:
    def build(context: Context) -> Largest:
        return Largest(norms_for(context), by_distance, np.empty(context.system.n))

    return RuleKind(summary, build, Need.VALUES, repeats=True)


MAX_RESIDUAL = _kind("the largest |r|", by_distance=False)
MAX_DISTANCE = _kind("the largest |r| over the row's norm", by_distance=True)
