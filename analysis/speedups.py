"""How many times faster one solver is than another, on the same instances."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .experiment import Block, Columns, Experiment, Runs, choose
from .medians import Array, Sample
from .summary import COSTS

_NEEDED = (*COSTS, "residual", "initial_residual", "residual_curve", "seconds_curve")
_ROUNDING = 1e-6  # The curves are float32, and the final values float64.
_FLOOR = 1e-13  # of the initial residual. When a run first dips below this is rounding luck.
_COUNTS = ("pairs", "both_converged", "only_solver", "only_baseline")


def speedup(runs: Runs, solver: str, baseline: str) -> xr.Dataset:
    """The median over seeds of the baseline's cost over the solver's, for each setting.

    Where both runs converged, the costs are those to the tolerance. A capped run has no such
    cost, so other pairs are compared at the lowest residual that *both* reached, read from the
    curves. A run that diverged, or never improved on its start, loses: the ratio is 0 or
    infinite. Pairs with a pending or failed run, or with two losers, are left out.

    Returns ``iterations`` and ``seconds`` (above 1, `solver` is faster) with 95% bootstrap
    intervals ``_low`` and ``_high``; ``level``, the median of ‖F‖/‖F(x₀)‖ at which pairs were
    compared; and the counts ``pairs``, ``both_converged``, ``only_solver`` and ``only_baseline``.
    """
    experiment = Experiment(runs)
    choose("solver", solver, experiment.labels("solver"))
    choose("baseline", baseline, experiment.labels("solver"))
    two = Experiment(experiment.data.sel(solver=list({solver, baseline})))
    return speedups(two, [(solver, baseline)])[solver, baseline]


def speedups(
    experiment: Experiment, pairs: Sequence[tuple[str, str]]
) -> dict[tuple[str, str], xr.Dataset]:
    """`speedup` for many (solver, baseline) pairs, in one pass over the curves."""
    if not pairs:
        return {}
    stored = experiment.data["solver"].values.tolist()
    grid = experiment.data["iteration"].values

    def compare(block: Block) -> Columns:
        runs = {name: _Run(block, grid, index) for index, name in enumerate(stored)}
        each = [_race(runs[solver], runs[baseline]) for solver, baseline in pairs]
        return {name: np.stack([one[name] for one in each], axis=-2) for name in each[0]}

    by_seed = experiment.collect(_NEEDED, compare, whole=["solver"])
    results = {}
    for index, (solver, baseline) in enumerate(pairs):
        pair = {name: values[..., index, :] for name, values in by_seed.items()}
        columns = {name: pair[name].sum(axis=-1) for name in _COUNTS}
        columns["level"] = Sample(pair["level"]).median
        for cost in COSTS:
            columns |= Sample(pair[cost]).interval(cost)
        table = experiment.table(columns, experiment.axes)
        results[solver, baseline] = table.assign_attrs(solver=solver, baseline=baseline)
    return results


class _Run:
    """One solver's runs in a block, each curve ending in the run's final values."""

    def __init__(self, block: Block, grid: Array, index: int) -> None:
        self.final = {name: block[name][..., index, :] for name in (*COSTS, "residual")}
        self.start = block["initial_residual"][..., index, :]
        self.converged = block.flagged("status", "converged")[..., index, :]
        diverged = block.flagged("status", "diverged")[..., index, :]
        self.curves = {
            "iterations": np.broadcast_to(grid, (*self.start.shape, len(grid))),
            "seconds": block["seconds_curve"][..., index, :, :],
            "residual": block["residual_curve"][..., index, :, :],
        }
        lowest = np.fmin.reduce(self.curves["residual"], axis=-1)
        self.lowest = np.fmin(lowest, self.final["residual"])
        improved = self.lowest < self.start * (1 - 2 * _ROUNDING)
        self.lost = diverged | (~improved & ~self.converged)
        self.known = diverged | ~np.isnan(self.lowest)

    def cost_to(self, level: Array) -> Columns:
        """The cost of first reaching `level`, with log-residual linear between two records."""
        residuals = self.curves["residual"]
        reached = residuals <= level[..., None] * (1 + _ROUNDING)
        on_grid = reached.any(axis=-1)
        recorded = np.count_nonzero(~np.isnan(residuals), axis=-1)
        first = np.where(on_grid, reached.argmax(axis=-1), recorded)

        def at(name: str, index: Array) -> Array:
            index = np.clip(index, 0, residuals.shape[-1] - 1)[..., None]
            return np.take_along_axis(self.curves[name], index, axis=-1)[..., 0].astype(float)

        before = {name: at(name, first - 1) for name in self.curves}
        after = {name: np.where(on_grid, at(name, first), self.final[name]) for name in self.curves}
        share = np.log(before["residual"] / level) / np.log(before["residual"] / after["residual"])
        span = after["iterations"] - before["iterations"]
        # Steps are whole; the allowance keeps float32 rounding from adding one.
        steps = np.clip(np.ceil(np.nan_to_num(share, nan=1) * span - 1e-3), 1, span)
        share = np.where(span > 0, steps / span, 1)
        return {cost: before[cost] + share * (after[cost] - before[cost]) for cost in COSTS}


def _race(solver: _Run, baseline: _Run) -> Columns:
    valid = solver.known & baseline.known & ~(solver.lost & baseline.lost)
    both = solver.converged & baseline.converged
    level = np.maximum(solver.lowest, baseline.lowest)
    level = np.where(both, level, np.maximum(level, _FLOOR * solver.start))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        own, other = solver.cost_to(level), baseline.cost_to(level)
        columns = {
            cost: np.select(
                [~valid, solver.lost, baseline.lost, both],
                [np.nan, 0, np.inf, baseline.final[cost] / solver.final[cost]],
                other[cost] / own[cost],
            )
            for cost in COSTS
        }
        columns["level"] = np.where(valid, level / solver.start, np.nan)
    return columns | {
        "pairs": valid,
        "both_converged": both,
        "only_solver": valid & solver.converged & ~both,
        "only_baseline": valid & baseline.converged & ~both,
    }
