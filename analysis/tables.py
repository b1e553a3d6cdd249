"""The tables that both the terminal and the report show, with their notes."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from ..common.words import counted, listed
from .costs import COSTS
from .judging import RECOVERY
from .labels import MISSING, label_text, number, scientific, spread_over, whole
from .rates import PREDICTIONS
from .rows import INTERVAL_NOTE, Row, Table, tabulate, with_interval, with_spread

_MARKS_NOTE = (
    "* marks a ratio from under half of the runs, and ! one that leaves out runs whose prediction "
    "was zero or negative."
)
SUMMARY_NOTES = (
    "Medians over seeds; ± is half the interquartile range (wide: 100% or more).",
    "Iterations and seconds are to converge; > marks the cost so far where half or more did not.",
    "No gain: runs did not stay below their starting residual.",
    "Error is the distance to the known solution.",
    "Decay is -ln of the factor by which the squared residual shrinks in an iteration.",
    "/forecast is measured over forecast decay; the forecast is an approximation, not a theorem.",
    _MARKS_NOTE,
)
RATE_NOTES = (
    "Columns with / are medians of measured over predicted decay; above 1 the runs were faster "
    f"than predicted. {INTERVAL_NOTE} Settled counts the fitting windows that are asymptotic. "
    + _MARKS_NOTE,
    *(f"{name}: {prediction.meaning}." for name, prediction in PREDICTIONS.items()),
)
RATE_TITLE = "Measured against predicted decay"
GOAL_VERBS = {"residual": "converged", "error": "recovered"}


def means_title(means: xr.Dataset) -> str:
    return f"Mean costs by the {means.attrs['by']}, with speed-ups over {means.attrs['baseline']}"


def means_note(by: str) -> str:
    goal = "converge" if by == "residual" else f"keep the error under {RECOVERY:g} of its start"
    return (
        f"Means of the cost to {goal}, over the seeds that all solvers have finished. A speed-up "
        "is the baseline's mean over the solver's, in the time to its left. Seconds are the "
        "method's CPU time; total, where recorded, adds set-up and the tests for convergence"
        f"{'' if by == 'residual' else ', as an estimate'}. "
        "> and < mark limits, where the cap or the clock ended some runs. There is no mean where "
        "a run diverged, stalled or failed."
    )


def _marks(row: Row, prediction: str, runs: str = "fitted") -> str:
    """The few runs that have a ratio are seldom typical: they may be the only stable ones."""
    few = bool(0 < 2 * row[f"runs_{prediction}"] < row[runs])
    return "*" * few + "!" * bool(row[f"negative_{prediction}"])


def _cost(row: Row, name: str, text: Callable[[float], str]) -> str:
    if math.isfinite(row[name]):
        return with_spread(row, name, text)
    # More iterations would not have helped these, so what they spent is no lower bound.
    endings = {
        "capped": row["max_iter"] - row["capped_risen"] + row["timeout"],
        "no gain": row["capped_risen"],
        **{status: row[status] for status in ("diverged", "stalled", "failed")},
    }
    if math.isnan(row[f"{name}_spent"]) and row["timeout"]:
        endings["timeout"] = endings.pop("capped")
    ending = max(endings, key=endings.__getitem__)
    if ending != "capped":
        return ending if name == "iterations" else MISSING
    return f">{text(row[f'{name}_spent'])}"


def summary_table(summary: xr.Dataset, limit: int | None = None) -> Table:
    has_error = bool(summary["error"].count())

    def cells(row: Row) -> Row:
        return {
            "converged": f"{row['converged']}/{row['finished']}",
            "iterations": _cost(row, "iterations", whole),
            "seconds": _cost(row, "seconds", number),
            "residual": scientific(row["residual"]),
            **({"error": scientific(row["error"])} if has_error else {}),
            "decay": with_spread(row, "decay_measured", scientific),
            "/forecast": number(row["ratio_forecast"]) + _marks(row, "forecast", "finished"),
        }

    return tabulate(summary, summary["finished"] > 0, cells, limit, timed=["seconds"])


def rate_table(rates: xr.Dataset, limit: int | None = None) -> Table:
    def cells(row: Row) -> Row:
        return {
            "decay": scientific(row["decay_measured"]),
            "settled": f"{row['settled']}/{row['fitted']}",
            "/paper": number(row["ratio_paper"]) + _marks(row, "paper"),
            "/bound": number(row["ratio_bound"]) + _marks(row, "bound"),
            "/asymptotic": with_interval(row, "ratio_asymptotic") + _marks(row, "asymptotic"),
            "/forecast": with_interval(row, "ratio_forecast") + _marks(row, "forecast"),
        }

    return tabulate(rates, rates["fitted"] > 0, cells, limit)


def means_table(means: xr.Dataset, limit: int | None = None) -> Table:
    baseline = means.attrs["baseline"]
    costs = [cost for cost in COSTS if f"least_{cost}" in means and means[f"mean_{cost}"].count()]
    base = means.reset_coords(drop=True).sel(solver=baseline, drop=True)
    beside = {
        f"baseline {name}": spread_over(base[name].variable, means["seeds"].variable)
        for cost in costs
        for name in (f"mean_{cost}", f"least_{cost}")
    }
    titles = {cost: cost.removesuffix("_seconds") for cost in costs}
    gains = {cost: f"{titles[cost]} speed-up".removeprefix("seconds ") for cost in costs}

    def cells(row: Row) -> Row:
        texts = {GOAL_VERBS[means.attrs["by"]]: f"{row['seeds_converged']}/{row['seeds']}"}
        for cost in costs:
            least, capped = row[f"least_{cost}"], math.isinf(row[f"mean_{cost}"])
            text = number(least) if COSTS[cost].timed else whole(least)
            texts[titles[cost]] = ">" * (capped and text != MISSING) + text
            if COSTS[cost].timed:
                texts[gains[cost]] = _gain(row, cost)
        return texts

    timed = [names[cost] for cost in costs if COSTS[cost].timed for names in (titles, gains)]
    return tabulate(means.assign(beside), means["seeds"] > 0, cells, limit, timed)


def _gain(row: Row, cost: str) -> str:
    """Where one of the two means is only a lower limit, the speed-up is a limit too."""
    own, other = (math.isinf(row[f"{whose}mean_{cost}"]) for whose in ("", "baseline "))
    least = row[f"least_{cost}"]
    ratio = row[f"baseline least_{cost}"] / least if least else math.nan
    return (
        MISSING if (own and other) or math.isnan(ratio) else "<" * own + ">" * other + number(ratio)
    )


def problem_text(attrs: Mapping[str, Any]) -> str:
    """An experiment's family and stopping rule."""
    limits = [f"{key} = {attrs[key]:g}" for key in ("tol", "rtol") if attrs.get(key) is not None]
    cap = [f"max_iter = {attrs['max_iter']:,}"] if "max_iter" in attrs else []
    return ", ".join(filter(None, [label_text(attrs.get("family", "")), *limits, *cap]))


def negative_notes(rates: xr.Dataset) -> list[str]:
    return [
        f"The {prediction.title} is zero or negative in {negative:,} of the "
        f"{counted(negative + int(rates[f'runs_{name}'].sum()), 'run')} that have one."
        for name, prediction in PREDICTIONS.items()
        if (negative := int(rates[f"negative_{name}"].sum()))
    ]


def missing_notes(missing: Mapping[str, Counter[str]]) -> list[str]:
    """Why predictions are missing, with one sentence for those that share their reasons."""
    shared: dict[str, list[str]] = {}
    for name, reasons in missing.items():
        why = ", ".join(f"{reason} ({counted(n, 'run')})" for reason, n in reasons.most_common())
        shared.setdefault(why, []).append(name)
    return [f"No value for {listed(names)}: {why}." for why, names in shared.items()]
