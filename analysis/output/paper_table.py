"""The table of the field's papers: a row for each method, and under each problem its costs."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...common.words import counted, listed, suggest
from ..reading.copies import Copies, solver_axes
from ..reading.costs import fair_count
from ..reading.experiment import RunGrid
from ..reading.labels import MISSING, label_text, number, scientific, whole
from ..reading.problem import problem_text
from ..reading.selection import SelectionError
from ..reading.timing import RAN_AS, seconds_compare
from ..reading.titles import SYMBOLS, joined, setting_title, titles
from ..topics.means import mean_costs
from ..topics.summary import measure_names, summarize
from ..topics.table import Number, Table, from_some, timing_mark
from ..topics.tuning import tuned


@dataclass(frozen=True)
class Column:
    heading: str
    variable: str
    meaning: str
    text: Callable[[float], str] | None = None  # by default, decimals that suit the column
    best: Callable[[Sequence[float]], float] | None = min
    runs: str = "finished"  # the variable that counts those behind the value

    @property
    def is_timed(self) -> bool:
        return self.variable.endswith("seconds")

    @property
    def dash_if(self) -> str:
        """The variable that is infinite where not all runs converged, if this needs them all."""
        return "mean_iterations" if self.variable.startswith(("mean_", "speedup_")) else ""


COLUMNS = {
    "it": Column("IT", "mean_iterations", "mean iterations", whole),
    "cpu": Column("CPU", "mean_seconds", "mean CPU seconds"),
    "passes": Column("passes", "mean_passes", "mean passes over the equations"),
    "total": Column("total", "mean_total_seconds", "mean CPU seconds with set-up"),
    "speedup": Column(
        "speed-up", "speedup_seconds", "mean CPU time of {} over the method's", best=max
    ),
    "residual": Column("RES", "residual", "median final residual", scientific, runs="solved"),
    "error": Column("ERR", "error", "median final error", scientific, runs="solved"),
    "converged": Column("conv.", "converged", "runs that converged", whole, None),
}
Case = dict[str, Any]

_MOST_DECIMALS = 5


def paper_table(
    experiment: RunGrid,
    columns: Sequence[str] | None,
    *,
    transpose: bool,
    is_tuned: bool,
    baseline: str | None,
) -> tuple[Table, str]:
    """With its caption. Unless solvers are tuned, each value of their parameters has a row."""
    parameters = solver_axes(experiment)
    if is_tuned:
        experiment = RunGrid(tuned(experiment.data, fair_count(experiment)))
    row_axes = [] if is_tuned else parameters
    experiment = experiment.on_shared_seeds([*row_axes, "solver"])
    solvers = experiment.started_solvers
    baseline = baseline if baseline in solvers else solvers[0]
    summary = summarize(experiment.data)
    result = summary.assign(mean_costs(experiment.data, baseline).reset_coords(drop=True))
    result["solved"] = result["finished"] - result["failed"]
    chosen = _chosen(result, columns)
    if is_tuned:
        tuned_at = [
            Column(SYMBOLS.get(axis, axis), axis, "", label_text, None) for axis in parameters
        ]
        chosen = [*tuned_at, *chosen]
    axes = [axis for axis in experiment.varying if axis not in row_axes]
    problems = [one for one in _cases(result, axes) if result["finished"].sel(one).any()]
    methods = dict(_methods(experiment, result, solvers, row_axes))
    cells = [_cells(result.sel(problem), list(methods.values()), chosen) for problem in problems]
    headings = [
        tuple(setting_title(result, {axis: one[axis]}, symbols=True) for axis in axes)
        for one in problems
    ]
    paths = [(*heading, column.heading) for heading in headings for column in chosen]
    by_path = [column for problem in cells for column in problem]
    notes = _notes([cell for column in by_path for cell in column])
    if transpose:
        labels = [(", ".join(path[:-1]), path[-1]) if axes else path for path in paths]
        names = ["problem"] * bool(axes) + [""]
        table = Table(names, labels, [(one,) for one in methods], by_path, notes=notes)
    else:
        rows = list(zip(*by_path, strict=True))
        table = Table(["method"], [(one,) for one in methods], paths, rows, notes=notes)
    return table, _caption(
        result, chosen, baseline, experiment.fixed, is_tuned and bool(parameters)
    )


def _chosen(result: xr.Dataset, names: Sequence[str] | None) -> list[Column]:
    known = {name: one for name, one in COLUMNS.items() if one.variable in result.data_vars}
    for variable, name in measure_names(result).items():
        known.setdefault(
            name, Column(name, variable, f"median {name}", number, best=None, runs=f"count_{name}")
        )
    if names is None:
        # A table of dashes alone would say nothing.
        final = "error" if result["error"].count() else "residual"
        names = ["it", "cpu", *[final] * (not np.isfinite(result["mean_iterations"]).any())]
    for name in [name for name in names if name not in known and name.lower() not in known]:
        raise SelectionError(f"there is no column {name!r}. {suggest(name, known)}")
    if not names:
        raise SelectionError(f"no column is named. Choose from: {', '.join(known)}.")
    return [known.get(name) or known[name.lower()] for name in dict.fromkeys(names)]


def _cases(result: xr.Dataset, axes: Sequence[str]) -> Iterator[Case]:
    for values in itertools.product(*(result[axis].values.tolist() for axis in axes)):
        yield dict(zip(axes, values, strict=True))


def _methods(
    experiment: RunGrid, result: xr.Dataset, solvers: Sequence[str], axes: Sequence[str]
) -> Iterator[tuple[str, Case]]:
    """A solver has one row for all the values of a parameter that it ignores."""
    masks = {f"copy along {axis}": mask for axis, mask in Copies(experiment).along.items()}
    copies, named = experiment.table(masks, experiment.dims[:-1]), titles(result)
    is_new = (result["finished"] > 0) & ~result["is_copy"]
    for solver in solvers:
        cases = [{**one, "solver": solver} for one in _cases(result, axes)]
        cases = [one for one in cases if is_new.sel(one).any()]
        used = [
            axis
            for axis in axes
            if len({one[axis] for one in cases}) > 1
            or not copies[f"copy along {axis}"].sel(solver=solver).any()
        ]
        for case in cases:
            values = setting_title(result, {axis: case[axis] for axis in used}, symbols=True)
            yield joined(named[solver], f" ({values})" * bool(used)), case


def _cells(
    problem: xr.Dataset, methods: Sequence[Case], columns: Sequence[Column]
) -> list[list[str]]:
    """For each column, those of all the methods."""
    cases, is_fair = [problem.sel(method).squeeze() for method in methods], seconds_compare(problem)
    return [_column(cases, column, is_fair) for column in columns]


def _in_decimals(values: Sequence[float]) -> Callable[[float], str]:
    """One form for a column, in which the least value keeps two digits and the largest three."""
    if not (positive := [value for value in values if value > 0]):
        return number
    decimals = max(
        1 - math.floor(math.log10(min(positive))), 2 - math.floor(math.log10(max(positive))), 0
    )
    return scientific if decimals > _MOST_DECIMALS else f"{{:,.{decimals}f}}".format


def _column(cases: Sequence[xr.Dataset], column: Column, is_fair: bool) -> list[str]:
    values = [case[column.variable].item() for case in cases]
    finite = [value for value in values if not isinstance(value, str) and math.isfinite(value)]
    text, is_fair = column.text or _in_decimals(finite), is_fair or not column.is_timed
    best = text(column.best(finite)) if column.best and is_fair and finite and cases[1:] else None

    def cell(case: xr.Dataset, value: Any) -> str:
        finished = case["finished"].item()
        if isinstance(value, str):
            return label_text(value)
        if column.variable == "converged" and finished:
            return Number(f"{value}/{finished}", value / finished)
        if not math.isfinite(value) and column.dash_if and np.isinf(case[column.dash_if]):
            return Number(MISSING, math.nan)
        if not finished or math.isnan(value):
            return Number("", math.nan)
        mark = "" if is_fair else timing_mark(case[RAN_AS].item())
        shown = from_some(text(value), case[column.runs].item(), finished) + mark
        return Number(shown, float(value), text(value) == best)

    return [cell(case, value) for case, value in zip(cases, values, strict=True)]


def _notes(cells: Sequence[str]) -> list[str]:
    return ["A dash: not all runs converged."] * (MISSING in cells)


def _caption(
    result: xr.Dataset,
    columns: Sequence[Column],
    baseline: str,
    fixed: Mapping[str, Any],
    is_tuned: bool,
) -> str:
    seeds = sorted({int(one) for one in result["finished"].values.flat} - {0})
    over = f"{seeds[0]} to " * (len(seeds) > 1) + counted(seeds[-1], "seed")
    meanings = [
        one.meaning.replace("{}", titles(result)[baseline])
        + f" ({one.heading})" * (one.heading not in one.meaning)
        for one in columns
        if one.meaning
    ]
    what = f"{listed(meanings)}, over {over}" + ", at each method's best parameters" * is_tuned
    problem = ", ".join(
        filter(None, [problem_text(result.attrs), setting_title(result, fixed, symbols=True)])
    )
    return f"{what[0].upper()}{what[1:]}. Setting: {problem}."
