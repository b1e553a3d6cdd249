"""Whether a nonlinear system follows its linearisation ahead of a point, judged from there."""

import numpy as np

from .linearisation import Linearisation

# If one step leaves this share of ‖y‖ that the linearisation does not foresee, it has failed.
_MOST_REMAINDER = 0.5
_STEPS_TRIED = 3


def stays_linear(local: Linearisation) -> bool:
    """Try the steps that move x most."""
    system, space, r = local.setup.system, local.setup.space, local.residual
    if system.is_linear:
        return True
    lengths, most = local.w * r, _MOST_REMAINDER * np.linalg.norm(local.roots * r)
    for i in np.argsort(-local.p * lengths**2 * local.q)[:_STEPS_TRIED]:
        gradient = local.jacobian.T @ np.eye(1, local.n, i)[0]
        x = space.start(local.dual - lengths[i] * gradient)[0]
        remainder = system.values(x) - r - local.jacobian @ (x - local.x)
        if not np.linalg.norm(local.roots * remainder) <= most:
            return False
    return True
