"""A user's code as release def2515 ran it. Its parameters have names that later came into use."""

import numpy as np

from bregsweep.solvers import FunctionSystem, Geometry, LinearSystem, Problem


def noisy(rng, n, d, noise=0.0, compiled=1, error_tol=2, keep_x=False, compile="ahead"):
    A, x = rng.standard_normal((n, d)), rng.standard_normal(d)
    b = A @ x + noise * error_tol * compiled * rng.standard_normal(n)
    return Problem(LinearSystem(A, b), x)


def cubic(rng, n, d, outliers=0.1, measure=1.0):
    A, x = rng.standard_normal((n, d)) / np.sqrt(d), rng.uniform(0.5, 2, d) * measure
    y = A @ x + outliers * (A @ x) ** 3
    return Problem(
        FunctionSystem(
            lambda v: A @ v + outliers * (A @ v) ** 3 - y,
            lambda i, v: (1 + 3 * outliers * (A[i] @ v) ** 2) * A[i],
            n,
            d,
        ),
        x,
    )


class Ramp(Geometry):
    def __init__(self, reference=1.0):
        # Names that an inner interface might want for itself.
        self.start = self.unit = self.part = reference

    def mirror(self, dual):
        return self.unit * np.logaddexp(0, dual / self.unit)


def by_power(residual, rng, beta=2.0):
    weights = np.abs(residual) ** beta
    return rng.choice(residual.size, p=weights / weights.sum())


def low_of_sample(residual, gradient_norms, n, rng, quantile=0.7, passes=4):
    rows = rng.choice(n, passes, replace=False)
    distances = np.abs(residual[rows]) / gradient_norms[rows]
    return rows[np.argsort(distances)[int(quantile * passes)]]


def any_row(n, rng, noise=1.5):
    return (rng.integers(n) + int(noise * rng.standard_normal())) % n


def scrambled(iteration, n):
    return (iteration + 2) ** 11 % n
