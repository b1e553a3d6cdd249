"""Matrix Market files.

NumPy parses the entries rather than `scipy.io.mmread`, which reads `1,5` and `1.0D+03` as 1
without complaint.
"""

import re
from collections.abc import Iterator
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from .canonical import Dense, check_shape
from .errors import FileError, quote, refusal

_BANNER = re.compile(
    r"\s*%+\s*MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern|complex)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)[^\S\n]*$",
    re.IGNORECASE | re.MULTILINE,
)
_CONTENT_LINE = re.compile(r"^[^\S\n]*([^%\s][^%\n]*)", re.MULTILINE)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
_FORTRAN_EXPONENTS = bytes.maketrans(b"dD", b"ee")


def read_market(text: str, path: Path) -> Any:
    """A dense array for the array layout, and a sparse one for the coordinate layout."""
    banner = _BANNER.match(text)
    if not banner:
        cause = f"{quote(text.lstrip().partition(chr(10))[0])} is not a Matrix Market banner"
        remedy = "Start with a line like %%MatrixMarket matrix coordinate real general"
        raise refusal(path, cause, remedy, 1)
    layout, field, symmetry = (word.lower() for word in banner.groups())
    if field == "complex":
        raise refusal(path, "the data is complex", "Save a real matrix", 1)
    source = _Source(text, path)
    rows, columns, *count = source.sizes(3 if layout == "coordinate" else 2)
    check_shape((rows, columns), path)
    mirror = {"general": 0, "skew-symmetric": -1}.get(symmetry, 1)
    if mirror and rows != columns:
        raise source.error(0, f"is not square, but the banner says {symmetry}", "Correct either")
    if layout == "array":
        return _dense(source, rows, columns, mirror)
    entries = source.entries(count[0], width=2 if field == "pattern" else 3)
    return _sparse(source, entries, (rows, columns), mirror)


class _Source:
    """The lines that are neither blank nor comments: the sizes, then one for each entry."""

    def __init__(self, text: str, path: Path) -> None:
        self.text = text
        self.path = path

    def lines(self) -> Iterator[re.Match[str]]:
        return _CONTENT_LINE.finditer(self.text)

    def error(self, index: int, cause: str, remedy: str) -> FileError:
        line = next(islice(self.lines(), index, None))
        number = self.text.count("\n", 0, line.start()) + 1
        return refusal(self.path, f"{quote(line[1])} {cause}", remedy, number)

    def sizes(self, count: int) -> list[int]:
        line = next(self.lines(), None)
        if line is None:
            raise refusal(self.path, "it is empty after the banner", "Save or copy it again")
        words = line[1].split()
        if len(words) != count or not all(word.isdecimal() for word in words):
            names = "rows, columns and entries" if count == 3 else "rows and columns"
            raise self.error(0, "is not a size line", f"Give the numbers of {names}")
        return [int(word) for word in words]

    def entries(self, count: int, width: int) -> Dense:
        first = next(islice(self.lines(), 1, None), None)
        entries = np.empty((0, width))
        if first:
            body = self.text[first.start() :].replace("\u00a0", " ").replace("−", "-")
            stream = BytesIO(body.encode().translate(_FORTRAN_EXPONENTS))
            try:
                entries = np.loadtxt(stream, comments="%", ndmin=2, encoding="utf-8")
            except ValueError:
                self._refuse_bad_line(width)
                raise
            if entries.shape[1] != width or not np.isfinite(entries).all():
                self._refuse_bad_line(width)
        if len(entries) != count:
            cause = f"announces {count} entries, but the file has {len(entries)}"
            raise self.error(0, cause, "If it is cut short, copy it again; else correct this line")
        return entries

    def _refuse_bad_line(self, width: int) -> None:
        for index, line in enumerate(islice(self.lines(), 1, None), 1):
            words = line[1].replace("−", "-").split()
            if len(words) != width:
                cause = f"has {len(words)} fields where the banner implies {width}"
                raise self.error(index, cause, "Correct it, or copy the file again if cut short")
            for word in words:
                if not _NUMBER.fullmatch(word):
                    cause = f"holds {quote(word)}, which is not a finite number"
                    raise self.error(index, cause, "Write numbers like 1.5 or 2e-3")


def _dense(source: _Source, rows: int, columns: int, mirror: int) -> Dense:
    if not mirror:
        return source.entries(rows * columns, width=1).reshape(columns, rows).T
    values = source.entries(rows * (rows + mirror) // 2, width=1).ravel()
    # The lower triangle by columns is the upper triangle by rows, transposed.
    column, row = np.triu_indices(rows, k=1 if mirror < 0 else 0)
    matrix = np.zeros((rows, rows))
    matrix[column, row] = mirror * values
    matrix[row, column] = values
    return matrix


def _sparse(source: _Source, entries: Dense, shape: tuple[int, int], mirror: int) -> Any:
    from scipy import sparse

    def refuse(bad: Any, cause: str, remedy: str) -> None:
        if bad.any():
            raise source.error(int(bad.argmax()) + 1, cause, remedy)

    indices = entries[:, :2]
    refuse(
        ((indices < 1) | (indices > shape) | (indices != np.floor(indices))).any(axis=1),
        f"is not a position in a {shape[0]} × {shape[1]} matrix",
        "Count rows and columns from 1, and check the size line",
    )
    row, column = (indices - 1).astype(np.int64).T
    values = entries[:, 2] if entries.shape[1] == 3 else np.ones(len(entries))
    if mirror:
        off = row != column
        remedy = "Keep the lower triangle only, or write general in the banner"
        if mirror < 0:
            refuse(~off & (values != 0), "is on the diagonal of a skew-symmetric matrix", remedy)
        if (row < column).any():
            twice = (row < column) & np.isin(column * shape[1] + row, row * shape[1] + column)
            refuse(twice, "is also given in the other triangle", remedy)
        row, column = np.r_[row, column[off]], np.r_[column, row[off]]
        values = np.r_[values, mirror * values[off]]
    return sparse.coo_array((values, (row, column)), shape=shape)
