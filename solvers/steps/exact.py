"""Algorithm 1 of Xiao and Yin: the Bregman projection onto H = {y : f + ⟨g, y − x⟩ = 0}."""

import math

from ..machine.compiling import either_way
from ..parts import Mirror, Row
from .relaxed import relaxed_move


@either_way
def exact_move(geometry: Mirror, row: Row, f: float, sigma: float) -> tuple[float, bool]:
    """z ← z − t·g and x ← ∇φ*(z). Returns t, and whether the step had to be relaxed."""
    if f == 0:
        return 0.0, False
    t = geometry.move_onto(row, f)  # t minimises φ*(z − t·g) + t·(⟨g, x⟩ − f)
    if math.isnan(t):  # H misses the domain, or g = 0
        t = relaxed_move(geometry, row, f, sigma)
        return t, t != 0
    return t, False
