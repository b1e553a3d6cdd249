"""Measured against predicted decay."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..experiment import Block, Columns, Experiment, Runs
from ..medians import Array, Sample
from ..rates import DECAYS, MEASURED, PREDICTIONS, measured_decay
from . import style

# For each solver, predicted and measured decays as two rows.
Points = dict[str, Array]

_MOST_POINTS = 1500  # of one solver in one panel
_FEW_RUNS = 1000  # Up to this many, single runs are drawn too.
_FEW_MEDIANS = 100
_REACH = 10  # One stuck run must not squeeze all the others into a corner.


@style.house_style()
def plot_rates(runs: Runs) -> Figure:
    """Measured against predicted decay, with a panel for each prediction that exists.

    A marker is the median of a setting and solver, over the runs that have both decays. In a
    small experiment, dots show single runs, and one on the frame lies beyond it. Above the
    diagonal, runs were faster than predicted.
    """
    experiment = Experiment(runs)
    needed = [*MEASURED, *DECAYS]
    medians = experiment.collect(needed, _medians, whole=["seed"])
    few = experiment.data["status"].size <= _FEW_RUNS
    singles = _pairs(experiment.load(needed)) if few else None
    names = [name for name in PREDICTIONS if not np.isnan(medians[f"x_{name}"]).all()]
    rows, columns = (2, 2) if len(names) == 4 else (1, max(1, len(names)))
    figure, grid = style.panels(rows, columns, 2.7)
    if not names:
        style.say_empty(grid[0, 0], "no run has both a measured and a predicted decay")
        return figure
    drawn: Points = {}
    for axes, name in zip(grid.flat, names, strict=True):
        points = _by_solver(experiment, medians, name)
        _draw_panel(axes, points, _by_solver(experiment, singles, name) if singles else {})
        axes.set_title(f"{PREDICTIONS[name].title} ({PREDICTIONS[name].nature})")
        drawn |= points
    for axes in grid[:, 0]:
        axes.set_ylabel("measured decay")
    solvers = [solver for solver in experiment.labels("solver") if solver in drawn]
    style.add_legend(figure, style.solver_handles(solvers, linestyle=""))
    return figure


def _pairs(block: Block) -> Columns:
    measured = measured_decay(block)
    columns = {}
    for name in PREDICTIONS:
        predicted = block[f"decay_{name}"]
        both = np.isfinite(measured) & np.isfinite(predicted)
        columns[f"x_{name}"] = np.where(both, predicted, np.nan)
        columns[f"y_{name}"] = np.where(both, measured, np.nan)
    return columns


def _medians(block: Block) -> Columns:
    medians = {name: Sample(values).median[..., None] for name, values in _pairs(block).items()}
    for name in PREDICTIONS:
        medians[f"x_{name}"][np.minimum(medians[f"x_{name}"], medians[f"y_{name}"]) <= 0] = np.nan
    return medians


def _by_solver(experiment: Experiment, columns: Columns, name: str) -> Points:
    """The points that have a place on logarithmic axes, thinned so that both extremes remain."""
    points = {}
    for index, solver in enumerate(experiment.data["solver"].values.tolist()):
        own = np.array([columns[f"{axis}_{name}"][..., index, :].ravel() for axis in "xy"])
        own = own[:, (own > 0).all(axis=0)]
        if count := own.shape[1]:
            kept = np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)
            points[solver] = own[:, np.argsort(own[1] / own[0], kind="stable")[kept]]
    return points


def _draw_panel(axes: Axes, medians: Points, singles: Points) -> None:
    few = sum(points.shape[1] for points in medians.values()) <= _FEW_MEDIANS
    look = {"ms": 4.5} if few else {"ms": 2.5, "alpha": 0.5}
    middle, every = (
        np.hstack([*medians.values()]),
        np.hstack([*medians.values(), *singles.values()]),
    )
    low, high = max(every.min(), middle.min() / _REACH), min(every.max(), middle.max() * _REACH)
    margin = max((high / low) ** 0.05, 1.2)
    limits = (low / margin, high * margin)
    for solver, points in singles.items():
        dots = style.restyled(solver, linestyle="", marker=".", ms=5, mew=0, alpha=0.45)
        axes.plot(*points.clip(*limits), **dots, clip_on=False, in_layout=False)
    for solver, points in medians.items():
        axes.plot(*points, **style.restyled(solver, linestyle="", label=solver, **look))
    axes.plot(limits, limits, color="#444444", linewidth=0.7, zorder=1)
    axes.set(xlim=limits, ylim=limits, xlabel="predicted decay")
    style.log_scale(axes, "xy")
