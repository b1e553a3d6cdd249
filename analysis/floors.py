"""The floor that noise sets under a run, measured against predicted."""

import numpy as np
import xarray as xr

from .experiment import Block, Columns, Experiment, Runs
from .medians import Array, Sample

FLOORS = ("residual_floor", "error_floor")
# What `levelled` reads.
LEVELLING = (
    *("residual_floor", "residual", "initial_residual", "relative_error"),
    *("decay_measured", "window_start", "window_end"),
)


def on_floor(block: Block) -> Array:
    """A run that was restated as converged met its goal on the way down."""
    return np.asarray(~np.isnan(block["residual_floor"]) & ~block.flagged("status", "converged"))


def levelled(block: Block) -> Array:
    """On its floor, or with a residual that noise kept within a factor of 2 over the window.

    The solver's test for a floor misses a few runs by chance, and all that converge by the error.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        # A data file's noise has no axis, but shows in a residual far behind the error.
        behind = block["residual"] / block["initial_residual"] > 1000 * block["relative_error"]
        change = np.abs(block["decay_measured"]) * (block["window_end"] - block["window_start"]) / 2
    return np.asarray(on_floor(block) | ((block["is noisy"] | behind) & (change < np.log(2))))


def compare_floors(runs: Runs) -> xr.Dataset:
    """Medians over the runs that sit on their noise floor, for each setting and solver.

    ``runs_on_floor`` counts them, out of ``finished``. ``residual_floor`` and ``error_floor`` are
    root mean squares over a run's second half. ``ratio_floor`` is each run's ``error_floor`` over
    its ``error_floor_predicted``, from ``runs_floor`` runs, with an interval ``_low`` and ``_high``
    of confidence ``_coverage``. Where no run has reached its floor, ``error_floor_predicted`` is
    the median over all runs. The prediction is an approximation.
    """
    return Experiment(runs).over_seeds([*FLOORS, "error_floor_predicted"], _compare)


def _compare(block: Block) -> Columns:
    reached, predicted = on_floor(block), block["error_floor_predicted"]
    ratio = Sample(block["error_floor"] / np.where(predicted > 0, predicted, np.nan))
    alike = reached | ~reached.any(axis=-1, keepdims=True)
    return {
        "finished": block.finished.sum(axis=-1),
        "runs_on_floor": reached.sum(axis=-1),
        **{name: Sample(block[name]).median for name in FLOORS},
        "error_floor_predicted": Sample(np.where(alike, predicted, np.nan)).median,
        **ratio.interval("ratio_floor"),
        "runs_floor": ratio.count,
    }
