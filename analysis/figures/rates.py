"""Measured against predicted decay."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..experiment import Runs
from ..medians import Array
from ..rates import DECAYS, PREDICTIONS, compare_rates
from . import style

_MOST_POINTS = 1500  # of one solver in one panel
_FEW_POINTS = 60


def plot_rates(runs: Runs) -> Figure:
    """Median measured against median predicted decay: a point for each setting and solver.

    Points above the diagonal converged faster than predicted. Bars are 95% bootstrap intervals.
    """
    return draw_rates(compare_rates(runs))


def drawable(rates: xr.Dataset) -> dict[str, xr.DataArray]:
    """For each prediction, the points that have a place on logarithmic axes."""
    placed = {
        name: (rates[name] > 0) & (rates[name] < np.inf) for name in ("decay_measured", *DECAYS)
    }
    return {name: placed["decay_measured"] & placed[f"decay_{name}"] for name in PREDICTIONS}


@style.house_style()
def draw_rates(rates: xr.Dataset) -> Figure:
    shown = drawable(rates)
    names = [name for name in PREDICTIONS if shown[name].any()]
    rows, columns = (2, 2) if len(names) == 4 else (1, max(1, len(names)))
    figure, grid = style.panels(rows, columns, 2.7)
    if not names:
        style.say_empty(grid[0, 0], "no run has both a measured and a predicted decay")
        return figure
    for axes, name in zip(grid.flat, names, strict=True):
        _draw_panel(axes, rates.where(shown[name]), name)
    for axes in grid[:, 0]:
        axes.set_ylabel("measured decay")
    solvers = [
        solver
        for solver in rates["solver"].values.tolist()
        if any(shown[name].sel(solver=solver).any() for name in names)
    ]
    style.add_legend(figure, style.solver_handles(solvers, linestyle=""))
    return figure


def _draw_panel(axes: Axes, rates: xr.Dataset, name: str) -> None:
    variables = [f"decay_{name}", "decay_measured", "decay_measured_low", "decay_measured_high"]
    few = int(rates["decay_measured"].count()) <= _FEW_POINTS
    for solver in rates["solver"].values.tolist():
        points = np.array([rates[one].sel(solver=solver).values.ravel() for one in variables])
        predicted, measured, low, high = _thinned(points[:, ~np.isnan(points[0])])
        look = style.restyled(solver, linestyle="", label=solver)
        if few:
            axes.vlines(predicted, low, high, color=look["color"], linewidth=0.8)
        axes.plot(predicted, measured, **look, alpha=0.9 if few else 0.5, ms=4.5 if few else 2.5)
    least = float(min(rates[one].min() for one in variables[:2]))
    most = float(max(rates[one].max() for one in variables[:2]))
    margin = max((most / least) ** 0.06, 1.3)
    limits = (least / margin, most * margin)
    axes.plot(limits, limits, color="#444444", linewidth=0.7, zorder=1)
    prediction = PREDICTIONS[name]
    axes.set(xlim=limits, ylim=limits, xlabel="predicted decay")
    axes.set_title(f"{prediction.title} ({prediction.nature})")
    style.log_scale(axes, "xy")


def _thinned(points: Array) -> Array:
    """Evenly spaced in the order of measured over predicted, so that both extremes remain."""
    count = points.shape[1]
    kept = np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)
    return points[:, np.argsort(points[1] / points[0], kind="stable")[kept]]
