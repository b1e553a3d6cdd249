"""Residual and error against iterations, passes and seconds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from ..costs import CURVE_COSTS, fair_costs
from ..curves import median_curves, one_setting
from ..experiment import Experiment, Runs, choose
from ..floors import LEVELLING, levelled, on_floor
from ..medians import Array, Sample
from ..problem import measures_to_limit
from ..rates import DECAYS, PREDICTIONS, predicted_decay
from ..timing import solver_titles
from . import style

_QUANTITIES = {"residual": "residual ‖F(x)‖₂", "error": "distance to the known solution"}
_SLOPES = (*LEVELLING, *DECAYS)
_NEEDED = (
    *("status", "compiled", *CURVE_COSTS, "passes", "error", *_SLOPES),
    *("residual_curve", "error_curve", "seconds_curve"),
)
_THEORY_LINES: dict[str, dict[str, Any]] = {
    "forecast": {"linestyle": "-", "linewidth": 0.7},
    "asymptotic": {"linestyle": (0, (1, 1.5)), "linewidth": 0.9},
    "bound": {"linestyle": (0, (6, 1.5, 1, 1.5)), "linewidth": 0.6},
    "published": {"linestyle": (0, (6, 1.5, 1, 1.5, 1, 1.5)), "linewidth": 0.6},
    "own": {"linestyle": (0, (8, 2)), "linewidth": 0.9},
    "paper": {"linestyle": (0, (2.5, 2.5)), "linewidth": 0.6},
}
_SOLVERS_WITH_THEORY = 5  # With more curves than this, the slopes would hide them.
_LINEAR_SPREAD = 12  # Curves whose lengths differ by more than this get a logarithmic axis.


@style.house_style()
def plot_convergence(
    runs: Runs, theory: Sequence[str] | None = None, *, against: str | None = None
) -> Figure:
    """Median curves of one setting with quartile bands, as `median_curves` computes them.

    `theory` names the predictions to draw as slopes over the fitting window, out of "paper",
    "bound", "published", "own", "asymptotic" and "forecast". The default is all but the first, for
    up to five solvers. A solver gets a slope, against iterations, if at least half of its runs have
    that prediction and did not level off under noise.

    `against` is "iterations", "passes" or "seconds". By default iterations and seconds stand side
    by side, with passes between them if the solvers differ in rows an iteration.
    """
    experiment = one_setting(runs)
    experiment = Experiment(
        experiment.data[
            [one for one in map(experiment.stored_name, _NEEDED) if experiment.has(one)]
        ].compute()
    )
    solvers = experiment.labels("solver")
    if theory is None:
        theory = (
            [name for name in _THEORY_LINES if name != "paper"]
            if len(solvers) <= _SOLVERS_WITH_THEORY
            else ()
        )
    for name in theory:
        choose("theory", name, list(PREDICTIONS))
    ends = experiment.load(["error", "residual_floor"])
    quantities = ["residual"] if np.isnan(ends["error"]).all() else list(_QUANTITIES)
    floored = on_floor(ends).any()
    costs = fair_costs(experiment) if against is None else (against,)
    figure, grid = style.panels(len(quantities), len(costs), 2.25, sharex="col", sharey="row")
    for column, cost in enumerate(costs):
        for row, quantity in enumerate(quantities):
            curves = median_curves(experiment.data, quantity, cost)
            if row == 0:
                falls = _falls(curves, cost) if floored else np.empty(0)
                logarithmic = _scale_cost_axis(
                    grid[row, column], curves[cost], falls, 5 if len(costs) < 3 else 3
                )
            _draw_curves(grid[row, column], curves, cost, quantity, logarithmic)
            if (cost, quantity) == ("iterations", "residual"):
                slopes = _draw_theory(grid[row, column], experiment, curves, theory)
                style.add_legend(figure, slopes, "lower")
        grid[-1, column].set_xlabel(cost)
    for axes, quantity in zip(grid[:, 0], quantities, strict=True):
        to_limit = quantity == "error" and measures_to_limit(runs.attrs)
        axes.set_ylabel("distance to the limit" if to_limit else _QUANTITIES[quantity])
        _scale_value_axis(axes)
    drawn = {line.get_label() for line in grid[0, 0].lines}
    titles = {solver: title for solver, title in solver_titles(curves).items() if solver in drawn}
    style.add_legend(figure, style.solver_handles(titles))
    return figure


def _falls(curves: xr.Dataset, cost: str) -> Array:
    """The cost at which each median residual first comes within a factor of 2 of its least."""
    residuals = curves["residual"].values
    first = (residuals <= 2 * np.fmin.reduce(residuals, axis=-1, keepdims=True)).argmax(axis=-1)
    return np.take_along_axis(curves[cost].values, first[:, None], axis=-1)[:, 0]


def _scale_cost_axis(axes: Axes, costs: xr.DataArray, falls: Array, ticks: int) -> bool:
    """Room for the curves' ends and for their `falls` to a noise floor, which may be far sooner."""
    ends = np.append(np.fmax.reduce(costs.values, axis=-1), falls)
    ends = ends[ends > 0]
    if len(ends) and ends.max() > _LINEAR_SPREAD * ends.min():
        style.log_scale(axes, "x")
        axes.set_xlim(max(ends.min() / 100, float(costs.where(costs > 0).min())), 1.3 * ends.max())
        return True
    axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    if costs.name == "iterations":
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    axes.set_xlim(0, 1.03 * ends.max() if len(ends) else 1)
    return False


