"""The sum G = Σ f·g over a block, as a row on which a geometry can move."""

import math
from typing import NamedTuple

import numpy as np

from ..kinds import Context
from ..machine.compiling import Floats, Ints, kernel, part
from ..machine.vectors import put, take
from ..parts import Row, State
from .directions import Direction, add_at, direction_for


@kernel
def _note_coordinates(row: Row, seen: Ints, touched: Ints, count: int) -> int:
    for j in row.coordinates[: row.gradient.size]:
        touched[count] = j
        count += seen[j] == 0
        seen[j] = 1
    return count


@kernel
def _clear(values: Floats, seen: Ints, touched: Ints) -> None:
    for j in touched:
        values[j], seen[j] = 0.0, 0


@part
class OfShortRows(NamedTuple):
    """A combination of short rows on their coordinates alone, so that it costs only those."""

    sums: Floats  # zero between iterations, as `seen` is
    seen: Ints
    room: Row

    def combined_row(self, state: State, rows: Ints) -> tuple[float, float, Row]:
        """The last f, Σ f², and a row of copies with G = Σ f·g as its gradient."""
        f, squares, count, room = 0.0, 0.0, 0, self.room
        for k in range(rows.size):
            f, row = state.equation(rows[k])
            add_at(self.sums, f, row)
            count = _note_coordinates(row, self.seen, room.coordinates, count)
            squares += f * f
        touched = room.coordinates[:count]
        take(self.sums, touched, room.gradient)
        take(state.x, touched, room.x)
        take(state.dual, touched, room.dual)
        _clear(self.sums, self.seen, touched)
        combined = Row(room.gradient[:count], room.x[:count], room.dual[:count], touched)
        return f if math.isfinite(squares) else math.nan, squares, combined

    def write_back(self, state: State, row: Row) -> None:
        put(row.x, row.coordinates, state.x)
        put(row.dual, row.coordinates, state.dual)


@part
class OfFullRows(NamedTuple):
    """The same for rows that hold every coordinate."""

    direction: Direction

    def combined_row(self, state: State, rows: Ints) -> tuple[float, float, Row]:
        f, squares = self.direction.combine(state, rows)
        return f, squares, self.direction.as_row(state)

    def write_back(self, state: State, row: Row) -> None:
        pass


def combiner_for(context: Context) -> OfShortRows | OfFullRows:
    if context.has_full_rows:
        return OfFullRows(direction_for(context))
    size = context.system.size
    gradient, x, dual = np.empty((3, size))
    room = Row(gradient, x, dual, np.empty(size + 1, np.int64))
    return OfShortRows(np.zeros(size), np.zeros(size, np.int64), room)
