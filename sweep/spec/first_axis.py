"""An experiment's first axis: its sizes, or its matrix files."""

import itertools
import math
from functools import partial
from pathlib import Path
from typing import Any

from ...solvers.parameters import REQUIRED, count
from ..files import FileError
from ..own_data import DataSet, read_data
from . import values
from .keys import Keys


def read_sizes(keys: Keys, names: tuple[str, ...]) -> Any:
    """The labels of `problem_size`, or None if they are refused."""
    separate = [name for name in names if name in keys]
    own_separate = [name for name in separate if name in keys.own]
    if "problem_size" in keys and ("problem_size" in keys.own or not own_separate):
        if own_separate or (separate and "problem_size" not in keys.own):
            keys.complain("problem_size", f"and `{separate[0]}` both give the size. Keep one")
        return keys.get("problem_size", partial(values.sizes, names=names))
    if not separate:
        keys.complain("problem_size", f"is missing. Add problem_size = [[{', '.join(names)}]]")
        return None
    lists = [keys.get(n, partial(values.axis, convert=count), REQUIRED) for n in names]
    if not all(lists):
        return None
    try:
        values.refuse_too_many(math.prod(map(len, lists)))
    except ValueError as error:
        keys.complain(names[0], f"crossed with `{names[-1]}` {error}")
        return None
    return ["x".join(map(str, size)) for size in itertools.product(*lists)]


def read_files(keys: Keys, folder: Path) -> tuple[list[str], dict[str, DataSet]]:
    """The labels of `matrix`, and the data of those that can be read."""
    matrices = keys.get("matrix", partial(values.axis, convert=values.text), REQUIRED) or []

    def one_each(given: Any) -> list[str]:
        paths = given if isinstance(given, list) else [given] * len(matrices)
        if matrices and len(paths) != len(matrices):
            raise ValueError("must be one file, or a list with one file for each matrix.")
        return [values.text(path) for path in paths]

    vectors = [keys.get(key, one_each) or [None] * len(matrices) for key in ("rhs", "solution")]
    data = {}
    for matrix, rhs, solution in zip(matrices, *vectors, strict=False):
        try:
            data[matrix] = read_data(folder, matrix, rhs, solution)
        except FileError as error:
            named = ("rhs", rhs), ("solution", solution)
            culprits = [key for key, path in named if path and Path(path).name in str(error)]
            keys.complain([*culprits, "matrix"][0], f"cannot be used: {error}")
    return matrices, data
