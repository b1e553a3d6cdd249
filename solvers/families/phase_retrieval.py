"""Real sparse phase retrieval: F_i(x) = ⟨a_i, x⟩² − y_i."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..machine.compiling import Floats, Ints, kernel, part
from ..machine.vectors import add_multiple, dot, fill
from ..parts import Row
from ..systems.formula import FormulaSystem
from .base import Family, Problem
from .entries import NONZEROS, sparse_vector


@kernel
def _squared_products(A: Floats, x: Floats, factors: Floats, offsets: Floats, out: Floats) -> None:
    for i in range(out.size):
        out[i] = factors[i] * dot(A[i], x) ** 2 - offsets[i]


@part
class Intensities(NamedTuple):
    A: Floats
    y: Floats
    norm_factors: Floats
    ones: Floats
    zeros: Floats
    coordinates: Ints
    gradient: Floats

    def evaluate(self, x: Floats, out: Floats) -> None:
        _squared_products(self.A, x, self.ones, self.y, out)

    def linearise(self, i: int, x: Floats) -> tuple[float, Floats]:
        product = dot(self.A[i], x)
        fill(self.gradient, 0.0)
        add_multiple(self.gradient, 2 * product, self.A[i])
        return product * product - self.y[i], self.gradient

    def gather(self, i: int, gradient: Floats, x: Floats, dual: Floats) -> Row:
        return Row(gradient, x, dual, self.coordinates)

    def scatter(self, row: Row, x: Floats, dual: Floats) -> None:
        pass

    def gradient_norms(self, x: Floats, out: Floats) -> None:
        _squared_products(self.A, x, self.norm_factors, self.zeros, out)


def phase_retrieval(rng: Generator, n: int, d: int, nonzeros: int) -> Problem:
    """Starts from the sparse spectral estimate, since every gradient vanishes at 0."""
    A, x = rng.standard_normal((n, d)), sparse_vector(rng, d, nonzeros)
    y = (A @ x) ** 2
    likely = np.argsort(y @ A**2)[-nonzeros:]
    start = np.zeros(d)
    start[likely] = np.linalg.eigh((A[:, likely].T * y) @ A[:, likely])[1][:, -1]
    start *= np.sqrt(y.mean())
    factors = 4 * (A**2).sum(axis=1)
    equations = Intensities(A, y, factors, np.ones(n), np.zeros(n), np.arange(d), np.empty(d))
    system = FormulaSystem(equations, n, d, float(np.linalg.norm(y)))
    # −x solves it too; errors are measured to the one that the start leans towards.
    return Problem(system, x if x @ start >= 0 else -x, x0=start)


PHASE_RETRIEVAL = Family(
    "n squared Gaussian measurements of a sparse signal",
    phase_retrieval,
    ("n", "d"),
    "sparse",
    lambda n, d: 3 * n * d,
    {"nonzeros": NONZEROS},
)
