"""NumPy, SciPy and MATLAB files. Nothing here unpickles."""

import warnings
from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np

from .errors import reading, refusal
from .mat_tags import check_tags

_SUITESPARSE_MATRIX = "Problem.A"


def read_npy(data: bytes, path: Path) -> Any:
    with reading(path, "a NumPy array"):
        try:
            return np.load(BytesIO(data), allow_pickle=False)
        except ValueError as error:
            if "Object arrays" not in str(error):
                raise
    cause = "it holds pickled Python objects, which could run code"
    remedy = "Save a numeric array with numpy.save, or a sparse one with scipy.sparse.save_npz"
    raise refusal(path, cause, remedy)


def read_npz(data: bytes, path: Path, variable: str | None) -> Any:
    from scipy import sparse

    with reading(path, "an .npz archive"), ZipFile(BytesIO(data)) as archive:
        names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            cause = "this is a workbook or a zip archive without NumPy arrays"
            raise refusal(path, cause, "Save the sheet as CSV, or unpack the archive")
        if {"format", "shape", "data"} <= set(names):
            if variable is not None:
                cause = "it holds one sparse matrix, which has no name"
                raise refusal(path, cause, f"Leave out :{variable}")
            return _validated(sparse.load_npz(BytesIO(data)))
        return read_npy(archive.read(_choose(names, variable, path) + ".npy"), path)


def read_mat(data: bytes, path: Path, variable: str | None, vector: bool) -> Any:
    from scipy.io import loadmat

    with reading(path, "a MATLAB file"), warnings.catch_warnings():
        check_tags(data)
        # SciPy only warns about an unreadable or repeated variable.
        warnings.simplefilter("error", UserWarning)
        contents = loadmat(BytesIO(data), **_sparse_array_option())
        arrays = {
            name: array
            for top_name, value in contents.items()
            if not top_name.startswith("__")
            for name, array in _numeric_arrays(top_name, value)
        }
        if variable in (None, "Problem") and _SUITESPARSE_MATRIX in arrays and not vector:
            variable = _SUITESPARSE_MATRIX
        return _validated(arrays[_choose(arrays, variable, path)])


def _sparse_array_option() -> dict[str, bool]:
    """SciPy 1.15 added this option, and later versions warn when it is left out."""
    import scipy

    return {"spmatrix": False} if np.lib.NumpyVersion(scipy.__version__) >= "1.15.0" else {}


def _numeric_arrays(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The numeric arrays in a MATLAB variable, with struct fields under dotted names."""
    if not hasattr(value, "dtype"):
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _numeric_arrays(f"{name}.{field}", value[field].item())
    elif value.dtype.kind in "biufc":
        yield name, value


def _choose(names: Collection[str], variable: str | None, path: Path) -> str:
    if not names:
        raise refusal(path, "it holds no numeric array", "Save the data as a plain array")
    if variable is not None and variable in names:
        return variable
    if variable is None and len(names) == 1:
        return next(iter(names))
    problem = "several arrays" if variable is None else f"no numeric array named {variable}"
    cause = f"it holds {problem} (it has {', '.join(names)})"
    raise refusal(path, cause, f"Choose one as {path.name}:NAME")


def _validated(array: Any) -> Any:
    # SciPy's compiled code trusts the indices, and would crash on damaged ones.
    if hasattr(array, "check_format"):
        array.check_format(full_check=True)
        if (np.diff(array.indptr) < 0).any():  # SciPy skips this if there are no entries
            raise ValueError("its index pointers decrease")
    return array
