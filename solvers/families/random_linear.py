"""Ax = b for a random A: by the distribution of its entries, or by its singular values."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ..machine.compiling import Floats
from ..parameters import Parameter, count, fraction, number
from ..systems.linear import LinearSystem
from .base import Family, Problem
from .entries import ENTRIES, random_matrix


def _orthonormal_columns(rng: Generator, rows: int, columns: int) -> Floats:
    Q, R = np.linalg.qr(rng.standard_normal((rows, columns)))
    return np.asarray(Q * np.sign(np.diag(R)))  # the signs make it uniformly distributed


def random_linear(
    rng: Generator,
    plant: Callable[[int], Floats],
    n: int,
    d: int,
    entries: str = "normal",
    condition: float | None = None,
    rank: int | None = None,
    nonzeros: int | None = None,
    density: float | None = None,
    row_spread: float | None = None,
) -> Problem:
    if condition or rank:
        values = np.geomspace(1, 1 / (condition or 1), rank or min(n, d))
        U, V = (_orthonormal_columns(rng, length, values.size) for length in (n, d))
        A = U * values @ V.T
    else:
        A = random_matrix(rng, n, d, entries)
    x = np.zeros(d)
    x[rng.permutation(d)[:nonzeros]] = plant(nonzeros or d)
    if row_spread:
        A *= row_spread ** rng.uniform(-0.5, 0.5, (n, 1))
    if density:
        from scipy.sparse import csr_array

        A = csr_array(A * (rng.random((n, d)) < density))
    return Problem(LinearSystem(A, A @ x), x)


def _ratio(value: object) -> float:
    return number(value, lambda v: 1 <= v < math.inf, "a finite number of at least 1")


RANDOM_LINEAR = Family(
    "a random n×d linear system, by its entries or by its condition and rank",
    random_linear,
    ("n", "d"),
    "euclidean",
    lambda n, d: 6 * n * d,
    {
        "entries": ENTRIES,
        "condition": Parameter(None, _ratio),
        "rank": Parameter(None, count),
        "nonzeros": Parameter(None, count),
        "density": Parameter(None, fraction),
        "row_spread": Parameter(None, _ratio),
    },
    is_linear=True,
    rank=lambda n, d, rank=None: rank or min(n, d),
    replaced_by={"entries": ("condition", "rank")},
    at_most={"rank": ("n", "d")},
)
