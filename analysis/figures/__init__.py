"""Matplotlib figures of one experiment. They need no display; save them with ``savefig``."""

from .convergence import plot_convergence
from .heatmap import plot_heatmap
from .profiles import plot_profiles
from .rates import plot_rates
from .scaling import plot_scaling
from .style import solver_style

__all__ = [
    "plot_convergence",
    "plot_heatmap",
    "plot_profiles",
    "plot_rates",
    "plot_scaling",
    "solver_style",
]
