"""The best λ and σ, or the best values of any other numeric axes."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from .experiment import Columns, Runs, choose
from .summary import COSTS, summarize


def best_parameters(
    runs: Runs, over: str | Sequence[str] | None = None, cost: str = "iterations"
) -> xr.Dataset:
    """The values of the axes `over` with the least median cost, for each remaining setting.

    `over` defaults to lam and sigma, where they vary. If no choice converged in most of its
    runs, the lowest median residual wins, and the cost is infinite. Returns one variable for each
    axis, which is NaN if the solver ignores that axis or has no finite result; the winner's
    ``iterations``, ``seconds``, ``residual`` and ``share_converged``; and ``at_edge``, true when
    a better value may lie outside the grid.
    """
    choose("cost", cost, COSTS)
    summary = summarize(runs)
    axes = [over] if isinstance(over, str) else list(tunable(summary) if over is None else over)
    if not axes:
        raise ValueError("over must name an axis: neither lam nor sigma varies in these runs")
    for axis in axes:
        choose("over", axis, [dim for dim in summary.dims if summary[dim].dtype.kind in "iuf"])
    return pick_best(summary, axes, cost)


def tunable(summary: xr.Dataset) -> list[str]:
    return [axis for axis in ("lam", "sigma") if summary.sizes.get(axis, 0) > 1]


def pick_best(summary: xr.Dataset, axes: Sequence[str], cost: str) -> xr.Dataset:
    summary = summary[[*COSTS, "residual", "share_converged"]].transpose(..., *axes)
    like = summary[cost].isel(dict.fromkeys(axes, 0), drop=True)
    flat = {str(name): values.values.reshape(*like.shape, -1) for name, values in summary.items()}
    # NaN, where nothing has finished, sorts last.
    best = np.lexsort((flat["residual"], flat[cost]), axis=-1)[..., :1]
    winner = {name: np.take_along_axis(one, best, axis=-1)[..., 0] for name, one in flat.items()}
    positions = np.unravel_index(best[..., 0], [summary.sizes[axis] for axis in axes])
    columns: Columns = {}
    at_edge = np.zeros(like.shape, bool)
    for axis, position in zip(axes, positions, strict=True):
        # A solver that ignores an axis repeats its result along it, to the last bit.
        varies = [
            summary[name].max(axis) > summary[name].min(axis) for name in ("iterations", "residual")
        ]
        matters = (varies[0] | varies[1]).any([other for other in axes if other != axis]).values
        chosen = matters & np.isfinite(winner["residual"])
        columns[axis] = np.where(chosen, summary[axis].values[position], np.nan)
        at_edge |= chosen & np.isin(position, [0, summary.sizes[axis] - 1])
    columns |= winner | {"at_edge": at_edge}
    return xr.Dataset({name: (like.dims, one) for name, one in columns.items()}, like.coords)
