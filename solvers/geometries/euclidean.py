"""φ = ½‖x‖₂², which gives the classical Kaczmarz method."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ..machine.compiling import Floats, kernel, part
from ..machine.lanes import WIDTH, load, store
from ..machine.vectors import copy, dot, squared_distance
from ..outcomes import Holds
from ..parts import CurvedMirror, Mirror, Row
from .base import Curvature, Geometry, GeometryKind, Space


@kernel
def _shift(row: Row, t: float) -> None:
    n = row.x.size
    for j in range(0, n, WIDTH):
        moved = load(row.dual, j, n, 0.0) - t * load(row.gradient, j, n, 0.0)
        store(row.dual, j, n, moved)
        store(row.x, j, n, moved)


class Domain(Protocol):
    def project(self, row: Row) -> None:
        """x and dual ← the point of the domain nearest to x."""


@part
class Everywhere(NamedTuple):
    nothing: int = 0

    def project(self, row: Row) -> None:
        pass


@part
class EuclideanSteps(NamedTuple):
    """Plain Kaczmarz steps, each followed by the projection onto a domain."""

    domain: Domain

    def jump(self, target: Floats, x: Floats, dual: Floats) -> None:
        copy(target, dual)
        copy(target, x)

    def move(self, row: Row, t: float) -> None:
        _shift(row, t)
        self.domain.project(row)

    def move_onto(self, row: Row, f: float) -> float:
        norm2 = self.dual_norm2(row)
        if norm2 == 0:
            return math.nan
        self.move(row, f / norm2)
        return f / norm2

    def dual_norm2(self, row: Row) -> float:
        return dot(row.gradient, row.gradient)

    def curvature(self, row: Row) -> float:
        return self.dual_norm2(row)

    def distance(self, x: Floats, dual: Floats, y: Floats, y_dual: Floats) -> float:
        return 0.5 * squared_distance(x, y)

    def face(self, x: Floats) -> int:
        return 0


class Euclidean(Geometry):
    """No constraint. Linear systems go to the solution nearest the start."""

    def mirror(self, dual: Floats) -> Floats:
        return np.array(dual, dtype=np.float64)

    def potential(self, x: Floats) -> float:
        return 0.5 * float(np.vdot(x, x))

    def __repr__(self) -> str:
        return "Euclidean()"


class EuclideanSpace(Space):
    is_euclidean = True
    is_constrained = False

    @property
    def unit(self) -> int:
        return 1

    def part(self) -> CurvedMirror:
        return EuclideanSteps(Everywhere())

    def projected_part(self) -> Mirror:
        return EuclideanSteps(Everywhere())

    def curvature(self, x: Floats, dual: Floats) -> Curvature:
        return Curvature.of_free(np.ones(x.size, np.bool_))

    def smoothness(self, x: Floats, target: Floats) -> tuple[float, Holds]:
        return 1.0, Holds.GLOBALLY


EUCLIDEAN = GeometryKind(Euclidean, EuclideanSpace)
