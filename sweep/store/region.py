"""Putting the results of scattered cells into the chunks that hold them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..schema import Variable, X
from .catalogue import Catalogue
from .layout import chunks_of

Columns = Mapping[str, NDArray[Any]]
Batch = tuple[NDArray[np.int64], Columns]
# The box in a chunk, the positions of its cells among all, and their places in the box.
Piece = tuple[tuple[slice, ...], NDArray[np.int64], tuple[NDArray[np.int64], ...]]


class Region:
    """The cells of some batches of one experiment. A column that a batch lacks has its fill."""

    def __init__(self, store: Catalogue, name: str, batches: list[Batch]) -> None:
        self.store, self.name, self.batches = store, name, batches
        self.members = store.arrays[name]
        cells = np.concatenate([batch_cells for batch_cells, _ in batches])
        self.size = cells.size
        self.index = np.array(np.unravel_index(cells, self.members["status"]["shape"]))
        self._pieces: dict[tuple[int, ...], list[Piece]] = {}

    def _by_chunk(self, member: str) -> list[Piece]:
        chunks = tuple(chunks_of(self.members[member])[: len(self.index)])
        if chunks not in self._pieces:
            self._pieces[chunks] = _by_chunk(self.index, chunks)
        return self._pieces[chunks]

    def write(self, member: str, values: NDArray[Any]) -> None:
        array = self.store.array(self.name, member)
        for box, positions, places in self._by_chunk(member):
            _update(array, box, places, values[positions])

    def write_variable(self, variable: Variable, member: str) -> None:
        document = self.members[member]
        points = document["shape"][len(self.index) :]
        parts = [
            columns[variable.name]
            if variable.name in columns
            else np.full([cells.size, *points], variable.fill, variable.dtype)
            for cells, columns in self.batches
        ]
        with np.errstate(over="ignore"):  # the first release made its curves float32
            self.write(member, np.concatenate(parts, dtype=document["data_type"], casting="unsafe"))

    def write_iterates(self, member: str) -> None:
        """A chunk at a time, since short iterates are not to be padded to the longest at once."""
        array, width = self.store.array(self.name, member), chunks_of(self.members[member])[-1]
        given = (columns.get(X.name, [None] * cells.size) for cells, columns in self.batches)
        rows = [np.empty(0) if x is None else x for column in given for x in column]
        for box, positions, places in self._by_chunk(member):
            # A run without x may have had one before it was done again.
            length = max(rows[position].size or array.shape[-1] for position in positions)
            for start in range(0, length, width):
                new = np.full((positions.size, min(width, length - start)), np.nan)
                for row, position in zip(new, positions, strict=True):
                    entries = rows[position][start : start + width]
                    row[: entries.size] = entries
                _update(array, (*box, slice(start, start + new.shape[1])), places, new)


def _update(array: Any, box: tuple[slice, ...], places: Any, new: NDArray[Any]) -> None:
    block = np.array(array[box])
    if not np.array_equal(block[places], new, equal_nan=new.dtype.kind == "f"):
        block[places] = new
        array[box] = block


def _by_chunk(index: NDArray[np.int64], chunks: tuple[int, ...]) -> list[Piece]:
    size = np.array(chunks)[:, None]
    corners = index // size
    number = np.ravel_multi_index(tuple(corners), corners.max(axis=1) + 1)
    order = np.argsort(number, kind="stable")
    pieces = []
    for positions in np.split(order, np.flatnonzero(np.diff(number[order])) + 1):
        inside = index[:, positions]
        low, high = inside.min(axis=1), inside.max(axis=1) + 1
        box = tuple(slice(int(a), int(b)) for a, b in zip(low, high, strict=True))
        pieces.append((box, positions, tuple(inside - low[:, None])))
    return pieces
