"""`bregsweep plot`: any kind of figure for a selection from a store."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from matplotlib.figure import Figure

from ..reading.costs import fair_costs, fair_count
from ..reading.experiment import RunGrid, Runs, choose
from ..reading.judging import knows_solution
from ..reading.problem import noise_axes
from ..reading.selection import SelectionError, Where, choices, select
from ..reading.titles import setting_title
from ..topics import tuning
from ..topics.accuracy import goal_of
from ..topics.floors import compare_floors
from ..topics.rates import PREDICTIONS
from ..topics.scaling import QUANTITIES
from ..topics.summary import summarize
from . import convergence, heatmap, images, noise, profiles, rates, scaling
from .layout import WIDTHS, Drawing, render

SUFFIXES = (".pdf", ".png", ".svg")
_MOST_PANELS = 12
_UNDATED = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


@dataclass(frozen=True)
class View:
    """What to show. Each kind fills in what is left out, once for all the panels."""

    of: str | None = None
    against: str | None = None
    x: str | None = None
    y: str | None = None
    theory: Sequence[str] = ()
    is_single: bool = False
    """Whether there is room, or limits, for only one cost or quantity."""


def _costs(whole: RunGrid, view: View) -> Sequence[str]:
    if view.against or view.is_single:
        return [view.against or fair_count(whole)]
    return fair_costs(whole)


def _convergence(whole: RunGrid, part: RunGrid, view: View) -> Drawing:
    of = view.of or ("residual" if view.theory else goal_of(whole))
    return convergence.drawing(part, [of], _costs(whole, view), view.theory)


def _rates(whole: RunGrid, part: RunGrid, view: View) -> Drawing:
    of = view.of or ("forecast" if view.is_single else None)
    choose("of", of or "forecast", list(PREDICTIONS))
    return rates.drawing([rates.rate_points(part)], [of] if of else list(PREDICTIONS))


def _heatmap(whole: RunGrid, part: RunGrid, view: View) -> Drawing:
    summary = summarize(part.data)
    spread = summary if view.x and view.y else heatmap.with_size_axes(summary)
    free = iter(axis for axis in heatmap.map_axes(spread) if axis not in (view.x, view.y))
    x, y = view.x or next(free, None), view.y or next(free, None)
    if x is None or y is None:
        raise SelectionError("a heat map needs two axes that vary. Name them as x and y.")
    of = view.of or ("error" if knows_solution(whole) else "residual")
    return heatmap.drawing(spread if {x, y} <= set(spread.dims) else summary, of, x, y)


def _scaling(whole: RunGrid, part: RunGrid, view: View) -> Drawing:
    of = view.of or (fair_count(whole) if view.is_single else None)
    choose("of", of or "iterations", [*QUANTITIES, *filter(part.has, ["passes"])])
    return scaling.drawing(summarize(part.data), [of] if of else ())


def _noise(whole: RunGrid, part: RunGrid, view: View) -> Drawing:
    if not (axes := sorted(noise_axes(part.data), key=lambda one: one not in part.varying)):
        raise SelectionError("these runs have neither `noise` nor `outliers`.")
    return noise.noise_drawing(summarize(part.data), view.against or axes[0])


# Each with the fields of `View` that it takes.
KINDS: dict[str, tuple[Callable[[RunGrid, RunGrid, View], Drawing], str]] = {
    "convergence": (_convergence, "of against theory"),
    "rates": (_rates, "of"),
    "heatmap": (_heatmap, "of x y"),
    "scaling": (_scaling, "of"),
    "profiles": (
        lambda whole, part, view: profiles.drawing(part.data, _costs(whole, view)),
        "against",
    ),
    "noise": (_noise, "against"),
    "floors": (lambda _, part, __: noise.floors_drawing(compare_floors(part.data)), ""),
    "reconstructions": (lambda _, part, __: images.drawing(part.runs)[0], ""),
}


def plot(
    runs: Runs,
    file: str | os.PathLike[str] | None = None,
    *,
    kind: str = "convergence",
    experiment: str | None = None,
    solver: str | Sequence[str] | None = None,
    where: Where | None = None,
    panels: str | None = None,
    tuned: bool = False,
    width: str = "text",
    of: str | None = None,
    against: str | None = None,
    x: str | None = None,
    y: str | None = None,
    theory: Sequence[str] = (),
    xlim: tuple[float, float] | None = None,
    ylim: tuple[float, float] | None = None,
) -> Figure:
    """A figure for a paper, at its printed size.

    Args:
        runs: a store, one experiment, or a selection from it.
        file: where to save it, as .pdf, .png or .svg.
        kind: "convergence", "rates", "heatmap", "scaling", "profiles", "noise", "floors" or
            "reconstructions".
        experiment: which one of a store.
        solver: only this one, or these.
        where: for some axes, the value or values to keep, such as ``{"noise": 0.01}``.
        panels: an axis, each of whose values gets a panel.
        tuned: take each solver at its best parameters.
        width: "text" for the line of a LaTeX article, or "column" for one of its two columns.
        of: the quantity, such as "residual" or "error". For "rates", the prediction.
        against: the cost: "iterations", "passes" or "seconds". For "noise", the axis.
        x: the horizontal axis of a heat map.
        y: its vertical axis.
        theory: the predictions to draw as slopes on the residual, such as "forecast".
        xlim: the ends of each panel's horizontal axis.
        ylim: those of the vertical axis.
    """
    choose("kind", kind, list(KINDS))
    choose("width", width, list(WIDTHS))
    if file is not None and Path(file).suffix.lower() not in SUFFIXES:
        raise SelectionError(f"{file} must end in one of {', '.join(SUFFIXES)}.")
    (draw, options), view = KINDS[kind], View(of, against, x, y, theory)
    for name in [
        name for name, value in vars(view).items() if value and name not in options.split()
    ]:
        raise SelectionError(f"a figure of the kind {kind} takes no `{name}`.")
    groups = select(runs, experiment, solver, where)
    if len(groups) > 1:
        raise SelectionError(f"name one experiment. Choose from: {choices(list(groups))}.")
    (whole,) = groups.values()
    if tuned:
        whole = RunGrid(tuning.tuned(whole.runs, fair_count(whole)))
    view = replace(view, is_single=bool(panels or xlim))
    parts = _parts(whole, panels) if panels else {"": whole}
    figure = render({title: draw(whole, part, view) for title, part in parts.items()}, width)
    for axes in (axes for axes in figure.axes if axes.lines):
        for name, limits in ("x", xlim), ("y", ylim):
            if limits:
                if limits[0] <= 0 and getattr(axes, f"get_{name}scale")() == "log":
                    limits = (getattr(axes, f"get_{name}lim")()[0], limits[1])
                axes.set(**{f"{name}lim": limits})
    if file is not None:
        figure.savefig(file, dpi=300, metadata=_UNDATED.get(Path(file).suffix.lower()))
    return figure


def _parts(whole: RunGrid, axis: str) -> dict[str, RunGrid]:
    if axis not in (*whole.axes, "solver"):
        axes = choices([*whole.varying, "solver"])
        raise SelectionError(f"there is no axis {axis!r} for panels. Choose from: {axes}.")
    labels = whole.labels(axis)
    if len(labels) > _MOST_PANELS:
        raise SelectionError(f"for panels, select up to {_MOST_PANELS} of {choices(labels)}.")
    return {
        setting_title(whole.data, {axis: label}, symbols=True): RunGrid(
            whole.runs.sel({axis: [label]})
        )
        for label in labels
    }
