"""How many times faster one solver is than another, on the same instances."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .copies import Copies
from .costs import COST_VARIABLES, stored_costs, unlike_rows, unrecorded
from .descent import ROUNDING, cost_to_keep, falls_steadily, hovers
from .experiment import Block, Columns, Experiment, Runs, choose
from .floors import FLOORS, LEVELLING, levelled, on_floor
from .judging import RECOVERY, judged
from .medians import Array, Ratios, Sample
from .timing import marked, ran_as

Pair = tuple[str, str]  # a solver and its baseline

_NEEDED = (*COST_VARIABLES, *LEVELLING, "residual_curve", "error_floor")
_FLOOR = 1e-13  # of the initial residual. When a run first dips below this is rounding luck.


def speedup(
    runs: Runs, solver: str, baseline: str, *, by: str | None = None, recovery: float = RECOVERY
) -> xr.Dataset:
    """The median over seeds of the baseline's cost over the solver's, for each setting.

    Where both runs converged, the costs are those to the tolerance. Any other pair is compared at
    the residual where its worse run ended: all that this run spent, against what the other needed
    to get there and stay there. A run loses outright, with a ratio of 0 or infinity, if it
    diverged, did not stay below its start, or stalled above the other's end.

    With ``by="error"`` the error takes the residual's place, and to converge means to bring it
    down to `recovery` times its start for good. An experiment with `error_tol` is judged by that,
    unless `by` says otherwise.

    A run on its noise floor loses outright to one that converged, which ``lost_on_floor`` counts.
    Any other pair with such a run, or with one that is capped and level under noise, has no
    speed-up unless a run diverged: it would depend on the cap. ``pairs_floor`` counts these. In
    ``both_on_floor`` of them, ``ratio_error_floor`` and ``ratio_residual_floor`` are the solver's
    floor over the baseline's. In ``pairs_unlike`` the two may differ in rows an iteration.

    Returns ``iterations``, ``seconds`` and, if stored, ``passes`` and ``total_seconds`` (above 1,
    `solver` is faster), with intervals ``_low`` and ``_high`` of confidence ``_coverage``; and
    ``level``, the median share of the initial residual at which pairs were compared. ``pairs``
    counts those that have a ratio, and among them are ``both_converged``, ``only_solver``,
    ``only_baseline``, ``solver_lost``, ``baseline_lost`` and ``pairs_flat``, whose ratio may depend
    on the cap, as the worse run showed no steady fall. Left out are ``both_lost`` and
    ``pairs_incomplete``, in which a run failed or is pending. ``is_copy`` marks a setting that
    repeats another.
    """
    experiment = Experiment(runs)
    choose("solver", solver, experiment.labels("solver"))
    choose("baseline", baseline, experiment.labels("solver"))
    two = judged(experiment.data.sel(solver=sorted({solver, baseline})), by, recovery)
    return speedups(two, [(solver, baseline)])[solver, baseline]


def speedups(experiment: Experiment, pairs: Sequence[Pair]) -> dict[Pair, xr.Dataset]:
    """`speedup` for many pairs, in one pass over the curves."""
    if not pairs:
        return {}
    stored, costs = experiment.data["solver"].values.tolist(), stored_costs(experiment)

    def compare(block: Block) -> Columns:
        runs = {name: _Run(block.of_solver(index)) for index, name in enumerate(stored)}
        each = [_race(runs[solver], runs[baseline], costs) for solver, baseline in pairs]
        return {name: np.stack([one[name] for one in each], axis=-2) for name in each[0]}

    by_seed = experiment.collect(_NEEDED, compare, whole=["solver"])
    copies, kinds = Copies(experiment), ran_as(experiment)
    results = {}
    for index, pair in enumerate(pairs):
        own = {name: values[..., index, :] for name, values in by_seed.items()}
        columns = {name: one.sum(axis=-1) for name, one in own.items() if one.dtype == bool}
        columns["level"] = Sample(own["level"]).median
        for name in FLOORS:
            columns[f"ratio_{name}"] = Sample(own[name]).median
        for cost in costs:
            columns |= Ratios(own[cost]).interval(cost)
        columns["is_copy"] = copies.shared([stored.index(name) for name in pair])
        table = marked(experiment.table(columns, experiment.axes), kinds.sel(solver=list(pair)))
        results[pair] = table.assign_attrs(solver=pair[0], baseline=pair[1])
    return results


class _Run:
    """One solver's runs in a block."""

    def __init__(self, block: Block) -> None:
        self.block, self.start = block, block["initial_residual"]
        self.converged = block.flagged("status", "converged")
        self.diverged = diverged = block.flagged("status", "diverged")
        self.on_floor = on_floor(block)
        self.known = diverged | ~np.isnan(block["residual"])
        self.end = np.where(diverged, np.inf, np.maximum(block["residual"], _FLOOR * self.start))
        improved = (self.end < self.start * (1 - 2 * ROUNDING)) & ~hovers(
            block, block["iterations"]
        )
        self.no_better = ~self.converged & ~improved & ~self.on_floor
        self.flat = block.flagged("status", "max_iter") & ~falls_steadily(block)
        self.stuck = block.flagged("status", "stalled") & (self.end > _FLOOR * self.start)
        self.stuck &= ~self.on_floor
        self.levelled = self.on_floor | (self.flat & ~self.no_better & levelled(block))

    def end_against(self, other: "_Run") -> Array:
        """A relapse after the other's time ran out does not count: the other was spared it."""
        cut_short = other.block.flagged("status", "timeout")
        cut_short &= other.block["iterations"] < self.block["iterations"]
        curve = self.block["residual_curve"]
        index = np.searchsorted(self.block.grid, other.block["iterations"])
        then = np.take_along_axis(curve, index.clip(max=curve.shape[-1] - 1)[..., None], -1)[..., 0]
        ahead = cut_short & (then <= other.end)
        return np.where(
            ahead, np.minimum(self.end, np.maximum(then, _FLOOR * self.start)), self.end
        )

    def is_above(self, other: "_Run") -> Array:
        return np.asarray(self.end_against(other) > other.end_against(self) * (1 + ROUNDING))

    def loses_to(self, other: "_Run") -> Array:
        stuck = self.stuck & (other.stuck | self.is_above(other))
        return np.asarray(self.no_better | stuck | (self.on_floor & other.converged))

    def costs_against(self, other: "_Run", level: Array, costs: Sequence[str]) -> Columns:
        # The worse run is charged for its whole length. Else it could win by reaching early a
        # plateau that the other only passes through.
        whole = self.is_above(other) | (self.converged & other.converged)
        kept = cost_to_keep(self.block, "residual", level, costs, other.block["iterations"])
        return {cost: np.where(whole, self.block[cost], kept[cost]) for cost in costs}


