"""A result over two axes, such as λ and σ, with a panel for each solver."""

import math

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..experiment import Runs, choose
from ..labels import label_text, number, whole
from ..summary import COSTS, summarize
from . import style

TITLES = {
    "iterations": "median iterations to converge",
    "seconds": "median seconds to converge",
    "residual": "median final residual",
    "decay_measured": "median measured decay",
}
SYMBOLS = {"lam": "λ", "sigma": "σ"}

_GREY = "#d9d9d9"
_MOST_TICKS = 8
_MOST_LABELLED = 7  # cells in a row or column that each show their value


def plot_heatmap(runs: Runs, of: str = "iterations", x: str = "lam", y: str = "sigma") -> Figure:
    """The median "iterations", "seconds", "residual" or "decay_measured" over axes `x` and `y`.

    Other axes must not vary. A cell is grey where there is no such value, such as a cost where
    half or more of the runs did not converge, and blank where no run has finished.
    """
    return draw_heatmap(summarize(runs), of, x, y)


@style.house_style()
def draw_heatmap(summary: xr.Dataset, of: str, x: str, y: str) -> Figure:
    choose("of", of, list(TITLES))
    dims = [str(dim) for dim in summary[of].dims if dim != "solver"]
    choose("x", x, dims)
    choose("y", y, [dim for dim in dims if dim != x])
    others = [dim for dim in dims if dim not in (x, y)]
    if varying := [dim for dim in others if summary.sizes[dim] > 1]:
        raise ValueError(f"runs also varies along {varying}: select one value of each with .sel")
    summary = summary.squeeze(others).transpose("solver", y, x)
    values = summary[of].where(np.isfinite(summary[of]) & (summary[of] > 0))
    solvers = summary["solver"].values.tolist()
    columns = min(len(solvers), 2 if len(solvers) <= 4 else 3)
    figure, grid = style.panels(math.ceil(len(solvers) / columns), columns, 2.3)
    low, high = (float(values.min()), float(values.max())) if values.count() else (1.0, 1.0)
    norm = LogNorm(low / 1.01, high * 1.01)
    # Bright is good: a high decay, or a low cost.
    colours = colormaps["viridis" if of == "decay_measured" else "viridis_r"]
    lacking = ((summary["finished"] > 0) & values.isnull()).values
    for index, axes in enumerate(grid.flat):
        if index >= len(solvers):
            axes.remove()
            continue
        grey = np.where(lacking[index], 1.0, np.nan)
        axes.pcolormesh(grey, cmap=ListedColormap([_GREY]), rasterized=grey.size > 2500)
        mesh = axes.pcolormesh(
            values.values[index], norm=norm, cmap=colours, rasterized=grey.size > 2500
        )
        axes.set_title(label_text(solvers[index]))
        axes.grid(False)
        _label_axis(axes.xaxis, summary[x], named=index + columns >= len(solvers))
        _label_axis(axes.yaxis, summary[y], named=index % columns == 0)
        if max(grey.shape) <= _MOST_LABELLED and columns <= 2:
            _write_values(axes, values[index], mesh)
    if values.count():
        bar = figure.colorbar(mesh, ax=figure.axes, label=TITLES[of], aspect=15 * len(grid))
        style.log_ticks(bar.ax.yaxis)
    if lacking.any():
        why = "half or more did not converge" if of in COSTS else "no finite positive median"
        style.add_legend(figure, {why: Patch(color=_GREY)}, "lower")
    return figure


def _label_axis(axis: Axis, labels: xr.DataArray, *, named: bool) -> None:
    positions = np.arange(0, len(labels), math.ceil(len(labels) / _MOST_TICKS))
    texts = [
        f"{label:.3g}" if isinstance(label, float) else label_text(label)
        for label in labels.values[positions].tolist()
    ]
    axis.set_ticks(positions + 0.5, texts, parse_math=False)
    if named:
        axis.set_label_text(label_text(SYMBOLS.get(str(labels.name), labels.name)))


def _write_values(axes: Axes, values: xr.DataArray, mesh: QuadMesh) -> None:
    text = whole if values.name == "iterations" else number
    shades = mesh.to_rgba(values.values)[..., :3] @ [0.3, 0.6, 0.1]
    for row, column in np.argwhere(values.notnull().values):
        axes.text(
            column + 0.5,
            row + 0.5,
            text(values.values[row, column]),
            color="black" if shades[row, column] > 0.5 else "white",
            fontsize=6,
            ha="center",
            va="center",
            in_layout=False,
        )
