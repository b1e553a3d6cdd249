"""Systems given by a compiled formula for one equation and its gradient."""

from typing import Any

import numpy as np

from ..machine.compiling import Floats, either_way
from ..machine.vectors import dot
from ..parts import Equations
from .base import System


class FormulaSystem(System):
    """Wraps a part that has a field `gradient` of scratch space."""

    def __init__(self, equations: Any, n: int, d: int, scale: float) -> None:
        self._equations, self.n, self.shape, self.scale = equations, n, (d,), scale

    def part(self) -> Equations:
        fresh: Equations = self._equations._replace(gradient=np.empty(self.size))
        return fresh

    def values(self, x: Floats) -> Floats:
        out = np.empty(self.n)
        self.part().evaluate(np.array(x), out)
        return out

    def jacobian(self, x: Floats) -> Floats:
        equations, jacobian = self.part(), np.zeros((self.n, x.size))
        for i, target in enumerate(jacobian):
            row = equations.gather(i, equations.linearise(i, x)[1], x, x)
            target[row.coordinates] = row.gradient
        return jacobian


@either_way
def norms_row_by_row(system: Equations, x: Floats, out: Floats) -> None:
    """`gradient_norms` for a system that has no shortcut."""
    for i in range(out.size):
        gradient = system.linearise(i, x)[1]
        out[i] = dot(gradient, gradient)
