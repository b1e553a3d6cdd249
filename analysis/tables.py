"""Results as rows of text, the same for the terminal, LaTeX and the report."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..common.words import counted, listed
from .labels import MISSING, label_text, number, scientific, setting_text, whole
from .rates import PREDICTIONS

Row = Mapping[str, Any]

_STAR_NOTE = "* marks a ratio from under half of the runs."
SUMMARY_NOTES = (
    "Medians over seeds; ± is half the interquartile range (wide: 100% or more).",
    "Iterations and seconds are to converge; > marks the cost so far where half or more did not.",
    "Decay is -ln of the factor by which the squared residual shrinks in an iteration.",
    "/forecast is measured over forecast decay; the forecast is an approximation, not a theorem.",
    _STAR_NOTE,
)
RATE_NOTES = (
    "Columns with / are medians of measured over predicted decay, with 95% bootstrap intervals "
    "over seeds; above 1 the runs were faster than predicted. Settled counts the fitting "
    f"windows that are asymptotic. {_STAR_NOTE}",
    *(f"{name}: {prediction.meaning}." for name, prediction in PREDICTIONS.items()),
)


@dataclass(frozen=True)
class Table:
    cells: pd.DataFrame
    """Text, indexed by the axes that vary and, last, the solver."""
    constants: str
    """The axes that do not vary."""
    omitted: int
    """How many rows were left out to meet the limit."""


def tabulate(
    result: xr.Dataset, shown: xr.DataArray, cells: Callable[[Row], Row], limit: int | None
) -> Table:
    """One row for each cell of `result` where `shown` is true."""
    dims = [str(dim) for dim in shown.dims]
    found = np.flatnonzero(shown.values)
    if limit is not None and len(found) > limit:
        # Cut between two settings, so that none is shown with only some of its solvers.
        settings = found // shown.shape[-1]
        limit = int(np.searchsorted(settings, settings[limit])) or limit
    at = np.unravel_index(found[:limit], shown.shape)
    columns = {name: values.transpose(*dims).values[at].tolist() for name, values in result.items()}
    rows = [
        cells(dict(zip(map(str, columns), row, strict=True)))
        for row in zip(*columns.values(), strict=True)
    ]
    labels = {dim: result[dim].values.tolist() for dim in dims}
    constants = {dim: labels[dim][0] for dim in dims[:-1] if len(labels[dim]) == 1}
    levels = {
        label_text(dim): [label_text(labels[dim][position]) for position in positions]
        for dim, positions in zip(dims, at, strict=True)
        if dim not in constants
    }
    index = pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels))
    return Table(pd.DataFrame(rows, index), setting_text(constants), len(found) - len(rows))


def with_spread(row: Row, name: str, text: Callable[[float], str]) -> str:
    median = row[name]
    if not math.isfinite(median) or median == 0 or row["finished"] < 2:
        return text(median)
    percent = 50 * (row[f"{name}_q3"] - row[f"{name}_q1"]) / abs(median)
    return f"{text(median)} ±{percent:.0f}%" if percent < 99.5 else f"{text(median)} wide"


def with_interval(row: Row, name: str) -> str:
    if math.isnan(row[f"{name}_low"]):
        return number(row[name])
    return f"{number(row[name])} [{number(row[f'{name}_low'])}, {number(row[f'{name}_high'])}]"


def _star(row: Row, prediction: str, runs: str = "fitted") -> str:
    """The few runs that have a prediction are seldom typical: they may be the only stable ones."""
    return "*" if 0 < 2 * row[f"runs_{prediction}"] < row[runs] else ""


def _cost(row: Row, name: str, text: Callable[[float], str]) -> str:
    if math.isfinite(row[name]):
        return with_spread(row, name, text)
    # More iterations would not have helped these, so what they spent is no lower bound.
    ending = max(("max_iter", "timeout", "diverged", "stalled", "failed"), key=row.__getitem__)
    if ending in ("diverged", "stalled", "failed") or math.isnan(row[f"{name}_spent"]):
        return ending if name == "iterations" else MISSING
    return f">{text(row[f'{name}_spent'])}"


def summary_table(summary: xr.Dataset, limit: int | None = None) -> Table:
    def cells(row: Row) -> Row:
        return {
            "converged": f"{row['converged']}/{row['finished']}",
            "iterations": _cost(row, "iterations", whole),
            "seconds": _cost(row, "seconds", number),
            "residual": with_spread(row, "residual", scientific),
            "decay": with_spread(row, "decay_measured", scientific),
            "/forecast": number(row["ratio_forecast"]) + _star(row, "forecast", "finished"),
        }

    return tabulate(summary, summary["finished"] > 0, cells, limit)


def rate_table(rates: xr.Dataset, limit: int | None = None) -> Table:
    def cells(row: Row) -> Row:
        return {
            "decay": scientific(row["decay_measured"]),
            "settled": f"{row['settled']}/{row['fitted']}",
            "/paper": number(row["ratio_paper"]) + _star(row, "paper"),
            "/bound": number(row["ratio_bound"]) + _star(row, "bound"),
            "/asymptotic": with_interval(row, "ratio_asymptotic") + _star(row, "asymptotic"),
            "/forecast": with_interval(row, "ratio_forecast") + _star(row, "forecast"),
        }

    return tabulate(rates, rates["fitted"] > 0, cells, limit)


def problem_text(attrs: Mapping[str, Any]) -> str:
    """An experiment's family and stopping rule."""
    limits = [f"{key} = {attrs[key]:g}" for key in ("tol", "rtol") if attrs.get(key) is not None]
    cap = [f"max_iter = {attrs['max_iter']:,}"] if "max_iter" in attrs else []
    return ", ".join(filter(None, [label_text(attrs.get("family", "")), *limits, *cap]))


def missing_notes(missing: Mapping[str, Counter[str]]) -> list[str]:
    """Why predictions are missing, with one sentence for those that share their reasons."""
    shared: dict[str, list[str]] = {}
    for name, reasons in missing.items():
        why = ", ".join(f"{reason} ({counted(n, 'run')})" for reason, n in reasons.most_common())
        shared.setdefault(why, []).append(name)
    return [f"No value for {listed(names)}: {why}." for why, names in shared.items()]