def _race(solver: _Run, baseline: _Run, costs: Sequence[str]) -> Columns:
    complete = solver.known & baseline.known
    floored = complete & (solver.levelled | baseline.levelled)
    for run, rival in (solver, baseline), (baseline, solver):
        floored &= ~run.diverged & ~(run.converged & rival.on_floor)
    raced, level_with = complete & ~floored, solver.on_floor & baseline.on_floor
    lost, won = raced & solver.loses_to(baseline), raced & baseline.loses_to(solver)
    valid, both = raced & ~(lost & won), solver.converged & baseline.converged
    level = np.maximum(solver.end_against(baseline), baseline.end_against(solver))
    own = solver.costs_against(baseline, level, costs)
    other = baseline.costs_against(solver, level, costs)
    columns = {}
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for cost in costs:
            lacking = unrecorded(solver.block, cost) | unrecorded(baseline.block, cost)
            columns[cost] = np.select(
                [~valid | lacking, lost, won, own[cost] == other[cost]],
                [np.nan, 0, np.inf, 1],
                other[cost] / own[cost],
            )
        for name in FLOORS:
            columns[name] = np.where(level_with, solver.block[name] / baseline.block[name], np.nan)
        reached = np.where(
            both, np.maximum(solver.block["residual"], baseline.block["residual"]), level
        )
        columns["level"] = np.where(valid & ~lost & ~won, reached / solver.start, np.nan)
    flat = (solver.flat & solver.is_above(baseline)) | (baseline.flat & baseline.is_above(solver))
    return columns | {
        "pairs": valid,
        "pairs_flat": valid & ~lost & ~won & flat,
        "pairs_unlike": valid & unlike_rows(solver.block, baseline.block),
        "pairs_floor": floored,
        "both_on_floor": level_with,
        "lost_on_floor": (lost & solver.on_floor) | (won & baseline.on_floor),
        "both_converged": both,
        "only_solver": valid & solver.converged & ~both,
        "only_baseline": valid & baseline.converged & ~both,
        "solver_lost": valid & lost,
        "baseline_lost": valid & won,
        "both_lost": lost & won,
        "pairs_incomplete": ~complete & (solver.block.finished | baseline.block.finished),
    }
