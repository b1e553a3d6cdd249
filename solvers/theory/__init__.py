"""The rate theory of one run. docs/theory.md derives it."""

import math

import numpy as np

from ..outcomes import Reason, Status
from ..own.watchdog import OutOfTime
from ..run.decay import Fit
from ..run.result import Theory
from ..run.run import Run
from .asymptotic import greedy_limit, uniform_limit
from .bounds import add_bounds
from .forecast import forecast_decay
from .linearisation import OUT_OF_REACH, Linearisation

# The bounds and the limit factorise the Jacobian, which takes about a second at this size.
MOST_JACOBIAN_ENTRIES = 1_000_000
# A Jacobian or a Hessian that comes from Python callables is always formed in full.
MOST_CALLED_ENTRIES = 4_000_000


def predict(run: Run, status: Status, fit: Fit) -> Theory:
    """Every prediction that is defined for the run, and a reason for each of the others."""
    theory = Theory()
    try:
        with np.errstate(all="ignore"):
            fallback = _fill(theory, run, status, fit)
    except (np.linalg.LinAlgError, ArithmeticError, ValueError):
        fallback = Reason.NUMERICAL_FAILURE
    except (MemoryError, OutOfTime):
        fallback = Reason.TOO_LARGE
    for name in ("paper", "bound", "asymptotic", "forecast"):
        reason = getattr(theory, f"{name}_reason")
        if reason is Reason.NOT_COMPUTED:
            setattr(theory, f"{name}_reason", fallback)
        elif reason is Reason.AVAILABLE and not math.isfinite(getattr(theory, f"decay_{name}")):
            setattr(theory, f"decay_{name}", math.nan)
            setattr(theory, f"{name}_reason", Reason.NUMERICAL_FAILURE)
    return theory


def _fill(theory: Theory, run: Run, status: Status, fit: Fit) -> Reason:
    """Fill in what can be known. Returns the reason for whatever is left."""
    setup = run.setup
    system, solver = setup.system, setup.solver
    covered = solver.rule_name in ("uniform", "greedy") and solver.step_name in ("exact", "relaxed")
    if not covered or setup.rows is not None:
        return Reason.SOLVER_NOT_COVERED
    entries = system.n * system.size
    called = max(entries * system.is_own, system.size**2 * setup.space.is_own)
    if called > MOST_CALLED_ENTRIES:
        return Reason.TOO_LARGE
    if status is Status.DIVERGED:
        # θ on the way out, where the support is not that of the start.
        point = max(run.last_point - 1, 0)
        dual = run.log.duals[point] if run.kept_duals else setup.problem.dual
        theory.theta = Linearisation(setup, dual).theta
        return Reason.RUN_DIVERGED

    greedy, dense = solver.rule_name == "greedy", entries <= MOST_JACOBIAN_ENTRIES
    end = Linearisation(setup, run.dual)
    theory.theta = end.theta
    start = None
    if not fit.last:
        theory.forecast_reason = Reason.NO_WINDOW
    elif run.kept_duals:
        start = Linearisation(setup, run.log.duals[fit.first])
        theory.forecast_reason = _obstacle(start)
        if theory.forecast_reason is Reason.AVAILABLE:
            steps = int(run.log.iterations[fit.last] - run.log.iterations[fit.first])
            theory.decay_forecast = forecast_decay(start, steps, greedy=greedy, dense=dense)

    if end.theta == 0:
        return Reason.NO_FREE_DIRECTION
    if dense:
        theory.mu = float(end.modes[0][-1])
        theory.asymptotic_reason = _obstacle(end)
        if theory.mu > 1 - 1e-9:  # one step solves it
            theory.asymptotic_reason = Reason.NO_WINDOW
        elif end.shares[-1] > OUT_OF_REACH and np.linalg.norm(end.residual) > run.floor:
            theory.asymptotic_reason = Reason.NO_SOLUTION_NEARBY
        if theory.asymptotic_reason is Reason.AVAILABLE:
            theory.decay_asymptotic = greedy_limit(end) if greedy else uniform_limit(end)
        faces = run.log.faces[fit.first : run.last_point + 1]
        settled = (faces == faces[-1]).all()
        add_bounds(theory, run, end, (start or end).x if settled else None)
    return Reason.TOO_LARGE


def _obstacle(local: Linearisation) -> Reason:
    if local.theta == 0:
        return Reason.NO_FREE_DIRECTION
    return Reason.AVAILABLE if local.theta < 1 - 1e-12 else Reason.UNSTABLE_STEP
