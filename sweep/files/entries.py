"""From listed entries to a sparse matrix, for the formats that list them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .canonical import Dense

# Raises for the first entry that the mask marks, if any, with the cause and the remedy.
Refuse = Callable[[NDArray[np.bool_], str, str], None]


def assemble(
    positions: NDArray[Any],
    values: Dense,
    shape: tuple[int, int],
    refuse: Refuse,
    base: int = 1,
    mirror: int = 0,
) -> Any:
    """`positions` has a row and a column for each value. `mirror` is the other triangle's sign."""
    from scipy import sparse

    places = positions - base
    refuse(
        ((places < 0) | (places >= shape) | (places != np.floor(places))).any(axis=1),
        f"is not a position in a {shape[0]} × {shape[1]} matrix",
        f"Count rows and columns from {base}, and check the size",
    )
    row, column = places.astype(np.int64).T
    if mirror:
        off = row != column
        remedy = "Keep the lower triangle only, or declare the matrix general"
        if mirror < 0:
            refuse(~off & (values != 0), "is on the diagonal of a skew-symmetric matrix", remedy)
        if (row < column).any():
            twice = (row < column) & np.isin(column * shape[1] + row, row * shape[1] + column)
            refuse(twice, "is also given in the other triangle", remedy)
        row, column = np.r_[row, column[off]], np.r_[column, row[off]]
        values = np.r_[values, mirror * values[off]]
    return sparse.coo_array((values, (row, column)), shape=shape)


def validated(array: Any) -> Any:
    """SciPy's compiled code trusts a compressed matrix's indices, and crashes on damaged ones."""
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)
        if (np.diff(array.indptr) < 0).any():  # SciPy skips this if there are no entries
            raise ValueError("its index pointers decrease")
    return array
