"""p_i = ‖∇F_i‖₂²/‖F′‖²_F (Strohmer and Vershynin)."""

from typing import NamedTuple

from ..kinds import RuleKind
from ..machine.compiling import part
from ..machine.stream import random_fraction
from ..parts import State
from .draws import accumulate, search
from .norms import Norms, norms_for


@part
class ByNorm(NamedTuple):
    norms: Norms

    def pick(self, state: State, count: int, slot: int) -> int:
        if self.norms.renew(state, count, slot):
            accumulate(self.norms.squares)
        return search(self.norms.squares, random_fraction(state.rng))


ROW_NORM = RuleKind(
    "in proportion to the squared row norm (Strohmer and Vershynin)",
    lambda context: ByNorm(norms_for(context)),
    chances=lambda squares: squares,
)
