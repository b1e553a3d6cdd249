"""φ = λ‖x‖₁ + ½‖x‖₂², whose mirror map is the soft threshold."""

import math
from typing import NamedTuple

import numpy as np

from ..inputs import real_number
from ..machine.compiling import Floats, kernel, part
from ..machine.lanes import WIDTH, load, store
from ..machine.vectors import copy, dot, fill
from ..outcomes import Holds
from ..parameters import Parameter, non_negative
from ..parts import CurvedMirror, Row
from .base import Curvature, GeometryKind, Shape
from .euclidean import Euclidean, EuclideanSpace
from .kinks import Kinks, step_length


@kernel
def _shift_and_shrink(row: Row, t: float, lam: float) -> None:
    n = row.x.size
    for j in range(0, n, WIDTH):
        dual = load(row.dual, j, n, 0.0) - t * load(row.gradient, j, n, 0.0)
        store(row.dual, j, n, dual)
        store(row.x, j, n, dual - min(max(dual, -lam), lam))


@kernel
def _shrink(dual: Floats, lam: float, x: Floats) -> None:
    for j in range(0, x.size, WIDTH):
        values = load(dual, j, x.size, 0.0)
        store(x, j, x.size, values - min(max(values, -lam), lam))


@kernel
def _norm_on_support(row: Row) -> float:
    total = 0.0
    for j in range(row.x.size):
        total += row.gradient[j] * row.gradient[j] if row.x[j] != 0 else 0.0
    return total


@kernel
def _distance(x: Floats, dual: Floats, y: Floats, lam: float) -> float:
    # Each term is non-negative, so nothing cancels however near x is to y.
    total = 0.0
    for j in range(x.size):
        slack = lam - min(max(dual[j] if y[j] > 0 else -dual[j], -lam), lam)
        total += 0.5 * (x[j] - y[j]) ** 2 + slack * abs(y[j])
    return total


@kernel
def _hash_signs(x: Floats) -> int:
    code = 0
    for j in range(x.size):
        code = code * 1000003 + (x[j] > 0) + 2 * (x[j] < 0)
    return code


@part
class SoftThreshold(NamedTuple):
    lam: float
    kinks: Kinks

    def jump(self, target: Floats, x: Floats, dual: Floats) -> None:
        copy(target, dual)
        _shrink(dual, self.lam, x)

    def move(self, row: Row, t: float) -> None:
        _shift_and_shrink(row, t, self.lam)

    def move_onto(self, row: Row, f: float) -> float:
        fill(self.kinks.enter[: row.x.size], -self.lam)
        fill(self.kinks.leave[: row.x.size], self.lam)
        t = step_length(self.kinks, row, f, False)
        if not math.isnan(t):
            self.move(row, t)
        return t

    def dual_norm2(self, row: Row) -> float:
        return dot(row.gradient, row.gradient)

    def curvature(self, row: Row) -> float:
        return _norm_on_support(row)

    def distance(self, x: Floats, dual: Floats, y: Floats, y_dual: Floats) -> float:
        return _distance(x, dual, y, self.lam)

    def face(self, x: Floats) -> int:
        return _hash_signs(x)


class Sparse(Euclidean):
    """Favours sparse solutions, the more so the larger `lam` (λ ≥ 0; 0 is Euclidean)."""

    def __init__(self, lam: float = 1.0) -> None:
        self.lam = real_number("lam", lam)

    def mirror(self, dual: Floats) -> Floats:
        return dual - np.minimum(np.maximum(dual, -self.lam), self.lam)

    def potential(self, x: Floats) -> float:
        return self.lam * float(np.abs(x).sum()) + super().potential(x)

    def __repr__(self) -> str:
        return f"Sparse({self.lam})"


class SparseSpace(EuclideanSpace):
    def __init__(self, geometry: Sparse, shape: Shape) -> None:
        super().__init__(geometry, shape)
        self.lam = geometry.lam
        self.is_euclidean, self.has_faces = self.lam == 0, self.lam > 0

    def part(self) -> CurvedMirror:
        if self.is_euclidean:
            return super().part()
        return SoftThreshold(self.lam, Kinks(np.empty(self.size), np.empty(self.size)))

    def dual_of(self, y: Floats) -> Floats:
        return y + self.lam * np.sign(y)

    def curvature(self, x: Floats, dual: Floats) -> Curvature:
        return Curvature.of_free((x != 0) | self.is_euclidean)

    def smoothness(self, x: Floats, target: Floats) -> tuple[float, Holds]:
        if self.is_euclidean:
            return super().smoothness(x, target)
        same_signs = (np.sign(x) * target >= -1e-10 * np.abs(x).max()).all()
        return (1.0, Holds.LOCALLY) if same_signs else (math.nan, Holds.FAILS)


SPARSE = GeometryKind(Sparse, SparseSpace, {"lam": Parameter(1.0, non_negative)})
