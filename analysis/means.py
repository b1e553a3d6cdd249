"""The table of the field's papers: mean iterations, mean time, and speed-up over a baseline."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import xarray as xr

from ..common.words import suggest
from .costs import rows_differ, stored_costs, unrecorded
from .experiment import Block, Columns, Experiment, Runs, choose
from .floors import on_floor
from .judging import RECOVERY, judged, own_measure
from .labels import order
from .timing import marked, ran_as


def mean_costs(
    runs: Runs, baseline: str | None = None, *, by: str | None = None, recovery: float = RECOVERY
) -> xr.Dataset:
    """Mean costs for each setting and solver, over the seeds that all its solvers have finished.

    C is ``iterations``, ``seconds`` and, if stored, ``passes`` and ``total_seconds``. ``mean_C`` is
    the mean cost to converge, which is infinite unless every run did, and ``speedup_C`` is the
    baseline's over it, which is NaN unless both are finite. ``least_C`` is the mean that was spent,
    if the cap or the clock ended the other runs off any noise floor, and so a lower limit of
    ``mean_C``. ``seeds`` counts the runs, ``seeds_converged`` those that converged and
    ``seeds_on_floor`` those on a noise floor.

    `baseline` defaults to the first solver with a run, which is nbk if it has one. With
    ``by="error"``, to converge means to keep the error down at `recovery` times its start.
    An experiment with `error_tol` is judged by that, unless `by` says otherwise.
    """
    by = by or own_measure(runs)
    experiment = judged(runs, by, recovery)
    solvers, costs = experiment.labels("solver"), stored_costs(experiment)
    if baseline is None:
        baseline = (experiment.started_solvers or solvers)[0]
    choose("baseline", baseline, solvers)
    experiment = experiment.on_shared_seeds(["solver"])
    means = experiment.over_seeds([*costs, "residual_floor"], lambda block: _means(block, costs))
    for cost in costs:
        finite = means[f"mean_{cost}"].where(np.isfinite(means[f"mean_{cost}"]))
        ratio = finite.sel(solver=baseline, drop=True) / finite.where(finite > 0)
        means[f"speedup_{cost}"] = ratio.transpose(*finite.dims)
    means = means.assign_attrs(baseline=baseline, by=by, rows_differ=int(rows_differ(experiment)))
    return marked(means, ran_as(experiment))


def _means(block: Block, costs: list[str]) -> Columns:
    seeds = block.finished.sum(axis=-1)
    columns = {"seeds": seeds, "seeds_converged": block.flagged("status", "converged").sum(axis=-1)}
    columns["seeds_on_floor"] = on_floor(block).sum(axis=-1)
    hopeless = (block.flagged("status", "diverged", "stalled", "failed") | on_floor(block)).any(-1)
    for cost in costs:
        count = np.where((seeds > 0) & ~unrecorded(block, cost).any(axis=-1), seeds, np.nan)
        columns[f"mean_{cost}"] = block.cost(cost).sum(axis=-1, where=block.finished) / count
        spent = block[cost].sum(axis=-1, where=block.finished) / count
        columns[f"least_{cost}"] = np.where(hopeless, np.nan, spent)
    return columns


def store_baseline(experiments: Iterable[Experiment], chosen: str | None) -> str:
    """The chosen solver, checked, or else one that most experiments have run, best with rivals."""
    experiments = list(experiments)
    known = sorted({solver for one in experiments for solver in one.labels("solver")})
    known = [known[position] for position in order("solver", known)]
    if chosen is None:
        counts = Counter(solver for one in experiments for solver in one.started_solvers)
        raced = [one.started_solvers for one in experiments if one.started_solvers[1:]]
        rivals = Counter(solver for solvers in raced for solver in solvers)
        return max(known, key=lambda solver: (counts[solver], rivals[solver]), default="")
    for solver in known:
        if chosen == solver or (chosen not in known and chosen.lower() == solver):
            return str(solver)
    raise ValueError(f"baseline {chosen!r} is no solver of this store. {suggest(chosen, known)}")
