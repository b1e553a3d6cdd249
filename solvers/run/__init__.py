"""One run. A sweep needs nothing but these names, the registry, parameters and outcomes."""

from ..machine.clock import clock
from .assembly import DEFAULT_MAX_ITER, DEFAULT_RTOL, Posed, Setup, pose
from .door import Stage, carry_out
from .grid import copy_grid_points, iteration_grid
from .run import OutOfTime

__all__ = [
    "DEFAULT_MAX_ITER",
    "DEFAULT_RTOL",
    "OutOfTime",
    "Posed",
    "Setup",
    "Stage",
    "carry_out",
    "clock",
    "copy_grid_points",
    "iteration_grid",
    "pose",
]
