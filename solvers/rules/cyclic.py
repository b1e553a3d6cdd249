"""i = order[k mod n]: Kaczmarz's own rule, and the same with each pass shuffled."""

from typing import NamedTuple

import numpy as np

from ..kinds import RuleKind
from ..machine.compiling import Ints, hint, part
from ..machine.stream import peek_below
from ..parts import State
from .draws import draw_into


@part
class InOrder(NamedTuple):
    order: Ints
    shuffle: bool = False

    def pick(self, state: State, count: int, slot: int) -> int:
        place, n, rng = count % self.order.size, self.order.size, state.rng
        i = draw_into(self.order, place, rng) if self.shuffle else int(self.order[place])
        place = place + 1 if place + 1 < n else 0
        hint(state.system, self.order[place + (peek_below(rng, n - place) if self.shuffle else 0)])
        return i


CYCLIC = RuleKind("in order", lambda context: InOrder(np.arange(context.system.n)))
SHUFFLED = RuleKind(
    "in a new random order each pass", lambda context: InOrder(np.arange(context.system.n), True)
)
