"""Four methods of the field, each as a step of your own."""

import numpy as np
from scipy import linalg

from bregsweep.solvers import Step


class HeavyBall(Step):
    def __init__(self, dual, beta=0.3):
        self.beta, self.previous = beta, dual.copy()

    def advance(self, f, gradient, dual):
        new = dual - f / (gradient @ gradient) * gradient + self.beta * (dual - self.previous)
        self.previous = dual.copy()
        return new


class Extended(Step):
    """Zouzias and Freris: w tends to the part of b that no x can reach."""

    def __init__(self, system):
        self.columns, self.w = system.A.T.copy(), system.b.copy()
        self.sums = np.cumsum((self.columns**2).sum(axis=1))

    def advance(self, i, f, gradient, dual, rng):
        column = self.columns[np.searchsorted(self.sums, rng.random() * self.sums[-1])]
        self.w -= (column @ self.w) / (column @ column) * column
        return dual - (f + self.w[i]) / (gradient @ gradient) * gradient


class Slices(Step):
    """The exact step onto the combined equation of `size` neighbouring rows."""

    def __init__(self, system, size=10):
        self.A, self.b, self.size = system.A, system.b, size

    def advance(self, x, dual, rng, geometry):
        first = self.size * rng.integers((len(self.b) - 1) // self.size + 1)
        rows = self.A[first : first + self.size]
        r = rows @ x - self.b[first : first + self.size]
        g = r @ rows
        t = geometry.exact_length(dual, g, r @ r)
        return None if np.isnan(t) else dual - t * g


class Landweber(Step):
    """The whole gradient at once. SciPy finds its step length."""

    def __init__(self, system, sigma):
        self.A, self.length = system.A, sigma / linalg.norm(system.A, 2) ** 2

    def advance(self, dual, residual):
        return dual - self.length * (residual @ self.A)
