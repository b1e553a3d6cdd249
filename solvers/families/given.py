"""Problems on a user's matrix."""

from typing import Any

import numpy as np

from ..geometries.base import Space
from ..machine.compiling import Floats
from ..systems.linear import LinearSystem
from .base import Problem
from .entries import sparse_vector


class GivenMatrix:
    """Makes every instance from one copy of the matrix."""

    def __init__(self, matrix: Any) -> None:
        self.matrix, self.system = matrix, LinearSystem(matrix, np.zeros(matrix.shape[0]))

    def with_data(self, rhs: Floats | None, solution: Floats | None) -> Problem:
        """Without `rhs`, b = A·solution."""
        b = self.matrix @ solution if rhs is None else rhs
        return Problem(self.system.with_rhs(b), solution)

    def planted(self, rng: np.random.Generator, space: Space, nonzeros: int | None) -> Problem:
        """With a random solution that is sparse, or else lies in the geometry's domain."""
        solution = sparse_vector(rng, space.size, nonzeros) if nonzeros else space.plant(rng)
        return self.with_data(None, solution)
