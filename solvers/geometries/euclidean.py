"""φ = ½‖x‖₂², which gives the classical Kaczmarz method."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..machine.compiling import Floats, kernel, part
from ..machine.lanes import WIDTH, load, store
from ..machine.vectors import dot, squared_distance
from ..outcomes import Holds
from ..parts import Mirror, Row
from .base import Curvature, Geometry, Shape


@kernel
def shift(row: Row, t: float) -> None:
    n = row.x.size
    for j in range(0, n, WIDTH):
        moved = load(row.dual, j, n, 0.0) - t * load(row.gradient, j, n, 0.0)
        store(row.dual, j, n, moved)
        store(row.x, j, n, moved)


# Methods that the other Euclidean-like parts share.
def squared_norm(self: Any, row: Row) -> float:
    return dot(row.gradient, row.gradient)


def half_squared_distance(self: Any, x: Floats, dual: Floats, y: Floats, y_dual: Floats) -> float:
    return 0.5 * squared_distance(x, y)


def move_by_norm(self: Any, row: Row, f: float) -> float:
    norm2 = dot(row.gradient, row.gradient)
    if norm2 == 0:
        return math.nan
    self.move(row, f / norm2)
    return f / norm2


def single_face(self: Any, x: Floats) -> int:
    return 0


@part
class Identity(NamedTuple):
    nothing: int = 0

    def move(self, row: Row, t: float) -> None:
        shift(row, t)

    move_onto = move_by_norm
    dual_norm2 = squared_norm
    curvature = squared_norm
    distance = half_squared_distance
    face = single_face


class Euclidean(Geometry):
    """No constraint. Linear systems go to the solution nearest the start."""

    _compiled = True
    _euclidean = True

    def mirror(self, dual: Floats) -> Floats:
        return np.array(dual, dtype=np.float64)

    def potential(self, x: Floats) -> float:
        return 0.5 * float(np.vdot(x, x))

    def _unit(self, shape: Shape) -> int:
        return 1

    def _part(self, shape: Shape) -> Mirror:
        return Identity()

    def _projected_part(self, shape: Shape) -> Mirror:
        return Identity()

    def _curvature(self, x: Floats, dual: Floats, shape: Shape) -> Curvature:
        return Curvature.of_free(np.ones(x.size, np.bool_))

    def _smoothness(self, x: Floats, target: Floats) -> tuple[float, Holds]:
        return 1.0, Holds.GLOBALLY

    def __repr__(self) -> str:
        return "Euclidean()"
