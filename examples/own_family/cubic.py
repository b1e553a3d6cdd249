"""A family and a geometry of your own."""

import numpy as np

from bregsweep.solvers import FunctionSystem, Geometry, Problem


def cubic(rng, n, d, bend=0.1):
    """u + bend·u³ = y for u = A·x, with a positive solution."""
    A, solution = rng.standard_normal((n, d)) / np.sqrt(d), rng.uniform(0.5, 2, d)

    def link(u):
        return u + bend * u**3

    y = link(A @ solution)
    system = FunctionSystem(
        lambda x: link(A @ x) - y,
        lambda i, x: (1 + 3 * bend * (A[i] @ x) ** 2) * A[i],
        n,
        d,
        component=lambda i, x: link(A[i] @ x) - y[i],
        check_at=solution,
    )
    return Problem(system, solution)


class Positive(Geometry):
    """Keeps x above 0 by a smooth ramp that bends over `width`."""

    def __init__(self, width=1.0):
        self.width = width

    def mirror(self, dual):
        return self.width * np.logaddexp(0, dual / self.width)
