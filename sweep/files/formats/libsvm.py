"""LIBSVM's and SVMlight's lines `label index:value ...`. The labels are the right-hand side."""

import re
from typing import Any

import numpy as np

from ..canonical import check_shape
from ..choices import Choices, read_choices
from ..entries import assemble
from ..errors import quote
from ..source import LETTERS, FileSource, Found

_NUMBER = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
# A row of zeros is a bare label, so such lines may come before the first pair.
_START = re.compile(rf"(?>\s*+(?:#.*+|{_NUMBER}[ \t]*+$))*+\s*+[-+.\d]\S*+[ \t]+(qid|\d+):", re.M)
_LINE = re.compile(
    rf"({_NUMBER})(?:\s+qid:\d+)?((?>\s++(?:0|[1-9]\d{{0,17}}):{_NUMBER})*+)", re.ASCII
)
_FROM_ZERO = "# Column indices are zero-based"  # as scikit-learn puts it


def recognises(source: FileSource) -> bool:
    return source.suffix in (".libsvm", ".svmlight") or bool(_START.match(source.text))


def read(source: FileSource) -> Found:
    lines, labels, pairs = _parse(source)
    part = source.choice if source.choice in ("A", "b") else LETTERS[source.role]
    if part == "x":
        raise source.error("it holds a matrix and labels, but no solution", "Name another file")
    # The choices are checked for the labels too, which may be named as their matrix is.
    choices = Choices() if source.choice == part else read_choices(source, ("base", "shape"))
    if part == "b":
        return Found(np.array(labels), ("the labels",))

    rows = np.repeat(np.arange(len(lines)), [len(row) for row in pairs])
    columns, values = np.concatenate([np.empty((0, 2)), *pairs]).T

    def refuse(bad: Any, cause: str, remedy: str) -> None:
        if bad.any():
            first = int(bad.argmax())
            raise source.error(f"index {columns[first]:.0f} {cause}", remedy, lines[rows[first]])

    repeated = np.r_[False, (np.diff(rows) == 0) & (np.diff(columns) <= 0)][: rows.size]
    refuse(repeated, "does not exceed the one before it", "List each line's indices in order")
    base = choices.base
    if base is None:
        base = 0 if 0 in columns or _FROM_ZERO in source.text else 1
    shape = choices.shape or (len(lines), int(columns.max(initial=0)) + 1 - base)
    if shape[0] != len(lines):
        raise source.error(f"it has {len(lines)} rows, not {shape[0]}", "Correct the size")
    check_shape(shape, source.path)
    matrix = assemble(np.c_[rows + base, columns], values, shape, refuse, base)
    return Found(matrix, (f"counted from {base}",), has_rhs=True)


def _parse(source: FileSource) -> tuple[list[int], list[float], list[Any]]:
    """Each row's line, its label, and its pairs of an index and a value."""
    lines, labels, pairs = [], [], []
    for number, line in enumerate(source.text.split("\n"), 1):
        if content := line.partition("#")[0].strip():
            if not (match := _LINE.fullmatch(content)):
                cause = f"{quote(content)} is not a LIBSVM line"
                raise source.error(cause, "Write one label, and then pairs like 3:0.5", number)
            lines.append(number)
            labels.append(float(match[1]))
            pairs.append(np.array(match[2].replace(":", " ").split(), float).reshape(-1, 2))
    return lines, labels, pairs
