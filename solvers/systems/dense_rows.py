"""Kernels for Ax = b with a dense A."""

from typing import Any, NamedTuple

from numpy.typing import NDArray

from ..machine.compiling import Floats, Ints, kernel, part
from ..machine.lanes import WIDTH, lane_sum, load, prefetch, spread
from ..machine.vectors import add_multiple, add_rows, copy, dot, fill
from ..parts import Equations, Row, Squares
from .residuals import sum_blocks


@kernel
def multiply(A: Floats, x: Floats, out: Floats) -> None:
    # Four rows at once share the loads of x and keep more of the memory bus busy.
    n, whole = x.size, out.size - out.size % 4
    for i in range(0, whole, 4):
        a, b, c, d = A[i], A[i + 1], A[i + 2], A[i + 3]
        sa = sb = sc = sd = spread(0.0)
        for j in range(0, n, WIDTH):
            v = load(x, j, n, 0.0)
            sa, sb = sa + load(a, j, n, 0.0) * v, sb + load(b, j, n, 0.0) * v
            sc, sd = sc + load(c, j, n, 0.0) * v, sd + load(d, j, n, 0.0) * v
        out[i], out[i + 1] = lane_sum(sa), lane_sum(sb)
        out[i + 2], out[i + 3] = lane_sum(sc), lane_sum(sd)
    for i in range(whole, out.size):
        out[i] = dot(x, A[i])


@kernel
def _prefetch(row: Floats) -> None:
    # Fetching a row takes as long as a step on it. Past its start the hardware follows by itself.
    for j in range(0, min(row.size, 64 * WIDTH), WIDTH):
        prefetch(row, j)


@kernel
def _row_norms(A: Floats, out: Floats) -> None:
    for i in range(out.size):
        out[i] = dot(A[i], A[i])


@part
class DenseRows(NamedTuple):
    A: Floats  # rows may be padded with zeros
    b: Floats
    coordinates: Ints

    def evaluate(self, x: Floats, out: Floats) -> None:
        multiply(self.A, x, out)
        add_multiple(out, -1.0, self.b)

    def linearise(self, i: int, x: Floats) -> tuple[float, Floats]:
        gradient = self.A[i][: x.size]
        return dot(gradient, x) - self.b[i], gradient

    def expect(self, i: int) -> None:
        _prefetch(self.A[i])

    def gather(self, i: int, gradient: Floats, x: Floats, dual: Floats) -> Row:
        return Row(gradient, x, dual, self.coordinates)

    def scatter(self, row: Row, x: Floats, dual: Floats) -> None:
        pass

    def gradient_norms(self, x: Floats, out: Floats) -> None:
        _row_norms(self.A, out)


@part
class ChangedColumns(NamedTuple):
    """F changes by A·(change in x), which needs only the columns whose coordinate moved.

    The product is bound by memory traffic, so where sampling weights are all that is wanted it
    is done in float32. Its error is relative to the change, not to F's terms, and so stays small.
    """

    columns: NDArray[Any]
    scale: float
    seen: Floats
    changed: Ints
    changes: NDArray[Any]
    product: NDArray[Any]

    def after_step(self, squares: Squares, system: Equations, i: int, t: float, x: Floats) -> None:
        pass

    def after_iteration(self, squares: Squares, system: Equations, x: Floats) -> None:
        _add_changes(self, x, squares.values)
        sum_blocks(squares)

    def after_refresh(self, x: Floats) -> None:
        copy(x, self.seen)


@kernel
def _add_changes(updater: ChangedColumns, x: Floats, values: Floats) -> None:
    seen = updater.seen
    size = 0.0
    for j in range(x.size):
        size += abs(x[j] - seen[j])
    if size < 1e-300:
        return
    # Scaled to 1, the changes fit float32 whatever the units of the data.
    inverse = 1 / size
    count = 0
    for j in range(x.size):
        updater.changed[count] = j
        updater.changes[count] = (x[j] - seen[j]) * inverse
        count += x[j] != seen[j]
    copy(x, seen)
    fill(updater.product, 0.0)
    add_rows(updater.product, updater.columns, updater.changed[:count], updater.changes)
    factor = size * updater.scale
    for i in range(values.size):
        values[i] += factor * updater.product[i]
