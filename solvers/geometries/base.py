"""The base of all geometries. On its own it derives everything from the mirror map, in Python."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..machine.compiling import Floats
from ..outcomes import Holds
from ..parts import Mirror, Row

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Curvature:
    """∇²φ* at a point, as R·Rᵀ. The maps act on the last axis of their argument."""

    pull: Callable[[Floats], Floats]  # G ↦ G·R
    push: Callable[[Floats], Floats]  # V ↦ V·Rᵀ
    tangent: Callable[[Floats], Floats]  # G projected on the directions in which x can move
    dimension: int

    @classmethod
    def of_free(cls, free: np.ndarray) -> "Curvature":
        """The identity on the coordinates where `free` is set, and zero elsewhere."""

        def push(values: Floats) -> Floats:
            full = np.zeros(values.shape[:-1] + free.shape)
            full[..., free] = values
            return full

        return cls(lambda rows: rows[..., free], push, lambda rows: rows * free, int(free.sum()))


class Geometry(ABC):
    """A strongly convex φ. To bring your own, subclass this and define `mirror`."""

    _compiled = False
    # Whether a step changes x by exactly −t·g.
    _euclidean = False
    # Whether coordinates get stuck, at 0 or at a bound, and come free again.
    _has_faces = False

    @abstractmethod
    def mirror(self, dual: Floats) -> Floats:
        """x = ∇φ*(dual)."""

    def dual_norm(self, gradient: Floats) -> float:
        """The norm ‖g‖_* of the relaxed step: the dual of one for which φ is 1-strongly convex."""
        return float(np.linalg.norm(gradient))

    def potential(self, x: Floats) -> float:
        """φ(x). Without it the Bregman distance is NaN."""
        return math.nan

    def _unit(self, shape: Shape) -> int:
        """∇φ* acts separately on runs of this many coordinates."""
        return math.prod(shape)

    def _part(self, shape: Shape) -> Mirror:
        return _FromMirror(self, shape)

    def _projected_part(self, shape: Shape) -> Mirror:
        """Euclidean steps, each followed by the Euclidean projection onto φ's domain."""
        raise ValueError("the projected step needs a built-in geometry; use another step")

    def _start(self, dual: Floats, shape: Shape) -> tuple[Floats, Floats]:
        """A flat x and dual of their own, from the flat dual that the user gave."""
        x = np.array(self.mirror(dual.reshape(shape, order="F").copy()), dtype=np.float64)
        if x.shape != shape:
            raise ValueError(f"mirror must return an array of shape {shape}, not {x.shape}")
        return x.ravel(order="F"), dual.copy()

    def _dual_of(self, y: Floats) -> Floats:
        """A dual whose mirror image is y."""
        return y

    def _plant(self, rng: np.random.Generator, d: int) -> Floats:
        """A random point of the domain."""
        return self.mirror(rng.standard_normal(d))

    def _curvature(self, x: Floats, dual: Floats, shape: Shape) -> Curvature:
        generic = _FromMirror(self, shape)
        hessian = np.array([generic.derivative(dual, unit) for unit in np.eye(x.size)])
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        kept = values > 1e-8 * values.max()
        basis = vectors[:, kept]
        root = basis * np.sqrt(values[kept])
        return Curvature(
            lambda G: G @ root, lambda V: V @ root.T, lambda G: G @ basis @ basis.T, root.shape[1]
        )

    def _smoothness(self, x: Floats, target: Floats) -> tuple[float, Holds]:
        """An M with D(x, target) ≤ M/2·‖x − target‖₂² between the two, and where that holds."""
        return math.nan, Holds.UNKNOWN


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
