"""Which tables an experiment gets: the first rows for the page, and the whole result for CSV."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import xarray as xr

from ...common.words import counted
from .. import tables
from ..bounds import THEOREMS
from ..labels import MISSING, SIZES, label_text, number, scientific, whole
from ..summary import COSTS
from ..tables import Row, Table, tabulate, with_interval
from .study import Study

ROWS_ON_PAGE = 200


@dataclass(frozen=True)
class Listing:
    kind: str
    title: str
    result: xr.Dataset
    table: Table
    notes: Sequence[str]


def listings(study: Study) -> Iterator[Listing]:
    table = tables.summary_table(study.summary, ROWS_ON_PAGE)
    yield Listing("summary", "Summary", study.summary, table, tables.SUMMARY_NOTES)
    table = tables.rate_table(study.rates, ROWS_ON_PAGE)
    notes = [*tables.RATE_NOTES, *tables.missing_notes(study.missing)]
    yield Listing("rates", "Measured against predicted decay", study.rates, table, notes)
    if study.speedups:
        yield _speedups(study)
    if study.bounds is not None:
        yield _bounds(study.bounds)
    if study.best is not None:
        yield _best(study.best, study.tuned)
    for quantity, fit in study.exponents.items():
        yield _exponents(quantity, fit)


def _speedups(study: Study) -> Listing:
    def cells(row: Row) -> Row:
        return {
            **{cost: with_interval(row, cost) for cost in COSTS},
            "both converged": f"{row['both_converged']}/{row['pairs']}",
            "level": scientific(row["level"]),
        }

    names = [f"{solver} over {baseline}" for solver, baseline in study.speedups]
    result = xr.concat(list(study.speedups.values()), "solver", coords="minimal", compat="override")
    result = result.assign_coords(solver=names).transpose(..., "solver")
    note = (
        "How many times as fast the first solver was as the second: medians over seeds of paired "
        "ratios, with 95% bootstrap intervals. Unless both runs converged, a pair is compared at "
        "the lowest residual that both reached; level is that residual over the initial one."
    )
    table = tabulate(result, result["pairs"] > 0, cells, ROWS_ON_PAGE)
    return Listing("speedups", "Speed-ups", result, table, [note])


def _bounds(bounds: xr.Dataset) -> Listing:
    def cells(row: Row) -> Row:
        return {
            title: f"{row[f'verdict_{name}']}: {number(row[f'excess_{name}'])} "
            f"({counted(row[f'runs_{name}'], 'run')})"
            if row[f"runs_{name}"]
            else MISSING
            for name, title in zip(
                THEOREMS, ("as printed (can be false)", "corrected"), strict=True
            )
        }

    note = (
        "The number is the mean over seeds of the Bregman distance over its bound, at the worst of "
        "four checkpoints: a theorem says that it is at most 1. The check starts at iteration 0 "
        "where the hypotheses hold globally, and otherwise at the fitting window's start."
    )
    table = tabulate(bounds, bounds["runs_paper"] + bounds["runs_bound"] > 0, cells, ROWS_ON_PAGE)
    return Listing("bounds", "The theorems against the Bregman distance", bounds, table, [note])


def _best(best: xr.Dataset, axes: Sequence[str]) -> Listing:
    def cells(row: Row) -> Row:
        converged = math.isfinite(row["iterations"])
        return {
            **{axis: MISSING if math.isnan(row[axis]) else label_text(row[axis]) for axis in axes},
            "iterations": whole(row["iterations"]) if converged else MISSING,
            "seconds": number(row["seconds"]) if converged else MISSING,
            "residual": scientific(row["residual"]),
            "at the grid's edge": "yes" if row["at_edge"] else "no",
        }

    note = (
        "The choice with the fewest median iterations, or with the lowest median residual where "
        "no choice converged in most runs. A dash marks an axis that the solver ignores."
    )
    table = tabulate(best, best["share_converged"].notnull(), cells, ROWS_ON_PAGE)
    return Listing("best", f"Best {' and '.join(axes)}", best, table, [note])


def _exponents(quantity: str, fit: xr.Dataset) -> Listing:
    def cells(row: Row) -> Row:
        sizes = [size for size in SIZES if f"exponent_{size}" in row]
        exponents = {
            f"exponent of {size}": with_interval(row, f"exponent_{size}") for size in sizes
        }
        return exponents | {"sizes fitted": whole(row["sizes"])}

    note = "Power laws fitted to the medians, with 95% least-squares intervals."
    table = tabulate(fit, fit["sizes"].notnull(), cells, ROWS_ON_PAGE)
    name = quantity.removesuffix("_measured")
    return Listing(f"scaling-{name}", f"Scaling of {name} with size", fit, table, [note])
