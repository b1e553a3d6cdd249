"""x ← P(x − f/‖g‖₂²·g), with P the Euclidean projection onto φ's domain."""

from ..kinds import StepKind
from .one_row import OneRow

PROJECTED = StepKind(
    "a Euclidean step, then the Euclidean projection onto the constraint",
    lambda _: OneRow(True, 1.0),
    projects=True,
    uses_sigma=False,
)
