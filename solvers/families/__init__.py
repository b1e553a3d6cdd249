"""Problem families."""

from . import classical, paper, phase_retrieval

FAMILIES = {
    "sparse_quadratic": paper.SPARSE_QUADRATIC,
    "sparse_linear": paper.SPARSE_LINEAR,
    "simplex_linear": paper.SIMPLEX_LINEAR,
    "left_stochastic": paper.LEFT_STOCHASTIC,
    "phase_retrieval": phase_retrieval.PHASE_RETRIEVAL,
    "brown_almost_linear": classical.BROWN_ALMOST_LINEAR,
    "broyden_tridiagonal": classical.BROYDEN_TRIDIAGONAL,
    "chandrasekhar_h": classical.CHANDRASEKHAR_H,
}
