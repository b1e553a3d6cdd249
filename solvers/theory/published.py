"""The literature's theorems for consistent linear systems in the Euclidean geometry.

Each gives the share by which a step shrinks the mean of ‖x − x̂‖², where x̂ is the solution
nearest the start. docs/theory.md has their proofs and sources.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..families.limit import factors_of
from ..machine.compiling import Floats
from ..parameters import values_of
from ..run.assembly import Setup
from ..systems.linear import LinearSystem


class _Matrix:
    def __init__(self, system: LinearSystem) -> None:
        self.system, (U, values, _) = system, factors_of(system)
        self.rows, self.least = U * values, float(values[-1] ** 2)  # σ_min²
        self.squares = np.empty(system.n)
        system.part().gradient_norms(np.zeros(system.size), self.squares)
        self.n, self.total = system.n, float(self.squares.sum())

    def spectrum(self, weights: Floats) -> Floats:
        """The largest and the least positive eigenvalue of Σ weights·a·aᵀ."""

        def ends() -> Floats:
            return np.linalg.svdvals(np.sqrt(weights)[:, None] * self.rows)[[0, -1]] ** 2

        return self.system.of_matrix(("spectrum", weights.tobytes()), ends)

    def of_projections(self, p: Floats) -> Floats:
        """The same for Σ p·a·aᵀ/‖a‖²."""
        return self.spectrum(p / np.where(self.squares > 0, self.squares, np.inf))


def _by_largest_row(A: _Matrix) -> float:
    return A.least / (A.n * float(A.squares.max()))


# For the exact step, by rule. Rules with fixed probabilities need no entry.
_OF_RULES: dict[str, Callable[[_Matrix], float]] = {
    "greedy": lambda A: A.least / A.total,
    "threshold": lambda A: A.least / A.total,
    "max_distance": lambda A: A.of_projections(np.full(A.n, 1 / A.n))[1],
    "max_residual": _by_largest_row,
    "max_sample": _by_largest_row,
}


def _one_row(setup: Setup, A: _Matrix, p: Floats | None, sigma: float) -> float:
    rule = setup.solver.rule_name
    share = _OF_RULES[rule](A) if p is None else A.of_projections(p)[1]
    if rule == "threshold" and sigma == 1 and A.n > 1:  # the last row's residual is 0
        share *= (A.total / (A.total - A.squares.min()) + 1) / 2
    return float(sigma * (2 - sigma) * share)


def _mean(setup: Setup, A: _Matrix, p: Floats, sigma: float, block_size: int) -> Any:
    ends, own = A.of_projections(p), 1 / block_size
    return np.min(2 * sigma * ends - sigma**2 * (own * ends + (1 - own) * ends**2))


def _block(setup: Setup, A: _Matrix, p: Floats, sigma: float, block_size: int) -> Any:
    return sigma * (2 - sigma) * A.spectrum(p)[1] / A.squares.max()


_OF_STEPS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("exact", "projected", "relaxed", "adaptive_momentum"), _one_row),
    **dict.fromkeys(("averaged", "averaged_relaxed"), _mean),
    **dict.fromkeys(("block", "block_momentum"), _block),
}


def has_theorem(setup: Setup) -> bool:
    solver = setup.solver
    takes_rule = _OF_STEPS.get(solver.step_name) is _one_row and solver.rule_name in _OF_RULES
    return solver.step_name in _OF_STEPS and (takes_rule or solver.rule.chances is not None)


def published_share(setup: Setup, system: LinearSystem) -> float:
    """For a solver that `has_theorem`. It is not positive if σ is too large."""
    rule, step, A = setup.solver.rule, setup.solver.step, _Matrix(system)
    p = rule.chances(A.squares) / rule.chances(A.squares).sum() if rule.chances else None
    sigma = setup.sigma if step.uses_sigma else 1.0
    values = values_of(step.parameters, setup.parameters)
    return float(_OF_STEPS[setup.solver.step_name](setup, A, p, sigma, **values))
