"""Small vector kernels. Unlike BLAS they give the same bits for any number of threads."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .compiling import Floats, Ints, finite_kernel, kernel, scalar_kernel


@kernel
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(a.size):
        total += a[j] * b[j]
    return total


@kernel
def sum_of(a: Floats) -> float:
    total = 0.0
    for j in range(a.size):
        total += a[j]
    return total


@kernel
def squared_distance(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(a.size):
        total += (a[j] - b[j]) * (a[j] - b[j])
    return total


@finite_kernel
def largest_magnitude(a: Floats) -> float:
    largest = 0.0
    for j in range(a.size):
        magnitude = abs(a[j])
        largest = magnitude if magnitude > largest else largest
    return largest


@kernel
def copy(source: Floats, target: Floats) -> None:
    for j in range(source.size):
        target[j] = source[j]


@kernel
def fill(target: NDArray[Any], value: float) -> None:
    for j in range(target.size):
        target[j] = value


@kernel
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for j in range(source.size):
        target[j] += factor * source[j]


@kernel
def take(source: Floats, index: Ints, target: Floats) -> None:
    for j in range(index.size):
        target[j] = source[np.uint64(index[j])]


@kernel
def put(source: Floats, index: Ints, target: Floats) -> None:
    for j in range(index.size):
        target[np.uint64(index[j])] = source[j]


@kernel
def add_rows(target: NDArray[Any], matrix: NDArray[Any], rows: Ints, factors: NDArray[Any]) -> None:
    """target += Σ factors[k]·matrix[rows[k]], four rows a pass to spare stores to the target."""
    whole = rows.size - rows.size % 4
    for k in range(0, whole, 4):
        a, b, c, d = matrix[rows[k]], matrix[rows[k + 1]], matrix[rows[k + 2]], matrix[rows[k + 3]]
        fa, fb, fc, fd = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        for j in range(target.size):
            target[j] += fa * a[j] + fb * b[j] + fc * c[j] + fd * d[j]
    for k in range(whole, rows.size):
        a, fa = matrix[rows[k]], factors[k]
        for j in range(target.size):
            target[j] += fa * a[j]


@scalar_kernel
def exp(x: float) -> float:
    """eˣ to within two units in the last place, and 0 below e⁻⁷⁰⁸. Unlike libm's, it vectorises."""
    clamped = x if x < 709.0 else 709.0
    # Adding 1.5·2⁵² rounds x/ln 2 to an integer k and leaves it in the low bits.
    shifted = clamped * 1.4426950408889634 + 6755399441055744.0
    k = shifted - 6755399441055744.0
    r = clamped - k * 0.6931471803691238 - k * 1.9082149292705877e-10
    r2 = r * r
    even = 1 / 479001600
    odd = 1 / 6227020800
    even, odd = even * r2 + 1 / 3628800, odd * r2 + 1 / 39916800
    even, odd = even * r2 + 1 / 40320, odd * r2 + 1 / 362880
    even, odd = even * r2 + 1 / 720, odd * r2 + 1 / 5040
    even, odd = even * r2 + 1 / 24, odd * r2 + 1 / 120
    even, odd = even * r2 + 1 / 2, odd * r2 + 1 / 6
    power = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    return 0.0 if x < -708.0 else (1.0 + (r + r2 * (even + r * odd))) * float(power)
