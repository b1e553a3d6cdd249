"""The error at which noise holds a run. An approximation, for the Euclidean geometry."""

import math

import numpy as np

from ..machine.compiling import Floats
from .linearisation import Linearisation


def predicted_floor(local: Linearisation, solution: Floats) -> float:
    """The mean iterate goes to the x̄ of least Σ p·w·r², and each mode holds as much noise."""
    values, vectors = local.modes
    y = local.roots * local.residual
    inside = vectors.T @ y
    centre = local.x - local.jacobian.T @ (local.roots * (vectors @ (inside / values)))
    outside = y - vectors @ inside
    each = local.feedback * float(outside @ outside) / (2 * (1 - local.theta))
    return math.sqrt(float(np.sum((centre - solution) ** 2)) + values.size * each)
