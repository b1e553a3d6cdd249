"""What runs were doing when they ended, which decides what would help them."""

import numpy as np

from .descent import ROUNDING, falls_steadily, hovers, rises_steadily
from .experiment import Block, Columns, Experiment
from .floors import on_floor
from .medians import Array
from .problem import stops_on_error

# A capped run sat on its noise floor, was fitting the noise, still fell, had not stayed below its
# start, or did none of these. The first that applies counts.
CAPPED = ("capped_floor", "capped_past_best", "capped_falling", "capped_risen", "capped_level")


def blew_up(block: Block) -> Array:
    """Diverged, or ended above the start. On a bounded domain an unstable run stays finite."""
    risen = block["residual"] > block["initial_residual"] * (1 + ROUNDING)
    return block.flagged("status", "diverged") | (risen & ~block.flagged("status", "converged"))


def with_endings(experiment: Experiment) -> Experiment:
    """Adds what the summary needs of the curves, so that it can read whole seeds at once."""
    needed = ["residual", "initial_residual", "error", "error_curve", "residual_floor"]
    goal = "error" if stops_on_error(experiment.data.attrs) else "residual"
    if experiment.load([]).flagged("status", "max_iter").any():
        needed.append("residual_curve")
    return experiment.with_runs(
        experiment.collect(needed, lambda one: _endings(one, goal), whole=())
    )


def _endings(block: Block, goal: str) -> Columns:
    capped, start = block.flagged("status", "max_iter"), block["error_curve"][..., 0]
    floor, noisy = capped & on_floor(block), capped & block["is noisy"]
    falling = risen = past_best = np.zeros_like(capped)
    if capped.any():
        falling = falls_steadily(block, goal)
        # Badly scaled rows lift the residual of a stable run too, but then its error falls.
        risen = (blew_up(block) | hovers(block, block.grid[-1])) & ~(block["error"] < start / 2)
    if noisy.any():
        # Noise holds up the residual long before the error, which may then rise again.
        falling = falling | (noisy & falls_steadily(block, "error"))
        past_best = noisy & rises_steadily(block, "error") & (block["error"] < start)
    columns = {"initial error": start, "runs_past_best": past_best}
    for name, kind in zip(CAPPED, (floor, past_best, falling, risen, capped), strict=True):
        columns[name], capped = capped & kind, capped & ~kind
    return columns
