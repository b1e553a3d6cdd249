"""A geometry as users see and subclass it, and as the solvers see it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..machine.compiling import Floats
from ..outcomes import Holds
from ..parameters import Parameters
from ..parts import CurvedMirror, Mirror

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

    @abstractmethod
    def mirror(self, dual: Floats) -> Floats:
        """x = ∇φ*(dual)."""

    def dual_norm(self, gradient: Floats) -> float:
        """The norm ‖g‖_* of the relaxed step: the dual of one for which φ is 1-strongly convex."""
        return float(np.linalg.norm(gradient))

    def potential(self, x: Floats) -> float:
        """φ(x). Without it the Bregman distance is NaN."""
        return math.nan


class Space(ABC):
    """A geometry on an unknown of a given shape, as the solvers see it. Vectors are flat.

    It is kept apart from `Geometry` so that no name of ours can clash with a subclass's.
    """

    is_own = False  # whether it calls a user's code
    is_euclidean = False  # whether a step changes x by exactly −t·g
    is_constrained = True  # whether its domain may be less than everything
    keeps_sum = False  # whether Σx is the same all over its domain
    has_faces = False  # whether coordinates get stuck, at 0 or at a bound, and come free again

    def __init__(self, geometry: Any, shape: Shape) -> None:
        self.geometry, self.shape, self.size = geometry, shape, math.prod(shape)

    @property
    def unit(self) -> int:
        """∇φ* acts separately on runs of this many coordinates."""
        return self.size

    @abstractmethod
    def part(self) -> CurvedMirror:
        """The geometry as the iteration sees it, with scratch space of its own."""

    def projected_part(self) -> Mirror:
        """Euclidean steps, each followed by the Euclidean projection onto φ's domain."""
        raise ValueError("the projected step needs a built-in geometry; use another step")

    def start(self, dual: Floats) -> tuple[Floats, Floats]:
        """An x and a dual of their own, from the dual that the user gave."""
        shaped = dual.reshape(self.shape, order="F").copy()
        x = np.array(self.geometry.mirror(shaped), dtype=np.float64)
        if x.shape != self.shape:
            raise ValueError(f"mirror must return an array of shape {self.shape}, not {x.shape}")
        return x.ravel(order="F"), dual.copy()

    def dual_of(self, y: Floats) -> Floats:
        """A dual whose mirror image is y."""
        return y

    def plant(self, rng: np.random.Generator) -> Floats:
        """A random point of the domain, for a vector unknown."""
        return np.asarray(self.geometry.mirror(rng.standard_normal(self.size)))

    @abstractmethod
    def curvature(self, x: Floats, dual: Floats) -> Curvature: ...

    def smoothness(self, x: Floats, target: Floats) -> tuple[float, Holds]:
        """An M with D(x, target) ≤ M/2·‖x − target‖₂² between the two, and where that holds."""
        return math.nan, Holds.UNKNOWN


@dataclass(frozen=True)
class GeometryKind:
    """A registered geometry: the class that users call with `parameters`, and its space."""

    public: type[Geometry]
    space: type[Space]
    parameters: Parameters = field(default_factory=dict)
