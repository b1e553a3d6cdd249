"""What runs were doing when they ended. These labels describe a run, and decide no verdict."""

import numpy as np

from ...common.settled import ABOVE_NOISE, E_FOLDS
from .descent import ROUNDING, SOLVED, falls_steadily, hovers, rises_steadily
from .experiment import Block, Columns, RunGrid
from .medians import Array
from .problem import stops_on_error

# A capped run was at rounding level, sat on its noise floor, was fitting the noise, still fell,
# had not stayed below its start, or did none of these. The first that applies counts.
CAPPED = tuple(
    f"capped_{kind}" for kind in ("solved", "floor", "past_best", "falling", "risen", "level")
)
# What `on_floor` and `levelled` read.
FLOORED = ("residual_floor", "mu", "iterations")
LEVELLING = (
    *(*FLOORED, "residual", "initial_residual", "relative_error"),
    *("decay_measured", "window_start", "window_end"),
)


def on_floor(block: Block) -> Array:
    """A run that was restated as converged met its goal on the way down."""
    # Earlier releases stored a floor without waiting for the slowest mode.
    too_early = block["mu"] * block["iterations"] / 2 < E_FOLDS
    has_floor = ~np.isnan(block["residual_floor"]) & ~too_early
    return np.asarray(has_floor & ~block.flagged("status", "converged"))


def levelled(block: Block) -> Array:
    """On its floor, or with a residual of the noise's size that changed less than twofold."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        left = block["residual"] / block["initial_residual"]
        # A data file's noise has no axis, but shows in a residual far behind the error.
        is_noise = (left < ABOVE_NOISE * block["noise level"]) | (
            left > 1000 * block["relative_error"]
        )
        change = np.abs(block["decay_measured"]) * (block["window_end"] - block["window_start"]) / 2
    return np.asarray(on_floor(block) | (is_noise & (change < np.log(2))))


def blew_up(block: Block) -> Array:
    """Diverged, or ended above the start. On a bounded domain an unstable run stays finite."""
    risen = block["residual"] > block["initial_residual"] * (1 + ROUNDING)
    return block.flagged("status", "diverged") | (risen & ~block.flagged("status", "converged"))


def with_endings(experiment: RunGrid) -> RunGrid:
    """Adds what the summary needs of the curves, so that it can read whole seeds at once."""
    needed = ["residual", "initial_residual", "error", "error_curve", *FLOORED]
    goal = "error" if stops_on_error(experiment.data.attrs) else "residual"
    if experiment.load([]).flagged("status", "max_iter").any():
        needed.append("residual_curve")
    return experiment.with_runs(
        experiment.collect(needed, lambda one: _endings(one, goal), whole=())
    )


def _endings(block: Block, goal: str) -> Columns:
    capped, start = block.flagged("status", "max_iter"), block["error_curve"][..., 0]
    floor, noisy = capped & on_floor(block), capped & (block["noise level"] > 0)
    falling = risen = past_best = np.zeros_like(capped)
    if capped.any():
        falling = falls_steadily(block, goal)
        # Badly scaled rows lift the residual of a stable run too, but then its error falls.
        risen = (blew_up(block) | hovers(block, block.grid[-1])) & ~(block["error"] < start / 2)
    if noisy.any():
        # Noise holds up the residual long before the error, which may then rise again.
        falling = falling | (noisy & falls_steadily(block, "error"))
        past_best = noisy & rises_steadily(block, "error") & (block["error"] < start)
    solved = block["residual"] <= SOLVED * block["initial_residual"]
    columns = {"initial error": start, "runs_past_best": past_best, **_lowest_error(block)}
    for name, kind in zip(CAPPED, (solved, floor, past_best, falling, risen, capped), strict=True):
        columns[name], capped = capped & kind, capped & ~kind
    return columns


def _lowest_error(block: Block) -> Columns:
    curve = np.nan_to_num(block["error_curve"], nan=np.inf, posinf=np.inf)
    at_end = block["error"] < curve.min(axis=-1) * (1 - ROUNDING)
    best = np.where(at_end, block["error"], curve.min(axis=-1))
    when = np.where(at_end, block["iterations"], block.grid[curve.argmin(axis=-1)])
    known = np.isfinite(best)
    return {
        "best_error": np.where(known, best, np.nan),
        "best_iteration": np.where(known, when, np.nan),
    }
