"""The tables that both the terminal and the report show, with their notes."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from ..common.words import counted, listed
from .costs import COSTS
from .judging import QUANTITY, RECOVERY
from .labels import MISSING, label_text, number, scientific, spread_over, whole
from .problem import measures_to_limit
from .rates import APPROXIMATIONS, OPTIONAL, PREDICTIONS
from .rows import INTERVAL_NOTE, Row, Table, tabulate, with_interval, with_spread

_MARKS_NOTE = (
    "* marks a ratio from under half of the runs, and ! one that leaves out runs whose prediction "
    "was zero or negative."
)
_SUMMARY_NOTES = (
    "Medians over seeds; ± is half the interquartile range (wide: 100% or more).",
    "Iterations and seconds are to converge; > marks the cost so far where half or more did not.",
    "No gain: runs did not stay below their starting residual.",
    "Error is the distance to the known solution.",
    "Decay is -ln of the factor by which the squared residual shrinks in an iteration.",
    "/forecast is measured over forecast decay; the forecast is an approximation, not a theorem.",
    _MARKS_NOTE,
)
_PASSES_NOTE = (
    "Passes are rows stepped on over the number of equations: the fair count, as the solvers "
    "differ in rows an iteration."
)
_FLOOR_NOTE = (
    "Floor: runs sat on the floor that noise sets. Those have no decay, nor have others whose "
    "residual noise kept nearly level."
)
MEASURED_TITLE = "Medians of the spec's measure"
MEASURED_NOTE = (
    "Medians over seeds. Where some runs have no number, ( ) counts those that have one."
)
FLOOR_TITLE = "Noise floors"
FLOOR_NOTES = (
    "Floors are root mean squares over a run's second half, as medians over the runs on their "
    "floor. /predicted is the median of each run's error floor over its prediction, an "
    "approximation for rules with fixed probabilities in the Euclidean geometry.",
    INTERVAL_NOTE,
)
_RATE_NOTES = (
    "Columns with / are medians of measured over predicted decay; above 1 the runs were faster "
    f"than predicted. {INTERVAL_NOTE} Settled counts the fitting windows that are asymptotic. "
    + _MARKS_NOTE,
)
RATE_TITLE = "Measured against predicted decay"
GOAL_VERBS = {"residual": "converged", "error": "recovered", "error_tol": "converged"}


def summary_notes(*summaries: xr.Dataset) -> list[str]:
    """What the tables of these summaries need explained."""
    notes = list(_SUMMARY_NOTES)
    if limits := [one for one in summaries if measures_to_limit(one.attrs)]:
        where = ', or to the limit where reference = "limit"' * (len(limits) < len(summaries))
        point = "the known solution" if where else "the limit"
        notes = [note.replace("the known solution", point + where) for note in notes]
    notes += [_PASSES_NOTE] * any(one.attrs.get("rows_differ") for one in summaries)
    return notes + [_FLOOR_NOTE] * any(one["runs_levelled"].any() for one in summaries)


def rate_notes(*rates: xr.Dataset) -> list[str]:
    shown = {name for one in rates for name in _rate_columns(one)}
    meanings = [f"{name}: {one.meaning}." for name, one in PREDICTIONS.items() if name in shown]
    return [*_RATE_NOTES, *meanings]


def _rate_columns(rates: xr.Dataset) -> list[str]:
    """The optional predictions take the room of any that no run has."""
    present = [
        name for name in PREDICTIONS if (rates[f"runs_{name}"] + rates[f"negative_{name}"]).any()
    ]
    if set(present) & set(OPTIONAL):
        return present
    return [name for name in PREDICTIONS if name not in OPTIONAL]


def means_title(means: xr.Dataset) -> str:
    measure = QUANTITY[means.attrs["by"]]
    return f"Mean costs by the {measure}, with speed-ups over {means.attrs['baseline']}"


def means_note(by: str) -> str:
    goal = f"keep the error under {RECOVERY:g} of its start" if by == "error" else "converge"
    return (
        f"Means of the cost to {goal}, over the seeds that all solvers have finished. A speed-up "
        "is the baseline's mean over the solver's, in the time to its left. Seconds are the "
        "method's CPU time; total, where recorded, adds set-up and the tests for convergence"
        f"{', as an estimate' * (by == 'error')}. "
        "> and < mark limits, where the cap or the clock ended some runs. There is no mean where "
        "a run diverged, stalled, failed or sat on its noise floor."
    )


def _marks(row: Row, prediction: str, runs: str = "fitted") -> str:
    """The few runs that have a ratio are seldom typical: they may be the only stable ones."""
    few = bool(0 < 2 * row[f"runs_{prediction}"] < row[runs])
    return "*" * few + "!" * bool(row[f"negative_{prediction}"])


def _cost(row: Row, name: str, text: Callable[[float], str]) -> str:
    if math.isfinite(row[name]):
        return with_spread(row, name, text)
    if name == "passes" and math.isnan(row["passes_spent"]):
        return MISSING
    # More iterations would not have helped these, so what they spent is no lower bound.
    endings = {
        "capped": row["max_iter"] - row["capped_risen"] - row["capped_floor"] + row["timeout"],
        "floor": row["runs_on_floor"],
        "no gain": row["capped_risen"],
        **{status: row[status] for status in ("diverged", "stalled", "failed")},
    }
    if math.isnan(row[f"{name}_spent"]) and row["timeout"]:
        endings["timeout"] = endings.pop("capped")
    ending = max(endings, key=endings.__getitem__)
    if 2 * row["runs_on_floor"] > row["finished"]:
        ending = "floor"
    if ending != "capped":
        return ending if name == "iterations" else MISSING
    return f">{text(row[f'{name}_spent'])}"


def summary_table(summary: xr.Dataset, limit: int | None = None) -> Table:
    has_error, has_passes = bool(summary["error"].count()), summary.attrs.get("rows_differ")

    def cells(row: Row) -> Row:
        return {
            "converged": f"{row['converged']}/{row['finished']}",
            "iterations": _cost(row, "iterations", whole),
            **({"passes": _cost(row, "passes", number)} if has_passes else {}),
            "seconds": _cost(row, "seconds", number),
            "residual": scientific(row["residual"]),
            **({"error": scientific(row["error"])} if has_error else {}),
            "decay": with_spread(row, "decay_measured", scientific),
            "/forecast": number(row["ratio_forecast"]) + _marks(row, "forecast", "finished"),
        }

    return tabulate(summary, summary["finished"] > 0, cells, limit, timed=["seconds"])


def measured_table(summary: xr.Dataset, limit: int | None = None) -> Table:
    """The medians of what a spec's `measure` returned. It has no rows if there is none."""
    names = {key: one.attrs["measure"] for key, one in summary.items() if "measure" in one.attrs}

    def cell(row: Row, key: Any, name: str) -> str:
        count, runs = int(row[f"count_{name}"]), int(row["finished"])
        return number(row[key]) + f" ({count}/{runs})" * (0 < count < runs)

    def cells(row: Row) -> Row:
        return {label_text(name): cell(row, key, name) for key, name in names.items()}

    return tabulate(summary, (summary["finished"] > 0) & bool(names), cells, limit)


