"""Xiao and Yin's Theorems 3.1 and 4.1, as printed and as corrected."""

import math

import numpy as np

from ..machine.compiling import Floats
from ..outcomes import Holds, Reason
from ..run.result import Theory
from ..run.run import Run
from .linearisation import RANK_TOLERANCE, Linearisation


def add_bounds(theory: Theory, run: Run, local: Linearisation, earlier: Floats | None) -> None:
    """Fill in the constants, hypotheses and bounds, for the stretch from `earlier` to the end.

    `earlier` is x at the window's start, or None if x has since changed its face.
    """
    setup = run.setup
    reason = _check_hypotheses(theory, run, local, earlier)
    if reason is Reason.AVAILABLE:
        relaxed = setup.solver.step_name == "relaxed"
        gains = [] if relaxed else [0.5 - theory.eta * theory.smoothness]
        if relaxed or run.fallbacks:
            gains.append(setup.sigma * (1 - theory.eta - setup.sigma / 2))
        tau = min(gains)
        too_long = setup.sigma >= 2 and (relaxed or len(gains) > 1)
        if too_long:
            reason = Reason.SIGMA_NOT_COVERED
        elif not tau > 0:
            reason, theory.holds_cone = Reason.TOO_NONLINEAR, Holds.FAILS
    theory.paper_reason = theory.bound_reason = reason
    if reason is not Reason.AVAILABLE:
        return

    greedy = setup.solver.rule_name == "greedy"
    share = (2 if greedy else 1) * tau / (theory.smoothness * (1 + theory.eta) ** 2)
    theory.decay_bound = decay_of(share / theory.kappa**2 / (1 if greedy else local.n))
    if relaxed and setup.sigma != 1:
        theory.paper_reason = Reason.SIGMA_NOT_COVERED
    else:
        theory.decay_paper = decay_of(share / theory.kappa_paper**2 / local.n)


def decay_of(gain: float) -> float:
    return -math.log1p(-gain) if gain < 1 else math.inf


def _check_hypotheses(
    theory: Theory, run: Run, local: Linearisation, earlier: Floats | None
) -> Reason:
    system, space, x = run.setup.system, run.setup.space, local.x
    if space.smoothness(x, x)[1] is Holds.UNKNOWN:
        return Reason.GEOMETRY_NOT_COVERED
    if system.is_linear:
        theory.eta, theory.holds_cone = 0.0, Holds.GLOBALLY
    jacobian, dimension = local.dense_jacobian, local.curvature.dimension
    gram = jacobian @ jacobian.T if local.n < x.size else jacobian.T @ jacobian
    frobenius = math.sqrt(np.trace(gram))
    theory.kappa_paper = frobenius / math.sqrt(np.linalg.eigvalsh(gram)[-1])

    rank = 0
    if local.n >= dimension:
        tangent = local.curvature.tangent(jacobian)
        step, _, rank, values = np.linalg.lstsq(tangent, -local.residual, rcond=RANK_TOLERANCE)
    if rank < dimension:
        theory.holds_rank = Holds.FAILS
        return Reason.RANK_DEFICIENT
    everywhere = system.is_linear and (space.is_euclidean or dimension == x.size)
    theory.holds_rank = Holds.GLOBALLY if everywhere else Holds.LOCALLY
    theory.kappa = frobenius / float(values[dimension - 1])

    if not system.is_linear:
        step = _chord_method(run, local, np.linalg.pinv(tangent, RANK_TOLERANCE), step)
    if not np.linalg.norm(system.values(x + step)) <= _solved(run, local):
        return Reason.NO_SOLUTION_NEARBY

    target = x + step
    ends = [x] if earlier is None else [x, earlier]
    constants, holds = zip(*(space.smoothness(end, target) for end in ends), strict=True)
    theory.holds_smooth = min(holds)
    if theory.holds_smooth is Holds.FAILS or (earlier is None and not space.is_euclidean):
        theory.holds_smooth = Holds.FAILS
        return Reason.NOT_SMOOTH
    theory.smoothness = max(constants)
    if not system.is_linear:
        theory.eta = max(_cone_constant(run, local, offset) for offset in (step, ends[-1] - x))
        theory.holds_cone = Holds.LOCALLY
    return Reason.AVAILABLE


def _solved(run: Run, local: Linearisation) -> float:
    return 1e-6 * float(np.linalg.norm(local.residual)) + run.floor


def _chord_method(run: Run, local: Linearisation, inverse: Floats, step: Floats) -> Floats:
    """Follow Gauss-Newton steps with a frozen Jacobian to the solution nearby, if there is one."""
    for _ in range(30):
        left = run.setup.system.values(local.x + step)
        if not _solved(run, local) < np.linalg.norm(left) < np.linalg.norm(local.residual):
            break
        step = step - inverse @ left
    return step


def _cone_constant(run: Run, local: Linearisation, offset: Floats) -> float:
    """‖F(x) + F′(x)·offset − F(x + offset)‖ / ‖F(x) − F(x + offset)‖."""
    length = np.linalg.norm(offset)
    if length == 0:
        return 0.0
    # A shorter offset would measure rounding.
    offset = offset * max(1.0, 1e-7 * float(np.linalg.norm(local.x) / length))
    change = run.setup.system.values(local.x + offset) - local.residual
    return float(np.linalg.norm(local.dense_jacobian @ offset - change) / np.linalg.norm(change))
