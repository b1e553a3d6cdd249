"""The decay as k → ∞. An approximation: it follows the slowest mode of the mean step."""

import math

import numpy as np

from ..machine.compiling import Floats
from .forecast import noise_modes
from .linearisation import Linearisation


def uniform_limit(local: Linearisation) -> float:
    values = local.modes[0]
    limit = -2 * math.log1p(-values[-1])
    if local.theta > 0.5 + 1e-9:  # steps that overshoot make noise, which may outlast every mode
        limit = min(limit, noise_modes((values, np.ones(values.size)))[0][0])
    return limit


def greedy_limit(local: Linearisation) -> float:
    """The least expected gain of a greedy step over all directions of the error.

    The residual is the error's image m plus sampling noise of variance v, which steers the rule.
    """
    from scipy.optimize import minimize

    values, vectors = local.modes
    live = local.w > 0
    w = local.w[live]
    # In these coordinates m = images·c and ‖e‖² = Σ c²/(n·values).
    images = vectors[live] / np.sqrt(w)[:, None]
    stretch = 1 / (local.n * values)
    noise = local.theta / (1 - local.theta) * local.q[live] / local.q[live].sum()

    def log_gain(c: Floats) -> tuple[float, Floats]:
        m = images @ c
        squares = m * m
        total, mixed = squares.sum(), (w * noise) @ squares
        gain = w @ (squares * squares) + 3 * total * mixed
        length = stretch @ (c * c)
        by_m = m * ((4 * w * squares + 6 * mixed + 6 * total * w * noise) / gain - 2 / total)
        value = math.log(2 * gain * (1 - local.theta) / (total * length))
        return value, images.T @ by_m - 2 * stretch * c / length

    slowest = np.eye(1, values.size, values.size - 1)[0]
    best = minimize(log_gain, slowest, jac=True, method="L-BFGS-B", options={"ftol": 1e-6})
    return math.exp(best.fun)
