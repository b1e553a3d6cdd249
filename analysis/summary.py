"""How the runs of each setting and solver ended, and what they cost."""

from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np
import xarray as xr

from .copies import Copies
from .costs import case_rows, rows_differ, stored_costs, unrecorded
from .endings import CAPPED, with_endings
from .experiment import Block, Columns, Experiment, Runs
from .floors import levelled, on_floor
from .judging import RECOVERY, check_recovery, met_error_tol
from .medians import Array, Sample
from .problem import stops_on_error
from .rates import MEASURED, count_negative, measured_decay, measured_over
from .timing import marked, ran_as

_NEEDED = (
    *("residual", "initial_residual", "error", "initial error"),
    *(*CAPPED, "runs_past_best", *MEASURED, "decay_forecast"),
)


def summarize(runs: Runs, *, recovery: float = RECOVERY) -> xr.Dataset:
    """Counts, and medians over seeds, for each setting and solver.

    ``finished`` counts the runs that are not pending, and a variable named after each status
    counts that status. Those of ``max_iter`` are split into ``capped_floor`` (on the noise floor),
    ``capped_past_best`` (noisy, with an error that rises again), ``capped_falling`` (still falling
    steadily), ``capped_risen`` (not staying below the start) and ``capped_level`` (the rest).
    ``runs_past_best`` includes those on a floor, and ``runs_on_floor`` those that ended otherwise.
    The latter and others that noise kept level, ``runs_levelled`` in all, have no decay.

    ``iterations``, ``seconds`` and, if every run has them, ``passes`` and ``total_seconds`` are the
    cost *to converge*: a run that ended otherwise counts as infinite, so the median is infinite
    unless most runs converged. With the ending ``_spent`` they are the cost however the run ended.
    ``_q1`` and ``_q3`` give quartiles of the costs, ``residual`` and ``decay_measured``.

    ``residual_left`` and ``error_left`` are the final over the initial value. A run has recovered
    the solution if the latter is at most `recovery`: see ``runs_recovered``, ``share_recovered``.
    The two measures disagree in ``runs_missed``, which converged without recovering and with an
    error far behind the residual, and in ``runs_recovered_only``, which did the reverse.
    ``is_copy`` marks a case that repeats another along an axis that its solver ignores.

    ``relative_error`` has quartiles too. For each NAME that the spec's `measure` returned,
    ``median_NAME`` is the median over the ``count_NAME`` runs that have a number for it.
    """
    check_recovery(recovery)
    stored = Experiment(runs)
    experiment, costs = with_endings(stored), stored_costs(stored)
    error_tol = runs.attrs["error_tol"] if stops_on_error(runs.attrs) else None

    def reduce(block: Block) -> Columns:
        accuracy = _accuracy(block, recovery, error_tol)
        rows = {"rows": case_rows(block)}
        return _counts(block) | _costs(block, costs) | accuracy | _decay(block) | rows

    columns = experiment.collect([*costs, "passes", *_NEEDED], reduce, whole=["seed"])
    differ = rows_differ(stored, columns.pop("rows"))
    columns["is_copy"] = Copies(experiment).cases
    measured = [str(name) for name, one in stored.data.items() if "measure" in one.attrs]
    for name in measured:
        columns |= stored.collect([name], partial(_measured, name), whole=["seed"])
    summary = marked(experiment.table(columns, experiment.dims[:-1]), ran_as(experiment))
    for name in measured:
        summary[stored.stored_name(f"median_{name}")].attrs["measure"] = name
    return summary.assign_attrs(rows_differ=int(differ))


def varying_only(summary: xr.Dataset, axis: Hashable) -> xr.Dataset:
    """The summary along `axis` and the solvers, for a figure that has no room for more."""
    others = [dim for dim in summary["finished"].dims if dim not in (axis, "solver")]
    if varying := [dim for dim in others if summary.sizes[dim] > 1]:
        raise ValueError(f"runs also varies along {varying}: select one value of each with .sel")
    return summary.squeeze(others)


def _measured(name: str, block: Block) -> Columns:
    sample = Sample(block[name])
    return {f"median_{name}": sample.median, f"count_{name}": sample.count}


def _share(count: Array, block: Block) -> Array:
    finished = block.finished.sum(axis=-1)
    return np.asarray(count / np.where(finished, finished, np.nan))


def _counts(block: Block) -> Columns:
    columns = {"finished": block.finished.sum(axis=-1)}
    for status, code in block.codes["status"].items():
        columns[status] = (block["status"] == code).sum(axis=-1)
    columns["share_converged"] = _share(columns["converged"], block)
    columns["runs_on_floor"] = on_floor(block).sum(axis=-1)
    columns["runs_levelled"] = levelled(block).sum(axis=-1)
    return columns | {name: block[name].sum(axis=-1) for name in (*CAPPED, "runs_past_best")}


def _costs(block: Block, costs: Sequence[str]) -> Columns:
    columns: Columns = {}
    for cost in costs:
        # A median over fewer seeds than its neighbours would not compare with them.
        gaps = unrecorded(block, cost).any(axis=-1, keepdims=True)
        columns |= Sample(np.where(gaps, np.nan, block.cost(cost))).quartiles(cost)
        columns[f"{cost}_spent"] = Sample(np.where(gaps, np.nan, block[cost])).median
    return columns


def _accuracy(block: Block, recovery: float, error_tol: float | None) -> Columns:
    # Leaving out the runs that blew up to NaN would flatter the solver.
    diverged, start = block.flagged("status", "diverged"), block["initial error"]
    known = np.asarray(~(np.isnan(start) & np.isnan(block["error"])).all(axis=-1))
    residual, error = (
        np.where(diverged & np.isnan(block[name]), np.inf, block[name])
        for name in ("residual", "error")
    )
    error = np.where(known[..., None], error, np.nan)
    converged = block.flagged("status", "converged")
    recovered = (error <= recovery * start) & ~diverged
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        residual_left, error_left = residual / block["initial_residual"], error / start
    # A run that is merely short of a tight tolerance is no disagreement.
    lagging = residual_left > np.maximum(1000 * error_left, 1e-10)
    missed = converged & ~recovered & (error_left > 10 * residual_left)
    if error_tol is not None:  # The error is the goal, so only another tolerance can disagree.
        missed, lagging = missed & ~met_error_tol(block, error_tol), np.zeros_like(lagging)
    relative = np.where(np.isinf(error), np.inf, block["relative_error"])
    return Sample(residual).quartiles("residual") | {
        **Sample(relative).quartiles("relative_error"),
        "error": Sample(error).median,
        "residual_left": Sample(residual_left).median,
        "error_left": Sample(error_left).median,
        "runs_recovered": recovered.sum(axis=-1),
        "share_recovered": np.where(known, _share(recovered.sum(axis=-1), block), np.nan),
        "runs_missed": missed.sum(axis=-1),
        "runs_recovered_only": (recovered & ~converged & lagging).sum(axis=-1),
    }


def _decay(block: Block) -> Columns:
    ratio = Sample(measured_over(block, "forecast"))
    return Sample(measured_decay(block)).quartiles("decay_measured") | {
        "ratio_forecast": ratio.median,
        "runs_forecast": ratio.count,
        "negative_forecast": count_negative(block, "forecast"),
    }
