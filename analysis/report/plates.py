"""Which figures an experiment gets. Their number is bounded, however large the grid."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..curves import MOST_SEEDS
from ..figures.convergence import plot_convergence
from ..figures.heatmap import SYMBOLS, TITLES, draw_heatmap
from ..figures.profiles import plot_profiles
from ..figures.rates import plot_rates
from ..figures.scaling import draw_scaling
from ..labels import SIZE_AXES, setting_text
from ..rates import PREDICTIONS
from .study import Study

_ALL_UP_TO = 6  # slices of the grid
_OTHERWISE = 3


@dataclass(frozen=True)
class Plate:
    kind: str
    figure: Figure
    title: str
    caption: str


def plates(study: Study) -> Iterator[Plate]:
    if not study.solvers:
        return
    runs = study.experiment.data
    if any(study.rates[f"runs_{name}"].any() for name in PREDICTIONS):
        yield Plate(
            "rates",
            plot_rates(runs),
            "Measured against predicted decay",
            "A marker is the median over seeds of one setting and solver. In a small "
            "experiment dots show single runs, on the frame if they lie beyond it. "
            "Above the diagonal, runs were faster than predicted.",
        )
    for setting, title, remark in _slices(study, keep=()):
        if runs.sizes["seed"] > MOST_SEEDS:
            remark += f" The first {MOST_SEEDS:,} seeds are used."
        yield Plate(
            "convergence",
            plot_convergence(runs.sel(setting)),
            f"Convergence{title}",
            "Medians over seeds with quartile bands. A run that has stopped keeps its last value, "
            "and a curve ends once more than half have stopped. The planted solution need not be "
            f"the only one, so the distance to it need not fall.{remark}",
        )
    yield from _heatmaps(study)
    if study.exponents:
        for setting, title, remark in _slices(study, keep=SIZE_AXES, all_up_to=_OTHERWISE):
            yield Plate(
                "scaling",
                draw_scaling(study.summary.sel(setting)),
                f"Scaling with size{title}",
                "Medians over seeds, their quartiles, and fitted power laws. A size has no cost "
                f"where half or more of its runs did not converge.{remark}",
            )
    if len(study.solvers) > 1 and study.count("converged"):
        yield Plate(
            "profiles",
            plot_profiles(runs),
            "Performance profiles",
            "The share of problems (settings and seeds) that a solver solved within a factor of "
            "the best solver's cost. A run that did not converge never counts.",
        )


def _heatmaps(study: Study) -> Iterator[Plate]:
    numeric = [axis for axis in study.experiment.varying if study.summary[axis].dtype.kind in "iuf"]
    if len(numeric) < 2:
        return
    # λ and σ if they vary, otherwise the longest axes.
    chosen = sorted(numeric, key=lambda axis: (axis not in SYMBOLS, -study.summary.sizes[axis]))[:2]
    x, y = (axis for axis in numeric if axis in chosen)
    for setting, title, remark in _slices(study, keep=chosen, all_up_to=_OTHERWISE):
        summary = study.summary.sel(setting)
        # Iterations say nothing of a solver that never converges; the residual does.
        converges = (summary["iterations"] < np.inf).any([x, y])
        for of, needed in (("iterations", converges.any()), ("residual", not converges.all())):
            if needed:
                yield Plate(
                    "heatmap",
                    draw_heatmap(summary, of, x, y),
                    f"{of.capitalize()} over {SYMBOLS.get(x, x)} and {SYMBOLS.get(y, y)}{title}",
                    f"The {TITLES[of]}. Brighter is better.{remark}",
                )


def _slices(
    study: Study, keep: Sequence[str], all_up_to: int = _ALL_UP_TO
) -> Iterator[tuple[dict[str, Any], str, str]]:
    """Selections that fix every varying axis outside `keep`, each with a title and a remark."""
    axes = [axis for axis in study.experiment.varying if axis not in keep]
    finished = study.summary["finished"]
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
