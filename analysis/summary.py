"""How the runs of each setting and solver ended, and what they cost."""

import numpy as np
import xarray as xr

from .experiment import Block, Columns, Experiment, Runs
from .medians import Sample
from .rates import MEASURED, measured_decay, measured_over

COSTS = ("iterations", "seconds")


def summarize(runs: Runs) -> xr.Dataset:
    """Counts, and medians over seeds, for each setting and solver.

    ``finished`` counts the runs that are not pending, and a variable named after each status
    counts that status. ``iterations`` and ``seconds`` are the cost *to converge*: a run that
    ended otherwise counts as infinite, so the median is infinite unless most runs converged.
    ``iterations_spent`` and ``seconds_spent`` are the cost however the run ended. The endings
    ``_q1`` and ``_q3`` give quartiles of both costs, ``residual`` and ``decay_measured``.
    """
    names = [*COSTS, "residual", "error", *MEASURED, "decay_forecast"]
    return Experiment(runs).over_seeds(names, _summarize)


def _summarize(block: Block) -> Columns:
    finished = block.finished.sum(axis=-1)
    columns = {"finished": finished}
    for status, code in block.codes["status"].items():
        columns[status] = (block["status"] == code).sum(axis=-1)
    columns["share_converged"] = columns["converged"] / np.where(finished, finished, np.nan)
    for cost in COSTS:
        columns |= Sample(block.cost(cost)).quartiles(cost)
        columns[f"{cost}_spent"] = Sample(block[cost]).median
    # Leaving out the runs that blew up to NaN would flatter the solver.
    diverged = block.flagged("status", "diverged")
    residual, error = (
        np.where(diverged & np.isnan(block[name]), np.inf, block[name])
        for name in ("residual", "error")
    )
    columns |= Sample(residual).quartiles("residual")
    columns["error"] = np.where(Sample(block["error"]).count, Sample(error).median, np.nan)
    columns |= Sample(measured_decay(block)).quartiles("decay_measured")
    ratio = Sample(measured_over(block, "forecast"))
    return columns | {"ratio_forecast": ratio.median, "runs_forecast": ratio.count}
