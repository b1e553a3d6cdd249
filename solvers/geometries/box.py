"""φ = ½‖x‖₂² on a box, whose mirror map clips."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..machine.compiling import Floats, kernel, part
from ..machine.vectors import copy, dot, take
from ..outcomes import Holds
from ..parameters import Parameter, bound
from ..parts import CurvedMirror, Mirror, Row
from .base import Curvature, GeometryKind
from .euclidean import Euclidean, EuclideanSpace, EuclideanSteps
from .kinks import Kinks, step_length


@part
class Bounds(NamedTuple):
    lower: Floats
    upper: Floats

    def project(self, row: Row) -> None:
        _shift_and_clip(self, row, 0.0)
        copy(row.x, row.dual)


@kernel
def _shift_and_clip(bounds: Bounds, row: Row, t: float) -> None:
    for j in range(row.x.size):
        at = np.uint64(row.coordinates[j])
        lower, upper = bounds.lower[at], bounds.upper[at]
        dual = row.dual[j] - t * row.gradient[j]
        row.dual[j] = dual
        row.x[j] = upper if dual > upper else (lower if dual < lower else dual)


@kernel
def _clip(bounds: Bounds, dual: Floats, x: Floats) -> None:
    for j in range(x.size):
        lower, upper = bounds.lower[j], bounds.upper[j]
        x[j] = upper if dual[j] > upper else (lower if dual[j] < lower else dual[j])


@kernel
def _norm_inside(bounds: Bounds, row: Row) -> float:
    total = 0.0
    for j in range(row.x.size):
        if bounds.lower[row.coordinates[j]] < row.x[j] < bounds.upper[row.coordinates[j]]:
            total += row.gradient[j] * row.gradient[j]
    return total


@kernel
def _distance(x: Floats, dual: Floats, y: Floats) -> float:
    total = 0.0
    for j in range(x.size):
        total += 0.5 * (y[j] - x[j]) ** 2 + (x[j] - dual[j]) * (y[j] - x[j])
    return total


@kernel
def _hash_active(bounds: Bounds, x: Floats) -> int:
    code = 0
    for j in range(x.size):
        code = code * 1000003 + (x[j] == bounds.lower[j]) + 2 * (x[j] == bounds.upper[j])
    return code


@part
class Clip(NamedTuple):
    bounds: Bounds
    kinks: Kinks

    def jump(self, target: Floats, x: Floats, dual: Floats) -> None:
        copy(target, dual)
        _clip(self.bounds, dual, x)

    def move(self, row: Row, t: float) -> None:
        _shift_and_clip(self.bounds, row, t)

    def move_onto(self, row: Row, f: float) -> float:
        take(self.bounds.lower, row.coordinates, self.kinks.enter)
        take(self.bounds.upper, row.coordinates, self.kinks.leave)
        t = step_length(self.kinks, row, f, True)
        if not math.isnan(t):
            self.move(row, t)
        return t

    def dual_norm2(self, row: Row) -> float:
        return dot(row.gradient, row.gradient)

    def curvature(self, row: Row) -> float:
        return _norm_inside(self.bounds, row)

    def distance(self, x: Floats, dual: Floats, y: Floats, y_dual: Floats) -> float:
        return _distance(x, dual, y)

    def face(self, x: Floats) -> int:
        return _hash_active(self.bounds, x)


class Box(Euclidean):
    """lower ≤ x ≤ upper. Each bound is a number, possibly infinite, or an array shaped like x.

    The default, ``Box(0, inf)``, is non-negativity.
    """

    def __init__(self, lower: Any = 0.0, upper: Any = math.inf) -> None:
        self.lower, self.upper = _bound("lower", lower), _bound("upper", upper)
        if self.lower.ndim and self.upper.ndim and self.lower.shape != self.upper.shape:
            raise ValueError("lower and upper must have the same shape")
        if not ((self.lower <= self.upper) & (self.lower < np.inf) & (self.upper > -np.inf)).all():
            raise ValueError("lower must not exceed upper, and the box must hold a finite point")

    def mirror(self, dual: Floats) -> Floats:
        for name, limit in ("lower", self.lower), ("upper", self.upper):
            if limit.shape not in ((), np.shape(dual)):
                raise ValueError(f"{name} must be a number or have x's shape {np.shape(dual)}")
        return np.clip(dual, self.lower, self.upper)

    def __repr__(self) -> str:
        return f"Box({self.lower}, {self.upper})"


class BoxSpace(EuclideanSpace):
    is_euclidean = False
    is_constrained = True
    has_faces = True

    @cached_property
    def bounds(self) -> Bounds:
        limits = self.geometry.lower, self.geometry.upper
        return Bounds(*(np.broadcast_to(limit, self.shape).flatten("F") for limit in limits))

    def part(self) -> CurvedMirror:
        return Clip(self.bounds, Kinks(np.empty(self.size), np.empty(self.size)))

    def projected_part(self) -> Mirror:
        return EuclideanSteps(self.bounds)

    def plant(self, rng: np.random.Generator) -> Floats:
        lower, upper = self.bounds
        normal, fraction = rng.standard_normal(self.size), rng.random(self.size)
        with np.errstate(invalid="ignore"):
            return np.select(
                [np.isfinite(upper - lower), np.isfinite(lower), np.isfinite(upper)],
                [lower + fraction * (upper - lower), lower + abs(normal), upper - abs(normal)],
                normal,
            )

    def curvature(self, x: Floats, dual: Floats) -> Curvature:
        return Curvature.of_free((self.bounds.lower < x) & (x < self.bounds.upper))

    def smoothness(self, x: Floats, target: Floats) -> tuple[float, Holds]:
        (lower, upper), slack = self.bounds, 1e-10 * np.abs(x).max()
        inside = ((lower - slack <= target) & (target <= upper + slack)).all()
        return (1.0, Holds.LOCALLY) if inside else (math.nan, Holds.FAILS)


BOX = GeometryKind(
    Box, BoxSpace, {"lower": Parameter(0.0, bound), "upper": Parameter(math.inf, bound)}
)


def _bound(name: str, value: Any) -> Floats:
    array = np.asarray(value)
    if array.dtype.kind not in "iuf" or np.isnan(array).any():
        raise ValueError(f"{name} must be a number or an array of numbers, without NaN")
    return array.astype(np.float64)
