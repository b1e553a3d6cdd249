"""φ = Σ x log x on the probability simplex, or on one simplex per column."""

import math
from typing import NamedTuple

import numpy as np

from ..machine.compiling import Floats, kernel, long_kernel, part
from ..machine.lanes import WIDTH, exp, lane_max, lane_sum, load, spread, store
from ..machine.vectors import dot, largest_magnitude, sum_of
from ..outcomes import Holds
from ..parts import CurvedMirror, Mirror, Row
from .base import Curvature, Geometry, GeometryKind, Space
from .entropy_step import TILT_FIELDS, tilt_by, tilt_onto
from .euclidean import EuclideanSteps


@kernel
def _dual_norm2(gradient: Floats, size: int) -> float:
    total = 0.0
    for start in range(0, gradient.size, size):
        total += largest_magnitude(gradient[start : start + size]) ** 2
    return total


@kernel
def _variance(row: Row, size: int) -> float:
    total = 0.0
    for start in range(0, row.x.size, size):
        g, x = row.gradient[start : start + size], row.x[start : start + size]
        mean = dot(g, x)
        for j in range(size):
            total += x[j] * (g[j] - mean) ** 2
    return total


@kernel
def _relative_entropy(x: Floats, log_x: Floats, y: Floats, log_y: Floats) -> float:
    # Summed as y·(eᵘ − 1 − u) ≥ 0 with u = log(x/y), by its series where that would cancel.
    total = 0.0
    for j in range(x.size):
        u = log_x[j] - log_y[j]
        series = u * u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120 + u * (1 / 720)))))
        total += y[j] * series if abs(u) < 0.01 else x[j] - y[j] * (1 + u)
    return total


@kernel
def _softmax(target: Floats, x: Floats, log_x: Floats) -> None:
    n, largest, total = target.size, spread(-math.inf), spread(0.0)
    for j in range(0, n, WIDTH):
        largest = max(largest, load(target, j, n, -math.inf))
    shift = lane_max(largest)
    for j in range(0, n, WIDTH):
        exponents = load(target, j, n, -math.inf) - shift
        weights = exp(exponents)
        store(log_x, j, n, exponents)
        store(x, j, n, weights)
        total = total + weights
    scale, offset = 1 / lane_sum(total), math.log(lane_sum(total))
    for j in range(0, n, WIDTH):
        store(x, j, n, load(x, j, n, 0.0) * scale)
        store(log_x, j, n, load(log_x, j, n, 0.0) - offset)


@part
class Softmax(NamedTuple):
    length: int
    tilts: Floats

    def jump(self, target: Floats, x: Floats, dual: Floats) -> None:
        for start in range(0, x.size, self.length):
            _softmax(target[start : start + self.length], x[start:], dual[start:])

    def move(self, row: Row, t: float) -> None:
        tilt_by(row, self.length, t, self.tilts)

    def move_onto(self, row: Row, f: float) -> float:
        return tilt_onto(row, self.length, f, self.tilts)

    def dual_norm2(self, row: Row) -> float:
        return _dual_norm2(row.gradient, self.length)

    def curvature(self, row: Row) -> float:
        return _variance(row, self.length)

    def distance(self, x: Floats, dual: Floats, y: Floats, y_dual: Floats) -> float:
        return _relative_entropy(x, dual, y, y_dual)

    def face(self, x: Floats) -> int:
        return 0


@long_kernel
def _project(row: Row, size: int) -> None:
    # Michelot's method: raise a threshold until the entries above it no longer change.
    for start in range(0, row.x.size, size):
        x, dual = row.x[start : start + size], row.dual[start : start + size]
        threshold, kept = (sum_of(x) - 1) / size, size
        while True:
            total, count = 0.0, 0
            for j in range(size):
                total += x[j] if x[j] > threshold else 0.0
                count += x[j] > threshold
            if not 0 < count < kept:
                break
            threshold, kept = (total - 1) / count, count
        for j in range(size):
            x[j] = dual[j] = 0.0 if x[j] < threshold else x[j] - threshold


@part
class Simplices(NamedTuple):
    length: int

    def project(self, row: Row) -> None:
        _project(row, self.length)


class Simplex(Geometry):
    """x ≥ 0 and Σx = 1. A matrix unknown has one simplex per column."""

    def mirror(self, dual: Floats) -> Floats:
        weights = np.exp(dual - np.max(dual, axis=0))
        return np.asarray(weights / weights.sum(axis=0))

    def dual_norm(self, gradient: Floats) -> float:
        return float(np.linalg.norm(np.abs(gradient).max(axis=0)))

    def potential(self, x: Floats) -> float:
        return float(np.vdot(x, _log(x)))

    def __repr__(self) -> str:
        return "Simplex()"


def _log(y: Floats) -> Floats:
    return np.log(np.maximum(y, 1e-300))


class SimplexSpace(Space):
    keeps_sum = True

    @property
    def unit(self) -> int:
        return self.shape[0]

    def part(self) -> CurvedMirror:
        return Softmax(self.unit, np.zeros((self.size // self.unit, TILT_FIELDS)))

    def projected_part(self) -> Mirror:
        return EuclideanSteps(Simplices(self.unit))

    def start(self, dual: Floats) -> tuple[Floats, Floats]:
        columns = dual.reshape(-1, self.unit)
        columns = columns - columns.max(axis=1, keepdims=True)
        weights = np.exp(columns)
        totals = weights.sum(axis=1, keepdims=True)
        return (weights / totals).ravel(), (columns - np.log(totals)).ravel()

    def dual_of(self, y: Floats) -> Floats:
        return _log(y)

    def plant(self, rng: np.random.Generator) -> Floats:
        weights = rng.standard_exponential(self.size)
        return np.asarray(weights / weights.sum())

    def curvature(self, x: Floats, dual: Floats) -> Curvature:
        # On each simplex R = diag(√x) − x·√xᵀ, so that R·Rᵀ = diag(x) − x·xᵀ.
        weights = x.reshape(-1, self.unit)
        roots = np.sqrt(weights)

        def split(rows: Floats) -> Floats:
            return rows.reshape(rows.shape[:-1] + weights.shape)

        def pull(rows: Floats) -> Floats:
            means = (split(rows) * weights).sum(axis=-1, keepdims=True)
            return np.reshape((split(rows) - means) * roots, rows.shape)

        def push(rows: Floats) -> Floats:
            scaled = split(rows) * roots
            return np.reshape(scaled - scaled.sum(axis=-1, keepdims=True) * weights, rows.shape)

        def tangent(rows: Floats) -> Floats:
            return np.reshape(split(rows) - split(rows).mean(axis=-1, keepdims=True), rows.shape)

        return Curvature(pull, push, tangent, x.size - len(weights))

    def smoothness(self, x: Floats, target: Floats) -> tuple[float, Holds]:
        least = float(min(x.min(), target.min()))
        return (1 / least, Holds.LOCALLY) if least > 1e-300 else (math.nan, Holds.FAILS)


SIMPLEX = GeometryKind(Simplex, SimplexSpace)
