"""Matplotlib figures of one experiment. They need no display; save them with ``savefig``."""

from .convergence import plot_convergence
from .heatmap import plot_heatmap
from .images import plot_reconstructions
from .noise import plot_floors, plot_noise
from .profiles import plot_profiles
from .rates import plot_rates
from .scaling import plot_scaling
from .style import solver_style

__all__ = [
    "plot_convergence",
    "plot_floors",
    "plot_heatmap",
    "plot_noise",
    "plot_profiles",
    "plot_rates",
    "plot_reconstructions",
    "plot_scaling",
    "solver_style",
]
