"""What a run can cost. Summaries, speed-ups, profiles and means cover every entry of `COSTS`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .experiment import Block, Experiment, choose
from .medians import Array


@dataclass(frozen=True)
class Cost:
    so_far: Callable[[Block], Array]
    """The cost at each record of a run's curves."""
    timed: bool
    """Whether it depends on a run being machine code."""


def _total_so_far(block: Block) -> Array:
    """An estimate: most tests for convergence fall on the records, so each gets an equal part."""
    curve, overhead = block["seconds_curve"], block["total_seconds"] - block["seconds"]
    records = np.cumsum(~np.isnan(curve), axis=-1)
    ends_off_grid = ~np.isin(block["iterations"], block.grid)
    share = records / np.maximum(records[..., -1] + ends_off_grid, 1)[..., None]
    return np.asarray(curve + overhead[..., None] * share)


COSTS = {
    "iterations": Cost(lambda block: block.grid, timed=False),
    "seconds": Cost(lambda block: block["seconds_curve"], timed=True),
    "total_seconds": Cost(_total_so_far, timed=True),
}
# Those that every store has, and that figures draw.
CURVE_COSTS = ("iterations", "seconds")
# What `so_far` reads.
COST_VARIABLES = (*COSTS, "seconds_curve")

# A speed-up in total seconds is told too if it has the other winner, or differs by this factor.
_MOST_AGREEING = 2.0


def stored_costs(experiment: Experiment) -> list[str]:
    return [name for name in COSTS if experiment.has(name)]


def unrecorded(block: Block, cost: str) -> Array:
    """The runs that were made before the store had this cost."""
    return np.asarray(np.isnan(block[cost]) & ~np.isnan(block["iterations"]))


def with_cost(experiment: Experiment, cost: str) -> Experiment:
    """The runs that can be compared in this cost."""
    choose("cost", cost, stored_costs(experiment))
    lacking = experiment.collect(
        ["iterations", cost], lambda block: {cost: unrecorded(block, cost)}, whole=()
    )
    return experiment.only(~lacking[cost])


def flips(one: Array, other: Array) -> Array:
    """Where two speed-ups name different winners."""
    return np.asarray(((one > 1) & (other < 1)) | ((one < 1) & (other > 1)))


def disagree(one: Array, other: Array) -> Array:
    """Where two speed-ups would lead a reader to different conclusions."""
    apart = (one > _MOST_AGREEING * other) | (other > _MOST_AGREEING * one)
    return np.asarray(apart | flips(one, other))
