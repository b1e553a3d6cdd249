"""Performance profiles side by side, one for each cost."""

import numpy as np
from matplotlib.figure import Figure

from ..costs import fair_costs
from ..experiment import Experiment, Runs
from ..judging import RECOVERY
from ..profiles import performance_profile
from ..timing import solver_titles
from . import style


@style.house_style()
def plot_profiles(runs: Runs, *, by: str | None = None, recovery: float = RECOVERY) -> Figure:
    """`performance_profile` in iterations and seconds, and in passes if the solvers differ in rows
    an iteration. A curve levels off at the share that was solved.
    """
    costs = fair_costs(Experiment(runs))
    figure, grid = style.panels(1, len(costs), 2.5, sharey=True)
    for axes, cost in zip(grid.flat, costs, strict=True):
        profile = performance_profile(runs, cost, by=by, recovery=recovery).fillna(0)
        if cost == "passes" and not profile.attrs["problems"]:
            axes.set_axis_off()
            axes.set_title("some solver has no passes", y=0.5)
            continue
        solvers, tau = profile["solver"].values.tolist(), profile["tau"].values
        end = max(tau[-1] ** 1.1, 2)
        for index, (solver, shares) in enumerate(zip(solvers, profile.values, strict=True)):
            axes.step(
                [*tau, end],
                [*shares, shares[-1]],
                where="post",
                **style.restyled(solver, marker="", label=solver),
            )
            marked = end ** ((np.arange(4) + (index + 0.5) / len(solvers)) / 4)
            heights = shares[tau.searchsorted(marked, side="right") - 1]
            axes.plot(marked, heights, **style.restyled(solver, linestyle=""))
        axes.set(xlim=(1, end), ylim=(-0.03, 1.03), xlabel=f"{cost}, over the best solver's")
        style.log_scale(axes, "x")
    grid[0, 0].set_ylabel(f"share of problems {'recovered' if by == 'error' else 'solved'}")
    style.add_legend(figure, style.solver_handles(solver_titles(profile)))
    return figure
