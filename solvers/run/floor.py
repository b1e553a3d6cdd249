"""Whether a run sits on the floor that the noise in its equations sets.

A flat tail alone may be a slow mode or a wrong support. So the residual must also be of the size
of the noise, which is the residual of the known solution, or else of the least-squares one.
"""

import math
from typing import NamedTuple

import numpy as np

from ..families.limit import least_residual
from ..machine.compiling import Floats, Ints, kernel
from ..outcomes import Status
from ..systems.linear import LinearSystem
from .assembly import Posed
from .observer import ERROR, RESIDUAL

_FEWEST_ITERATIONS = 20
# A change over a stretch that is under this, or within chance, is no trend.
_FLAT, _STANDARD_ERRORS = 0.02, 3.0
# Steps keep the residual above the noise by 1/√(1 − θ), which is 4.5 at σ = 1.9. A plateau on a
# wrong support must not pass for that.
_ABOVE_NOISE, _ABOVE_NOISE_WITH_FACES = 10.0, 3.0


class Floors(NamedTuple):
    """Root mean squares over the second half of the run."""

    residual: float = math.nan
    error: float = math.nan


@kernel
def _trend(ks: Ints, values: Floats) -> float:
    """The change of ln(values) from first to last by a straight fit, in units of what is flat."""
    centre = level = 0.0
    for p in range(ks.size):
        centre += ks[p] / ks.size
        level += math.log(values[p] + 1e-300) / ks.size
    covariance = variance = scatter = 0.0
    for p in range(ks.size):
        offset, height = ks[p] - centre, math.log(values[p] + 1e-300) - level
        covariance, variance = covariance + offset * height, variance + offset * offset
        scatter += height * height
    slope = covariance / variance
    uncertainty = math.sqrt(max(scatter - slope * covariance, 0.0) / (ks.size - 2) / variance)
    return float(slope / max(_FLAT / (ks[-1] - ks[0]), _STANDARD_ERRORS * uncertainty))


def noise_floors(
    problem: Posed, status: Status, ks: Ints, curves: Floats, rounding: float
) -> Floors:
    if status in (Status.CONVERGED, Status.DIVERGED) or ks[-1] <= _FEWEST_ITERATIONS:
        return Floors()
    system, solution = problem.system, problem.solution
    half, quarter = (int(ks.searchsorted(ks[-1] // part)) for part in (2, 4))

    def is_level(first: int) -> bool:
        if not abs(_trend(ks[first:], curves[RESIDUAL, first:])) <= 1:
            return False
        # An error that rises again has met its floor too.
        return solution is None or _trend(ks[first:], curves[ERROR, first:]) >= -1

    # A dozen points show a trend by chance now and then, which a longer stretch refutes.
    if not (is_level(half) or is_level(quarter)):
        return Floors()
    if solution is not None:
        noise = float(np.linalg.norm(system.values(solution)))
    else:
        noise = least_residual(system) if isinstance(system, LinearSystem) else 0.0
    floors = Floors(*(math.sqrt(np.mean(tail**2)) for tail in curves[[RESIDUAL, ERROR], half:]))
    most = _ABOVE_NOISE_WITH_FACES if problem.space.has_faces else _ABOVE_NOISE
    return floors if rounding < noise and floors.residual <= most * noise else Floors()
