"""Read a matrix or a vector, recognising the format by the file's content."""

import gzip
import re
from pathlib import Path
from typing import Any

import numpy as np

from .binary import read_mat, read_npy, read_npz
from .canonical import Dense, Matrix, check_shape, checked
from .errors import reading, refusal
from .market import read_market
from .table import read_table
from .text import decode, read_bytes, replace_legacy_bytes, wide_encoding

_VARIABLE = re.compile(r"(.+\.(?:mat|npz)(?:\.gz)?):(.+)", re.IGNORECASE)
_MARKET_BANNER = re.compile(r"\s*%+\s*MatrixMarket", re.IGNORECASE)
# Formats that people try, by their first bytes.
_UNSUPPORTED = {
    rb"\x89HDF": ("an HDF5 file", "Save the array as .npy or .npz, or as .mat with -v7"),
    rb"MATLAB 7\.3": ("a MATLAB v7.3 (HDF5) file", "Save it again with save(..., '-v7')"),
    rb"# Created by Octave": ("Octave's text format", "Save it again with save('-v7', ...)"),
    rb"\xd0\xcf\x11\xe0": ("a spreadsheet workbook", "Save the sheet as CSV"),
    rb"\x80[\x02-\x05]": ("a pickle, which could run code", "Save the array as .npy or .npz"),
    rb"(?s).{257}ustar[\0 ]": ("a tar archive", "Unpack it and name a file inside it"),
}


def read_matrix(path: Path) -> Matrix:
    """A real, finite float64 matrix: C-ordered if over half full, else canonical CSR."""
    with reading(path, "a matrix"):
        array = _read_array(path, vector=False)
        if array.ndim != 2:
            cause = f"the data has shape {array.shape}, but a matrix has two dimensions"
            raise refusal(path, cause, "Reshape it, or check that this is the right file")
        matrix = checked(array, path)
    if not isinstance(matrix, np.ndarray) and matrix.nnz == 0:
        raise refusal(path, "the matrix is empty: every entry is zero", "Check what was saved")
    return matrix


def read_vector(path: Path) -> Dense:
    """A real, finite float64 vector of shape (n,), from a file of one row or one column."""
    with reading(path, "a vector"):
        array = _read_array(path, vector=True)
        if sum(length > 1 for length in array.shape) > 1:
            cause = f"the data has shape {array.shape}, but a vector is one row or one column"
            raise refusal(path, cause, "Save the vector by itself")
        dense = array if isinstance(array, np.ndarray) else _densified(array)
        vector: Dense = checked(dense.ravel(), path)
    return vector


def split_variable(path: Path) -> tuple[Path, str | None]:
    """The file on disk and the variable in it that a path like `data.mat:A` stands for."""
    match = _VARIABLE.fullmatch(path.name)
    return (path.with_name(match[1]), match[2].strip()) if match else (path, None)


def _densified(array: Any) -> Any:
    # Widened before duplicates are summed, as in a matrix.
    entries = array.tocoo()
    entries.data = entries.data.astype(np.result_type(entries.dtype, np.float64))
    return entries.toarray()


def _read_array(path: Path, vector: bool) -> Any:
    file, variable = split_variable(path)
    data = read_bytes(file)
    if data.startswith(b"\x1f\x8b"):
        with reading(file, "gzip"):
            data = gzip.decompress(data)
    for signature, (kind, remedy) in _UNSUPPORTED.items():
        if re.match(signature, data):
            raise refusal(file, f"this is {kind}", remedy)

    suffixes = [suffix.lower() for suffix in file.suffixes]
    # Version 4 of MATLAB's format has no signature, and `save -ascii` also writes .mat files.
    binary_mat = ".mat" in suffixes and 0 in data[:128] and not wide_encoding(data)
    if data.startswith(b"PK\x03\x04"):
        array = read_npz(data, file, variable)
    elif binary_mat or re.match(rb"MATLAB \d\.\d MAT", data):
        array = read_mat(data, file, variable, vector)
    elif variable is not None:
        cause = f"it has no variable {variable}, as it is not a valid .mat or .npz file"
        raise refusal(file, cause, f"Save it again, or leave out :{variable}")
    elif data.startswith(b"\x93NUMPY"):
        array = read_npy(data, file)
    else:
        text = replace_legacy_bytes(decode(data, file))
        del data
        # A .mtx file without its banner would pass for a table of three columns.
        if _MARKET_BANNER.match(text) or {".mtx", ".mm"}.intersection(suffixes):
            array = read_market(text, file)
        else:
            array = read_table(text, file, vector)
    check_shape(array.shape, path)
    return array
