"""What cells look like: numbers, labels, or a numbering."""

import re
from itertools import pairwise

NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
INTEGER = re.compile(r"[-+]?\d+")
_ROW_NUMBER = re.compile(r"[0-9]{1,15}")
# A mistyped, missing or complex value in the first row must not be skipped as a heading.
_FAILED_NUMBER = re.compile(
    r"[\W_]*\d.*|#.*|\W+|[-+]?(nan|inf|infinity|n/?a|null|none|missing|true|false)|[ol][.,]\d+"
    r"|<na>|np\.\w+\(.*",
    re.IGNORECASE,
)


def is_label(cell: str) -> bool:
    return bool(cell) and not _FAILED_NUMBER.fullmatch(cell)


def counts(cells: list[str], start: int) -> bool:
    """Whether the cells count up from `start`, written as integers."""
    return all(cell == str(n) for n, cell in enumerate(cells, start))


def are_row_numbers(cells: list[str]) -> bool:
    """Whether the cells could be what filtering or shuffling leaves of a count."""
    return all(map(_ROW_NUMBER.fullmatch, cells)) and len(set(cells)) == len(cells)


def are_a_series(names: list[str]) -> bool:
    """Like a, b, c or V1, V2, V5, which name columns of one kind."""
    if all(len(name) == 1 for name in names):
        return all(ord(right) == ord(left) + 1 for left, right in pairwise(names))
    stems = {name.rstrip("0123456789") for name in names}
    return len(stems) == 1 and stems.isdisjoint(names)
