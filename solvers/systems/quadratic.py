"""Quadratic systems, evaluated on the support of x."""

import math
from copy import copy as shallow_copy
from typing import Any, NamedTuple

import numpy as np

from ..inputs import real_array, shaped_array
from ..machine.compiling import Floats, Ints, kernel, part
from ..machine.vectors import add_rows, copy, dot
from ..parts import Equations, Row
from .base import System


@part
class Quadratics(NamedTuple):
    """The coefficients twice over: by equation for a gradient, and by monomial for all of F.

    With s non-zeros in x, a gradient reads s rows of length d, and F reads s²/2 rows of length n.
    """

    hessians: Floats
    b: Floats
    c: Floats
    monomials: Floats
    gradient: Floats
    coordinates: Ints
    support: Ints
    rows: Ints
    factors: Floats

    def evaluate(self, x: Floats, out: Floats) -> None:
        _evaluate(self, x, out)

    def linearise(self, i: int, x: Floats) -> tuple[float, Floats]:
        _gradient(self, i, _find_support(self, x), self.gradient)
        return self.c[i] + 0.5 * (dot(self.gradient, x) + dot(self.b[i], x)), self.gradient

    def gather(self, i: int, gradient: Floats, x: Floats, dual: Floats) -> Row:
        return Row(gradient, x, dual, self.coordinates)

    def scatter(self, row: Row, x: Floats, dual: Floats) -> None:
        pass

    def gradient_norms(self, x: Floats, out: Floats) -> None:
        count = _find_support(self, x)
        for i in range(out.size):
            _gradient(self, i, count, self.gradient)
            out[i] = dot(self.gradient, self.gradient)


@kernel
def _find_support(system: Quadratics, x: Floats) -> int:
    count = 0
    for j in range(x.size):
        system.support[count] = j
        system.factors[count] = x[j]
        count += x[j] != 0
    return count


@kernel
def _gradient(system: Quadratics, i: int, count: int, out: Floats) -> None:
    copy(system.b[i], out)
    add_rows(out, system.hessians[i], system.support[:count], system.factors)


@kernel
def _evaluate(system: Quadratics, x: Floats, out: Floats) -> None:
    # Row j(j + 3)/2 + k of `monomials` multiplies x_j·x_k for k ≤ j, and x_j for k = j + 1.
    terms = 0
    for p in range(_find_support(system, x)):
        j = system.support[p]
        first = j * (j + 3) // 2
        for q in range(p + 1):
            system.rows[terms] = first + system.support[q]
            system.factors[terms] = x[j] * x[system.support[q]]
            terms += 1
        system.rows[terms] = first + j + 1
        system.factors[terms] = x[j]
        terms += 1
    copy(system.c, out)
    add_rows(out, system.monomials, system.rows[:terms], system.factors)


class QuadraticSystem(System):
    """F_i(x) = ½⟨x, A_i·x⟩ + ⟨b_i, x⟩ + c_i.

    Args:
        A: an n×d×d array. The matrices need not be symmetric.
        b: an n×d array.
        c: a vector of length n.
    """

    def __init__(self, A: Any, b: Any, c: Any) -> None:
        A = real_array("A", A, 3, copy=False)
        self.n, d, columns = A.shape
        if d != columns:
            raise ValueError(f"A must have shape (n, d, d), but has shape {A.shape}")
        self.shape = (d,)
        self._b = shaped_array("b", b, (self.n, d), "one row for each matrix of A")
        self._c = shaped_array("c", c, (self.n,), "one entry for each matrix of A")
        self.scale = math.sqrt(self._c @ self._c)
        self._hessians = A + A.transpose(0, 2, 1)
        self._hessians *= 0.5
        self._monomials = np.empty((d * (d + 3) // 2, self.n))
        for j in range(d):
            first = j * (j + 3) // 2
            self._monomials[first : first + j + 1] = self._hessians[:, j, : j + 1].T
            self._monomials[first + j] *= 0.5
            self._monomials[first + j + 1] = self._b[:, j]

    def shifted(self, offsets: Floats) -> System:
        twin = shallow_copy(self)
        twin._c = self._c - offsets
        twin.scale = math.sqrt(twin._c @ twin._c)
        return twin

    def part(self) -> Equations:
        d, terms = self.size, len(self._monomials)
        scratch = np.empty(d, np.int64), np.empty(terms, np.int64), np.empty(terms)
        return Quadratics(
            self._hessians, self._b, self._c, self._monomials, np.empty(d), np.arange(d), *scratch
        )

    def values(self, x: Floats) -> Floats:
        return 0.5 * (self.jacobian(x) + self._b) @ x + self._c

    def jacobian(self, x: Floats) -> Floats:
        support = np.flatnonzero(x)
        used = support if 2 * support.size < x.size else slice(None)
        return np.asarray(x[used] @ self._hessians[:, used] + self._b)