def _draw_curves(
    axes: Axes, curves: xr.Dataset, cost: str, quantity: str, logarithmic: bool
) -> None:
    solvers = curves["solver"].values.tolist()
    shade = min(0.16, 0.8 / len(solvers))
    for index, solver in enumerate(solvers):
        x, median, low, high = (
            curves[name].values[index]
            for name in (cost, quantity, f"{quantity}_q1", f"{quantity}_q3")
        )
        # An exact zero is drawn at rounding level, and a blow-up as leaving the frame.
        floor = 1e-17 * median[0]
        median, low, high = (np.clip(y, floor, 1e6 * median[0]) for y in (median, low, high))
        shown = (median > 0) & ((x > 0) | (not logarithmic))
        if not shown.any():
            continue
        look = style.solver_style(solver)
        # Staggered markers tell apart curves that lie on top of each other.
        every = (0.2 * (index + 1) / len(solvers), 0.2) if shown.sum() > 2 else None
        axes.plot(x[shown], median[shown], **look, markevery=every, label=solver, zorder=3)
        axes.fill_between(x[shown], low[shown], high[shown], color=look["color"], alpha=shade, lw=0)


def _scale_value_axis(axes: Axes) -> None:
    """Fit the axis to the medians: a band or a slope may leave it."""
    medians = [np.asarray(line.get_ydata()) for line in axes.lines if line.get_zorder() == 3]
    if not medians:
        style.say_empty(axes, "no curve to draw")
        return
    low = min(median.min() for median in medians)
    high = min(max(median.max() for median in medians), 1e4 * max(one[0] for one in medians))
    # At least a factor of 2 is shown, or noise on a flat curve would fill the panel.
    margin = max((high / low) ** 0.06, (2 * low / high) ** 0.5)
    axes.set_ylim(low / margin, high * margin)
    style.log_scale(axes, "y")


def _draw_theory(
    axes: Axes, experiment: Experiment, curves: xr.Dataset, theory: Sequence[str]
) -> dict[str, Artist]:
    """Slopes that start on each median curve, where its median fitting window starts."""
    block = experiment.load(_SLOPES)
    starts, ends = (Sample(block[name]).median for name in ("window_start", "window_end"))
    handles: dict[str, Artist] = {}
    for name in theory:
        predicted = Sample(np.where(levelled(block), np.nan, predicted_decay(block, name)))
        # The slope of a few untypical runs does not belong on the median of all.
        decays = np.where(2 * predicted.count >= block.finished.sum(-1), predicted.median, np.nan)
        for index, solver in enumerate(experiment.data["solver"].values):
            start, end, decay = starts[index], ends[index], decays[index]
            x, y = (curves[one].sel(solver=solver).values for one in ("iterations", "residual"))
            drawn = np.isfinite(y) & (y > 0)
            if not np.isfinite([start, end, decay]).all() or not drawn.any():
                continue
            k = np.linspace(start, end, 20)
            logs = np.interp(start, x[drawn], np.log(y[drawn])) - decay * (k - start) / 2
            darker = 0.55 * np.array(to_rgb(style.solver_style(solver)["color"]))
            axes.plot(k, np.exp(logs.clip(-600, 600)), **_THEORY_LINES[name], c=darker, zorder=4)
            prediction = PREDICTIONS[name]
            handles[f"{prediction.title} ({prediction.nature})"] = Line2D(
                [], [], **_THEORY_LINES[name], color="black"
            )
    return handles