def floor_table(floors: xr.Dataset, limit: int | None = None) -> Table:
    is_predicted = bool(floors["error_floor_predicted"].count())

    def cells(row: Row) -> Row:
        texts = {
            "on floor": f"{row['runs_on_floor']}/{row['finished']}",
            "residual": scientific(row["residual_floor"]),
            "error": scientific(row["error_floor"]),
        }
        if is_predicted:
            texts["predicted"] = scientific(row["error_floor_predicted"])
            texts["/predicted"] = with_interval(row, "ratio_floor")
        return texts

    shown = (floors["runs_on_floor"] > 0) | floors["error_floor_predicted"].notnull()
    return tabulate(floors, shown, cells, limit)


def rate_table(rates: xr.Dataset, limit: int | None = None) -> Table:
    names = _rate_columns(rates)

    def ratio(row: Row, name: str) -> str:
        key = f"ratio_{name}"
        text = with_interval(row, key) if name in APPROXIMATIONS else number(row[key])
        return text + _marks(row, name)

    def cells(row: Row) -> Row:
        return {
            "decay": scientific(row["decay_measured"]),
            "settled": f"{row['settled']}/{row['fitted']}",
            **{f"/{name}": ratio(row, name) for name in names},
        }

    return tabulate(rates, rates["fitted"] > 0, cells, limit)


def means_table(means: xr.Dataset, limit: int | None = None) -> Table:
    baseline = means.attrs["baseline"]
    costs = [cost for cost in COSTS if f"least_{cost}" in means and means[f"mean_{cost}"].count()]
    costs = [cost for cost in costs if cost != "passes" or means.attrs.get("rows_differ")]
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
            text = whole(least) if cost == "iterations" else number(least)
            texts[titles[cost]] = ">" * (capped and text != MISSING) + text
            if COSTS[cost].timed:
                texts[gains[cost]] = _gain(row, cost)
        return texts

    timed = [names[cost] for cost in costs if COSTS[cost].timed for names in (titles, gains)]
    # Where noise leaves a setting no mean at all, the table of floors takes this one's place.
    has_mean = means["least_iterations"].notnull().any("solver")
    shown = (means["seeds"] > 0) & (has_mean | ~means["seeds_on_floor"].any("solver"))
    return tabulate(means.assign(beside), shown, cells, limit, timed)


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
    keys = ("tol", "rtol", "error_tol")
    limits = [f"{key} = {attrs[key]:g}" for key in keys if attrs.get(key) is not None]
    limits += ['reference = "limit"'] * measures_to_limit(attrs)
    cap = [f"max_iter = {attrs['max_iter']:,}"] if "max_iter" in attrs else []
    return ", ".join(filter(None, [label_text(attrs.get("family", "")), *limits, *cap]))


def omission_notes(rates: xr.Dataset) -> list[str]:
    """The runs that have no ratio, though they may have a prediction."""
    floored = int(rates["runs_on_floor"].sum())
    level = int(rates["runs_levelled"].sum()) - floored
    kinds = {"on a noise floor": floored, "whose residual was nearly level under noise": level}
    left_out = listed([f"{counted(runs, 'run')} {kind}" for kind, runs in kinds.items() if runs])
    return [f"Decays and ratios leave out {left_out}."] * bool(left_out) + [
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
