"""p_i = r_i²/‖r‖²: the rows of GRNBK (Xiao and Yin, arXiv:2406.16112)."""

from typing import NamedTuple

from ..kinds import RuleKind
from ..machine.compiling import part
from ..machine.stream import random_fraction
from ..parts import Need, State


@part
class Greedy(NamedTuple):
    nothing: int = 0

    def pick(self, state: State, count: int, slot: int) -> int:
        return state.residual.draw(random_fraction(state.rng))


GREEDY = RuleKind("in proportion to r² (Xiao and Yin)", lambda _: Greedy(), Need.WEIGHTS)
