"""A Euclidean step changes Ax − b by a row of AAᵀ: n operations once that row is known."""

from typing import NamedTuple

import numpy as np

from ..machine.compiling import Floats, Ints, kernel, part
from ..machine.vectors import add_multiple
from ..parts import Equations, Squares
from .dense_rows import multiply
from .residuals import sum_blocks

# A matrix beyond the cache is slow to read, so one pass over it had better give several rows.
_CACHE_ENTRIES, _BATCH, _STRIP = 500_000, 16, 16


@part
class GramRows(NamedTuple):
    A: Floats
    gram: Floats  # in the order of first use, so that a short run touches little memory
    places: Ints  # of each row there, or −1
    known: Ints  # one number
    batches_from: int  # how many rows a run must have needed, to be likely to need the rest
    batch: Ints

    def after_step(self, squares: Squares, system: Equations, i: int, t: float, x: Floats) -> None:
        if self.places[i] < 0:
            _learn(self, i)
        add_multiple(squares.values, -t, self.gram[self.places[i]])

    def after_iteration(self, squares: Squares, system: Equations, x: Floats) -> None:
        sum_blocks(squares)

    def after_refresh(self, x: Floats) -> None:
        pass


@kernel
def _learn(rows: GramRows, i: int) -> None:
    """Row i, and perhaps the next unknown ones."""
    A, n, first, count = rows.A, rows.places.size, rows.known[0], 0
    wanted = min(_BATCH if first >= rows.batches_from else 1, n - first)
    while count < wanted:
        if rows.places[i] < 0:
            rows.batch[count], rows.places[i] = i, first + count
            count += 1
        i = (i + 1) % n
    rows.known[0] += count
    strip = _STRIP if count > 1 else n
    for start in range(0, n, strip):
        for k in range(count):
            out = rows.gram[first + k][start : start + strip]
            multiply(A[start : start + strip], A[rows.batch[k]], out)


def gram_rows(A: Floats) -> GramRows:
    n = len(A)
    batches_from = n // _BATCH if A.size > _CACHE_ENTRIES else n
    known, batch = np.zeros(1, np.int64), np.empty(_BATCH, np.int64)
    return GramRows(A, np.empty((n, n)), np.full(n, -1), known, batches_from, batch)
