"""Whether a run has settled on the floor that the noise in its equations sets.

A flat tail alone may be a slow mode, a wrong support, or a step that shrinks. So the residual must
also be of the size of the noise, and the slowest mode must have had the time to die.
"""

import math
from typing import NamedTuple

import numpy as np

from ...common.settled import ABOVE_NOISE, E_FOLDS
from ..families.limit import MOST_FACTORISED, least_residual, nearest_least_squares
from ..machine.compiling import Floats, Ints, kernel
from ..outcomes import Status
from ..run.observer import ERROR, RESIDUAL
from ..run.run import Run
from ..systems.linear import LinearSystem
from .case import MOST_JACOBIAN_ENTRIES
from .linearisation import Linearisation
from .models import Model, model_of

_FEWEST_ITERATIONS = 20
# A change over a stretch that is under this, or within chance, is no trend.
_FLAT, _STANDARD_ERRORS = 0.02, 3.0
_ABOVE_NOISE_WITH_FACES = 3.0  # less, so that a plateau on a wrong support is no floor
_CLEAR_FALL = 2.0  # in units of a trend: neighbouring records are not independent
_TO_LEAST_SQUARES = ("extended", "cgls")
_NEAR = 1e-6
_NULL = 1e-14  # Smaller eigenvalues of a Gram matrix, over its largest, are rounding.


class Floors(NamedTuple):
    """Root mean squares over the second half of the run."""

    residual: float = math.nan
    error: float = math.nan


@kernel
def _trend(ks: Ints | Floats, values: Floats) -> float:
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


def noise_floors(run: Run, status: Status) -> Floors:
    end = run.last_point + 1
    ks, curves = run.log.iterations[:end], run.log.curves[:, :end]
    if status in (Status.CONVERGED, Status.DIVERGED) or ks[-1] <= _FEWEST_ITERATIONS:
        return Floors()
    system, solution = run.setup.system, run.setup.problem.solution
    half, quarter = (int(ks.searchsorted(ks[-1] // part)) for part in (2, 4))
    watched = [RESIDUAL] if solution is None else [RESIDUAL, ERROR]

    def is_level(first: int) -> bool:
        return all(abs(_trend(ks[first:], curves[row, first:])) <= 1 for row in watched)

    # A dozen points show a trend by chance now and then, which a longer stretch refutes.
    if not (is_level(half) or is_level(quarter)):
        return Floors()
    if solution is not None:
        noise = float(np.linalg.norm(system.values(solution)))
    else:
        noise = least_residual(system) if isinstance(system, LinearSystem) else 0.0
    floors = Floors(*(math.sqrt(np.mean(tail**2)) for tail in curves[[RESIDUAL, ERROR], half:]))
    most = _ABOVE_NOISE_WITH_FACES if run.setup.space.has_faces else ABOVE_NOISE
    if not (run.floor < noise and floors.residual <= most * noise):
        return Floors()
    return floors if _has_settled(run, ks, curves, floors.residual) else Floors()


def _has_settled(run: Run, ks: Ints, curves: Floats, floor: float) -> bool:
    system, solver = run.setup.system, run.setup.solver
    if solver.step_name in _TO_LEAST_SQUARES:
        assert isinstance(system, LinearSystem)
        goal = nearest_least_squares(system, run.x, 1000)
        return goal is not None and np.linalg.norm(run.x - goal) <= _NEAR * np.linalg.norm(goal)
    rate = _slowest_rate(run)
    if not solver.step.is_own:
        return bool(rate * ks[-1] / 2 >= E_FOLDS)
    # A step that shrinks looks level over a doubling, but not from when a fixed one would settle.
    folds = E_FOLDS + math.log(max(curves[RESIDUAL, 0] / floor, 1))
    if not rate * ks[-1] / 8 >= folds:
        return False
    first = int(ks.searchsorted(folds / rate))
    falling = [curves[RESIDUAL] if run.setup.problem.solution is None else curves[ERROR]]
    if isinstance(system, LinearSystem):
        falling.append(np.sqrt(np.abs(curves[RESIDUAL] ** 2 - least_residual(system) ** 2)))
    logs = np.log(ks[first:])
    return not any(_trend(logs, one[first:]) < -_CLEAR_FALL for one in falling)


def _slowest_rate(run: Run) -> float:
    """μ at the last iterate, or 0 if out of reach. A step without a model counts as exact."""
    setup, system = run.setup, run.setup.system
    is_fixed = isinstance(system, LinearSystem) and setup.space.is_euclidean
    if system.n * system.size > (MOST_FACTORISED if is_fixed else MOST_JACOBIAN_ENTRIES):
        return 0.0
    model = model_of(setup) or Model(is_exact=True)

    def at_unit_scale() -> float:
        local = Linearisation(setup, Model(model.is_exact), run.dual)
        root = local.roots[:, None] * local.curvature.pull(local.dense_jacobian)
        values = np.linalg.eigvalsh(root @ root.T if len(root) < root.shape[1] else root.T @ root)
        return float(values[values > _NULL * values[-1]].min(initial=values[-1]))

    try:
        if isinstance(system, LinearSystem) and is_fixed:
            return model.scale * system.of_matrix(("μ", setup.solver.rule.chances), at_unit_scale)
        return model.scale * at_unit_scale()
    except (np.linalg.LinAlgError, ArithmeticError, ValueError):
        return 0.0
