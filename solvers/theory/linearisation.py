"""The iteration near one point, where a step is e ← e − w_i·r_i·B_iᵀ with r = B·e."""

import copy
from functools import cached_property
from typing import Any

import numpy as np

from ..machine.compiling import Floats, entry_point
from ..parts import CurvedMirror, Equations
from ..run.assembly import Setup, fitted
from .models import Model

# Singular values below this share of the largest count as zero.
RANK_TOLERANCE = 1e-11
# With this share of the residual outside K's range, there is no solution on the present face.
OUT_OF_REACH = 0.01


def _measure(
    system: Equations, geometry: CurvedMirror, x: Floats, dual: Floats, out: Floats
) -> None:
    for i in range(out.shape[1]):
        f, gradient = system.linearise(i, x)
        row = system.gather(i, gradient, x, dual)
        out[0, i], out[1, i], out[2, i] = f, geometry.curvature(row), geometry.dual_norm2(row)


_measure_rows = entry_point(_measure)


class Linearisation:
    """B = F′(x)·∇²φ*^½ with squared row norms q, and K = D·B·Bᵀ·D for D = diag(p·w)^½.

    w holds the step weights, and p how often each row is taken. A rule that prefers large
    residuals counts as taking rows more often, so p may sum to more than 1.
    """

    def __init__(self, setup: Setup, model: Model, dual: Floats) -> None:
        system, space = setup.system, setup.space
        self.setup, self.model, self.n = setup, model, system.n
        self.x, self.dual = space.start(dual)
        measures = np.empty((3, self.n))
        equations, _ = fitted(system.part(), system, space.unit)
        _measure_rows(not (system.is_own or space.is_own))(
            equations, space.part(), self.x, self.dual, measures
        )
        self.residual, self.q, norms = measures
        # A row along which x cannot move (zero, or constant on a simplex) is never stepped on.
        self.live = self.q > RANK_TOLERANCE**2 * norms
        self.p = np.full(self.n, 1 / self.n)
        if chances := setup.solver.rule.chances:
            squares = np.empty(self.n)
            equations.gradient_norms(self.x, squares)
            self.p = chances(squares) / chances(squares).sum()
        self.noise = 1.0  # over what rows with fixed probabilities would leave
        self.w = np.zeros(self.n)
        self.w[self.live] = model.scale / (self.q if model.is_exact else norms)[self.live]

    def taking(self, p: Floats, noise: float = 1.0) -> "Linearisation":
        """The same point under another rule."""
        twin = copy.copy(self)
        twin.p, twin.noise = p, noise
        for name in "roots", "modes", "shares":
            vars(twin).pop(name, None)
        return twin

    @cached_property
    def roots(self) -> Floats:
        return np.asarray(np.sqrt(self.p * self.w))

    @property
    def trace(self) -> float:
        return float(self.p * self.w @ self.q)

    @property
    def feedback(self) -> float:
        """A mode λ gains λ²·‖y‖² times this as noise. Dead rows hold none of ‖y‖²."""
        return self.noise / (self.model.mean_of * float(self.p[self.live].sum()))

    @property
    def theta(self) -> float:
        return self.trace * self.feedback / 2 if self.live.any() else 0.0

    @property
    def is_even(self) -> bool:
        """Whether the rows are alike enough in length that each holds about as much of ‖r‖²."""
        q = self.q[self.live]
        return bool(2 * q.sum() ** 2 >= q.size * (q @ q))

    @cached_property
    def curvature(self) -> Any:
        return self.setup.space.curvature(self.x, self.dual)

    @cached_property
    def jacobian(self) -> Any:
        return self.setup.system.jacobian(self.x)

    @cached_property
    def dense_jacobian(self) -> Floats:
        jacobian = self.jacobian
        if isinstance(jacobian, np.ndarray):
            return jacobian
        if hasattr(jacobian, "toarray"):
            return np.asarray(jacobian.toarray())
        return np.array(
            [jacobian.matvec(np.eye(1, self.x.size, j)[0]) for j in range(self.x.size)]
        ).T

    @cached_property
    def modes(self) -> tuple[Floats, Floats]:
        """K's positive eigenvalues, largest first, and their eigenvectors as columns."""
        root = self.roots[:, None] * self.curvature.pull(self.dense_jacobian)
        vectors, values, _ = np.linalg.svd(root, full_matrices=False)
        kept = values > RANK_TOLERANCE * values[0]
        return values[kept] ** 2, vectors[:, kept]

    @cached_property
    def shares(self) -> Floats:
        """The share of ‖y‖² = ‖D·r‖² in each of `modes`, and last the share outside them all."""
        y, vectors = self.roots * self.residual, self.modes[1]
        inside = vectors.T @ y
        outside = y - vectors @ inside
        return np.asarray(np.append(inside**2, outside @ outside) / (y @ y))

    def apply(self, vector: Floats) -> Floats:
        """K·vector, without forming any matrix."""
        roots = self.roots
        direction = self.curvature.push(self.curvature.pull(self.jacobian.T @ (roots * vector)))
        return np.asarray(roots * (self.jacobian @ direction))
