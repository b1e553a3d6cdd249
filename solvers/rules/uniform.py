"""p_i = 1/n: the rows of NBK (Gower, Lorenz and Winkler, arXiv:2303.08549)."""

from typing import NamedTuple

import numpy as np

from ..kinds import RuleKind
from ..machine.compiling import hint, part
from ..machine.stream import peek_below, random_below
from ..parts import State


@part
class Uniform(NamedTuple):
    n: int

    def pick(self, state: State, count: int, slot: int) -> int:
        i = random_below(state.rng, self.n)
        hint(state.system, peek_below(state.rng, self.n))
        return i


UNIFORM = RuleKind(
    "every row equally likely", lambda context: Uniform(context.system.n), chances=np.ones_like
)
