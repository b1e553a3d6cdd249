"""A user's geometry: everything is derived from its mirror map."""

import math

import numpy as np

from ..geometries.base import Curvature, Geometry, Shape, Space
from ..machine.compiling import Floats
from ..parts import CurvedMirror, Row


class OwnSpace(Space):
    is_own = True

    def part(self) -> CurvedMirror:
        return _FromMirror(self.geometry, self.shape)

    def curvature(self, x: Floats, dual: Floats) -> Curvature:
        generic = _FromMirror(self.geometry, self.shape)
        hessian = np.array([generic.derivative(dual, unit) for unit in np.eye(x.size)])
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        kept = values > 1e-8 * values.max()
        basis = vectors[:, kept]
        root = basis * np.sqrt(values[kept])
        return Curvature(
            lambda G: G @ root, lambda V: V @ root.T, lambda G: G @ basis @ basis.T, root.shape[1]
        )


class _FromMirror:
    def __init__(self, geometry: Geometry, shape: Shape) -> None:
        self.geometry, self.shape = geometry, shape

    def _shaped(self, flat: Floats) -> Floats:
        return flat.reshape(self.shape, order="F")

    def _mirror(self, dual: Floats) -> Floats:
        return np.ravel(self.geometry.mirror(self._shaped(dual)), order="F")

    def derivative(self, dual: Floats, direction: Floats) -> Floats:
        h = 1e-5 / (np.abs(direction).max() or 1.0)
        return np.asarray(
            (self._mirror(dual + h * direction) - self._mirror(dual - h * direction)) / (2 * h)
        )

    def jump(self, target: Floats, x: Floats, dual: Floats) -> None:
        dual[:] = target
        x[:] = self._mirror(target.copy())

    def move(self, row: Row, t: float) -> None:
        row.dual[:] -= t * row.gradient
        row.x[:] = self._mirror(row.dual.copy())

    def move_onto(self, row: Row, f: float) -> float:
        from scipy.optimize import brentq

        def excess(t: float) -> float:
            return 1 + float(row.gradient @ (self._mirror(row.dual - t * row.gradient) - row.x)) / f

        norm2 = float(row.gradient @ row.gradient)
        near, far = 0.0, f / norm2 if norm2 else math.nan
        for _ in range(100):
            left = excess(far) if math.isfinite(far) else math.nan
            if left == -math.inf:
                far = (near + far) / 2
            elif left <= 0:
                t = float(brentq(excess, near, far, xtol=1e-300, rtol=1e-15, disp=False))
                self.move(row, t)
                return t
            elif math.isnan(left):
                break
            else:
                near, far = far, 2 * far
        return math.nan

    def dual_norm2(self, row: Row) -> float:
        return float(np.square(self.geometry.dual_norm(self._shaped(row.gradient))))

    def curvature(self, row: Row) -> float:
        return float(row.gradient @ self.derivative(row.dual, row.gradient))

    def distance(self, x: Floats, dual: Floats, y: Floats, y_dual: Floats) -> float:
        potential = self.geometry.potential
        return float(potential(self._shaped(y)) - potential(self._shaped(x)) - dual @ (y - x))

    def face(self, x: Floats) -> int:
        return hash((x == 0).tobytes())
