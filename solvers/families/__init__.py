"""The registries of problem families and of geometries."""

from ..geometries.box import Box
from ..geometries.euclidean import Euclidean
from ..geometries.simplex import Simplex
from ..geometries.sparse import Sparse
from . import classical, paper
from .base import Family
from .phase_retrieval import phase_retrieval

GEOMETRIES = {"euclidean": Euclidean, "sparse": Sparse, "simplex": Simplex, "box": Box}

FAMILIES = {
    "sparse_quadratic": Family(
        "n Gaussian quadratic equations with a sparse solution",
        paper.sparse_quadratic,
        ("n", "d"),
        "sparse",
        lambda n, d: 3 * n * d * d,
        {"nonzeros": 5},
    ),
    "sparse_linear": Family(
        "a random n×d linear system with a sparse solution",
        paper.sparse_linear,
        ("n", "d"),
        "sparse",
        lambda n, d: 4 * n * d,
        {"nonzeros": 5, "entries": "normal"},
    ),
    "simplex_linear": Family(
        "a random n×d linear system with a solution on the simplex",
        paper.simplex_linear,
        ("n", "d"),
        "simplex",
        lambda n, d: 4 * n * d,
        {"entries": "normal"},
    ),
    "left_stochastic": Family(
        "XᵀX = A for an r×m matrix X with columns on the simplex",
        paper.left_stochastic,
        ("r", "m"),
        "simplex",
        lambda r, m: 8 * m * (m + r),
    ),
    "phase_retrieval": Family(
        "n squared Gaussian measurements of a sparse signal",
        phase_retrieval,
        ("n", "d"),
        "sparse",
        lambda n, d: 3 * n * d,
        {"nonzeros": 5},
    ),
    "brown_almost_linear": Family(
        "Brown's almost-linear system",
        classical.brown_almost_linear,
        ("n",),
        "euclidean",
        lambda n: 16 * n,
    ),
    "broyden_tridiagonal": Family(
        "Broyden's tridiagonal system",
        classical.broyden_tridiagonal,
        ("n",),
        "euclidean",
        lambda n: 16 * n,
    ),
    "chandrasekhar_h": Family(
        "Chandrasekhar's H-equation on n nodes",
        classical.chandrasekhar_h,
        ("n",),
        "euclidean",
        lambda n: 3 * n * n,
        {"albedo": 0.9},
    ),
}
