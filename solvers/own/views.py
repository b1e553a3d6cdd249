"""The `system` and the `geometry` that a user's step is given.

Their methods are plain Python that compiles along with the step. Each puts its arguments in
arrays, and has the run's own kernels work on those.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..kinds import Context
from ..machine.callback import Code
from ..machine.compiling import Floats, Ints, either_way
from ..machine.vectors import copy
from ..parts import Equations, Mirror, Row
from ..systems.linear import LinearSystem
from .engine import cell, shaped
from .handover import checked_equation, deliver

_WHOLE = -1
_MIRROR, _NORM, _LENGTH = range(3)


class _SystemRequest(NamedTuple):
    system: Equations
    i: Ints
    x: Floats
    values: Floats
    gradient: Floats


@either_way
def _serve_system(request: _SystemRequest) -> float:
    if request.i[0] == _WHOLE:
        request.system.evaluate(request.x, request.values)
        return 0.0
    f, gradient = request.system.linearise(request.i[0], request.x)
    copy(gradient, request.gradient)
    return f


class SystemView:
    def __init__(self, context: Context) -> None:
        self._context, system = context, context.system
        self.n, self.shape = system.n, system.shape
        self._i, self._values, vectors = cell(), np.empty(self.n), np.empty((2, system.size))
        self._request = _SystemRequest(
            context.state.system, self._i, vectors[0], self._values, vectors[1]
        )
        self._x, self._gradient = (shaped(vector, self.shape) for vector in vectors)

    @cached_property
    def _service(self) -> Code:
        return self._context.engine.service(_serve_system, self._request, "the system")

    @property
    def A(self) -> Any:
        return self._linear().A

    @property
    def b(self) -> Floats:
        return self._linear().b

    def _linear(self) -> LinearSystem:
        if not isinstance(self._context.system, LinearSystem):
            raise AttributeError("only a linear system has A and b")
        return self._context.system

    def residual(self, x: Floats) -> Floats:
        """F(x)."""
        deliver(x, self._x, "x")
        self._i[0] = _WHOLE
        self._service.call()
        return self._values.copy()

    def linearise(self, i: int, x: Floats) -> tuple[float, Floats]:
        """F_i(x), and its gradient in the shape of x."""
        deliver(x, self._x, "x")
        self._i[0] = checked_equation(i, self.n)
        return np.float64(self._service.call()), self._gradient.copy()


class _GeometryRequest(NamedTuple):
    geometry: Mirror
    task: Ints
    f: Floats
    given: Floats
    row: Row


@either_way
def _serve_geometry(request: _GeometryRequest) -> float:
    geometry, row = request.geometry, request.row
    if request.task[0] == _NORM:
        return math.sqrt(geometry.dual_norm2(row))
    geometry.jump(request.given, row.x, row.dual)
    if request.task[0] == _MIRROR or request.f[0] == 0:
        return 0.0
    return geometry.move_onto(row, request.f[0]) if math.isfinite(request.f[0]) else math.nan


class GeometryView:
    def __init__(self, context: Context) -> None:
        self._context, space = context, context.space
        self._task, self._f = cell(), cell(np.float64)
        given, gradient, x, dual = np.zeros((4, space.size))
        row = Row(gradient, x, dual, np.arange(space.size))
        self._request = _GeometryRequest(context.state.geometry, self._task, self._f, given, row)
        self._dual, self._gradient, self._x = (shaped(v, space.shape) for v in (given, gradient, x))

    @cached_property
    def _service(self) -> Code:
        return self._context.engine.service(_serve_geometry, self._request, "the geometry")

    def mirror(self, dual: Floats) -> Floats:
        """∇φ*(dual)."""
        deliver(dual, self._dual, "dual")
        self._task[0] = _MIRROR
        self._service.call()
        return self._x.copy()

    def dual_norm(self, g: Floats) -> float:
        """‖g‖_*, the norm of the relaxed step."""
        deliver(g, self._gradient, "g")
        self._task[0] = _NORM
        return np.float64(self._service.call())

    def exact_length(self, dual: Floats, g: Floats, f: float) -> float:
        """The t for which dual − t·g lowers ⟨g, x⟩ by f, or NaN if there is none."""
        deliver(dual, self._dual, "dual")
        deliver(g, self._gradient, "g")
        self._task[0], self._f[0] = _LENGTH, f
        return np.float64(self._service.call())
