"""The iteration near one point, where a step is e ← e − w_i·r_i·B_iᵀ with r = B·e."""

from functools import cached_property
from typing import Any

import numpy as np

from ..machine.compiling import Floats, entry_point
from ..parts import CurvedMirror, Equations
from ..run.assembly import Setup, fitted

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
    """B = F′(x)·∇²φ*^½ with row norms q, the step weights w, and K = W^½·B·Bᵀ·W^½ / n."""

    def __init__(self, setup: Setup, dual: Floats) -> None:
        system, space = setup.system, setup.space
        self.setup, self.n = setup, system.n
        self.x, self.dual = space.start(dual)
        measures = np.empty((3, self.n))
        equations, _ = fitted(system.part(), system, space.unit)
        _measure_rows(not (system.is_own or space.is_own))(
            equations, space.part(), self.x, self.dual, measures
        )
        self.residual, self.q, norms = measures
        # A row along which x cannot move (zero, or constant on a simplex) is never stepped on.
        live = self.q > RANK_TOLERANCE**2 * norms
        self.w = np.zeros(self.n)
        exact = setup.solver.step_name == "exact"
        self.w[live] = 1 / self.q[live] if exact else setup.sigma / norms[live]
        self.theta = float(self.w @ self.q) / (2 * self.n)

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
        root = np.sqrt(self.w / self.n)[:, None] * self.curvature.pull(self.dense_jacobian)
        vectors, values, _ = np.linalg.svd(root, full_matrices=False)
        kept = values > RANK_TOLERANCE * values[0]
        return values[kept] ** 2, vectors[:, kept]

    @cached_property
    def shares(self) -> Floats:
        """The share of ‖W^½·r‖² in each of `modes`, and last the share outside them all."""
        y, vectors = np.sqrt(self.w) * self.residual, self.modes[1]
        inside = vectors.T @ y
        outside = y - vectors @ inside
        return np.asarray(np.append(inside**2, outside @ outside) / (y @ y))

    def speed(self, greedy: bool) -> float:
        """γ: a greedy step gains the mean of w·r² weighted by r², not its plain mean."""
        squares = self.residual**2
        gains = self.w * squares
        return float((gains @ squares) / (squares.sum() * gains.mean())) if greedy else 1.0

    def apply(self, vector: Floats) -> Floats:
        """K·vector, without forming any matrix."""
        roots = np.sqrt(self.w / self.n)
        direction = self.curvature.push(self.curvature.pull(self.jacobian.T @ (roots * vector)))
        return np.asarray(roots * (self.jacobian @ direction))
