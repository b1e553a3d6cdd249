"""Which figures the report has. Their number is bounded, however large the grid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..figures import convergence, heatmap, images, noise, profiles, rates, scaling
from ..figures.layout import Drawing
from ..reading.costs import fair_costs
from ..reading.experiment import RunGrid
from ..reading.judging import RECOVERY
from ..reading.labels import SIZE_AXES
from ..reading.problem import is_tomography, noise_axes
from ..reading.titles import setting_title
from ..topics import floors
from ..topics import scaling as scaling_topic
from ..topics.accuracy import goal_of
from ..topics.study import Study

_MOST_SLICES = 3


@dataclass(frozen=True)
class Picture:
    kind: str
    drawing: Drawing
    caption: str


def overview(points: Sequence[rates.RatePoints]) -> Picture | None:
    for names in ("forecast", "asymptotic", "bound"), ("published", "own"):
        if any(name in one.medians for one in points for name in names):
            caption = (
                "Measured against predicted decay, where both are positive. A marker is the median "
                "of one setting and solver. Above the diagonal, runs were faster than predicted."
            )
            return Picture("rates", rates.drawing(points, names), caption)
    return None


def first_curves(study: Study) -> Picture:
    """Of the first setting that has a finished run."""
    experiment = study.compared
    started = experiment.over_seeds([], lambda block: {"finished": block.finished.sum(axis=-1)})
    setting = next(settings_of(started))
    where = setting_title(started, setting, symbols=True)
    part = RunGrid(experiment.data.sel(setting))
    drawing = convergence.drawing(part, [goal_of(experiment)], fair_costs(experiment))
    best = ", at each solver's best parameters" * bool(study.tuned_axes)
    return Picture(
        "convergence", drawing, f"Medians and quartiles{' for ' * bool(where)}{where}{best}."
    )


def settings_of(result: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Those with a finished run, in order, by the axes that vary."""
    started = (result["finished"] > 0).any("solver")
    for cell in np.argwhere(started.values):
        places = zip(map(str, started.dims), cell, strict=True)
        yield {
            axis: result[axis].values.tolist()[at] for axis, at in places if result.sizes[axis] > 1
        }


def further(study: Study) -> Iterator[Picture]:
    summary, compared = study.compared_summary, study.compared
    best = " Solvers are at their best parameters." * bool(study.tuned_axes)
    if study.stored.iterates is not None and is_tomography(study.runs):
        for setting, where in _slices(study.summary, ()):
            drawing, seed = images.drawing(study.stored.runs.sel(setting))
            yield Picture(
                "images",
                drawing,
                f"Last iterates of seed {seed}, from black at 0 to white at 1{where}.",
            )
    for axis in noise_axes(summary) if summary["relative_error"].count() else ():
        for setting, where in _slices(summary, [axis]) if axis in compared.varying else ():
            drawing = noise.noise_drawing(summary.sel(setting), axis)
            yield Picture(
                "noise", drawing, f"Medians and quartiles of the final error{where}.{best}"
            )
    if (result := study.result(floors.TOPIC)) is not None and result["runs_floor"].any():
        caption = "Medians over the runs that have settled. The prediction is an approximation."
        yield Picture("floors", noise.floors_drawing(result), caption)
    yield from _heatmaps(study)
    if study.result(scaling_topic.TOPIC) is not None:
        for setting, where in _slices(summary, SIZE_AXES):
            drawing = scaling.drawing(summary.sel(setting))
            yield Picture("scaling", drawing, f"Medians, quartiles and power laws{where}.{best}")
    if study.solvers[1:] and summary["converged"].any():
        yield Picture(
            "profiles",
            profiles.drawing(compared.data.sel(solver=study.solvers), fair_costs(compared)),
            f"The share of problems solved within a factor of the best solver's cost.{best}",
        )


def _heatmaps(study: Study) -> Iterator[Picture]:
    summary = heatmap.with_size_axes(study.summary)
    if len(axes := heatmap.map_axes(summary)) < 2:
        return
    final = "error" if summary["error"].count() else "residual"
    for x, y, whole, where in _cuts(summary, axes[:2]):
        cut = _under_noise(whole, "converged")
        converges = cut["iterations"] < np.inf
        for of, needed in (
            (study.cost, converges.any()),
            (final, final == "error" or not converges.all()),
        ):
            if needed:
                yield Picture(
                    "heatmap",
                    heatmap.drawing(cut, of, x, y),
                    f"Medians{where}. Brighter is better.",
                )
    # A phase transition, over the two axes along which success changes most.
    of = (
        "share_recovered"
        if summary["runs_recovered"].any() and not study.is_noisy
        else "share_converged"
    )
    goal = f"cut their error {1 / RECOVERY:,.0f}-fold" if of == "share_recovered" else "converged"
    change = {
        axis: float((summary[of].max(axis) - summary[of].min(axis)).fillna(0).mean())
        for axis in axes
    }
    for x, y, cut, where in _cuts(summary, sorted(axes, key=lambda one: -change[one])[:2]):
        shares = _under_noise(cut, of)[of]
        if (shares.max([x, y]) > shares.min([x, y])).any():
            yield Picture(
                "heatmap", heatmap.drawing(cut, of, x, y), f"The share of runs that {goal}{where}."
            )


def _under_noise(cut: xr.Dataset, success: str) -> xr.Dataset:
    """Without the noise level 0 if only that has any success, which a map need not show."""
    if "noise" not in noise_axes(cut) or "noise" not in cut.dims:
        return cut
    noisy = cut.isel(noise=cut["noise"].values > 0)
    return cut if (noisy[success] > 0).any() or not noisy["finished"].any() else noisy


def _cuts(summary: xr.Dataset, axes: Sequence[str]) -> Iterator[tuple[str, str, xr.Dataset, str]]:
    x, y = (str(axis) for axis in summary["finished"].dims if axis in axes)
    for setting, where in _slices(summary, axes):
        yield x, y, summary.sel(setting), where


def _slices(summary: xr.Dataset, keep: Sequence[str]) -> Iterator[tuple[dict[str, Any], str]]:
    """A few selections that fix every varying axis outside `keep`, each with words for it."""
    finished = summary["finished"].where(summary["is_copy"] == 0)
    axes = [
        str(dim)
        for dim, size in finished.sizes.items()
        if dim not in ("solver", *keep) and size > 1
    ]
    started = (finished > 0).any([dim for dim in finished.dims if dim not in axes]).values
    cells = np.argwhere(started) if axes else np.empty((1, 0), int)
    remark = ""
    if len(cells) > _MOST_SLICES:
        remark = f" (one of {len(cells):,} such settings)"
        # Along the grid's diagonal, so that every axis changes from one figure to the next.
        places = (cells + 0.5) / started.shape
        shares = (np.arange(_MOST_SLICES) + 0.5) / _MOST_SLICES
        cells = cells[sorted({np.abs(places - share).sum(axis=1).argmin() for share in shares})]
    for cell in cells:
        setting = {
            axis: finished[axis].values.tolist()[at] for axis, at in zip(axes, cell, strict=True)
        }
        yield (
            setting,
            f", for {setting_title(summary, setting, symbols=True)}{remark}" * bool(setting),
        )
