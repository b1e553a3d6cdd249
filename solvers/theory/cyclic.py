"""Rows in order involve no chance, so the linearised steps are simply multiplied."""

import math

import numpy as np

from ..machine.compiling import Floats, Ints, kernel
from ..machine.vectors import add_multiple, dot
from .linearisation import Linearisation

_MOST_OPERATIONS = 2e9


@kernel
def _follow(
    B: Floats, w: Floats, r: Floats, rows: int, beta: float, span: Ints, e: Floats, d: Floats
) -> None:
    """The iterations from span[0] to span[1], with residual r + B·e and last change d."""
    for k in range(span[0], span[1]):
        for j in range(d.size):
            d[j] *= beta
        for count in range(k * rows, (k + 1) * rows):
            i = count % w.size
            add_multiple(d, -w[i] * (r[i] + dot(B[i], e)), B[i])
        add_multiple(e, 1.0, d)


def _parts(local: Linearisation) -> tuple[Floats, Floats, Floats, int]:
    """B in the coordinates of K's modes, each row's weight, r within B's range, and the block."""
    (values, vectors), model = local.modes, local.model
    inverse = np.where(local.live, 1 / np.where(local.live, local.roots, 1), 0)
    B = np.ascontiguousarray(inverse[:, None] * vectors * np.sqrt(values))
    inside = inverse * (vectors @ (vectors.T @ (local.roots * local.residual)))
    return B, local.w * (1 - model.beta) / model.mean_of, inside, model.mean_of


def cyclic_forecast(local: Linearisation, iterations: Ints) -> float:
    """The slope of −ln ‖r‖² at these iterations, the first of which is where `local` is."""
    B, w, inside, rows = _parts(local)
    r = local.residual if local.setup.system.is_linear else inside
    (e, d), logs = np.zeros((2, B.shape[1])), [math.log(r @ r)]
    for k in range(1, iterations.size):
        _follow(B, w, r, rows, local.model.beta, iterations[k - 1 : k + 1], e, d)
        logs.append(math.log(np.sum((r + B @ e) ** 2) + 1e-300))
    return -float(np.polyfit(iterations, logs, 1)[0])


def cyclic_limit(local: Linearisation) -> float | None:
    """From the spectral radius of the steps until the blocks repeat. None if that is too much."""
    B, w, _, rows = _parts(local)
    period, size = local.n // math.gcd(local.n, rows), B.shape[1]
    order = size * (2 if local.model.beta else 1)
    if period * rows * size * order > _MOST_OPERATIONS:
        return None
    images, zero = np.eye(order, 2 * size), np.zeros(local.n)
    # A product over many steps would underflow, so it is taken in pieces.
    ends = np.unique(np.linspace(0, period, 2 + int(period * rows / size)).astype(np.int64))
    log_scale = 0.0
    for k in range(1, ends.size):
        for image in images:
            _follow(B, w, zero, rows, local.model.beta, ends[k - 1 : k + 1], *image.reshape(2, -1))
        log_scale += math.log(largest := np.abs(images).max())
        images /= largest
    radius = np.abs(np.linalg.eigvals(images[:, :order])).max()
    return -2 * (log_scale + math.log(radius)) / period
