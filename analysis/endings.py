"""What runs were doing when they ended, which decides what would help them."""

import numpy as np

from .descent import ROUNDING, hovers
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
        falling = capped & _falls_steadily(block["residual_curve"], block.grid)
        # Badly scaled rows lift the residual of a stable run too, but then its error falls.
        high = (blew_up(block) | hovers(block, block.grid[-1])) & ~(block["error"] < start / 2)
        risen = capped & ~falling & high
    kinds = falling, risen, capped & ~falling & ~risen
    return {"initial error": start} | dict(zip(CAPPED, kinds, strict=True))


def _falls_steadily(curves: Array, grid: Array) -> Array:
    """Whether the last quarter lies below all of an earlier stretch, as noise seldom would."""
    cap = grid[-1]
    earlier = curves[..., (grid >= cap // 8) & (grid <= cap // 2)].min(axis=-1, initial=np.inf)
    return np.asarray(curves[..., grid >= 0.75 * cap].max(axis=-1) < earlier * (1 - ROUNDING))
