"""The best values of parameters, and the runs with each solver at its own."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..reading.copies import Copies, solver_axes
from ..reading.costs import stored_costs, with_cost
from ..reading.experiment import SMALL_BYTES, Block, Columns, RunGrid, Runs, choose
from ..reading.judging import QUANTITY, RECOVERY, judged, own_measure
from ..reading.labels import MISSING, label_text, number, scientific, whole
from ..reading.medians import Array, Sample
from ..reading.timing import RAN_AS, marked
from .accuracy import goal_of, values_at
from .summary import summarize
from .table import Row, Table, tabulate
from .topic import Topic

if TYPE_CHECKING:
    from .study import Study


def tuned(runs: Runs, cost: str = "iterations") -> xr.Dataset:
    """The runs with each solver at its best parameters, in each setting.

    The parameters are σ and the solvers' own axes, where they vary. They become coordinates, which
    are NaN for a solver that ignores them. Every other function takes the result.

    The best values have the least median `cost` to converge. If none converged in most runs, they
    have the lowest median residual at equal cost, or error under noise or with `error_tol`. Values
    are compared on the seeds that all of them have finished.
    """
    experiment = RunGrid(runs)
    choose("cost", cost, stored_costs(experiment))
    data = experiment.runs
    if not (axes := solver_axes(experiment)):
        return data
    best, ignored = _best_places(experiment, axes, cost)
    if data.nbytes > SMALL_BYTES and not data.chunks:
        data = data.chunk({dim: -1 if dim in axes else "auto" for dim in data.dims})

    def pick(values: Array, places: Array) -> Array:
        flat = values.reshape(*values.shape[: -len(axes)], -1)
        places = np.broadcast_to(places, flat.shape[:-1])
        return np.take_along_axis(flat, places[..., None], axis=-1)[..., 0]

    chosen = data.drop_dims(axes)
    for name, array in data.items():
        variable = array.variable.chunk(dict.fromkeys(axes, -1)) if array.chunks else array.variable
        chosen[name] = xr.apply_ufunc(
            pick,
            variable,
            best,
            input_core_dims=[axes, []],
            dask="parallelized",
            output_dtypes=[array.dtype],
        )
        chosen[name].attrs = array.attrs
    places = np.unravel_index(best.values, [data.sizes[axis] for axis in axes])
    for axis, place in zip(axes, places, strict=True):
        labels = data[axis].values
        values = labels.astype(float if labels.dtype.kind in "iuf" else object)[place]
        values[ignored[axis]] = np.nan
        chosen.coords[axis] = (best.dims, values)
    return chosen


def _best_places(
    experiment: RunGrid, axes: Sequence[str], cost: str
) -> tuple[xr.Variable, dict[str, Array]]:
    """The flat position along `axes` for each other case, and where each axis is ignored."""
    shared = experiment.on_shared_seeds(axes)

    def median_cost(block: Block) -> Columns:
        return {cost: Sample(block.cost(cost)).median}

    costs = shared.collect([cost], median_cost, whole=["seed"])[cost]
    left = np.zeros_like(costs)
    if not np.isfinite(costs).all():
        left = Sample(values_at(shared, cost, over=axes)[goal_of(experiment)]).median
    along = list(map(experiment.dims.index, axes))

    def flat(values: Array) -> Array:
        moved = np.moveaxis(values, along, range(-len(axes), 0))
        return moved.reshape(*moved.shape[: -len(axes)], -1)

    # NaN, where nothing has finished, sorts last. Among equals the most seeds win.
    seeds, copies = flat(experiment.finished.sum(axis=-1)), Copies(experiment).along
    best = np.lexsort((-seeds, flat(left), flat(costs)), axis=-1)[..., 0]
    ignored: dict[str, Any] = {}
    for axis, place in zip(axes, along, strict=True):
        distinct = (experiment.finished.any(axis=-1) & ~copies[axis]).sum(axis=place, keepdims=True)
        is_copied = copies[axis].any(axis=place, keepdims=True) & (distinct == 1)
        ignored[axis] = flat(np.broadcast_to(is_copied | (distinct == 0), costs.shape)).all(axis=-1)
    return xr.Variable([dim for dim in experiment.dims[:-1] if dim not in axes], best), ignored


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
    axes = [over] if isinstance(over, str) else list(_tunable(experiment) if over is None else over)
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


def _tunable(experiment: RunGrid) -> list[str]:
    return [axis for axis in ("lam", "sigma") if axis in experiment.varying]


def _pick_best(experiment: RunGrid, axes: Sequence[str], cost: str, by: str) -> xr.Dataset:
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


def _reduce(study: "Study") -> xr.Dataset | None:
    """λ changes the problem, so no comparison tunes it."""
    if "lam" not in study.compared.varying:
        return None
    return best_parameters(study.compared.data, "lam", study.cost, by=study.by)


def _table(best: xr.Dataset, limit: int | None) -> Table:
    def cells(row: Row) -> Row:
        edge = " (edge)" * row["at_edge"]
        return {
            "lam": MISSING if math.isnan(row["lam"]) else label_text(row["lam"]) + edge,
            "iterations": whole(row["iterations"]) if row["iterations"] < math.inf else MISSING,
            "seconds": number(row["seconds"]) if row["seconds"] < math.inf else MISSING,
            **{name: scientific(row.get(name, math.nan)) for name in ("residual", "error")},
        }

    return tabulate(best, best["seeds"] > 0, cells, limit, timed=["seconds"])


TOPIC = Topic(
    "best",
    "Best lam",
    "The value with the least median cost or, where none converged in most runs, the lowest "
    "residual (with error_tol, error). Edge marks the least or largest value that was run.",
    _reduce,
    _table,
)
