"""A system given by Python callables."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..inputs import shaped_array, whole_number
from ..machine.compiling import Floats
from ..parts import Equations, Row
from .base import System


class FunctionSystem(System):
    """F(x) = 0 for your own F. The callables are compiled where Numba can.

    Args:
        residual: x ↦ F(x), a vector of length n.
        gradient: (i, x) ↦ ∇F_i(x), shaped like x.
        n: the number of equations.
        shape: the shape of x, or its length.
        component: (i, x) ↦ F_i(x). Without it every step pays for a whole residual.
        check_at: a point at which to compare the callables with finite differences.
    """

    is_own = True

    def __init__(
        self,
        residual: Callable[[Floats], Any],
        gradient: Callable[[int, Floats], Any],
        n: int,
        shape: int | tuple[int, ...],
        *,
        component: Callable[[int, Floats], float] | None = None,
        check_at: Any = None,
    ) -> None:
        self.n = whole_number("n", n)
        lengths = shape if isinstance(shape, tuple | list) else (shape,)
        self.shape = tuple(whole_number("shape", length) for length in lengths)
        self.callables = residual, gradient, component
        self._whole, self._gradient_of, self._component = self.callables
        if check_at is not None:
            point = shaped_array("check_at", check_at, self.shape, "like x")
            self._check(point.ravel(order="F"))

    def _view(self, x: Floats) -> Floats:
        view = x.reshape(self.shape, order="F")
        view.flags.writeable = False
        return view

    def values(self, x: Floats) -> Floats:
        return _returned("residual", self._whole(self._view(x)), (self.n,))

    def value(self, i: int, x: Floats) -> float:
        if self._component is None:
            return float(self.values(x)[i])
        return float(self._component(i, self._view(x)))

    def gradient(self, i: int, x: Floats) -> Floats:
        return _returned("gradient", self._gradient_of(i, self._view(x)), self.shape)

    def jacobian(self, x: Floats) -> Floats:
        return np.array([self.gradient(i, x) for i in range(self.n)])

    def shifted(self, offsets: Floats) -> System:
        whole, gradient, one = self.callables
        component = (lambda i, x: one(i, x) - offsets[i]) if one else None
        return FunctionSystem(
            lambda x: np.asarray(whole(x)) - offsets,
            gradient,
            self.n,
            self.shape,
            component=component,
        )

    def part(self) -> Equations:
        return _Callables(self)

    def _check(self, x: Floats) -> None:
        values, jacobian = self.values(x), self.jacobian(x)
        if self._component is not None:
            terms = np.abs(jacobian) @ np.abs(x) + np.abs(values).max()
            for i, value in enumerate(values):
                if not abs(self.value(i, x) - value) <= 1e-8 * terms[i]:
                    raise ValueError(f"component({i}, x) differs from residual(x)[{i}] at check_at")
        sizes = np.abs(jacobian).max(axis=1)
        for j in range(x.size):
            step = np.zeros_like(x)
            step[j] = h = 1e-6 * (np.abs(x).max() or 1.0)
            slopes = (self.values(x + step) - self.values(x - step)) / (2 * h)
            allowed = 1e-4 * sizes + 1e-14 * np.abs(values) / h + 1e-9 * sizes.max()
            for i in np.flatnonzero(~(np.abs(slopes - jacobian[:, j]) <= allowed))[:1]:
                raise ValueError(
                    f"gradient({i}, x) has {jacobian[i, j]:.6g} in entry {j} at check_at, "
                    f"but finite differences of residual give {slopes[i]:.6g}"
                )


def _returned(name: str, value: Any, shape: tuple[int, ...]) -> Floats:
    array = np.array(value, dtype=np.float64, order="F")
    if array.shape != shape:
        raise ValueError(f"{name} must return an array of shape {shape}, not {array.shape}")
    return array.ravel(order="F")


class _Callables:
    def __init__(self, system: FunctionSystem) -> None:
        self.system = system
        self.coordinates = np.arange(system.size)

    def evaluate(self, x: Floats, out: Floats) -> None:
        out[:] = self.system.values(x)

    def linearise(self, i: int, x: Floats) -> tuple[float, Floats]:
        gradient = self.system.gradient(int(i), x)
        # The iteration watches f alone for NaN.
        return self.system.value(int(i), x) if np.isfinite(gradient).all() else np.nan, gradient

    def gather(self, i: int, gradient: Floats, x: Floats, dual: Floats) -> Row:
        return Row(gradient, x, dual, self.coordinates)

    def scatter(self, row: Row, x: Floats, dual: Floats) -> None:
        pass

    def gradient_norms(self, x: Floats, out: Floats) -> None:
        out[:] = np.square(self.system.jacobian(x)).sum(axis=1)
