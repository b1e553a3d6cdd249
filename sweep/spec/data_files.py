"""The keys `matrix`, `rhs` and `solution`: which files make which systems."""

from functools import cache, partial
from pathlib import Path
from typing import Any

from ...solvers.parameters import REQUIRED
from ..files import FileError
from ..files.source import Role
from ..own_data import DataFile, DataSet, check_fit, paired_label, read_file
from . import values
from .keys import Keys

_file_axis = partial(values.axis, convert=values.text)


def read_files(keys: Keys, folder: Path) -> tuple[dict[str, Any], dict[str, DataSet]]:
    """The axis `matrix`, with `rhs` if one matrix has several, and the systems that can be read."""
    axes = {"matrix": keys.get("matrix", _file_axis, REQUIRED) or []}
    matrices = labels = axes["matrix"]
    sides = keys.get("rhs", partial(_right_hand_sides, len(matrices)))
    each = "matrix"
    if sides and len(sides) > len(matrices) == 1:
        axes["rhs"], each = sides, "`rhs`"
        matrices, labels = matrices * len(sides), [paired_label(matrices[0], rhs) for rhs in sides]
    solutions = keys.get("solution", partial(_one_for_each, each, len(matrices)))
    names: dict[Role, list[str]] = {"matrix": matrices, "rhs": sides, "solution": solutions}

    @cache
    def read(role: Role, name: str, matrix: str) -> DataFile | None:
        try:
            if role == "matrix":
                return read_file(folder, role, name)
            vector = read_file(folder, role, name)
            if found := read("matrix", matrix, matrix):
                check_fit(vector.as_read, found.as_read)
            return vector
        except FileError as error:
            keys.complain(role, f"cannot be used: {error}")
            return None

    data = {}
    for place, (label, matrix) in enumerate(zip(labels, matrices, strict=True)):
        files = {role: read(role, given[place], matrix) for role, given in names.items() if given}
        if all(files.values()):
            data[label] = DataSet({role: file for role, file in files.items() if file})
    return axes, data


def _right_hand_sides(matrices: int, given: Any) -> list[str]:
    if matrices == 1 and isinstance(given, list | tuple):
        return _file_axis(given)
    return _one_for_each("matrix", matrices, given)


def _one_for_each(what: str, count: int, given: Any) -> list[str]:
    paths = given if isinstance(given, list | tuple) else [given] * count
    if count and len(paths) != count:
        raise ValueError(
            f"must be one file, or a list with one file for each {what}. Only several `rhs` "
            "against one matrix are an axis."
        )
    return [values.text(path) for path in paths]
