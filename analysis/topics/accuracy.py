"""Error and residual at equal cost: the comparison that always exists."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from ..reading.costs import COST_VARIABLES, COSTS, stored_costs, unrecorded
from ..reading.descent import ROUNDING, SOLVED
from ..reading.excess import is_inconsistent
from ..reading.experiment import Block, Columns, RunGrid, Runs, choose
from ..reading.judging import knows_solution
from ..reading.labels import MISSING, number, scientific, whole
from ..reading.medians import Array, Ratios, Sample
from ..reading.problem import stops_on_error
from ..reading.timing import marked, ran_as
from . import comparison
from .table import Row, Table, from_some, tabulate, with_interval
from .topic import Finding, Rank, Topic

if TYPE_CHECKING:
    from .study import Study

QUANTITIES = ("error", "residual")


def accuracy(runs: Runs, cost: str = "passes", at: float | None = None) -> xr.Dataset:
    """The ``error`` and ``residual`` at equal cost, for each setting and solver.

    They are medians over all the ``finished`` runs, with intervals ``_low`` and ``_high`` of
    confidence ``_coverage``. A run that had ended keeps its last value, and one that diverged or
    failed is infinite. A solver that has not recorded this cost has no value.

    Args:
        runs: one experiment, or a selection from it.
        cost: "passes", "iterations", "seconds" or "total_seconds".
        at: that cost. By default it is, for each setting, the least at which the cap or the clock
            cut off a run; if they cut off none, the most that a run spent. ``at`` holds it.
    """
    experiment = RunGrid(runs)
    choose("cost", cost, stored_costs(experiment))
    if at is not None and not at >= 0:
        raise ValueError(f"at must be a cost of 0 or more, not {at!r}")
    result = _medians(experiment, values_at(experiment, cost, at))
    return marked(result, ran_as(experiment)) if COSTS[cost].timed else result


def is_noisy(experiment: RunGrid) -> bool:
    """Whether the spec has noise, or a run has shown that its data have no solution."""
    blocks = experiment.blocks(["residual_floor", "published_reason"])
    return any(is_inconsistent(block).any() for _, block in blocks)


def goal_of(experiment: RunGrid) -> str:
    """Under noise the residual is mostly the noise itself."""
    by_error = stops_on_error(experiment.data.attrs) or is_noisy(experiment)
    return "error" if by_error and knows_solution(experiment) else "residual"


def values_at(
    experiment: RunGrid, cost: str, at: float | None = None, over: Sequence[str] = ("solver",)
) -> Columns:
    """For each run. The default `at` is the same along the seeds and the dimensions `over`."""

    def spent(block: Block) -> Columns:
        is_cut = block.flagged("status", "max_iter", "timeout")
        return {"cut": np.where(is_cut, block[cost], np.nan), "spent": block[cost]}

    costs = experiment.collect([cost], spent, whole=())
    along = tuple(map(experiment.dims.index, [*over, "seed"]))
    least = np.fmin.reduce(costs["cut"], along, keepdims=True)
    default = np.where(np.isnan(least), np.fmax.reduce(costs["spent"], along, keepdims=True), least)
    goals = np.broadcast_to(default if at is None else float(at), experiment.shape)
    needed = [*COST_VARIABLES, *QUANTITIES, *(f"{name}_curve" for name in QUANTITIES), "cost goal"]
    needed += ["residual_floor", "published_reason"]
    if not COSTS[cost].timed:
        needed.remove("seconds_curve")
    aimed = experiment.with_runs({"cost goal": goals})
    return aimed.collect(needed, lambda block: _at_goal(block, cost), whole=()) | {"at": goals}


def _at_goal(block: Block, cost: str) -> Columns:
    goal, end = block["cost goal"], block[cost]
    places = np.broadcast_to(COSTS[cost].so_far(block), block["residual_curve"].shape)
    is_before = (places <= goal[..., None]) & (block.grid <= block["iterations"][..., None])
    before = np.maximum(is_before.sum(axis=-1) - 1, 0)
    after = np.minimum(before + 1, len(block.grid) - 1)
    has_next = (after > before) & (block.grid[after] <= block["iterations"])

    def ends(curve: Array, last: Array) -> tuple[Array, Array]:
        first, second = (
            np.take_along_axis(curve, k[..., None], -1)[..., 0] for k in (before, after)
        )
        return first, np.where(has_next, second, last)

    has_ended = goal >= end * (1 - 1e-12)
    is_lost = block.flagged("status", "diverged") | (block.finished & np.isnan(block["iterations"]))
    columns = {"has converged": has_ended & block.flagged("status", "converged")}
    columns["stopped sooner"] = end < goal * (1 - 1e-12)
    columns["is noisy"] = is_inconsistent(block)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        start, stop = ends(places, end)
        share = np.nan_to_num((goal - start) / (stop - start)).clip(0, 1)
        for name in QUANTITIES:
            high, low = ends(block[f"{name}_curve"], block[name])
            value = np.where(has_ended, block[name], high ** (1 - share) * low**share)
            columns[name] = np.where(
                is_lost, np.inf, np.where(unrecorded(block, cost), np.nan, value)
            )
            columns[f"{name} is solved"] = value <= SOLVED * block[f"{name}_curve"][..., 0]
    return columns | {"has error": ~np.isnan(block["error_curve"][..., 0])}


def _medians(experiment: RunGrid, values: Columns) -> xr.Dataset:
    columns = {"at": values["at"][..., 0], "finished": experiment.finished.sum(axis=-1)}
    known = values["has error"].any(axis=(-2, -1), keepdims=True)
    for name, one in (
        ("error", np.where(known, values["error"], np.nan)),
        ("residual", values["residual"]),
    ):
        # A median over the lost runs alone would be infinite.
        lacking = (np.isnan(one) & experiment.finished).any(axis=-1, keepdims=True)
        columns |= Sample(np.where(lacking, np.nan, one)).interval(name)
    return experiment.table(columns, experiment.dims[:-1])


def _reduce(study: "Study") -> xr.Dataset | None:
    if study.baseline is None:
        return None
    experiment = study.compared
    cost = study.cost
    values = values_at(experiment, cost)
    of = "error" if values["has error"].any() else "residual"
    at = experiment.data["solver"].values.tolist().index(study.baseline)

    def of_baseline(array: Array) -> Array:
        return array[..., [at], :]

    own, other = values[of], of_baseline(values[of])
    # Below a tolerance, or at rounding level, the last digits are luck.
    # Under noise, though, a run that stops on its residual may have any error.
    is_set = of == "residual" or stops_on_error(experiment.data.attrs) | ~values["is noisy"]
    done = (values["has converged"] & is_set) | values[f"{of} is solved"]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(are_done := done & of_baseline(done), 1, own / other)
    columns = Ratios(ratios).interval("ratio") | {
        "seeds": (experiment.finished & of_baseline(experiment.finished)).sum(axis=-1),
        "ratios_ratio": (~np.isnan(ratios) & ~are_done).sum(axis=-1),
        "stopped_sooner": values["stopped sooner"].sum(axis=-1),
        "both_done": are_done.sum(axis=-1),
        "wins_ratio": (ratios < 1 - ROUNDING).sum(axis=-1),
        "losses_ratio": (ratios > 1 + ROUNDING).sum(axis=-1),
    }
    result = _medians(experiment, values).assign(experiment.table(columns, experiment.dims[:-1]))
    result = comparison.with_parameters(result, study.tuned_axes)
    return result.assign_attrs(baseline=study.baseline, cost=cost, of=of)


def _cost_text(value: float, cost: str) -> str:
    return whole(value) if cost == "iterations" else number(value)


def _table(result: xr.Dataset, limit: int | None) -> Table:
    cost, baseline = result.attrs["cost"], result.attrs["baseline"]
    title = f"{result.attrs['of']} over {comparison.names(result, baseline)[-1][1]}'s"

    def cells(row: Row) -> Row:
        has_ratio = 2 * row["ratios_ratio"] > row["finished"]
        ratio = from_some(with_interval(row, "ratio"), row["ratios_ratio"], row["finished"])
        return {
            **comparison.parameter_cell(row),
            cost: _cost_text(row["at"], cost),
            **{name: scientific(row[name]) for name in QUANTITIES},
            title: ratio if has_ratio and not row["is baseline"] else MISSING,
        }

    result = result.assign({"is baseline": result["solver"] == baseline})
    return tabulate(result, result["finished"] > 0, cells, limit)


def _findings(result: xr.Dataset) -> Iterator[Finding]:
    if (solver := comparison.subject(result, "ratio", higher_is_better=False)) is None:
        return
    if (result["both_done"] == result["seeds"]).sel(solver=solver).all():
        return
    cost, of = result.attrs["cost"], result.attrs["of"]
    spent = {_cost_text(one, cost) for one in result["at"].values[result["finished"] > 0]}
    # A run that had stopped keeps its last value, which need not be that of a longer one.
    sooner = bool(result["stopped_sooner"].sel(solver=[solver, result.attrs["baseline"]]).any())
    when = f"At equal {'limits on ' * sooner}{cost}"
    if len(spent) == 1:
        when = f"After {'at most ' * sooner}{spent.pop()} {cost}"
    claim = f"{when}, the {of} of {{own}} was"
    wording = comparison.Wording(
        claim + " below that of {other}",
        "above",
        claim + " {ratio} times that of {other}",
        "ratios",
    )
    yield Finding(Rank.COMPARISON, comparison.sentence(result, solver, "ratio", wording))


TOPIC = Topic(
    "accuracy",
    "Error at equal cost",
    "Medians over all finished runs at the cost shown: the least at which a run was cut off or, if "
    "none was, the most that one spent. A run that had ended keeps its last value, and one that "
    "diverged or failed is infinite. Ratios are paired by seed. Two runs whose values the "
    "tolerance had set count as equal, and no ratio is shown if half of the pairs are such.",
    _reduce,
    _table,
    _findings,
)
