"""CHOLMOD's triplets, under a line `rows columns entries stype`.

An stype of -1 or 1 makes the matrix symmetric, from its lower or upper triangle alone.
"""

import re
from typing import Any

import numpy as np

from ..canonical import check_shape
from ..choices import read_choices
from ..entries import assemble
from ..source import FileSource, Found
from .market import Body

_COMMENTS = r"(?>\s*+%.*+)*+\s*+"
_START = re.compile(
    rf"{_COMMENTS}\d++[ \t]++\d++[ \t]++(?P<entries>\d{{1,18}})[ \t]++(?P<stype>[-+]?[01])[ \t]*+\n"
    rf"{_COMMENTS}\d++[ \t]++\d++(?P<value>[ \t]++[^\s%]++)?[ \t]*+(?:%|$)",
    re.ASCII | re.MULTILINE,
)


def recognises(source: FileSource) -> bool:
    if not (start := _START.match(source.text)):
        return False
    if not any(word.lower().startswith(("skip=", "header", "table")) for word in source.words):
        return True
    # The user leaves out the first line. That would lose half of a symmetric matrix.
    lines = sum(1 for _ in Body(source.text, source.path).lines())
    return bool(int(start["stype"])) and lines == int(start["entries"]) + 1


def read(source: FileSource) -> Found:
    start, body = _START.match(source.text), Body(source.text, source.path)
    assert start
    rows, columns, count, stype = map(int, next(body.lines())[1].split())
    if any(word.lower().startswith(("skip=", "header")) for word in source.words):
        cause = "is CHOLMOD's size line, and says that the matrix is symmetric"
        raise body.error(0, cause, f"Leave out :{source.choice}")
    choices = read_choices(source, ("triplets", "base", "symmetric"))
    if choices.triplets is False:
        raise body.error(0, "is CHOLMOD's size line, so this is no table", "Leave out :table")
    is_symmetric = bool(stype or choices.symmetric)
    check_shape((rows, columns), source.path)
    if is_symmetric and rows != columns:
        raise body.error(0, "is not square, but the matrix is to be symmetric", "Correct either")
    entries = body.entries(3 if start["value"] else 2, count)
    base = int(entries[:, :2].min() != 0) if choices.base is None else choices.base
    kept = np.flatnonzero(stype * (entries[:, 1] - entries[:, 0]) >= 0)

    def refuse(bad: Any, cause: str, remedy: str) -> None:
        if bad.any():
            raise body.error(int(kept[bad.argmax()]) + 1, cause, remedy)

    values = entries[kept, 2] if start["value"] else np.ones(kept.size)
    matrix = assemble(entries[kept, :2], values, (rows, columns), refuse, base, is_symmetric)
    notes = [f"counted from {base}", *["symmetric"] * is_symmetric]
    notes += ["pattern"] * (not start["value"])
    notes += [f"from its {'upper' if stype > 0 else 'lower'} triangle alone"] * (kept.size < count)
    return Found(matrix, tuple(notes))
