"""The best λ and σ, or the best values of any other numeric axes."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .copies import Copies
from .costs import stored_costs, with_cost
from .experiment import Columns, Experiment, Runs, choose
from .judging import QUANTITY, RECOVERY, judged, own_measure
from .summary import summarize
from .timing import RAN_AS, marked


def best_parameters(
    runs: Runs,
    over: str | Sequence[str] | None = None,
    cost: str = "iterations",
    *,
    by: str | None = None,
    recovery: float = RECOVERY,
) -> xr.Dataset:
    """The values of the axes `over` with the least median cost, for each remaining setting.

    `over` defaults to lam and sigma, where they vary. Choices are compared on the seeds that all
    of them have finished, which ``seeds`` counts. If no choice converged in most of its runs, the
    lowest median residual wins, and the cost is infinite. Returns one variable for each axis,
    which is NaN if the solver ignores that axis or no choice improved on the start; the winner's
    costs, ``residual``, ``error`` and ``share_converged``; and ``at_edge``, true when a better
    value may lie outside the values that were run.

    With ``by="error"`` the cost is that of bringing the error down to `recovery` times its start
    for good, and failing that the lowest error wins. ``share_recovered`` then replaces
    ``share_converged``, and there is no ``residual``. An experiment with `error_tol` is judged by
    that unless `by` says otherwise, and has no ``residual`` either.
    """
    by = by or own_measure(runs)
    experiment = with_cost(judged(runs, by, recovery), cost)
    axes = [over] if isinstance(over, str) else list(tunable(experiment) if over is None else over)
    if not axes:
        raise ValueError("over must name an axis: neither lam nor sigma varies in these runs")
    numeric = [axis for axis in experiment.axes if experiment.data[axis].dtype.kind in "iuf"]
    for axis in axes:
        choose("over", axis, numeric)
    best = _pick_best(experiment.on_shared_seeds(axes), axes, cost, QUANTITY[by])
    if by == "error_tol":
        return best.drop_vars("residual")
    if by == "error":
        return best.drop_vars("residual").rename(share_converged="share_recovered")
    return best


def tunable(experiment: Experiment) -> list[str]:
    return [axis for axis in ("lam", "sigma") if axis in experiment.varying]


def _pick_best(experiment: Experiment, axes: Sequence[str], cost: str, by: str) -> xr.Dataset:
    shown = [*stored_costs(experiment), "residual", "error", "share_converged"]
    summary = summarize(experiment.data)[[*shown, "finished", "residual_left"]]
    kinds = summary.coords.get(RAN_AS)
    summary = summary.drop_vars(RAN_AS, errors="ignore").transpose(..., *axes)
    like = summary[cost].isel(dict.fromkeys(axes, 0), drop=True)
    flat = {str(name): values.values.reshape(*like.shape, -1) for name, values in summary.items()}
    # NaN, where nothing has finished, sorts last.
    best = np.lexsort((flat[by], flat[cost]), axis=-1)[..., :1]
    winner = {name: np.take_along_axis(one, best, axis=-1)[..., 0] for name, one in flat.items()}
    improved = np.isfinite(winner[cost]) | (winner["residual_left"] < 1)
    positions = np.unravel_index(best[..., 0], [summary.sizes[axis] for axis in axes])
    along = {f"along {axis}": mask for axis, mask in Copies(experiment).along.items()}
    copies = experiment.table(along, experiment.dims[:-1])
    columns: Columns = {}
    at_edge = np.zeros(like.shape, bool)
    for axis, position in zip(axes, positions, strict=True):
        others = [other for other in axes if other != axis]
        distinct = summary[["iterations", by]].where(~copies.get(f"along {axis}", np.False_))
        varies = [
            distinct[name].max(axis) > distinct[name].min(axis) for name in ("iterations", by)
        ]
        chosen = (varies[0] | varies[1]).any(others).values & improved
        values = summary[axis].values[position]
        columns[axis] = np.where(chosen, values, np.nan)
        tried = summary[axis].where((summary["finished"] > 0).any(others))
        at_edge |= chosen & (
            (values == tried.min(axis).values) | (values == tried.max(axis).values)
        )
    columns |= {name: winner[name] for name in shown}
    columns |= {"at_edge": at_edge, "seeds": winner["finished"]}
    result = xr.Dataset({name: (like.dims, one) for name, one in columns.items()}, like.coords)
    return marked(result, kinds)
