"""A forecast across changes of support, which no single linearisation can see coming."""

import math

import numpy as np

from .linearisation import Linearisation

_FEWEST_STRIDES, _MOST_STRIDES = 16, 200


def follow_mean_step(start: Linearisation, steps: int, rate: float) -> float | None:
    """The decay along the path of the expected step, or None if that is too long to follow.

    `rate` is K's largest eigenvalue. Euler's method strides over half its time scale.
    """
    strides = max(math.ceil(2 * steps * rate), _FEWEST_STRIDES)
    if strides > _MOST_STRIDES:
        return None
    greedy = start.setup.solver.rule_name == "greedy"
    local, logs = start, [math.log(start.residual @ start.residual)]
    for _ in range(strides):
        squares = local.residual**2
        chances = squares / squares.sum() if greedy else start.p
        drift = local.jacobian.T @ (chances * local.w * local.residual)
        local = Linearisation(local.setup, local.model, local.dual - steps / strides * drift)
        # The path is free of noise, which in a run makes up the share θ of ‖r‖².
        squared = local.residual @ local.residual / (1 - local.theta)
        if not 0 < squared < math.inf:
            return None
        logs.append(math.log(squared))
    return -float(np.polyfit(np.linspace(0, steps, strides + 1), logs, 1)[0])
