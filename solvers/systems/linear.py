"""Linear systems, dense and sparse."""

import copy
import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..inputs import read_only, real_array, shaped_array
from ..machine.compiling import Floats
from ..machine.vectors import aligned
from ..parts import Equations, Need
from .base import System
from .cautions import row_cautions
from .dense_rows import ChangedColumns, DenseRows, GramRows
from .residuals import Running, running
from .sparse_rows import Compressed, SparseColumns, SparseRows

# Up to here AAᵀ takes at most 128 MB.
_MOST_GRAM_ROWS = 4096


class LinearSystem(System):
    """F(x) = Ax − b.

    Args:
        A: an n×d array, or any SciPy sparse matrix, which stays sparse.
        b: a vector of length n.
    """

    is_linear = True

    def __init__(self, A: Any, b: Any) -> None:
        self._sparse = hasattr(A, "tocsr")
        self._A: Any = _sparse_matrix(A) if self._sparse else real_array("A", A, 2)
        self.n, d = self._A.shape
        self.shape = (d,)
        if not self._sparse:
            self._padded = aligned(self._A)
            self._A = self._padded[:, :d]
        self._b = shaped_array("b", b, (self.n,), "one entry for each row of A")
        self.scale = math.sqrt(self._b @ self._b)
        # Made when first wanted, and shared with the systems from `with_rhs`.
        self._unpadded: list[Floats] = []
        self._columns: dict[Need, tuple[NDArray[Any], float]] = {}

    def with_rhs(self, b: Floats) -> "LinearSystem":
        """The same matrix, not copied, with another right-hand side."""
        twin = copy.copy(self)
        twin._b, twin.scale = np.array(b), math.sqrt(b @ b)
        return twin

    @property
    def matrix(self) -> Any:
        """A for a user's code: read-only, and C-ordered or CSR."""
        if self._sparse:
            shown = copy.copy(self._A)
            for name in "data", "indices", "indptr":
                setattr(shown, name, read_only(getattr(shown, name)))
            return shown
        if not self._unpadded:
            self._unpadded.append(np.ascontiguousarray(self._A))
        return read_only(self._unpadded[0])

    @property
    def rhs(self) -> Floats:
        return read_only(self._b)

    @property
    def row_unit(self) -> int:
        return 1 if self._sparse else self.size

    @cached_property
    def row_width(self) -> int:
        return int(np.diff(self._A.indptr).max()) if self._sparse else self.size

    @cached_property
    def _by_rows(self) -> Compressed:
        return _compressed(self._A)

    @cached_property
    def _by_columns(self) -> Compressed:
        return _compressed(self._A.tocsc())

    @cached_property
    def cautions(self) -> list[str]:
        return row_cautions(self._A, self._b)

    def part(self) -> Equations:
        if self._sparse:
            return SparseRows(self._by_rows, self._b, *np.empty((2, self.row_width)))
        return DenseRows(self._padded, self._b, np.arange(self.size))

    def running(self, need: Need, euclidean: bool, *, along_rows: bool) -> Running:
        n, d = self._A.shape
        if self._sparse and not along_rows:
            return self.recomputed()
        if self._sparse:
            return running(SparseColumns(self._by_columns, np.empty(d)), n, self.scale)
        if euclidean and along_rows and n <= _MOST_GRAM_ROWS:
            return running(
                GramRows(self._padded, np.empty((n, n)), np.zeros(n, np.bool_)), n, self.scale
            )
        dtype = np.float32 if need is Need.WEIGHTS else np.float64
        if need not in self._columns:
            scale = float(np.abs(self._A).max()) or 1.0
            self._columns[need] = np.ascontiguousarray(self._A.T / scale, dtype), scale
        scratch = np.empty(d), np.empty(d, np.int64), np.empty(d, dtype), np.empty(n, dtype)
        return running(ChangedColumns(*self._columns[need], *scratch), n, self.scale)

    def values(self, x: Floats) -> Floats:
        return np.asarray(self._A @ x - self._b)

    def jacobian(self, x: Floats) -> Any:
        return self._A


def _sparse_matrix(A: Any) -> Any:
    from scipy import sparse

    if A.ndim != 2 or 0 in A.shape:
        raise ValueError(f"A must be a matrix with rows and columns, but has shape {A.shape}")
    if A.dtype.kind not in "biuf":
        raise ValueError("A must be a matrix of real numbers")
    matrix = sparse.csr_array(A.astype(np.float64, copy=True))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        raise ValueError("A must be finite, but holds NaN or infinity")
    return matrix


def _compressed(A: Any) -> Compressed:
    return Compressed(A.indptr.astype(np.int64), A.indices.astype(np.int64), A.data)
