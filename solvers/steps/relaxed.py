"""Algorithm 2 of Xiao and Yin: t = σ·f/‖g‖²_*."""

from ..machine.compiling import either_way
from ..parts import Mirror, Row


@either_way
def relaxed_move(geometry: Mirror, row: Row, f: float, sigma: float) -> float:
    """z ← z − t·g and x ← ∇φ*(z). Returns t."""
    norm2 = geometry.dual_norm2(row) if f != 0 else 0.0
    if norm2 == 0:
        return 0.0
    t = sigma * f / norm2
    geometry.move(row, t)
    return t
