"""How likely data is to look like indices by accident, in natural logarithms."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np


def log_unlikely(rows: int) -> float:
    """The chance below which a table is refused. The small ones that people type are not random."""
    return math.log(1e-2 if rows >= 5 else 1e-3)


def rises(items: Sequence[Any]) -> bool:
    return all(left < right for left, right in pairwise(items))


def log_chance_of_order(count: int) -> float:
    return -math.lgamma(count + 1)


def log_chance_of_distinct(count: int, possible: float) -> float:
    """That `count` draws from so many values all differ."""
    return float(np.log1p(-np.arange(count) / possible).sum())


def log_chance_of_one_column(count: int, rows: int, columns: int) -> float:
    """That `count` odd cells of a table all stand in a given column."""
    return sum(math.log((rows - k) / (rows * columns - k)) for k in range(count))
