"""The curves that the page's explorer draws, with the `plot` command for each view."""

import math
import shlex
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from ..figures.convergence import quantity_title
from ..figures.looks import Look, looks_of
from ..reading.costs import CURVE_COSTS
from ..reading.experiment import RunGrid
from ..reading.judging import knows_solution
from ..reading.medians import Array
from ..reading.timing import timed_titles
from ..reading.titles import as_html, setting_title, titles
from ..topics.accuracy import goal_of
from ..topics.curves import MOST_SEEDS, median_curve, one_setting
from ..topics.study import Study
from .pictures import settings_of

MOST_SETTINGS = 48
# Larger experiments get fewer, so that the page stays small and quick to make.
_MOST_CASES, _MOST_RUNS = 240, 12_000
_SYMBOLS = dict(
    zip(
        "os^Dv<>PX*pdhH8",
        "circle square triangle-up diamond triangle-down triangle-left triangle-right cross x star "  # noqa: SIM905
        "pentagon diamond-tall hexagon hexagon2 octagon".split(),
        strict=True,
    )
)


def explorer_data(study: Study, name: str, store: str) -> dict[str, Any]:
    runs, solvers = study.runs, study.solvers
    goal, costs = (
        goal_of(study.experiment),
        [*CURVE_COSTS, *filter(study.experiment.has, ["passes"])],
    )
    known = ["residual", *["error"] * knows_solution(study.experiment)]
    quantities = sorted(known, key=lambda one: one != goal)
    seeds = min(runs.sizes["seed"], MOST_SEEDS)
    most = max(
        1, min(MOST_SETTINGS, _MOST_CASES // len(solvers), _MOST_RUNS // (len(solvers) * seeds))
    )
    views = list(islice(_views(study), most + 1))
    count = _count(study.summary) + _count(study.compared_summary) * bool(study.tuned_axes)
    looks, named, timed = looks_of([runs]), titles(runs), timed_titles(study.summary)
    return {
        "command": shlex.join(
            ["bregsweep", "plot", store, "-o", "figure.pdf", f"--experiment={name}"]
        ),
        "quantities": [(one, quantity_title(one, runs.attrs)) for one in quantities],
        "isNoisy": study.is_noisy,
        "costs": sorted(costs, key=lambda one: one != study.cost),
        "solvers": [
            {
                "title": as_html(named[solver]),
                "timedTitle": as_html(timed[solver]),
                "flag": shlex.quote(f"--solver={solver}"),
                **_look(looks[solver]),
            }
            for solver in solvers
        ],
        "settings": [
            {
                "title": title,
                "flags": flags,
                "curves": _curves(part, setting, solvers, quantities, costs),
            }
            for title, flags, part, setting in views[:most]
        ],
        "leftOut": (
            f"The list ends after {most} of {count:,} settings. For “{views[most][0]}” and those "
            "after it, change --where in the command."
            if len(views) > most
            else ""
        ),
    }


def _count(summary: Any) -> int:
    return int((summary["finished"] > 0).any("solver").sum())


def _views(study: Study) -> Iterator[tuple[str, str, RunGrid, dict[str, Any]]]:
    """Tuned solvers first, as in the comparison."""
    parts = [(study.compared, study.compared_summary, True)] * bool(study.tuned_axes)
    for experiment, summary, is_tuned in [*parts, (study.experiment, study.summary, False)]:
        for setting in settings_of(summary):
            words = [setting_title(summary, setting, symbols=True), "best parameters" * is_tuned]
            flags = [f"--where={axis}={label}" for axis, label in setting.items()]
            title = ", ".join(filter(None, words)) or "the only one"
            yield title, shlex.join([*flags, *["--tuned"] * is_tuned]), experiment, setting


def _curves(
    whole: RunGrid,
    setting: dict[str, Any],
    solvers: list[str],
    quantities: list[str],
    costs: list[str],
) -> dict[str, Any]:
    experiment = one_setting(whole.data.sel(setting))
    curves = [f"{name}_curve" for name in (*quantities, "seconds")]
    block = experiment.load([*CURVE_COSTS, "passes", *quantities, *curves])
    places = [experiment.data["solver"].values.tolist().index(solver) for solver in solvers]

    def points(place: int, of: str, cost: str) -> list[list[float]]:
        curve = median_curve(block, place, of, cost)
        shown = np.flatnonzero((curve[of] > 0) & (curve[of] < math.inf))
        shown = shown if cost == "iterations" else np.union1d(shown[::2], shown[-1:])
        return [
            _short(curve[cost][shown], 10 if cost == "iterations" else 4),
            _short(curve[of][shown], 4),
        ]

    return {
        f"{of} {cost}": [points(place, of, cost) for place in places]
        for of in quantities
        for cost in costs
    }


def _short(values: Array, digits: int) -> list[float]:
    rounded = (float(f"{value:.{digits}g}") for value in values)
    return [int(one) if one.is_integer() and one < 1e15 else one for one in rounded]


def _look(look: Look) -> dict[str, str]:
    dashes = look["linestyle"]
    dash = "solid" if dashes == "-" else ",".join(f"{2 * length:g}px" for length in dashes[1])
    return {"colour": look["color"], "symbol": _SYMBOLS[look["marker"]], "dash": dash}
