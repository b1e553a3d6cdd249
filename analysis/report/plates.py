"""Which figures an experiment gets. Their number is bounded, however large the grid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...common.words import counted
from ..curves import MOST_SEEDS
from ..figures.convergence import plot_convergence
from ..figures.heatmap import SYMBOLS, TITLES, draw_heatmap, with_size_axes
from ..figures.images import draw_reconstructions
from ..figures.noise import draw_floors, draw_noise, omits_zero
from ..figures.profiles import plot_profiles
from ..figures.rates import RatePoints, draw_rates, joined
from ..figures.scaling import draw_scaling
from ..judging import QUANTITY, RECOVERY
from ..labels import SIZE_AXES, setting_text
from ..problem import is_tomography, measures_to_limit, noise_axes
from ..rates import OPTIONAL
from .study import Study

_ALL_UP_TO = 6  # slices of the grid
_OTHERWISE = 3


@dataclass(frozen=True)
class Plate:
    kind: str
    figure: Figure
    title: str
    caption: str


def overview_plate(points: Sequence[RatePoints]) -> Plate | None:
    every = joined(points, ("forecast", "asymptotic", "bound"))
    if not every.medians:
        every = joined(points, OPTIONAL)
    return _rates(every, " in all experiments") if every.medians else None


def _rates(points: RatePoints, where: str = "") -> Plate:
    parts = ["A marker is the median over seeds of one setting and solver."]
    if points.singles:
        parts.append("Dots show single runs with positive decays, on the frame if they lie beyond.")
    parts.append("Above the diagonal, runs were faster than predicted.")
    if unplaced := sum(points.unplaced.values()):
        parts.append(f"Left out, for a decay that is not positive: {counted(unplaced, 'marker')}.")
    if points.levelled:
        parts.append(f"Left out, for levelling off under noise: {counted(points.levelled, 'run')}.")
    title = f"Measured against predicted decay{where}"
    return Plate("rates", draw_rates(points), title, " ".join(parts))


def plates(study: Study, points: RatePoints) -> Iterator[Plate]:
    if not study.solvers:
        return
    runs = study.experiment.data
    if points.medians:
        yield _rates(points)
    yield from _images(study)
    yield from _noise(study)
    reference = (
        "Errors are to the limit."
        if measures_to_limit(runs.attrs)
        else "A known solution need not be the only one, so the distance to it need not fall."
    )
    for setting, title, remark in _slices(study.summary, keep=()):
        if runs.sizes["seed"] > MOST_SEEDS:
            remark += f" The first {MOST_SEEDS:,} seeds are used."
        yield Plate(
            "convergence",
            plot_convergence(runs.sel(setting)),
            f"Convergence{title}",
            "Medians over seeds with quartile bands. A run that has stopped keeps its last value, "
            "and a curve ends once more than half have converged or, failing that, stopped. "
            + reference
            + " Slopes are left out where most runs levelled off under noise."
            * bool(study.count("runs_levelled"))
            + remark,
        )
    yield from _heatmaps(study)
    if study.exponents:
        for setting, title, remark in _slices(study.summary, SIZE_AXES, _OTHERWISE):
            yield Plate(
                "scaling",
                draw_scaling(study.summary.sel(setting)),
                f"Scaling with size{title}",
                "Medians over seeds, their quartiles, and fitted power laws. A size has no cost "
                f"where half or more of its runs did not converge.{remark}",
            )
    for by, solved, goal in (
        ("residual", "converged", "converge"),
        ("error_tol", "converged", "meet error_tol"),
        ("error", "runs_recovered", f"keep its error under {RECOVERY:g} of the start"),
    ):
        if len(study.solvers) > 1 and by in study.measures and study.count(solved):
            yield Plate(
                "profiles",
                plot_profiles(runs.sel(solver=study.solvers), by=by),
                f"Performance profiles by the {QUANTITY[by]}",
                "The share of problems that a solver solved within a factor of the best solver's "
                "cost. A problem is a setting and seed that all solvers have finished. A run that "
                f"did not {goal} never counts.",
            )


def _images(study: Study) -> Iterator[Plate]:
    if study.iterates is None or not is_tomography(study.experiment.data):
        return
    runs = study.experiment.data.assign({study.iterates.name: study.iterates})
    for setting, title, remark in _slices(study.summary, keep=()):
        figure, seed = draw_reconstructions(runs.sel(setting))
        yield Plate(
            "images",
            figure,
            f"Reconstructions{title}",
            f"The last iterates of seed {seed}, each with its relative error. All share one grey "
            f"scale, from black at 0 to white at 1, and values beyond it are clipped.{remark}",
        )


def _noise(study: Study) -> Iterator[Plate]:
    summary = study.summary
    axes = [axis for axis in noise_axes(summary) if axis in _varying(summary)]
    for axis in axes if summary["relative_error"].count() else ():
        for setting, title, remark in _slices(summary, [axis], _OTHERWISE):
            if omits_zero(summary.sel(setting), axis):
                remark = f" So is {axis} = 0, where some errors are far smaller.{remark}"
            yield Plate(
                "noise",
                draw_noise(summary.sel(setting), axis),
                f"Error against {axis}{title}",
                "Medians over seeds of the last iterate's relative error, with quartiles. A "
                "marker is hollow unless most runs had converged or reached their floor, so its "
                "height may depend on the cap. One that is zero or infinite is left out." + remark,
            )
    if study.floors["runs_floor"].any():
        yield Plate(
            "floors",
            draw_floors(study.floors),
            "Measured against predicted error floor",
            "A marker is the median of one setting and solver, over its runs on their floor. Cases "
            "without such a run, or without a prediction, are left out.",
        )


def _heatmaps(study: Study) -> Iterator[Plate]:
    summary = with_size_axes(study.summary)
    axes = [
        axis
        for axis in _varying(summary)
        if summary[axis].dtype.kind in "iuf" or axis == "problem_size"
    ]
    # Costs over λ and σ if they vary, otherwise over the longest axes.
    by_rank = sorted(axes, key=lambda axis: (axis not in SYMBOLS, -summary.sizes[axis]))
    if len(axes) < 2:
        return
    for x, y, whole, title, remark in _cuts(summary, by_rank[:2]):
        cut = _under_noise(whole, "converged")
        # Iterations say nothing of a solver that never converges; the residual does.
        converges = (cut["iterations"] < np.inf).any([x, y])
        cost = "passes" if study.summary.attrs["rows_differ"] else "iterations"
        # On a floor the residual is mostly the noise itself, and the error tells solvers apart.
        floored = 2 * cut["runs_on_floor"].sum() > cut["finished"].sum() and cut["error"].count()
        left = "error" if floored else QUANTITY[study.by]
        for of, needed in ((cost, converges.any()), (left, not converges.all())):
            if needed:
                yield _heatmap(cut, of, x, y, title, remark)
    # A phase transition, over the two axes along which success changes most.
    of = "share_recovered" if study.count("runs_recovered") else "share_converged"
    change = {
        axis: float((summary[of].max(axis) - summary[of].min(axis)).fillna(0).mean())
        for axis in axes
    }
    for x, y, cut, title, remark in _cuts(summary, sorted(axes, key=lambda one: -change[one])[:2]):
        shares = _under_noise(cut, of)[of]
        if (shares.max([x, y]) > shares.min([x, y])).any():
            yield _heatmap(cut, of, x, y, title, remark)


def _under_noise(cut: xr.Dataset, success: str) -> xr.Dataset:
    """Without the noise level 0 if only that has any success, which a map need not show."""
    if "noise" not in noise_axes(cut) or "noise" not in cut.dims:
        return cut
    noisy = cut.isel(noise=cut["noise"].values > 0)
    return cut if (noisy[success] > 0).any() or not noisy["finished"].any() else noisy


def _cuts(
    summary: xr.Dataset, axes: Sequence[str]
) -> Iterator[tuple[str, str, xr.Dataset, str, str]]:
    x, y = (axis for axis in _varying(summary) if axis in axes)
    for setting, title, remark in _slices(summary, axes, _OTHERWISE):
        yield x, y, summary.sel(setting), title, remark


def _heatmap(summary: xr.Dataset, of: str, x: str, y: str, title: str, remark: str) -> Plate:
    over = " and ".join(SYMBOLS.get(axis, axis) for axis in (x, y))
    meaning = f" the solution, to {RECOVERY:g} of the starting error" * (of == "share_recovered")
    return Plate(
        "heatmap",
        draw_heatmap(summary, of, x, y),
        f"{of.replace('_', ' ').capitalize()} over {over}{title}",
        f"The {TITLES[of]}{meaning}. Brighter is better.{remark}",
    )


def _varying(summary: xr.Dataset) -> list[str]:
    return [
        str(dim) for dim, size in summary["finished"].sizes.items() if dim != "solver" and size > 1
    ]


def _slices(
    summary: xr.Dataset, keep: Sequence[str], all_up_to: int = _ALL_UP_TO
) -> Iterator[tuple[dict[str, Any], str, str]]:
    """Selections that fix every varying axis outside `keep`, each with a title and a remark."""
    axes = [axis for axis in _varying(summary) if axis not in keep]
    finished = summary["finished"].where(summary["is_copy"] == 0)
    started = (finished > 0).any([dim for dim in finished.dims if dim not in axes]).values
    cells = np.argwhere(started) if axes else np.empty((1, 0), int)
    remark = ""
    if len(cells) > all_up_to:
        remark = f" Only a few of the {len(cells):,} such settings are drawn."
        # Along the grid's diagonal, so that every axis changes from one figure to the next.
        places = (cells + 0.5) / started.shape
        shares = (np.arange(_OTHERWISE) + 0.5) / _OTHERWISE
        cells = cells[sorted({np.abs(places - share).sum(axis=1).argmin() for share in shares})]
    for cell in cells:
        setting = {
            axis: finished[axis].values.tolist()[at] for axis, at in zip(axes, cell, strict=True)
        }
        yield setting, f": {setting_text(setting)}" if setting else "", remark
