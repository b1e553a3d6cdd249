"""Cost and decay against the problem's size."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..experiment import Runs
from ..labels import SIZES
from ..scaling import independent_sizes, quantities_of, usable
from ..summary import summarize, varying_only
from ..timing import solver_titles
from . import style
from .heatmap import TITLES

_MOST_TICKS = 5


def plot_scaling(runs: Runs) -> Figure:
    """Median iterations, seconds and decay against size, with quartiles and fitted power laws.

    Only the problem size may vary. If n and d vary independently, each gets a row of panels,
    taken at the other's most frequent value. A quantity without a finite median is left out.
    """
    return draw_scaling(summarize(runs))


@style.house_style()
def draw_scaling(summary: xr.Dataset) -> Figure:
    sizes = independent_sizes(summary)
    if not sizes:
        raise ValueError("runs must hold at least two problem sizes to show scaling")
    summary = varying_only(summary, sizes[0].dims[0])
    quantities = [name for name in quantities_of(summary) if usable(summary[name]).any()]
    cuts = _cuts(summary, sizes)
    figure, grid = style.panels(len(cuts), max(1, len(quantities)), 2.5)
    if not quantities:
        for axes in grid.flat:
            style.say_empty(axes, "no finite median")
        return figure
    for row, (size, title, cut) in zip(grid, cuts, strict=True):
        for axes, quantity in zip(row, quantities, strict=True):
            _draw_panel(axes, cut.sortby(size), size, quantity)
            axes.set(xlabel=title, ylabel=TITLES[quantity])
    style.add_legend(figure, style.solver_handles(solver_titles(summary)))
    return figure


def _cuts(summary: xr.Dataset, sizes: list[xr.DataArray]) -> list[tuple[str, str, xr.Dataset]]:
    """For each size that varies: its name, its axis's title, and the rows to draw."""
    cuts = []
    for size, other in zip(sizes, sizes[::-1], strict=True) if len(sizes) == 2 else ():
        values, counts = np.unique(other, return_counts=True)
        fixed = values[counts == counts.max()][-1]
        if counts.max() > 1:
            cut = summary.isel({size.dims[0]: other.values == fixed})
            cuts.append((str(size.name), f"{size.name}, at {other.name} = {fixed}", cut))
    return cuts or [(str(size.name), _title(summary, size), summary) for size in sizes]


def _title(summary: xr.Dataset, size: xr.DataArray) -> str:
    others = [name for name in SIZES if name in summary.coords and name != size.name]
    moving = [name for name in others if np.ptp(summary[name].values)]
    return f"{size.name}, with {moving[0]} changing too" if moving else str(size.name)


def _draw_panel(axes: Axes, summary: xr.Dataset, size: str, quantity: str) -> None:
    if not usable(summary[quantity]).any():
        style.say_empty(axes, "no finite median")
        return
    solvers = summary["solver"].values.tolist()
    sizes = np.unique(summary[size])
    bars = []
    for index, solver in enumerate(solvers):
        own = summary.sel(solver=solver)
        own = own.isel({own[size].dims[0]: usable(own[quantity]).values})
        x, y = own[size].values, own[quantity].values
        low, high = own[f"{quantity}_q1"].values, own[f"{quantity}_q3"].values
        axes.plot(x, y, **style.restyled(solver, linestyle="", label=solver))
        if len(set(x)) > 1:
            fitted = np.exp(np.polyval(np.polyfit(np.log(x), np.log(y), 1), np.log(x)))
            axes.plot(x, fitted, **style.restyled(solver, marker="", linewidth=0.9))
        # Side by side, or the last solver's bars would hide the others.
        beside = x * (sizes[-1] / sizes[0]) ** (0.04 * ((index + 0.5) / len(solvers) - 0.5))
        bars.append((beside, low, high, style.solver_style(solver)["color"]))
        axes.update_datalim([(sizes[0], end) for end in (*low, *high) if end > 0])
    style.log_scale(axes, "xy")
    gaps = np.diff(np.log(sizes))
    if len(sizes) <= _MOST_TICKS and (gaps > gaps.sum() / _MOST_TICKS).all():
        axes.set_xticks(sizes)
    bottom, top = axes.set_ylim(axes.get_ylim())
    for x, low, high, colour in bars:
        axes.vlines(
            x, low.clip(bottom, top), high.clip(bottom, top), color=colour, lw=0.7, alpha=0.6
        )
