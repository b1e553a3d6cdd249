"""The random problems of Xiao and Yin's section 5, and their linear counterpart."""

import numpy as np
from numpy.random import Generator

from ..geometries.simplex import Simplex, SimplexSpace
from ..systems.left_stochastic import LeftStochasticSystem
from ..systems.linear import LinearSystem
from ..systems.quadratic import QuadraticSystem
from .base import Family, Problem
from .entries import ENTRIES, NONZEROS, random_matrix, sparse_vector


def sparse_quadratic(rng: Generator, n: int, d: int, nonzeros: int) -> Problem:
    A, b = rng.standard_normal((n, d, d)), rng.standard_normal((n, d))
    x = sparse_vector(rng, d, nonzeros)
    c = -(0.5 * (A @ x) + b) @ x
    return Problem(QuadraticSystem(A, b, c), x, rng.standard_normal(d))


def sparse_linear(rng: Generator, n: int, d: int, nonzeros: int, entries: str) -> Problem:
    A, x = random_matrix(rng, n, d, entries), sparse_vector(rng, d, nonzeros)
    return Problem(LinearSystem(A, A @ x), x)


def simplex_linear(rng: Generator, n: int, d: int, entries: str) -> Problem:
    A, x = random_matrix(rng, n, d, entries), SimplexSpace(Simplex(), (d,)).plant(rng)
    return Problem(LinearSystem(A, A @ x), x)


def left_stochastic(rng: Generator, r: int, m: int) -> Problem:
    X, start = rng.dirichlet(np.ones(r), m).T, rng.dirichlet(np.ones(r), m).T
    return Problem(LeftStochasticSystem(X.T @ X, r), X, np.log(start))


SPARSE_QUADRATIC = Family(
    "n Gaussian quadratic equations with a sparse solution",
    sparse_quadratic,
    ("n", "d"),
    "sparse",
    lambda n, d: 3 * n * d * d,
    {"nonzeros": NONZEROS},
)


SPARSE_LINEAR = Family(
    "a random n×d linear system with a sparse solution",
    sparse_linear,
    ("n", "d"),
    "sparse",
    lambda n, d: 4 * n * d,
    {"nonzeros": NONZEROS, "entries": ENTRIES},
    is_linear=True,
)


SIMPLEX_LINEAR = Family(
    "a random n×d linear system with a solution on the simplex",
    simplex_linear,
    ("n", "d"),
    "simplex",
    lambda n, d: 4 * n * d,
    {"entries": ENTRIES},
    is_linear=True,
)


LEFT_STOCHASTIC = Family(
    "XᵀX = A for an r×m matrix X with columns on the simplex",
    left_stochastic,
    ("r", "m"),
    "simplex",
    lambda r, m: 8 * m * (m + r),
    unknowns=lambda r, m: r * m,
)
