"""A user's linear system, read from files."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .files import FileError, content_hash, read_matrix, read_vector


@dataclass(frozen=True)
class DataSet:
    matrix: Any
    rhs: Any
    solution: Any
    matrix_hash: str
    fingerprint: str
    vector_files: tuple[str | None, str | None]  # of rhs and solution

    @property
    def stored_numbers(self) -> int:
        """The size of the matrix in memory, in float64 numbers."""
        return int(2 * self.matrix.nnz if hasattr(self.matrix, "nnz") else self.matrix.size)


def read_data(folder: Path, matrix: str, rhs: str | None, solution: str | None) -> DataSet:
    """Read one system. Hashes cover the values, so they do not depend on the file format."""
    A = read_matrix(folder / Path(matrix).expanduser())
    vectors = []
    for name, length, side in (rhs, A.shape[0], "rows"), (solution, A.shape[1], "columns"):
        vector = read_vector(folder / Path(name).expanduser()) if name else None
        if vector is not None and vector.size != length:
            raise FileError(
                f"{name} has {vector.size} entries, but {matrix} has {length} {side}. "
                "Check that they belong together."
            )
        vectors.append(vector)
    hashes = ["" if array is None else content_hash(array) for array in (A, *vectors)]
    fingerprint = hashlib.sha256(" ".join(hashes).encode()).hexdigest()
    return DataSet(A, vectors[0], vectors[1], hashes[0], fingerprint, (rhs, solution))
