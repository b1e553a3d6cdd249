"""What runs were doing when they ended, which decides what would help them."""

from .descent import ROUNDING, falls_steadily, hovers
from .experiment import Block, Columns, Experiment
from .medians import Array

# A capped run was still falling steadily, had not stayed below its start, or neither.
CAPPED = ("capped_falling", "capped_risen", "capped_level")


def blew_up(block: Block) -> Array:
    """Diverged, or ended above the start. On a bounded domain an unstable run stays finite."""
    risen = block["residual"] > block["initial_residual"] * (1 + ROUNDING)
    return block.flagged("status", "diverged") | (risen & ~block.flagged("status", "converged"))


def with_endings(experiment: Experiment) -> Experiment:
    """Adds what the summary needs of the curves, so that it can read whole seeds at once."""
    needed = ["residual", "initial_residual", "error", "error_curve"]
    if experiment.load([]).flagged("status", "max_iter").any():
        needed.append("residual_curve")
    return experiment.with_runs(experiment.collect(needed, _endings, whole=()))


def _endings(block: Block) -> Columns:
    capped, start = block.flagged("status", "max_iter"), block["error_curve"][..., 0]
    falling = risen = capped
    if capped.any():
        falling = capped & falls_steadily(block)
        # Badly scaled rows lift the residual of a stable run too, but then its error falls.
        high = (blew_up(block) | hovers(block, block.grid[-1])) & ~(block["error"] < start / 2)
        risen = capped & ~falling & high
    kinds = falling, risen, capped & ~falling & ~risen
    return {"initial error": start} | dict(zip(CAPPED, kinds, strict=True))
