"""Lists of (row, column, value), which look like a table of three columns."""

import re
from typing import Any

import numpy as np

from ..canonical import Dense, check_shape
from ..choices import Choices
from ..entries import assemble
from ..errors import quote
from ..source import Source
from .chance import (
    log_chance_of_distinct,
    log_chance_of_one_column,
    log_chance_of_order,
    log_unlikely,
    rises,
)
from .margins import Table

_SUFFIXES = (".triplets", ".triplet", ".coo", ".ijv")
_NAMES = re.compile(r"(i|r|rows?) (j|c|cols?|columns?) .+", re.IGNORECASE)
_PATTERN_ENTRIES = 10


def are_meant(table: Table, values: Dense, source: Source, choices: Choices) -> bool:
    """Whether the user, the file's name or its header says so. Raises if only the numbers do."""
    if choices.triplets is not None:
        if not choices.triplets and (choices.base is not None or choices.shape):
            raise source.error(f":{source.choice} contradicts itself", "A table has no indices")
        return choices.triplets
    if choices.base is not None or choices.shape or source.suffix in _SUFFIXES:
        return True
    if table.width != 3 or (source.is_vector and len(values) == 1):
        return False
    if _NAMES.fullmatch(re.sub(r"(?i)[ _]?(index|idx|ind|id)\b", "", " ".join(table.names))):
        if _are_indices(values[:, :2]).all() and _leaves_no_gap(values[:, :2]):
            return True
        cause = "the header suggests a list of (row, column, value), of a size that is not known"
    elif _look_like_entries(values, bool(table.names)):
        cause = "it is ambiguous: it could be a list of (row, column, value), or three columns"
    else:
        return False
    remedy = (
        f"Name it {source.named('triplets')} for such a list or {source.named('table')} for three "
        "columns, or save it as Matrix Market"
    )
    raise source.error(cause, remedy, table.rows[0].line)


def read(table: Table, values: Dense, source: Source, choices: Choices) -> tuple[Any, int]:
    """The matrix, and the number from which its rows and columns were counted."""
    rows, shape = table.rows, choices.shape
    if table.width != 3:
        cause = f"it has {table.width} columns, but triplets are a row, a column and a value"
        raise source.error(cause, f"Name a full table as {source.path.name}:table", rows[0].line)
    if choices.header is None and _has_size_line(values):
        shape, rows, values = shape or (int(values[0, 0]), int(values[0, 1])), rows[1:], values[1:]

    def refuse(bad: Any, cause: str, remedy: str) -> None:
        if bad.any():
            row = rows[int(bad.argmax())]
            raise source.error(f"{quote(row.text)} {cause}", remedy, row.line)

    positions = values[:, :2]
    refuse(~_are_indices(positions).all(axis=1), "has no row and column", "Use whole numbers")
    base = _base(positions, shape, source) if choices.base is None else choices.base
    last_row, last_column = (int(last) + 1 - base for last in positions.max(axis=0))
    shape = shape or (max(last_row, 1), max(last_column, 1))
    check_shape(shape, source.path)
    return assemble(positions, values[:, 2], shape, refuse, base), base


def _base(positions: Dense, shape: tuple[int, int] | None, source: Source) -> int:
    if positions.min() == 0:
        return 0
    if (positions == shape).any() if shape else positions.min() == 1:
        return 1
    cause = "it is ambiguous: its rows and columns could be counted from 0 or from 1"
    raise source.error(cause, f"Name it {source.named('from0')} or {source.named('from1')}")


def _are_indices(numbers: Dense) -> Any:
    return (numbers >= 0) & (numbers < 2**53) & (numbers == np.floor(numbers))


def _leaves_no_gap(positions: Dense) -> bool:
    """Where rows or columns are empty, the first or the last may be too."""
    base = min(positions.min(), 1)
    return all(np.unique(axis).size == axis.max() + 1 - base for axis in positions.T)


def _has_size_line(values: Dense) -> bool:
    """As in a Matrix Market file that has lost its banner."""
    first, rest = values[0], values[1:]
    announces = len(rest) > 1 and first[2] == len(rest) and _are_indices(first).all()
    return bool(announces and (rest[:, :2] <= first[:2]).all())


def _look_like_entries(values: Dense, has_names: bool) -> bool:
    positions, third, count = values[:, :2], values[:, 2], len(values)
    if count < 2 or not _are_indices(positions).all():
        return False
    if count > 4 and _has_size_line(values):
        return True
    # Such a list has hardly any zeros, more than one row and column, and few positions twice.
    spans = np.ptp(positions, axis=0) + 1
    if np.count_nonzero(third == 0) > 1 + count / 10 or spans.min() == 1:
        return False
    pairs = [(row, column) for row, column in positions.tolist()]
    distinct = set(pairs)
    if len(distinct) < 0.9 * count:
        return not has_names and _is_an_assembly(distinct, spans)
    in_order = rises(pairs) or rises([pair[::-1] for pair in pairs])
    if has_names and not in_order:
        return False
    if not (third == np.floor(third)).any():
        return True
    if all(rises(axis) for axis in positions.T.tolist()):  # as in a table of powers
        return False
    # The chance that all the cells which can be no index are in the third column.
    strangers = int(np.count_nonzero(~_are_indices(third) | (third > positions.max())))
    if count >= _PATTERN_ENTRIES and (third == 1).all() and positions.min() <= 1:
        strangers = count
    chance = log_chance_of_one_column(strangers, count, 3)
    chance += log_chance_of_distinct(len(distinct), spans.prod()) * (len(distinct) == count)
    return bool(chance + in_order * log_chance_of_order(count) < log_unlikely(count))


def _is_an_assembly(positions: set[tuple[float, float]], spans: Dense) -> bool:
    """Finite elements list a position many times, in a sparse pattern that is symmetric."""
    is_sparse = _PATTERN_ENTRIES <= len(positions) <= spans.prod() * 0.75
    return is_sparse and all((column, row) in positions for row, column in positions)
