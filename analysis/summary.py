"""How the runs of each setting and solver ended, and what they cost."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .copies import Copies
from .costs import stored_costs, unrecorded
from .endings import CAPPED, with_endings
from .experiment import Block, Columns, Experiment, Runs
from .judging import RECOVERY, check_recovery
from .medians import Array, Sample
from .rates import MEASURED, count_negative, measured_decay, measured_over
from .timing import marked, ran_as

_NEEDED = (
    *("residual", "initial_residual", "error", "initial error"),
    *(*CAPPED, *MEASURED, "decay_forecast"),
)


def summarize(runs: Runs, *, recovery: float = RECOVERY) -> xr.Dataset:
    """Counts, and medians over seeds, for each setting and solver.

    ``finished`` counts the runs that are not pending, and a variable named after each status
    counts that status. Those of ``max_iter`` are split into ``capped_falling`` (still falling
    steadily), ``capped_risen`` (not staying below the start) and ``capped_level`` (neither).

    ``iterations``, ``seconds`` and, if every run has it, ``total_seconds`` are the cost *to
    converge*: a run that ended otherwise counts as infinite, so the median is infinite unless most
    runs converged. With the ending ``_spent`` they are the cost however the run ended. ``_q1`` and
    ``_q3`` give quartiles of the costs, ``residual`` and ``decay_measured``.

    ``residual_left`` and ``error_left`` are the final over the initial value. A run has recovered
    the solution if the latter is at most `recovery`: see ``runs_recovered``, ``share_recovered``.
    The two measures disagree in ``runs_missed``, which converged without recovering and with an
    error far behind the residual, and in ``runs_recovered_only``, which did the reverse.
    ``is_copy`` marks a case that repeats another along an axis that its solver ignores.
    """
    check_recovery(recovery)
    experiment = with_endings(Experiment(runs))
    costs = stored_costs(experiment)

    def reduce(block: Block) -> Columns:
        return _counts(block) | _costs(block, costs) | _accuracy(block, recovery) | _decay(block)

    columns = experiment.collect([*costs, *_NEEDED], reduce, whole=["seed"])
    columns["is_copy"] = Copies(experiment).cases
    return marked(experiment.table(columns, experiment.dims[:-1]), ran_as(experiment))


def _share(count: Array, block: Block) -> Array:
    finished = block.finished.sum(axis=-1)
    return np.asarray(count / np.where(finished, finished, np.nan))


def _counts(block: Block) -> Columns:
    columns = {"finished": block.finished.sum(axis=-1)}
    for status, code in block.codes["status"].items():
        columns[status] = (block["status"] == code).sum(axis=-1)
    columns["share_converged"] = _share(columns["converged"], block)
    return columns | {name: block[name].sum(axis=-1) for name in CAPPED}


def _costs(block: Block, costs: Sequence[str]) -> Columns:
    columns: Columns = {}
    for cost in costs:
        # A median over fewer seeds than its neighbours would not compare with them.
        partial = unrecorded(block, cost).any(axis=-1, keepdims=True)
        columns |= Sample(np.where(partial, np.nan, block.cost(cost))).quartiles(cost)
        columns[f"{cost}_spent"] = Sample(np.where(partial, np.nan, block[cost])).median
    return columns


def _accuracy(block: Block, recovery: float) -> Columns:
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
    return Sample(residual).quartiles("residual") | {
        "error": Sample(error).median,
        "residual_left": Sample(residual_left).median,
        "error_left": Sample(error_left).median,
        "runs_recovered": recovered.sum(axis=-1),
        "share_recovered": np.where(known, _share(recovered.sum(axis=-1), block), np.nan),
        "runs_missed": (converged & ~recovered & (error_left > 10 * residual_left)).sum(axis=-1),
        "runs_recovered_only": (recovered & ~converged & lagging).sum(axis=-1),
    }


def _decay(block: Block) -> Columns:
    ratio = Sample(measured_over(block, "forecast"))
    return Sample(measured_decay(block)).quartiles("decay_measured") | {
        "ratio_forecast": ratio.median,
        "runs_forecast": ratio.count,
        "negative_forecast": count_negative(block, "forecast"),
    }
